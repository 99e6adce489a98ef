"""A scenario: designs × hypotheses, and the studies that they pair into."""

from collections.abc import Iterator
from typing import Any, Self

from pydantic import field_validator, model_validator

from cohortpower import wording
from cohortpower.errors import ScenarioError
from cohortpower.scenario.budget_settings import Costs, Search
from cohortpower.scenario.calendar import Calendar
from cohortpower.scenario.designs import Design, TaggedDesign
from cohortpower.scenario.families import ALPHA_LIMITS, familywise_alpha, fdr_alpha
from cohortpower.scenario.fields import Name, Part, setting, with_parameters
from cohortpower.scenario.grids import MAX_GRIDS, GridSettings
from cohortpower.scenario.hypotheses import Hypothesis
from cohortpower.scenario.named_parts import check_parts, named_by
from cohortpower.scenario.places import MAX_CENTERS, Center, CustomFrame, check_entries
from cohortpower.scenario.population import NO_PARTS, TargetPopulation
from cohortpower.scenario.report_settings import ReportSettings
from cohortpower.scenario.settings import Analysis, Simulation
from cohortpower.scenario.study import Places, Study

FORMAT = 1
MAX_DESIGNS = 100
MAX_HYPOTHESES = 200


@with_parameters
class Scenario(Part):
    """Everything that a planner has decided.

    >>> import cohortpower
    >>> schools = cohortpower.ClusterDesign(name="Schools", clusters=40, cluster_size=75)
    >>> asthma = cohortpower.Hypothesis(name="Asthma", outcome_prevalence=0.1, margin_of_error=0.02)
    >>> len(list(Scenario(designs=[schools], hypotheses=[asthma]).studies()))
    1
    """

    format: int = setting(
        FORMAT, "Format", "The version of this file format.", "other", (1, FORMAT)
    )
    name: Name = setting("Untitled scenario", "Scenario name", "The title of its reports.")
    analysis: Analysis = Analysis()
    simulation: Simulation = Simulation()
    designs: tuple[TaggedDesign, ...]
    hypotheses: tuple[Hypothesis, ...]
    calendar: Calendar = Calendar()
    costs: Costs = Costs()
    search: Search = Search()
    report: ReportSettings = ReportSettings()
    grids: tuple[GridSettings, ...] | None = None
    centers: tuple[Center, ...] | None = None
    frame: CustomFrame | None = None
    population: TargetPopulation | None = None

    @field_validator("hypotheses", mode="before")
    @classmethod
    def _not_too_many(cls, listed: Any) -> Any:
        """Count the hypotheses before reading any, so that a huge list is refused at once."""
        if isinstance(listed, list | tuple):
            check_entries("hypothesis", "hypotheses", map(str, range(len(listed))), MAX_HYPOTHESES)
        return listed

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        check_entries("design", "designs", [d.name for d in self.designs], MAX_DESIGNS)
        check_entries("hypothesis", "hypotheses", [h.name for h in self.hypotheses], MAX_HYPOTHESES)
        check_entries("Center", "centers", [c.name for c in self.centers or ()], MAX_CENTERS, 0)
        check_entries("grid", "grids", map(str, range(len(self.grids or ()))), MAX_GRIDS, 0)
        return self

    @model_validator(mode="after")
    def _testable(self) -> Self:
        for each in self.hypotheses:
            if (alpha := self.alpha_of(each)) < ALPHA_LIMITS[0]:
                raise ValueError(
                    f"Hypothesis “{each.name}”: the level of one test comes to {alpha:.2g}, and "
                    f"the smallest is {ALPHA_LIMITS[0]:g}. Raise the Significance level [alpha], "
                    "or share it among fewer tests."
                )
        return self

    @model_validator(mode="after")
    def _parts_exist(self) -> Self:
        places, checked = self.places, set()
        for design in self.designs if places.population is not None else ():
            population = places.population_of(design)
            population.check_groups()
            hypotheses = () if design.has_frame in checked else self.hypotheses
            checked.add(design.has_frame)
            holders: tuple[Design | Hypothesis, ...] = (design, *hypotheses)
            for holder in holders:
                try:
                    check_parts(population, holder)
                except ValueError as error:
                    kind = "Design" if holder is design else "Hypothesis"
                    raise ValueError(f"{kind} “{holder.name}”: {error}") from None
        return self

    @property
    def places(self) -> Places:
        """A frame's strata are parts if the frame is the planner's own, or if she names any."""
        population = self.population
        holders: tuple[Design | Hypothesis, ...] = (*self.designs, *self.hypotheses)
        if population is None and (self.frame or any(any(named_by(each)) for each in holders)):
            population = NO_PARTS
        return Places(self.frame, self.centers, population)

    @property
    def sharing_alpha(self) -> int:
        """The number of hypotheses among which the scenario's correction divides its level."""
        return sum(not each.has_own_alpha for each in self.hypotheses)

    def alpha_of(self, hypothesis: Hypothesis) -> float:
        """Give the significance level of this hypothesis's one test, after any correction."""
        return self.whole_alpha(hypothesis) / hypothesis.separate_tests

    def whole_alpha(self, hypothesis: Hypothesis) -> float:
        """Give the level that all of a hypothesis's comparisons share."""
        analysis, count = self.analysis, hypothesis.test_count
        if not hypothesis.has_own_alpha:
            return analysis.level(self.sharing_alpha)
        alpha = hypothesis.alpha or analysis.alpha
        if count == 1:
            return alpha
        if hypothesis.error_control == "fdr":
            return fdr_alpha(alpha, count, hypothesis.true_effects, analysis.target_power)
        sides = 2 if analysis.applied_to(hypothesis.effect).alternative == "two-sided" else 1
        return familywise_alpha(alpha, count, hypothesis.test_correlation, sides)

    def alone(self, study: Study) -> "Scenario":
        """Make a scenario of one of this one's studies, in which its test keeps its level."""
        tests = study.hypothesis.separate_tests
        shared = study.analysis.model_copy(update={"alpha": study.analysis.alpha * tests})
        return Scenario(
            designs=(study.design,),
            hypotheses=(study.hypothesis,),
            analysis=self.analysis if study.hypothesis.has_own_alpha else shared,
            simulation=study.simulation,
            frame=self.frame,
            centers=self.centers,
            population=self.population,
        )

    def study(self, design: int | str | Design = 0, hypothesis: int | str = 0) -> Study:
        """Pair a design with a hypothesis, each given by position or name."""
        if isinstance(design, int | str):
            design = self.designs[_position(design, [d.name for d in self.designs], "design")]
        names = [h.name for h in self.hypotheses]
        chosen = self.hypotheses[_position(hypothesis, names, "hypothesis")]
        return Study(design, chosen, self._analysis_of(chosen), self.simulation, self.places)

    def _analysis_of(self, hypothesis: Hypothesis) -> Analysis:
        corrected = {"alpha": self.alpha_of(hypothesis), "correction": "none"}
        return self.analysis.model_copy(update=corrected)

    def studies(self) -> Iterator[Study]:
        """Give every design with every hypothesis, design by design."""
        analyses, places = list(map(self._analysis_of, self.hypotheses)), self.places
        for design in self.designs:
            for hypothesis, analysis in zip(self.hypotheses, analyses, strict=True):
                yield Study(design, hypothesis, analysis, self.simulation, places)

    def retitled(self, before: "Scenario") -> "Scenario":
        """Let names follow an edit: its own, if made from the first study, and those in grids."""
        old, new = (each.designs[0].study_title(each.hypotheses[0]) for each in (before, self))
        grids = self.grids and tuple(
            each.following("design", before.designs, self.designs).following(
                "hypothesis", before.hypotheses, self.hypotheses
            )
            for each in self.grids
        )
        followed = self if grids == self.grids else self.updated(grids=grids)
        return followed.updated(name=new) if self.name == old != new else followed

    def keeping(self, grid: GridSettings) -> "Scenario":
        """Add a grid to those that are kept, unless it is there already."""
        kept = self.grids or ()
        return self if grid in kept else self.updated(grids=(*kept, grid))

    def with_margin(self, margin: float | None) -> "Scenario":
        """Make this margin of error every hypothesis's goal. None leaves them as they are."""
        if margin is None:
            return self
        asked = {"margin_of_error": margin, "question": "size"}
        return self.updated(hypotheses=[each.updated(**asked) for each in self.hypotheses])

    def with_simulation(self, **changes: Any) -> "Scenario":
        """Override the simulation's settings; None leaves one as it is."""
        given = {key: value for key, value in changes.items() if value is not None}
        return self.updated(simulation=self.simulation.updated(**given))


def _position(wanted: int | str, names: list[str], kind: str) -> int:
    if isinstance(wanted, int) and -len(names) <= wanted < len(names):
        return wanted
    if isinstance(wanted, str) and wanted in names:
        return names.index(wanted)
    known = wording.listing([f"“{name}”" for name in names], "or")
    raise ScenarioError(f"There is no {kind} “{wanted}”. Use {known}.")
