"""Everything that a report needs computed. Nothing after this step simulates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from cohortpower import Runner, Scenario, ScenarioError
from cohortpower.arrays import Floats
from cohortpower.assessment.bias import assess_bias
from cohortpower.assessment.results import (
    Curve,
    StudyResult,
    evaluate,
    evaluate_curves,
    with_levels,
)
from cohortpower.assessment.validity import CLOSED_FORM, Validity, tests_for, validity
from cohortpower.assessment.weighting import WeightingComparison, has_weights, weigh
from cohortpower.comparing.standing import ranked_designs
from cohortpower.comparing.variants import Swing, swings
from cohortpower.design_effects.structure import structure
from cohortpower.execution.runner import Store
from cohortpower.formulas.curves import detectable_effect
from cohortpower.optimizing.optimize import Optimum, optimize_design
from cohortpower.scenario import Design, Study
from cohortpower.scenario.report_settings import REPORT_SECTIONS
from cohortpower.simulation.power import sweep_to
from cohortpower.solving.decision import Decision, decide
from cohortpower.solving.detectable import solve_effect
from cohortpower.solving.solution import Solution
from cohortpower_app.reports.content.reservations import verdict
from cohortpower_app.reports.model import Style

MOST_CURVES = 8
"""With more studies than this, only those that are drawn get a simulated curve."""
MOST_COMPARED = 24
"""With more, the designs' detectable effects are not compared, even by formula."""
MOST_OVERLAID = 6

Place = tuple[int, int]
"""The positions of a design and a hypothesis in `Results.grid`."""


@dataclass(frozen=True)
class Results:
    """`design` is described in detail, and `hypothesis` is the one that it serves worst."""

    style: Style
    sections: Sequence[str]
    grid: Sequence[Sequence[StudyResult]]
    """[design][hypothesis]. A brief has only its one design."""
    design: int
    hypothesis: int
    decision: Decision
    curves: dict[Place, Curve]
    detectable: dict[Place, Solution]
    by_formula: Mapping[Place, float | None] = field(default_factory=dict)
    """The detectable effects, where too many are compared for each to have a curve."""
    swings: Sequence[Swing] = ()
    """Each swing's low and high result in turn."""
    validity: Validity | None = None
    weighing: WeightingComparison | None = None
    optimum: Optimum | None = None
    no_optimum: str = ""
    """Why the search found no design."""

    @property
    def own(self) -> Sequence[StudyResult]:
        return self.grid[self.design]

    @property
    def hardest(self) -> StudyResult:
        return self.own[self.hypothesis]

    @property
    def all(self) -> list[StudyResult]:
        return [result for row in self.grid for result in row]

    def leading_designs(self, most: int) -> list[int]:
        """The one in detail and the strongest of the rest, in the scenario's order."""
        places = {row[0].study.design.name: d for d, row in enumerate(self.grid)}
        order = [places[row[0].result.study.design.name] for row in ranked_designs(self.all)]
        ranked = sorted(order, key=lambda d: d != self.design)
        return sorted(ranked[:most])

    def hardest_hypotheses(self, most: int) -> list[int]:
        """In the scenario's order."""
        return sorted(_hardest_first(self.own)[:most])


def _hardest_first(row: Sequence[StudyResult]) -> list[int]:
    """Power that rests on bias or on a failing test has not reached its target, however high."""
    return sorted(range(len(row)), key=lambda h: (verdict(row[h]) == "reached", row[h].power))


def chosen_sections(scenario: Scenario) -> tuple[str, ...]:
    wanted = scenario.report.sections
    return tuple(key for key in REPORT_SECTIONS if wanted is None or key in wanted)


def gather(
    scenario: Scenario,
    design: int | str | None = None,
    runner: Runner | None = None,
    style: Style = "full",
) -> Results:
    """Compute what a brief needs, or what the scenario's sections do.

    Left out, `design` is `strongest_design`. The stages share their blocks of simulated studies.
    """
    sections = chosen_sections(scenario) if style == "full" else ()
    if design is not None:
        design = scenario.designs.index(scenario.study(design).design)
    if style == "full":
        for study in scenario.studies():
            sweep_to(study).check()
    lead = strongest_design(scenario) if design is None else design
    designs = range(len(scenario.designs)) if style == "full" else [lead]
    hypotheses = range(len(scenario.hypotheses))
    stages = _Stages(len(designs), len(hypotheses), style, sections, runner or Runner())

    studies = [scenario.study(d, h) for d in designs for h in hypotheses]
    in_detail = scenario.designs[lead] if style == "full" else None
    flat = iter(_assess(studies, in_detail, stages.begin("power")))
    grid = [[next(flat) for _ in hypotheses] for _ in designs]
    own = grid[designs.index(lead)]
    hardest = _hardest_first(own)[0]
    study, tests = own[hardest].study, tests_for(scenario.studies())
    decision = decide(study, stages.begin("decision"), own[hardest], tests)
    own[hardest] = decision.own
    results = Results(style, sections, grid, designs.index(lead), hardest, decision, {}, {})

    places, tracing = _curve_places(results), stages.begin("curves")
    traced = [grid[d][h].study for d, h in places]
    results.curves.update(zip(places, evaluate_curves(traced, tracing.span(0, 0.7)), strict=True))
    solved = [(d, h) for d, h in places if d == results.design or len(studies) <= MOST_CURVES]
    for number, (d, h) in enumerate(solved):
        step = tracing.span(0.7, 1).step(number, len(solved))
        results.detectable[d, h] = solve_effect(grid[d][h].study, step)

    if "comparison" in sections:
        results = replace(results, swings=swings(results.hardest), by_formula=_by_formula(results))
    if "validity" in sections and scenario.simulation.replicates:
        tried = tuple(dict.fromkeys((*CLOSED_FORM, study.analysis.test)))
        results = replace(results, validity=validity(study, tried, stages.begin("validity")))
    if "bias" in sections:
        results = replace(results, weighing=_weighing(own, hardest, stages.begin("bias")))
    if "budget" in sections:
        try:
            optimum = optimize_design(scenario, lead, stages.begin("budget"))
        except ScenarioError as error:
            return replace(results, no_optimum=str(error))
        results = replace(results, optimum=optimum)
    return results


def _assess(
    studies: Sequence[Study], in_detail: Design | None, runner: Runner
) -> list[StudyResult]:
    """Checking a level takes longer than finding the power. So it is done for the design in detail,
    and otherwise only where a failing test could make a study seem to reach its target."""

    def matters(result: StudyResult) -> bool:
        study, found = result.study, result.simulated
        reaches = found is not None and found.power.high >= study.analysis.target_power
        return reaches or study.design == in_detail

    results = evaluate(studies, runner.span(0, 0.5))
    checked = iter(with_levels(list(filter(matters, results)), runner.span(0.5, 1)))
    return [next(checked) if matters(result) else result for result in results]


def _by_formula(results: Results) -> dict[Place, float | None]:
    if len(results.grid) == 1 or not MOST_CURVES < len(results.all) <= MOST_COMPARED:
        return {}
    return {
        (d, h): None if verdict(result) == "biased" else detectable_effect(result.study)
        for d, row in enumerate(results.grid)
        for h, result in enumerate(row)
    }


def strongest_design(scenario: Scenario) -> int:
    """The design with most power for its hardest hypothesis, among those with enough coverage.

    Power is by formula, less what bias adds, so that a brief need simulate no other design.
    """

    def merit(design: int) -> tuple[bool, float]:
        studies = [scenario.study(design, h) for h in range(len(scenario.hypotheses))]
        covers = structure(studies[0]).coverage >= scenario.search.min_coverage - 1e-9
        return covers, min(assess_bias(study).fair_power for study in studies)

    return max(range(len(scenario.designs)), key=merit) if len(scenario.designs) > 1 else 0


def _curve_places(results: Results) -> list[Place]:
    hypotheses = range(len(results.own)) if results.style == "full" else [results.hypothesis]
    places = {(results.design, h) for h in hypotheses}
    if "comparison" in results.sections:
        places |= {(d, results.hypothesis) for d in results.leading_designs(MOST_OVERLAID)}
        if len(results.all) <= MOST_CURVES:
            places |= {(d, h) for d in range(len(results.grid)) for h in hypotheses}
    return sorted(places)


def _weighing(
    own: Sequence[StudyResult], hardest: int, runner: Runner
) -> WeightingComparison | None:
    """For the most biased hypothesis, or else the hardest. None with no weights and no bias."""

    def gravity(h: int) -> tuple[bool, float, bool]:
        found = assess_bias(own[h].study)
        return found.misleads, abs(found.bias) / found.sd, h == hardest

    study = own[max(range(len(own)), key=gravity)].study
    if not has_weights(study) and not any(gravity(h)[0] or gravity(h)[1] for h in range(len(own))):
        return None
    return weigh(study).with_simulation(runner)


class _Stages:
    """Runners that remember each other's blocks, and whose progress adds up to one bar."""

    def __init__(
        self, designs: int, hypotheses: int, style: Style, sections: Sequence[str], runner: Runner
    ) -> None:
        curves = hypotheses if style == "full" else 1
        if "comparison" in sections:
            everything = designs * hypotheses
            curves = everything if everything <= MOST_CURVES else curves + MOST_OVERLAID - 1
        # About how long each stage takes, in simulations of one study.
        optional = {"validity": 3, "bias": 3, "budget": 8 * hypotheses}
        self._sizes = {"power": 2 * hypotheses * designs, "decision": 5, "curves": 3 * curves}
        self._sizes |= {stage: size for stage, size in optional.items() if stage in sections}
        self._runner = replace(runner, checkpoint=_Memory(runner.checkpoint))
        self._reached = 0.0

    def begin(self, stage: str) -> Runner:
        start = self._reached
        self._reached += self._sizes[stage] / sum(self._sizes.values())
        return self._runner.span(start, self._reached)


class _Memory:
    """Blocks kept in memory, in front of whatever store the caller has."""

    def __init__(self, behind: Store | None) -> None:
        self._behind = behind
        self._blocks: dict[str, Floats] = {}

    def get(self, task: str) -> Floats | None:
        if task not in self._blocks and self._behind:
            return self._behind.get(task)
        return self._blocks.get(task)

    def put(self, task: str, result: Floats) -> None:
        self._blocks[task] = result
        if self._behind:
            self._behind.put(task, result)
