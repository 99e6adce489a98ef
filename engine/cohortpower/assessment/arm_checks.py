"""What a planner should know of a study with several arms or matched blocks, by formula."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

from cohortpower.assessment.alternatives import alternative
from cohortpower.assessment.findings import Finding, finding
from cohortpower.errors import ScenarioError
from cohortpower.exposures.contrasts import against_first
from cohortpower.formulas.analytic import analytic_power
from cohortpower.scenario import Study

_HIGHEST_CORRELATION, _PRECISION = 0.99, 1e-3
_NO_GAP = 1e-9


@dataclass(frozen=True)
class Matching:
    """A matched trial beside the same trial unmatched."""

    power: float
    unmatched_power: float
    df: int
    unmatched_df: int
    break_even: float | None
    """The correlation within blocks at which the two have the same power; None if there is none."""

    @property
    def pays(self) -> bool:
        return self.power >= self.unmatched_power


def matching(study: Study) -> Matching | None:
    """Weigh what matching gains against the degrees of freedom that it costs.

    The result is None for a study without blocks, or with no effect that it can detect.
    """
    if not (study.block_size and study.hypothesis.aim.uses("test")):
        return None
    own, plain = analytic_power(study), analytic_power(study.with_design(block_size=None))
    unmatched = float(plain.power[0])
    if not study.analysis.alpha + _NO_GAP < unmatched:
        return None

    @cache
    def gain(correlation: float) -> float:
        other = study.with_hypothesis(block_correlation=correlation)
        return float(analytic_power(other).power[0]) - unmatched

    even = None
    with suppress(ScenarioError):
        if gain(0.0) >= -_NO_GAP:
            even = 0.0
        elif gain(_HIGHEST_CORRELATION) > 0:
            from scipy.optimize import brentq  # slow to load, and seldom needed

            even = float(brentq(gain, 0, _HIGHEST_CORRELATION, xtol=_PRECISION))
    return Matching(float(own.power[0]), unmatched, own.model.df, plain.model.df, even)


def arm_findings(study: Study) -> Iterator[Finding]:
    if found := matching(study):
        yield finding("matching", study, matching=found)
    yield from _trend(study)


def _trend(study: Study) -> Iterator[Finding]:
    """Ordered arms are tested for a trend, which a trial seldom means. Offer its arms as
    categories with the same effects, of which the last is set against the first."""
    hypothesis, count = study.hypothesis, len(study.hypothesis.exposure_shares or ())
    has_arms = hypothesis.is_trial and hypothesis.exposure == "ordered" and count > 2
    if not (has_arms and hypothesis.aim.uses("test")):
        return
    scale = hypothesis.scale
    effects = scale.value(
        [n * scale.coefficient(hypothesis.exposure_effect) for n in range(1, count)]
    )
    keys = {
        "exposure": "categorical",
        "contrast": against_first(count, count - 1),
        hypothesis.effect_key: tuple(float(f"{each:.4g}") for each in effects),
    }
    other = None if hypothesis.effect.has_margin else alternative(study, {"hypothesis": keys})
    yield finding("trend", study, other=other)
