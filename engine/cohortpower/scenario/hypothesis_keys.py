"""The keys of a hypothesis. `hypotheses.Hypothesis` gives them their meaning."""

from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field, field_validator

from cohortpower.effects import SCALES
from cohortpower.exposures import ASSIGNMENTS, EXPOSURES
from cohortpower.outcomes import OUTCOMES
from cohortpower.scenario.beliefs import HypothesisBeliefs, Uncertain, uncertain_setting
from cohortpower.scenario.category_keys import Contrast, StatedEffect, one_or_several
from cohortpower.scenario.covariates import Confounder, Modifier
from cohortpower.scenario.differences import Differences
from cohortpower.scenario.families import ALPHA_LIMITS
from cohortpower.scenario.fields import Citation, Name, Part, Usual, setting
from cohortpower.scenario.icc_inputs import MAX_ICC, MAX_RISK_CV
from cohortpower.scenario.population import Within

if TYPE_CHECKING:
    from cohortpower.scenario.hypotheses import Hypothesis

RISK_LIMITS, _RISK_SLIDER = (0.00001, 0.99999), (0.001, 0.5, None)
_ICC_SLIDER = (0.001, 0.3, None)
WORD_KEYS = ("outcome_name", "exposure_name", "source")
"""The keys that hold the planner's own words, and bear on no figure."""
FAMILY_KEYS = ("test_count", "test_correlation", "error_control", "true_effects")
_EFFECT_KEYS = tuple(key for kind in OUTCOMES.values() for key in kind.effect_keys)
_Icc = Annotated[float, Field(ge=0, le=MAX_ICC)]


def _ratio(key: str, meaning: str) -> Any:
    help = f"{meaning} Below 1 the exposure is protective."
    return setting(None, SCALES[key].label, help, "ratio", (0.001, 1000), (0.2, 6, None))


def _risk(label: str, help: str) -> Any:
    return setting(None, label, help, "share", RISK_LIMITS, _RISK_SLIDER)


def _accuracy(label: str, help: str) -> Any:
    return setting(1.0, label, help, "share", (0.01, 1), (0.5, 1, 0.01))


def _usual_slope_sd(hypothesis: "Hypothesis") -> float:
    """People drift apart by half the outcome's SD over the whole follow-up."""
    return float(f"{(hypothesis.outcome_sd or 0) / 2 / hypothesis.follow_up.years:.3g}")


def _usual_error_icc(hypothesis: "Hypothesis") -> float:
    """An exposure of whole clusters is measured once for each."""
    return float(hypothesis.assignment.by_area)


class Replaced(Part):
    """A key that pilot data set, with the value that it had until then."""

    key: Name
    was: float | Name | tuple[float, ...] | None = None
    now: float | Name | tuple[float, ...] | None = None


class Measured(Part):
    """Values taken from pilot data. A field is marked as measured while it still equals its own."""

    outcome_prevalence: float | None = None
    baseline_risk: float | None = None
    exposure_prevalence: float | None = None
    outcome_icc: float | None = None
    subcluster_icc: float | None = None
    exposure_icc: float | None = None
    outcome_sd: float | None = None
    baseline_rate: float | None = None
    outcome_rate_cv: float | None = None
    dispersion: float | None = None
    person_autocorrelation: float | None = None
    cluster_autocorrelation: float | None = None
    replaced: tuple[Replaced, ...] | None = None
    """All that the last pilot changed, for the next one to take back."""


class HypothesisKeys(Uncertain):
    name: Name = setting(..., "Name", "How the hypothesis is called in tables and charts.")
    outcome_name: Name | None = setting(
        None, "Outcome", "Your name for the outcome, for tables and the protocol's paragraph."
    )
    exposure_name: Name | None = setting(
        None, "Exposure", "Your name for the exposure, for tables and the protocol's paragraph."
    )
    source: Citation | None = setting(
        None, "Source", "Where this hypothesis's inputs come from, as you would cite it."
    )
    outcome: str = setting(
        "binary",
        "Type of outcome",
        "A diagnosis is yes or no, IQ is continuous, and infections a year are a count.",
        choices={name: kind.label for name, kind in OUTCOMES.items()},
    )
    exposure: str = setting(
        "binary",
        "Type of exposure",
        "The effect is for the exposed against the unexposed, for one step up, for each category "
        "against the first, or for one SD more.",
        choices={name: kind.label for name, kind in EXPOSURES.items()},
    )

    within: Within = setting(
        None,
        "Among whom",
        "A part of the population, or a list of them. The estimate is then for those who are in "
        "all of them. Left out, or all, it is for everyone. Stated values stay the whole "
        "population's.",
    )
    question: str = setting(
        "size",
        "What is asked",
        "Whether the study is large enough for a stated effect, or the smallest effect that it can "
        "detect. For the second, a stated effect gives only the scale and the direction.",
        choices={"size": "The size needed", "effect": "The smallest detectable effect"},
    )
    margin_of_error: float | None = setting(
        None,
        "Margin of error",
        "How closely you want to estimate the prevalence, the mean or the rate: half the width of "
        "its interval. No exposure or effect is then needed. In a file, ±4 points is 0.04.",
        "number",
        (1e-9, 1e12),
    )
    relative_margin_of_error: float | None = setting(
        None,
        "Margin of error, as a share of the value",
        "In place of the margin of error: 10% of a prevalence of 30% is ±3 points.",
        "share",
        (0.0001, 1),
        (0.02, 0.5, 0.01),
    )
    relative_standard_error: float | None = setting(
        None,
        "Relative standard error",
        "In place of the margin of error, as household surveys state it: the standard error over "
        "the prevalence or the rate.",
        "share",
        (0.0001, 1),
        (0.02, 0.3, 0.01),
    )
    confidence: float = setting(
        0.95,
        "Confidence level",
        "How sure you want to be that the estimate lies within the margin of error.",
        "share",
        (0.5, 0.9999),
        (0.8, 0.99, 0.01),
    )

    odds_ratio: StatedEffect = _ratio("odds_ratio", "The population-average odds ratio to detect.")
    risk_ratio: StatedEffect = _ratio("risk_ratio", "The exposed's risk over the unexposed's.")
    risk_difference: StatedEffect = setting(
        None,
        SCALES["risk_difference"].label,
        "The exposed's risk less the unexposed's. Below 0 the exposure is protective.",
        "share",
        (-1, 1),
        (-0.2, 0.2, 0.005),
    )
    exposed_risk: StatedEffect = _risk(
        "Risk in the exposed",
        "The share of the exposed, or of a trial's intervention arm, who have the outcome. The two "
        "risks are tested as an odds ratio.",
    )
    mean_difference: StatedEffect = setting(
        None,
        SCALES["mean_difference"].label,
        "The difference in the outcome's mean to detect, in the outcome's own unit.",
        "number",
        (-1e12, 1e12),
    )
    rate_ratio: StatedEffect = _ratio("rate_ratio", "The exposed's rate over the unexposed's.")
    hazard_ratio: StatedEffect = _ratio("hazard_ratio", "The ratio of hazards to detect.")
    null_effect: float | None = setting(
        None,
        "Non-inferiority margin",
        "The effect that the test must rule out, on the effect's own scale (an odds ratio for two "
        "risks). Use it with a one-sided test, or one of equivalence. Left out, the test is "
        "against no effect.",
        "number",
    )

    outcome_prevalence: float | None = _risk(
        "Outcome prevalence",
        "Share of everyone, exposed or not, who has the outcome by the end of follow-up.",
    )
    baseline_risk: float | None = _risk(
        "Risk in the unexposed",
        "The share of the unexposed, or of a trial's control arm, who have the outcome. With "
        "confounders, it is for people who lack them or have their mean. Give this or the outcome "
        "prevalence.",
    )
    outcome_sd: float | None = setting(
        None,
        "Standard deviation of the outcome",
        "How much the outcome varies between people with the same exposure, over all clusters. It "
        "is what adjustment for confounders leaves, unless you give it as the total.",
        "number",
        (1e-9, 1e12),
    )
    outcome_spread: str = setting(
        "residual",
        "Basis of the SD and ICC",
        "A published SD and ICC are totals, from before any adjustment. What the confounders and "
        "any trait explain then comes off them, at each level.",
        choices={"residual": "After adjustment", "total": "Before adjustment"},
    )
    baseline_rate: float | None = setting(
        None,
        "Events per person-year in the unexposed",
        "The yearly rate of events in the unexposed, or in a trial's control arm. With "
        "confounders, it is for people who lack them or have their mean.",
        "number",
        (1e-6, 1000),
        (0.001, 10, None),
    )
    outcome_icc: float = setting(
        0.01,
        "Outcome ICC (proportion scale)",
        "How alike outcomes are within a cluster: among the unexposed, or within each arm if whole "
        "clusters are exposed. In large areas, 0.005 is usual for rare outcomes and 0.01 to 0.02 "
        "for common ones. For a yes/no outcome, mixed models print a larger, latent-scale ICC.",
        "number",
        (0, MAX_ICC),
        _ICC_SLIDER,
    )
    outcome_icc_latent: float | None = setting(
        None,
        "Outcome ICC (latent scale)",
        "What a logistic mixed model prints, in place of the proportion-scale ICC. That model is "
        "then simulated, with one σ in both arms, whatever the outcome model.",
        "number",
        (0, MAX_ICC),
        (0.001, 0.5, None),
    )
    outcome_risk_cv: float | None = setting(
        None,
        "Variation in risk between clusters (k)",
        "The standard deviation of clusters' true risks over their mean: Hayes and Bennett's k, in "
        "place of the ICC. An arm with the risk p then has the ICC k²p / (1 − p).",
        "number",
        (0, MAX_RISK_CV),
        (0, 1, 0.05),
    )
    icc_of: str = setting(
        "lowest",
        "Categories that have this ICC",
        "For an ordered exposure of whole clusters. If only the lowest category has the stated "
        "ICC, riskier ones have a higher ICC, and safer ones a lower.",
        choices={"lowest": "The lowest", "every": "Every one"},
        usual=Usual("every", code=None),
    )
    subcluster_icc: float = setting(
        0.0,
        "Further ICC within subclusters",
        "The further share of the outcome's variance that lies between subclusters. Two people in "
        "one are correlated by the sum of both ICCs. For adults' health it is mostly under 0.05 "
        "in small areas, and up to 0.3 in households.",
        "number",
        (0, MAX_ICC),
        _ICC_SLIDER,
    )
    outcome_rate_cv: float = setting(
        0.25,
        "Variation in rate between clusters (k)",
        "The standard deviation of clusters' true rates over their mean: Hayes and Bennett's k.",
        "number",
        (0, 3),
        (0, 1, 0.05),
    )
    dispersion: float = setting(
        0.0,
        "Variation in rate between people",
        "The negative binomial's dispersion: a person's count has the variance mean + dispersion "
        "× mean². At 0 it is Poisson.",
        "number",
        (0, 20),
        (0, 3, 0.1),
        usual=Usual(0.8),
    )

    exposure_prevalence: float | None = setting(
        None,
        "Exposure prevalence",
        "Share who are exposed; in a trial, the share of clusters in the intervention arm.",
        "share",
        RISK_LIMITS,
        (0.005, 0.9, None),
    )
    exposure_group: Name | None = setting(
        None,
        "Group that is compared",
        "For a disparity: the exposure is being in this group of the population, against everyone "
        "else. Its prevalence and its ICC are then the group's.",
    )
    exposure_shares: tuple[float, ...] | None = setting(
        None,
        "Shares of the categories",
        "Lowest first, or the control arm first. Ordered categories are scored 0, 1, 2 and so on, "
        "and tested for a trend.",
    )
    category_names: tuple[Name, ...] | None = setting(
        None, "Names of the categories", "In the order of their shares, for sentences and tables."
    )
    baseline_mean: float | None = setting(
        None,
        "Mean in the first category",
        "With it, pages and reports give each category's own mean. It changes no power or size, "
        "since only the differences do.",
        "number",
        (-1e12, 1e12),
    )
    contrast: Contrast = setting(
        "any",
        "What is compared",
        'With "any", one test asks whether the categories differ at all. With "each", every later '
        "category is set against the first, the significance level is divided among them, and the "
        "lowest power counts. Weights that add up to 0, such as [-1, 0, 0, 1], are one contrast. "
        "The effect is a list: each later category against the first.",
    )
    exposure_icc: float = setting(
        0.02,
        "Exposure ICC",
        "How alike exposures are within a cluster. Used unless whole clusters are exposed.",
        "number",
        (0, 1),
        _ICC_SLIDER,
    )
    exposure_level: str = setting(
        "person",
        "Who is exposed",
        "People one by one, whole subclusters or whole clusters by chance. A trial randomizes a "
        "fixed share of the clusters, or of the subclusters or the people within each cluster.",
        choices={name: each.label for name, each in ASSIGNMENTS.items()},
    )
    block_correlation: float = setting(
        0.0,
        "Correlation within blocks",
        "The share of the variance between clusters that matching removes: the correlation of the "
        "true means of two clusters in one block. The ICC or k is that of unmatched clusters.",
        "number",
        (0, 0.99),
        (0, 0.95, 0.05),
    )
    follow_up_years: float = setting(
        0.0,
        "Years of follow-up",
        "Time until the outcome is known, during which participants drop out.",
        "years",
        (0, 100),
        (0, 25, 1),
    )
    linked: float = setting(
        0.0,
        "Share with the outcome from records",
        "The share of recruits whose outcome comes from linked records, whether or not they stay.",
        "share",
        (0, 1),
        (0, 1, 0.05),
    )
    primary: bool = setting(
        True,
        "Primary hypothesis",
        "A secondary one is reported, but does not decide a size or a design. If none is primary, "
        "all decide.",
        "switch",
    )
    alpha: float | None = setting(
        None,
        "Its own significance level",
        "In place of the scenario's, such as 0.01, or 5e-8 for a genome-wide scan. The scenario's "
        "correction for several hypotheses then leaves this one out.",
        "number",
        ALPHA_LIMITS,
    )
    test_count: int = setting(
        1,
        "Tests in its family",
        "Such as 20, if it stands for one of 20 chemicals. The significance level is shared among "
        "them, and the scenario's correction for several hypotheses leaves this one out.",
        "count",
        (1, 100_000_000),
    )
    test_correlation: float = setting(
        0.0,
        "Correlation of the tests",
        "How alike the results of any two tests in the family are. For one outcome, it is about "
        "the correlation of their exposures.",
        "number",
        (0, 0.99),
        (0, 0.95, 0.05),
    )
    error_control: str = setting(
        "familywise",
        "What the level limits",
        "The chance of any false finding in the family, or the share of its findings that are "
        "false.",
        choices={"familywise": "Any false finding", "fdr": "The false discovery rate"},
    )
    true_effects: int = setting(
        1,
        "Real effects among the tests",
        "How many of the family's tests have a real effect of about this size.",
        "count",
        (1, 100_000_000),
    )
    visits: tuple[float, ...] | None = setting(
        None,
        "Years of the visits",
        "The years since recruitment at which the outcome is measured: 2 to 24 of them, such as "
        "0, 2, 5. The last is the end of follow-up. Left out, the outcome is measured once.",
    )
    over_time: str = setting(
        "average",
        "The effect over time",
        "The same at every visit, or a difference in the change per year. With two visits, the "
        "second is a difference in differences.",
        choices={"average": "The same at every visit", "slope": "A difference in yearly change"},
    )
    person_autocorrelation: float = setting(
        0.0,
        "Correlation of a person's visits",
        "How alike one person's outcomes are at two visits, apart from what her cluster shares. "
        "Typical are 0.45 for children's activity or blood pressure, and 0.7 for BMI or cognitive "
        "ability.",
        "number",
        (0, 0.99),
        (0, 0.95, 0.05),
        usual=Usual(0.5, "autocorrelation"),
    )
    cluster_autocorrelation: float = setting(
        1.0,
        "Correlation of a cluster's visits",
        "How alike a cluster's true means are at two visits. It was 0.6 for children's activity in "
        "schools. At 1 a cluster never drifts, which flatters any comparison within clusters.",
        "number",
        (0, 1),
        (0, 1, 0.05),
        usual=Usual(0.8, "autocorrelation"),
    )
    subcluster_autocorrelation: float | None = setting(
        None,
        "Correlation of a subcluster's visits",
        "How alike a subcluster's true means are at two visits. Left out, it is 1 with the same "
        "people and 0 with new ones.",
        "number",
        (0, 1),
        (0, 1, 0.05),
        usual=Usual(lambda h: h.cluster_autocorrelation if h.subcluster_icc else None),
    )
    dispersion_autocorrelation: float = setting(
        1.0,
        "Correlation of a person's own rate",
        "How far a person who is prone to events at one visit still is at another. At 1 she is "
        "always as prone to events, which flatters any comparison within people.",
        "number",
        (0, 1),
        (0, 1, 0.05),
        usual=Usual(lambda h: 0.67 if h.dispersion else None),
    )
    autocorrelation: str = setting(
        "constant",
        "Correlations over time",
        "Whether visits are equally alike however far apart, or less alike with time. A decaying "
        "correlation r is that of visits a year apart, and falls as r to the power of the years.",
        choices={"constant": "Constant", "decaying": "Decaying"},
    )
    slope_sd: float = setting(
        0.0,
        "Variation in people's yearly change (SD)",
        "People's own slopes, which are independent of where they start. The outcome's SD and ICC "
        "are then those at year 0.",
        "number",
        (0, 1e12),
        usual=Usual(_usual_slope_sd),
    )
    yearly_trend: float | None = setting(
        None,
        "Yearly change in the unexposed",
        "On the effect's scale: a ratio, or a difference. Left out, they do not change. The stated "
        "risk or rate is that at the first visit.",
        "number",
    )
    effect_sd: float = setting(
        0.0,
        "Variation of the effect between clusters",
        "The standard deviation of the log of a ratio, or of a difference. At 0.2, most clusters "
        "lie within 0.68 to 1.48 times the typical ratio. The population-average effect stays as "
        "given.",
        "number",
        (0, 1e12),
        (0, 1, 0.05),
    )
    log_odds_ratio_sd: float = setting(
        0.0,
        "Variation of the odds ratio between clusters",
        "The older name of the variation of the effect, for a risk and a yes/no exposure. It is "
        "the standard deviation of the log odds ratio, on whatever scale the effect is stated.",
        "number",
        (0, 1.5),
        (0, 1, 0.05),
    )
    outcome_icc_band: tuple[_Icc, _Icc] | None = setting(
        None,
        "Low and high outcome ICC",
        "The range tried when judging fragility. Left out, it is half to double the ICC.",
        "number",
    )

    confounders: tuple[Confounder, ...] = setting(
        (), "Confounders", "Up to three, independent of each other given the exposure."
    )
    modifier: Modifier | None = setting(
        None, "Effect modifier", "A trait with which the exposure's effect differs."
    )
    tested: str = setting(
        "interaction",
        "What is tested",
        "With a modifier: whether the effect differs by the trait, or the effect among those who "
        "have it.",
        choices={"interaction": "The interaction", "subgroup": "The effect in the subgroup"},
    )

    exposure_sensitivity: float = _accuracy(
        "Sensitivity for the exposure", "Share of the truly exposed who are measured as exposed."
    )
    exposure_specificity: float = _accuracy(
        "Specificity for the exposure", "Share of the truly unexposed who are measured as such."
    )
    exposure_reliability: float = setting(
        1.0,
        "Reliability of the exposure",
        "The share of a measurement's variance that is true: the correlation of two repeats.",
        "number",
        (0.01, 1),
        (0.1, 1, 0.05),
    )
    exposure_error_icc: float = setting(
        0.0,
        "Share of the error that a cluster shares",
        "1 if one measurement stands for a whole cluster, such as one monitor for a town. 0 if "
        "each person's error is her own, so that errors average out. For a yes/no exposure, 0 or "
        "1.",
        "number",
        (0, 1),
        (0, 1, 0.05),
        usual=Usual(_usual_error_icc, "unshared_error", typing_settles=False),
    )
    outcome_sensitivity: float = _accuracy(
        "Sensitivity for the outcome", "Share of true cases who are recorded as cases."
    )
    outcome_specificity: float = _accuracy(
        "Specificity for the outcome", "Share of true non-cases who are recorded as such."
    )

    differences: Differences | None = setting(
        None, "Differences between groups", "What makes an unweighted analysis biased."
    )
    uncertain: HypothesisBeliefs | None = uncertain_setting("outcome_icc = [0.005, 0.02]")
    measured: Measured | None = setting(
        None, "Measured values", "Written by the Pilot data page, to mark what was measured."
    )

    _effects = field_validator(*_EFFECT_KEYS, mode="wrap")(one_or_several)
