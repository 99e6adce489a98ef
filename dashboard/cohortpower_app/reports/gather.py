"""Everything that a report needs computed. Nothing after this step simulates."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from cohortpower import Runner, Scenario, ScenarioError
from cohortpower.assessment.bias import assess_bias
from cohortpower.assessment.detectable import as_asked
from cohortpower.assessment.findings import Finding
from cohortpower.assessment.results import Curve, curve_job, evaluate_curves
from cohortpower.assessment.validity import CLOSED_FORM, Validity, validity_job
from cohortpower.assessment.verdict import (
    Assessment,
    DetectionAssessment,
    assess,
    hardest_first,
    replacement_tests,
)
from cohortpower.assessment.ways_to_weight import has_weights
from cohortpower.assessment.weighting import WeightingComparison, weigh
from cohortpower.comparing.fragility import Swing, swings
from cohortpower.comparing.grid import FilledGrid, GridPlan, fill_grid
from cohortpower.comparing.ranking import ranked_designs
from cohortpower.comparing.timeline import Timeline, has_calendar
from cohortpower.execution.jobs import Job, run_job, run_jobs
from cohortpower.optimizing.optimize import Optimum, optimize_design
from cohortpower.optimizing.refusals import NoDesignError
from cohortpower.scenario.report_settings import REPORT_SECTIONS
from cohortpower.sentences import Words, message
from cohortpower.simulation.power import sweep_to
from cohortpower.solving.decision import Decision, decide, decision_job
from cohortpower.solving.effects import effect_job
from cohortpower.solving.solution import Solution
from cohortpower_app.reports.model import Style
from cohortpower_app.reports.stages import Stages
from cohortpower_app.reports.writers.formats import Format
from cohortpower_app.views.applicable import left_out

MOST_CURVES = 24
"""Beyond this many studies, only those that are drawn get a curve and a detectable effect."""
MOST_OVERLAID = 6

Place = tuple[int, int]
"""The positions of a design and a hypothesis in `Results.grid`."""


@dataclass(frozen=True)
class Pinned:
    """A study that the planner pinned, with its curve if it tests an effect."""

    assessment: Assessment
    curve: Curve | None


@dataclass(frozen=True)
class Results:
    """`design` is described in detail, and `hypothesis` is the one that the report leads with."""

    style: Style
    sections: Sequence[str]
    grid: Sequence[Sequence[Assessment]]
    """[design][hypothesis]. A brief has only its one design."""
    design: int
    hypothesis: int
    decision: Decision
    curves: dict[Place, Curve]
    detectable: dict[Place, Solution]
    swings: Sequence[Swing] = ()
    validity: Validity | None = None
    weighing: WeightingComparison | None = None
    timeline: Timeline | None = None
    optimum: Optimum | None = None
    no_optimum: str = ""
    """Why the search found no design."""
    kept_grids: Sequence[FilledGrid | str] = ()
    """Each of the scenario's kept grids, filled, or else the reason why it cannot be made."""
    pins: Sequence[Pinned] = ()

    @property
    def own(self) -> Sequence[Assessment]:
        return self.grid[self.design]

    @property
    def lead(self) -> Assessment:
        return self.own[self.hypothesis]

    @property
    def hardest(self) -> Assessment:
        return self.own[hardest_first(self.own)[0]]

    @property
    def findings(self) -> list[list[Finding]]:
        """The findings of each hypothesis under the design in detail. The leading one has its
        decision's."""
        return [(self.decision if each is self.lead else each).findings for each in self.own]

    @property
    def all(self) -> list[Assessment]:
        return [result for row in self.grid for result in row]

    def tested(self, places: Sequence[Place]) -> list[Place]:
        """Return those of these places that test an effect, and so can have a power curve."""
        return [(d, h) for d, h in places if isinstance(self.grid[d][h], DetectionAssessment)]

    def leading_designs(self, most: int) -> list[int]:
        """The one in detail and the strongest of the rest, in the scenario's order."""
        places = {row[0].study.design.name: d for d, row in enumerate(self.grid)}
        order = [places[row[0].study.design.name] for row in ranked_designs(self.all)]
        ranked = sorted(order, key=lambda d: d != self.design)
        return sorted(ranked[:most])

    def leading_hypotheses(self, most: int) -> list[int]:
        """List the one that leads and the hardest of the rest, in the scenario's order."""
        return sorted(sorted(hardest_first(self.own), key=lambda h: h != self.hypothesis)[:most])


def chosen_sections(scenario: Scenario) -> tuple[str, ...]:
    wanted = scenario.report.sections
    return tuple(key for key in REPORT_SECTIONS if wanted is None or key in wanted)


def gather(
    scenario: Scenario,
    design: int | str | None = None,
    runner: Runner | None = None,
    style: Style = "full",
    hypothesis: int | str | None = None,
    pins: Sequence[Scenario] = (),
    format: Format | None = None,
) -> Results:
    """Compute what a brief needs, or what the scenario's sections do.

    Left out, `design` is the best of `ranked_designs`, and `hypothesis` the hardest for it. The
    stages share their simulated studies. The results serve any format, or else only this `format`.
    """
    sections = chosen_sections(scenario) if style == "full" else ()
    if design is not None:
        design = scenario.designs.index(scenario.study(design).design)
    if hypothesis is not None:
        names = [each.name for each in scenario.hypotheses]
        hypothesis = names.index(scenario.study(0, hypothesis).hypothesis.name)
    if style == "full":
        for study in scenario.studies():
            sweep_to(study).check()
    designs = range(len(scenario.designs)) if style == "full" or design is None else [design]
    hypotheses = range(len(scenario.hypotheses))
    cells = sum(each.cells for each in scenario.grids or ())
    sizes = _stage_sizes(len(designs), len(hypotheses), cells, style, sections)
    studies = [scenario.study(d, h) for d in designs for h in hypotheses]
    tests = replacement_tests(scenario)
    with Stages(sizes, runner or Runner()) as stages:
        flat = iter(assess(studies, stages.begin("power"), tests))
        grid = [[next(flat) for _ in hypotheses] for _ in designs]
        best = ranked_designs([each for row in grid for each in row], scenario)[0]
        lead = scenario.designs.index(best[0].study.design) if design is None else design
        own = grid[designs.index(lead)]
        if style == "brief":
            designs, grid = [lead], [own]
        first = hardest_first(own)[0] if hypothesis is None else hypothesis
        sections = tuple(key for key in sections if key not in left_out(own[first].study))
        undecided = Decision(own[first])
        results = Results(style, sections, grid, designs.index(lead), first, undecided, {}, {})
        return _completed(results, scenario, stages, tests, pins, format)


def _completed(
    results: Results,
    scenario: Scenario,
    stages: Stages,
    tests: Sequence[str],
    pins: Sequence[Scenario],
    format: Format | None,
) -> Results:
    """Add all that follows from the studies' verdicts.

    The search for the best design begins by formula, so the jobs of later stages go ahead of it.
    """
    lead, sections = results.lead, results.sections
    drawn, few = _drawn_places(results), len(results.all) <= MOST_CURVES
    every = drawn
    if few and "comparison" in sections:
        every = results.tested([*product(range(len(results.grid)), range(len(results.own)))])
    shown = every if format is None or format.has_data else drawn
    traced = {(d, h): results.grid[d][h] for d, h in shown}
    solved = {(d, h): results.grid[d][h] for d, h in every if few or d == results.design}
    tracing = [stages.ahead(curve_job(each.study)) for each in traced.values()]
    solving = [stages.ahead(effect_job(each)) for each in solved.values()]
    jobs: dict[str, Job[Any]] = {"decision": decision_job(lead, tests)}
    if "validity" in sections and scenario.simulation.replicates:
        jobs["validity"] = _validity_job(lead)
    if "timeline" in sections and has_calendar(scenario, lead.study.design):
        jobs["timeline"] = Timeline.of(scenario, results.own).settled_job(tests)
    jobs = {field: stages.ahead(job) for field, job in jobs.items()}

    if format:
        format.writer()  # its libraries load while the workers are busy
    if "budget" in sections:
        results = _with_best_design(results, scenario, stages.begin("budget"))
    runner = stages.begin("curves")
    curves, effects = run_jobs(tracing, runner.span(0, 0.7)), run_jobs(solving, runner.span(0.7, 1))
    results = replace(
        results,
        curves=dict(zip(traced, filter(None, curves), strict=True)),
        detectable=dict(zip(solved, effects, strict=True)),
        pins=gather_pins(pins, runner.span(1, 1), tests),
        **{field: run_job(job, stages.begin(field)) for field, job in jobs.items()},
        kept_grids=list(_kept_grids(scenario, stages.begin("grids"))),
        swings=swings(lead) if "comparison" in sections else (),
    )
    if "bias" not in sections:
        return results
    weighing = _weighing(scenario, results.own, results.hypothesis, stages.begin("bias"), tests)
    return replace(results, weighing=weighing)


def _validity_job(lead: Assessment) -> Job[Validity]:
    tried = tuple(dict.fromkeys((*CLOSED_FORM, lead.study.analysis.test)))
    table = yield from validity_job(lead.study, tried)
    return table.anchored_on([lead.own, lead.quoted])


def gather_study(
    scenario: Scenario, design: int | str, hypothesis: int | str, runner: Runner | None = None
) -> tuple[Decision, Curve | None]:
    """One study's decision, and its curve if it tests an effect."""
    decision = decide(scenario.study(design, hypothesis), runner, replacement_tests(scenario))
    return decision, next(iter(evaluate_curves([decision.study], runner)), None)


def gather_pins(pins: Sequence[Scenario], runner: Runner, tests: Sequence[str]) -> list[Pinned]:
    """Give each pin the verdict and the curve that the Power page does."""
    studies = [as_asked(pin.study()) for pin in pins]
    found = assess(studies, runner, tests)
    return list(map(Pinned, found, run_jobs(map(curve_job, studies), runner)))


def _with_best_design(results: Results, scenario: Scenario, runner: Runner) -> Results:
    """Add the best design that is like the one in detail, or else the reason why there is none."""
    try:
        return replace(results, optimum=optimize_design(scenario, results.design, runner))
    except NoDesignError as error:
        return replace(results, no_optimum=message(error.finding))
    except ScenarioError as error:
        return replace(results, no_optimum=Words(results.lead.study).error(str(error)))


def _kept_grids(scenario: Scenario, runner: Runner) -> Iterator[FilledGrid | str]:
    grids = scenario.grids or ()
    for place, grid in enumerate(grids):
        try:
            yield fill_grid(GridPlan.of(scenario, grid), runner.step(place, len(grids)))
        except ScenarioError as error:
            yield str(error)


def _drawn_places(results: Results) -> list[Place]:
    """List the studies whose curves a chart may draw."""
    hypotheses = range(len(results.own)) if results.style == "full" else [results.hypothesis]
    places = {(results.design, h) for h in hypotheses}
    if "comparison" in results.sections:
        places |= {(d, results.hypothesis) for d in results.leading_designs(MOST_OVERLAID)}
    return results.tested(sorted(places))


def _weighing(
    scenario: Scenario, own: Sequence[Assessment], lead: int, runner: Runner, tests: Sequence[str]
) -> WeightingComparison | None:
    """Compare the ways to weight for the most biased hypothesis, or else for `lead`.

    Return None if there are no weights to choose and there is no bias.
    """

    def gravity(h: int) -> tuple[bool, float, bool]:
        found = assess_bias(own[h].study)
        return found.misleads, abs(found.bias) / found.sd, h == lead

    tested = [h for h, each in enumerate(own) if isinstance(each, DetectionAssessment)]
    found = own[max(tested, key=gravity)]
    has_choice = has_weights(found.study) or found.study.has_nonresponse
    if not has_choice and not any(any(gravity(h)[:2]) for h in tested):
        return None
    return weigh(found.study, scenario).with_simulation(found, runner, tests)


def _stage_sizes(
    designs: int, hypotheses: int, cells: int, style: Style, sections: Sequence[str]
) -> dict[str, int]:
    """Guess how long each stage takes, in simulations of one study."""
    curves = hypotheses if style == "full" else 1
    if "comparison" in sections:
        everything = designs * hypotheses
        curves = everything if everything <= MOST_CURVES else curves + MOST_OVERLAID - 1
    sizes = {"power": 2 * hypotheses * designs, "decision": 10, "curves": 3 * curves}
    optional = {"validity": 3, "bias": 3, "timeline": hypotheses, "budget": 8 * hypotheses}
    return sizes | {"grids": 4 * cells} | {k: size for k, size in optional.items() if k in sections}
