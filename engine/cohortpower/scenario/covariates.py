"""What else bears on the outcome: confounders, and a trait that modifies the effect."""

from typing import TYPE_CHECKING, Self

from pydantic import model_validator

from cohortpower.scenario.fields import Name, Part, Usual, setting, with_parameters

if TYPE_CHECKING:
    from cohortpower.scenario.hypotheses import Hypothesis

MAX_CONFOUNDERS = 3
_PREVALENCE_LIMITS, _PREVALENCE_SLIDER = (0.001, 0.999), (0.01, 0.9, None)
_ON_SCALE = "On the scale of the hypothesis's effect: a ratio, or a difference."


def _usual_icc(hypothesis: "Hypothesis") -> float:
    """What confounds an exposure of whole clusters is a trait of theirs. A trial's baseline
    covariate is about as clustered as its outcome."""
    return hypothesis.outcome_icc if hypothesis.is_trial else float(hypothesis.assignment.by_area)


@with_parameters
class Confounder(Part):
    """A variable that goes with the exposure and acts on the outcome.

    >>> Confounder(name="Income", exposure_correlation=-0.35, effect=4).adjusted
    True
    """

    name: Name = setting(..., "Name", "How the confounder is called.")
    prevalence: float | None = setting(
        None,
        "Share who have it",
        "For a yes/no confounder. Left out, the confounder is continuous and normal.",
        "share",
        _PREVALENCE_LIMITS,
        _PREVALENCE_SLIDER,
    )
    exposure_correlation: float = setting(
        0.0,
        "Correlation with the exposure",
        "Pearson's r. The stronger it is, the more power adjustment costs. At 0 the variable is a "
        "baseline covariate.",
        "number",
        (-0.95, 0.95),
        (-0.8, 0.8, 0.05),
    )
    effect: float | None = setting(
        None,
        "Its effect on the outcome",
        f"For having it, or for one SD more. {_ON_SCALE} Left out, it has none.",
        "number",
    )
    icc: float = setting(
        0.0,
        "Its ICC",
        "The share of its own variance, the part that does not go with the exposure, that lies "
        "between clusters. A trait of the whole cluster, such as a town's deprivation, has 1.",
        "number",
        (0, 1),
        (0, 1, 0.05),
        usual=Usual(_usual_icc, "unshared_confounder", typing_settles=False, either_way=True),
    )
    reliability: float = setting(
        1.0,
        "Its reliability",
        "For a continuous one. Below 1 the analysis adjusts for a noisy reading, and some "
        "confounding remains. A trait of the whole cluster is read once for all its people.",
        "number",
        (0.01, 1),
        (0.1, 1, 0.05),
    )
    adjusted: bool = setting(
        True,
        "Adjust for it",
        "If the analysis leaves it out, the result shows the bias.",
        "switch",
    )

    @property
    def variance(self) -> float:
        return self.prevalence * (1 - self.prevalence) if self.prevalence else 1.0

    @property
    def is_noisy(self) -> bool:
        """Whether the analysis adjusts for a reading that has error."""
        return self.adjusted and self.reliability < 1

    @model_validator(mode="after")
    def _only_a_quantity_is_noisy(self) -> Self:
        if self.prevalence and self.reliability < 1:
            raise ValueError(
                f"“{self.name}” is yes or no, and {self.setting('reliability').named} is for a "
                "continuous confounder. Set it to 1, or remove the prevalence."
            )
        return self


@with_parameters
class Modifier(Part):
    """A yes/no trait, independent of the exposure, with which the effect differs.

    >>> Modifier(name="Genotype", prevalence=0.3, interaction=1.5).prevalence
    0.3
    """

    name: Name = setting(..., "Name", "How the trait is called: a genotype, or a sex.")
    prevalence: float = setting(
        ...,
        "Share with the trait",
        "It is taken to be independent of the exposure.",
        "share",
        _PREVALENCE_LIMITS,
        _PREVALENCE_SLIDER,
    )
    effect: float | None = setting(
        None,
        "The trait's own effect",
        f"Among the unexposed. {_ON_SCALE} Left out, it has none.",
        "number",
    )
    interaction: float | None = setting(
        None,
        "Interaction",
        "Multiplies the exposure's effect in those with the trait; for a difference, adds to it. "
        "The hypothesis's own effect is that in people without the trait.",
        "number",
    )
