"""What a study gives besides its own test, which a cheaper design can lose unnoticed."""

from dataclasses import dataclass
from functools import cached_property

from cohortpower.assessment.verdict import Assessment
from cohortpower.errors import ScenarioError
from cohortpower.formulas.parts import PartFigures, figures_of, part_figures
from cohortpower.scenario import Study
from cohortpower.scenario.population import EVERYONE


@dataclass(frozen=True)
class OtherUses:
    """One study's other figures. All are by formula, and each is worked out when it is read."""

    study: Study

    @property
    def margin(self) -> float | None:
        """The margin of error of the outcome's prevalence, mean or rate in the whole population."""
        return figures_of(self.study, EVERYONE).prevalence_margin

    @cached_property
    def whole_areas(self) -> Assessment | None:
        """The verdict on the same hypothesis, if whole clusters or areas shared their exposure.

        It is None unless the design has clusters, and the exposure now differs within them.
        """
        study, hypothesis = self.study, self.study.hypothesis
        observed = hypothesis.aim.uses("test") and not hypothesis.is_trial
        if not (observed and study.design.is_clustered) or hypothesis.assignment.whole_clusters:
            return None
        try:
            return Assessment.by_formula(study.with_hypothesis(exposure_level="cluster"))
        except ScenarioError:
            return None

    @cached_property
    def parts(self) -> dict[str, PartFigures]:
        """The figures of each stratum and group, by its name."""
        return {each.part: each for each in part_figures(self.study)}
