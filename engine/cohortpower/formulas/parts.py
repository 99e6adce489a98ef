"""What a design gives each part of the population, by formula."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.errors import ScenarioError
from cohortpower.formulas.analytic import analytic_power
from cohortpower.formulas.curves import detectable_effect
from cohortpower.formulas.means import MeanPrecision, mean_precision
from cohortpower.model import compile_study
from cohortpower.sampling import analyzed_shares, cohort_of, draw_samples, in_domain
from cohortpower.scenario import Study
from cohortpower.scenario.named_parts import exposed_share
from cohortpower.scenario.population import EVERYONE

_ANY_MARGIN = {"margin_of_error": 0.1, "question": "size"}


@dataclass(frozen=True)
class PartFigures:
    """One part's figures, each worked out when it is first read. Those of the analysis are None
    where the sample leaves too few of its people for an estimate."""

    study: Study
    """The study, with its hypothesis `within` this part alone."""

    @property
    def part(self) -> str:
        """The part's name, or "all" for the whole population."""
        return (self.study.hypothesis.within or (EVERYONE,))[0]

    @cached_property
    def _by_kind(self) -> Floats:
        design, samples = self.study.design, draw_samples(self.study)
        drawn = cohort_of(self.study).sampled(in_domain(self.study, samples))
        return np.asarray(drawn * design.cohort_size / samples.recruits.sum())

    @property
    def population_share(self) -> float:
        samples = draw_samples(self.study)
        return round(float(samples.groups.shares @ in_domain(self.study, samples)), 12)

    @property
    def sample_share(self) -> float:
        return round(float(sum(self._by_kind) / self.study.design.cohort_size), 12)

    @property
    def recruits(self) -> float:
        """The expected number who take part."""
        return float(self._by_kind @ cohort_of(self.study).taking_part)

    @cached_property
    def _mean(self) -> MeanPrecision | None:
        try:
            return mean_precision(self.study)
        except ScenarioError:
            return None

    @property
    def clusters(self) -> int | None:
        """The clusters in which one of its people is analyzed; None if the design has none."""
        if not (self.study.design.is_clustered and self._mean):
            return None
        return analytic_power(self.study).structure.clusters

    @property
    def analyzed_size(self) -> float:
        if self._mean:
            return float(analytic_power(self.study).for_the_mean().analyzed_size[0])
        return float(self._by_kind @ analyzed_shares(self.study))

    @property
    def effective_size(self) -> float | None:
        """The simple random sample of the part that would estimate the outcome's mean as well."""
        return self._mean.analyzed / self._mean.deff if self._mean else None

    @property
    def prevalence_margin(self) -> float | None:
        """The margin of error of the part's prevalence, mean or rate."""
        return self._mean.margin if self._mean else None

    @cached_property
    def detectable_effect(self) -> float | None:
        """The part's own effect that has the target power. It is None if there is none, or if the
        hypothesis has no exposure that varies within the part."""
        study = self.study
        if not (self._mean and study.hypothesis.has_exposure and _has_contrast(study)):
            return None
        return detectable_effect(replace(study, effect_is_within=True))


@lru_cache(maxsize=512)
def figures_of(study: Study, part: str) -> PartFigures:
    """Return the figures of one part, or of "all". Any `within` of the hypothesis is set aside."""
    if study.effect_is_within:
        stated = compile_study(study).population_effects[0]
        study = replace(study, effect_is_within=False).with_effect(stated)
    study = study.with_hypothesis(within=part)
    if not _has_contrast(study):  # only its mean can be estimated
        study = replace(study, hypothesis=study.hypothesis.model_copy(update=_ANY_MARGIN))
    return PartFigures(study)


def _has_contrast(study: Study) -> bool:
    """Say whether the study's people are not all, or all outside, its `exposure_group`."""
    hypothesis, population = study.hypothesis, study.places.population_of(study.design)
    return not hypothesis.exposure_group or 0 < exposed_share(population, hypothesis) < 1


def part_figures(study: Study) -> list[PartFigures]:
    """List the figures of each stratum and then of each group. Raises ScenarioError if the study
    is impossible."""
    if study.population.names:
        analytic_power(figures_of(study, EVERYONE).study)
    return [figures_of(study, name) for name in study.population.names]
