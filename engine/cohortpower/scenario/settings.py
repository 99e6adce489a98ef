"""What applies to every design and hypothesis: the analysis and the simulation."""

from typing import Self

from cohortpower.effects import Effect
from cohortpower.estimators import ESTIMATORS
from cohortpower.inference import TESTS, Alternative
from cohortpower.outcomes import OUTCOME_MODELS
from cohortpower.scenario.families import ALPHA_LIMITS
from cohortpower.scenario.fields import Part, setting, with_parameters

MAX_REPLICATES = 1_000_000


@with_parameters
class Analysis(Part):
    """How the finished study will be tested.

    >>> Analysis(test="fay_graubard", target_power=0.9).alpha
    0.05
    """

    alpha: float = setting(
        0.05,
        "Significance level",
        "The chance of a false finding that you accept.",
        "share",
        ALPHA_LIMITS,
        (0.001, 0.2, None),
    )
    alternative: Alternative = setting(
        "two-sided",
        "Direction of the test",
        "A one-sided test can only find an effect on its own side of no effect, or of the margin. "
        "Equivalence is two one-sided tests, against the margin and its mirror image, and both "
        "must reject. A hypothesis with no margin then stays two-sided.",
        choices={
            "two-sided": "Two-sided",
            "greater": "Higher only",
            "less": "Lower only",
            "equivalence": "Equivalence",
        },
    )
    target_power: float = setting(
        0.8,
        "Target power",
        "The chance of finding a true effect that you want.",
        "share",
        (0.5, 0.999),
        (0.5, 0.99, 0.01),
    )
    size_for: str = setting(
        "stated",
        "What must reach the target",
        "The power at the stated values, or its mean over the ranges that you are unsure of.",
        choices={"stated": "Power as stated", "uncertain": "The chance of success"},
    )
    test: str = setting(
        "wald",
        "Test",
        "The test applied to each simulated study. The Test validity page compares them.",
        choices={name: method.label for name, method in TESTS.items()},
    )
    working_correlation: str = setting(
        "independence",
        "Type of analysis",
        "The GEE's working correlation. Using that within clusters gives the efficiency of a mixed "
        "model, which matters when exposure varies within clusters or their sizes differ. It "
        "reweights clusters, so it cannot be combined with unequal sampling weights.",
        choices={name: each.choice for name, each in ESTIMATORS.items()},
    )
    weighted: bool = setting(
        True,
        "Use sampling weights",
        "Weights make the result stand for the population, at some cost in power.",
        "switch",
    )
    weight_cap: float | None = setting(
        None,
        "Cap on the weights",
        "Trims weights at this multiple of their mean, and spreads the excess over the rest. It "
        "buys power at some risk of bias.",
        "number",
        (1, 1000),
    )
    calibrated: bool = setting(
        False,
        "Calibrate the weights",
        "Scales the weights to the known size of each stratum, and of the areas and patients that "
        "two frames reach.",
        "switch",
    )
    stratified: bool = setting(
        False,
        "Use the strata in the variance",
        "Compares clusters within the design's strata, as survey software would.",
        "switch",
    )
    nonresponse_weights: bool = setting(
        False,
        "Use nonresponse weights",
        "Divides each weight by the share of her parts of the population who respond, and who "
        "remain or are linked. Those shares are taken as known.",
        "switch",
    )
    correction: str = setting(
        "none",
        "Correction for several hypotheses",
        "Divides the significance level among the scenario's hypotheses, leaving out any that has "
        "its own level or a family of tests.",
        choices={"none": "None", "bonferroni": "Bonferroni", "sidak": "Šidák"},
    )

    @property
    def sides(self) -> str:
        """Describe the test's direction in a word or two, which can stand before "test"."""
        words = {"two-sided": "two-sided", "equivalence": "equivalence"}
        return words.get(self.alternative, "one-sided")

    def applied_to(self, effect: Effect) -> Self:
        """Give the analysis of this effect. Without a margin, equivalence is not asked of it."""
        if self.alternative == "equivalence" and not effect.has_margin:
            return self.model_copy(update={"alternative": "two-sided"})
        return self

    def level(self, hypotheses: int) -> float:
        """The significance level of each test."""
        if self.correction == "sidak" and hypotheses > 1:
            return float(1 - (1 - self.alpha) ** (1 / hypotheses))
        return self.alpha / hypotheses if self.correction == "bonferroni" else self.alpha


@with_parameters
class Simulation(Part):
    """How power is simulated.

    >>> Simulation(replicates=500).updated(seed=7).seed
    7
    """

    replicates: int = setting(
        2000,
        "Simulated studies",
        "2,000 give power to about ±2 points; four times as many halve that. 0 skips simulation.",
        "count",
        (0, MAX_REPLICATES),
    )
    precision: float | None = setting(
        None,
        "Precision of simulated power",
        "Stop once half the width of the 95% interval is this small, or else at the number of "
        "simulated studies. Left out, all of them are simulated.",
        "share",
        (0.001, 0.2),
    )
    design_draws: int = setting(
        50,
        "Samples drawn from the design",
        "The simulated studies share this many draws of clusters, sizes and weights. A design of "
        "very many clusters gets fewer: enough for 200,000 clusters in all.",
        "count",
        (1, 500),
    )
    seed: int = setting(
        1,
        "Random seed",
        "One seed gives one result, with one version of NumPy.",
        "other",
        (0, 2**53 - 1),
    )
    outcome_model: str = setting(
        "beta-binomial",
        "Outcome model",
        "How risk varies between clusters. All three have the same prevalences and ICC.",
        choices={name: model.label for name, model in OUTCOME_MODELS.items()},
    )
    resamples: int = setting(
        199,
        "Resamples in each simulated study",
        "For the bootstrap and simulated score tests. 999 gives a little more power, slowly.",
        "count",
        (19, 99_999),
    )
