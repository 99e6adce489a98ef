"""A grid: one study over the values of up to four keys, with the decision for each cell."""

import difflib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any, Literal

from cohortpower.assessment.detectable import as_asked
from cohortpower.assessment.results import Row
from cohortpower.assessment.validity import tests_for
from cohortpower.assessment.verdict import Status
from cohortpower.comparing.filling import Remark, assessed_job, drafted, settled
from cohortpower.comparing.grid_figures import SHOWN, usual_show
from cohortpower.errors import ScenarioError
from cohortpower.execution import Runner
from cohortpower.execution.jobs import Job, run_job
from cohortpower.scenario import Part, Scenario, Size, Study, validated
from cohortpower.scenario.beliefs import with_value
from cohortpower.scenario.grids import LEFT_OUT, GridSettings
from cohortpower.scenario.hypothesis_keys import WORD_KEYS
from cohortpower.scenario.rules import key_steps
from cohortpower.scenario.slips import meant_key
from cohortpower.scenario.typed_values import KeyForm, form_of
from cohortpower.sentences import Words
from cohortpower.simulation.power import sweep_to
from cohortpower.solving.decision import Decision

Owner = Literal["design", "hypothesis", "analysis"]

_FIXED = {"name", "kind", "question", "measured", *WORD_KEYS}


@dataclass(frozen=True)
class GridCell:
    """One cell's figure. It is None where there is none to quote, and `remarks` then say why."""

    value: float | None
    status: Status | Literal["impossible"]
    """The status that `decide` gives, or "impossible" if no study has the cell's values."""
    draft: bool = False
    """Whether it is the formula's figure, which a simulation is yet to settle."""
    test: str | None = None
    size: Size | None = None
    """The size that was searched for, if the figure is one."""
    remarks: tuple[Remark, ...] = ()

    @classmethod
    def impossible(cls, error: ScenarioError, study: Study) -> "GridCell":
        why = str(error).removeprefix(f"{study.title}: ")
        said = Words(study).error(why)
        return cls(None, "impossible", remarks=(Remark("impossible", "serious", said, why),))


@dataclass(frozen=True)
class CellQuestion:
    """What one cell asks. `refused` is its answer if no study has its values."""

    study: Study
    show: str
    tests: tuple[str, ...] = ()
    refused: GridCell | None = None

    def draft(self) -> GridCell:
        if self.refused:
            return self.refused
        shown, found = SHOWN[self.show], drafted(self.study)
        decision = run_job(shown.decision_job(found, ()), Runner(1))
        return replace(self._cell(decision), draft=bool(self.study.simulation.replicates))

    def job(self) -> Job[GridCell]:
        if self.refused:
            return self.refused
        shown, found = SHOWN[self.show], (yield from assessed_job(self.study, self.tests))
        decision = yield from shown.decision_job(found, self.tests)
        remarks = tuple(map(Remark.of, shown.findings(decision)))
        return replace(self._cell(decision), remarks=remarks)

    def _cell(self, decision: Decision) -> GridCell:
        shown, size = SHOWN[self.show], decision.axis if decision.needed else None
        status = decision.assessment.status
        return GridCell(shown.value(decision), status, test=shown.test(decision), size=size)


def owner_of(study: Study, key: str) -> Owner:
    """Say which part of the study has this key. Raises ScenarioError if it cannot vary.

    `alpha` is the hypothesis's own if it has one, and otherwise the scenario's.
    """
    first = key.partition(".")[0]
    if first == "alpha" and study.hypothesis.alpha is None:
        return "analysis"
    owners: tuple[Owner, ...] = ("hypothesis", "design", "analysis")
    known = {
        name: owner
        for owner in reversed(owners)
        for name in type(getattr(study, owner)).model_fields
        if name not in _FIXED
    }
    if first in known:
        return known[first]
    meant = meant_key(first.lower(), known)
    close = [meant[0]] if meant else difflib.get_close_matches(first.lower(), known, n=1)
    hint = f"Did you mean “{close[0]}”?" if close else "Use one that a scenario file has there."
    raise ScenarioError(
        f"“{key[:60]}” is not an input of this design, its hypothesis or the analysis. {hint}"
    )


def key_form(study: Study, key: str) -> KeyForm:
    model: type[Part] = type(getattr(study, owner_of(study, key)))
    return form_of(model, key)


@dataclass(frozen=True)
class GridPlan:
    """A grid laid over its scenario. Cells run with the last key changing fastest."""

    scenario: Scenario
    grid: GridSettings
    """The grid names its design and hypothesis, and holds each value as its key takes it."""

    @classmethod
    def of(cls, scenario: Scenario, grid: GridSettings) -> "GridPlan":
        """Check the grid's keys and values. Raises ScenarioError."""
        study = scenario.study(grid.design or 0, grid.hypothesis or 0)
        vary = tuple((key, _values(key_form(study, key), values)) for key, values in grid.vary)
        names = {"design": study.design.name, "hypothesis": study.hypothesis.name}
        return cls(scenario, grid.updated(vary=vary, show=grid.show or usual_show(study), **names))

    @property
    def show(self) -> str:
        return self.grid.show or usual_show(self.study)

    @cached_property
    def study(self) -> Study:
        """The study that is varied."""
        return self.scenario.study(self.grid.design or 0, self.grid.hypothesis or 0)

    @property
    def points(self) -> list[dict[str, Any]]:
        """Each cell's values, by their keys."""
        lists = [values for _, values in self.grid.vary]
        return [dict(zip(self.grid.varied, each, strict=True)) for each in product(*lists)]

    @cached_property
    def questions(self) -> list[CellQuestion]:
        """Each cell's question. Raises ScenarioError if every cell is impossible."""
        others = tests_for(each for each in self.scenario.studies() if each != self.study)
        found = [self._question(point, others) for point in self.points]
        if all(each.refused for each in found) and found[0].refused:
            raise ScenarioError(found[0].refused.remarks[0].keyed)
        return found

    @property
    def studies(self) -> list[Study]:
        """The studies of the cells that are possible."""
        return [each.study for each in self.questions if not each.refused]

    @property
    def idle_keys(self) -> list[str]:
        """The varied keys that bear on no cell."""
        return [key for key in self.grid.varied if not any(s.uses(key) for s in self.studies)]

    def _question(self, point: Mapping[str, Any], tests: Sequence[str]) -> CellQuestion:
        try:
            study = SHOWN[self.show].study(self._varied(point))
            _check(study)
        except ScenarioError as error:
            refusal = GridCell.impossible(error, self.study)
            return CellQuestion(self.study, self.show, refused=refusal)
        own = tests_for([study])
        return CellQuestion(study, self.show, tuple(name for name in tests if name in own))

    def _varied(self, point: Mapping[str, Any]) -> Study:
        """Give the study that the scenario would have with these values, at its corrected level."""
        scenario, base = self.scenario, self.study
        place = [each.name for each in scenario.hypotheses].index(base.hypothesis.name)
        parts: dict[Owner, Part] = {
            "design": base.design,
            "hypothesis": scenario.hypotheses[place],
            "analysis": scenario.analysis,
        }
        changes: dict[Owner, dict[str, Any]] = {owner: {} for owner in parts}
        changes["hypothesis"] |= SHOWN[self.show].asking(base.hypothesis)
        for key, value in point.items():
            owner, first = owner_of(base, key), key.partition(".")[0]
            holder = changes[owner].get(first, getattr(parts[owner], first))
            changes[owner][first] = _holding(base, holder, key, value)
        design, hypothesis, analysis = (
            part.updated(**changes[owner]) if changes[owner] else part
            for owner, part in parts.items()
        )
        listed = (*scenario.hypotheses[:place], hypothesis, *scenario.hypotheses[place + 1 :])
        varied = scenario.model_copy(
            update={"designs": (design,), "hypotheses": listed, "analysis": analysis}
        )
        return varied.study(0, place).with_analysis()  # that checks the level's limits


def _check(study: Study) -> None:
    """Raise ScenarioError for a study that cannot be decided.

    A stated effect that is out of reach is no obstacle to finding the smallest detectable one. That
    takes a search, so it is tried second.
    """
    try:
        sweep_to(study).check()
    except ScenarioError:
        sweep_to(as_asked(study)).check()


def _holding(study: Study, holder: Any, key: str, value: Any) -> Any:
    """Give what the first step of a dotted key holds, once the whole key has this value."""
    first, *steps = key_steps(key)
    if steps and Mapping in key_form(study, first).types:  # a name may hold dots
        steps = [key.partition(".")[2]]
    if steps and isinstance(holder, tuple) and steps[0] not in map(str, range(len(holder))):
        raise ScenarioError(f"{key} names no entry of {first}. Count them from 0.")
    left_out = value in LEFT_OUT and value not in (key_form(study, key).about.display.choices or ())
    return with_value(holder, steps, None if left_out else value)


def _values(form: KeyForm, given: Iterable[Any]) -> list[Any]:
    """Read any text, such as "5%", and refuse a value that no cell could have."""
    values, choices = [], form.about.display.choices
    for each in given:
        value = each
        if isinstance(each, str):
            value = each.lower() if each.lower() in LEFT_OUT else form.read(each)
        if isinstance(value, tuple) and len(value) == 1 and isinstance(value[0], str):
            (value,) = value  # one name stands for a list of it alone
        form.check_limits(value)
        if choices and isinstance(value, str) and value not in choices:
            options = ", ".join(choices)
            raise ScenarioError(f"{form.about.named} is “{each[:40]}”. Use one of: {options}.")
        if value in values:
            raise ScenarioError(f"{form.about.named} has one value twice. Remove one of them.")
        values.append(value)
    return values


def planned(scenario: Scenario, **keys: Any) -> GridPlan:
    """Lay the grid that has these keys over the scenario. Raises ScenarioError."""
    return GridPlan.of(scenario, validated(GridSettings, keys))


@dataclass(frozen=True)
class FilledGrid:
    plan: GridPlan
    cells: Sequence[GridCell]

    def rows(self) -> list[Row]:
        """Give each cell as `cohortpower.grid` and the command's JSON have it."""
        return [
            point
            | {"value": cell.value, "status": cell.status}
            | {"value_test": cell.test, "needed_for": cell.size}
            | {
                "findings": [
                    {"code": each.code, "severity": each.severity, "message": each.keyed}
                    for each in cell.remarks
                ]
            }
            for point, cell in zip(self.plan.points, self.cells, strict=True)
        ]


def fill_grid(plan: GridPlan, runner: Runner | None = None) -> FilledGrid:
    return FilledGrid(plan, settled(plan.questions, runner))
