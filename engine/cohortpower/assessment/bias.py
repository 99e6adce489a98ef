"""What a study's analysis gets wrong however large the study is, by formula."""

from dataclasses import dataclass

import numpy as np

from cohortpower.formulas.analytic import analytic_power
from cohortpower.scenario import Study
from cohortpower.wording import listing, percent, power_percent, rate

TOLERATED_LEVEL = 1.2
"""Times alpha: the most false findings that still count as holding the level."""
_NOTABLE_POWER = 0.02
_POOR_COVERAGE = 0.93


@dataclass(frozen=True)
class Bias:
    """`bias`, `sd` and `rmse` are on the coefficient's scale: a log ratio, or a difference."""

    study: Study
    bias: float
    sd: float
    null_bias: float
    """The bias where the truth is the null."""
    power: float
    fair_power: float
    """The power without what bias adds to it."""
    false_findings: float
    coverage: float
    prevalence_bias: float | None

    @property
    def rmse(self) -> float:
        return float(np.hypot(self.bias, self.sd))

    @property
    def reported(self) -> float:
        """The effect at which the estimate settles."""
        effect = self.study.hypothesis.effect
        return float(effect.at(effect.distance() + self.bias))

    @property
    def invents_effects(self) -> bool:
        """Whether bias gives too many false findings."""
        limit = TOLERATED_LEVEL * self.study.analysis.alpha
        return bool(self.null_bias) and self.false_findings > limit

    @property
    def flatters_power(self) -> bool:
        return self.power - self.fair_power >= _NOTABLE_POWER

    @property
    def misleads(self) -> bool:
        """Whether the rate of rejections must not be read as power."""
        return self.invents_effects or self.flatters_power

    @property
    def covers(self) -> bool:
        """Whether the 95% interval holds the truth about as often as it should."""
        return self.coverage >= _POOR_COVERAGE


def assess_bias(study: Study) -> Bias:
    effect, found = study.hypothesis.effect, analytic_power(study)
    null = analytic_power(study, [effect.null])
    distance, side = float(effect.distance()), -1 if effect.value < effect.null else 1
    # Bias may neither stand in for an effect, nor enlarge one.
    earned = np.clip(side * (found.signal - null.bias), 0, abs(distance))
    power, prevalence = float(found.power[0]), found.prevalence_bias
    return Bias(
        study=study,
        bias=float(found.bias[0]),
        sd=float(np.sqrt(found.variance[0])),
        null_bias=float(null.bias[0]),
        power=power,
        fair_power=min(power, float(found.power_of(side * earned)[0])),
        false_findings=float(null.power[0]),
        coverage=float(found.interval_coverage[0]),
        prevalence_bias=None if prevalence is None else float(prevalence[0]),
    )


def causes(study: Study) -> list[str]:
    """What biases the estimate, each found by taking it away. The largest comes first."""
    hypothesis, differences = study.hypothesis, study.hypothesis.differences
    left_out = [f"“{each.name}”" for each in hypothesis.confounders if not each.adjusted]
    adjusted = [each.updated(adjusted=True) for each in hypothesis.confounders]
    removals: dict[str, dict[str, object]] = {
        f"leaving {listing(left_out)} out of the analysis": {"confounders": adjusted},
        "error in measurement": dict.fromkeys(hypothesis.accuracy_keys, 1.0),
    }
    if differences:
        groups = differences.updated(**dict.fromkeys(differences.groups))
        removals["selective dropout"] = {"differences": differences.updated(dropout=None)}
        removals["a sample that differs from the population"] = {"differences": groups}
    at = [hypothesis.effect.null, hypothesis.effect.value]
    whole = analytic_power(study, at).bias
    parts = {
        cause: float(
            np.abs(whole - analytic_power(study.with_hypothesis(**changes), at).bias).max()
        )
        for cause, changes in removals.items()
    }
    notable = [cause for cause, part in parts.items() if part > 0.2 * max(parts.values())]
    return sorted(notable, key=lambda cause: -parts[cause])


def bias_warning(study: Study) -> str | None:
    """Why the study's rate of rejections is not its power, or None if it is."""
    found, effect = assess_bias(study), study.hypothesis.effect
    if not found.misleads:
        return None
    sentences = [
        f"The estimate is biased by {listing(causes(study)) or 'the model'}: it settles at "
        f"{effect.phrase(found.reported)} where the truth is {effect.write()}."
    ]
    if found.invents_effects:
        where = "the effect is at the margin" if effect.has_margin else "there is no effect"
        sentences.append(
            f"The test rejects in {percent(found.false_findings)} of studies where {where}, "
            f"not {rate(study.analysis.alpha)}, and no other test mends that."
        )
    if found.flatters_power:
        fair = power_percent(found.fair_power)
        sentences.append(f"Without what bias adds, power is about {fair}.")
    return " ".join(sentences)
