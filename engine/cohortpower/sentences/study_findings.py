"""The sentence for each finding about a study as it stands."""

from collections.abc import Mapping, Sequence

from cohortpower.assessment.alpha_check import AlphaCheck
from cohortpower.assessment.beliefs import aims_at_chance
from cohortpower.assessment.bias import Bias, Cause
from cohortpower.assessment.coverage import FULL_COVERAGE, CoverageGap
from cohortpower.assessment.formula_gap import FEW_CASES
from cohortpower.assessment.ways_to_weight import needs_nonresponse_weights
from cohortpower.formulas.analytic import analytic_power
from cohortpower.formulas.means import MeanPrecision
from cohortpower.formulas.srs import check_direction
from cohortpower.outcomes import OUTCOME_MODELS
from cohortpower.scenario import Differences
from cohortpower.scenario.applicability import OF_STUDY
from cohortpower.sentences.words import Words, joined, name_of_test, writes
from cohortpower.simulation.tally import SimulatedPower
from cohortpower.wording import (
    count,
    counted,
    listing,
    percent,
    power_percent,
    rate,
    significant,
    type1_percent,
)

_ARMS = {"exposed": "in the intervention arm", "unexposed": "in the control arm"}


def false_findings(bias: Bias) -> str:
    """Say, in a clause, what a bias that misleads does where there is nothing to find."""
    effect, alpha = bias.study.hypothesis.effect, rate(bias.study.analysis.alpha)
    settles = effect.phrase(float(effect.at(bias.null_bias)), precise=True)
    share = percent(bias.false_findings, int(bias.false_findings < 0.1))
    if effect.has_margin:
        return (
            f"the test would wrongly rule out the margin in {share} of studies, not {alpha}. Where "
            f"the truth is at the margin of {effect.null_text}, the estimate tends to {settles}"
        )
    return (
        f"the test would report an effect in {share} of studies where there is none, not {alpha}. "
        f"In those studies the estimate tends to {settles}"
    )


@writes("bias", "Bias gives too many false findings")
def _bias(w: Words, bias: Bias, causes: Sequence[Cause], power: float) -> str:
    return joined(
        f"The estimate is biased by {w.causes(causes)}, so {false_findings(bias)}. No other test "
        "mends that.",
        f"To restore those groups, turn on {w.input(w.study.analysis, 'nonresponse_weights')}."
        if "nonresponse" in causes
        and not w.study.weights_nonresponse
        and needs_nonresponse_weights(w.study)
        else None,
        f"Without what bias adds, power is {w.power(power)}." if bias.adds_power else None,
    )


@writes("bias_removed", "A small bias is not counted")
def _bias_removed(w: Words, causes: Sequence[Cause], added: float) -> str:
    points = f"{100 * added:.1f} points" if added >= 0.001 else "a little"
    return (
        f"Bias from {w.causes(causes)} would add {points} to the power. That is too little to "
        "mislead, but it is no real gain, so the power and any size are given without it."
    )


@writes("direction", "Nothing to detect on the side tested")
def _direction(w: Words) -> str:
    effect, alternative = w.study.hypothesis.effect, w.study.analysis.alternative
    control = w.keyed("the direction of the test", "alternative")
    return check_direction(effect, alternative, control) or ""


def false_findings_found(check: AlphaCheck) -> str:
    """Say how often a test finds a false effect, in words that follow the test's name."""
    found = type1_percent(check.false_findings.value)
    if check.study.hypothesis.effect.has_margin:
        return f"rules out the margin in {found} of studies where the effect is at the margin"
    return f"finds an effect in {found} of studies where there is none"


def _alpha_fails(w: Words, check: AlphaCheck) -> str:
    alpha, promised = w.study.analysis.alpha, rate(check.checked_at)
    if check.checked_at != alpha:
        return (
            f"A significance level of {rate(alpha)} is too small to check by simulation. At "
            f"{promised}, the {w.test} {false_findings_found(check)}. Such an excess usually grows "
            "as the level shrinks, and it overstates the power."
        )
    start = "Even without the bias, the" if check.biased else "The"
    return (
        f"{start} {w.test} {false_findings_found(check)}, not the {promised} it promises. That "
        "overstates its power."
    )


def _instead(w: Words, test: str) -> str:
    return w.keyed(name_of_test(test), f"test = “{test}”")


@writes("level", "Your test gives too many false findings, and is replaced")
def _test_replaced(w: Words, check: AlphaCheck, replacement: str) -> str:
    return (
        f"The power quoted is for the {_instead(w, replacement)}, because yours finds too many "
        f"false effects. {_alpha_fails(w, check)}"
    )


@writes("no_test", "No test is valid")
def _no_test(w: Words, check: AlphaCheck, replacement: None) -> str:
    return (
        f"{_alpha_fails(w, check)} Every other test either does the same here, or has no power. "
        f"{remedy_for_alpha(w)}"
    )


def remedy_for_alpha(w: Words) -> str:
    """Say what would keep a test's false findings at alpha."""
    if w.study.design.is_clustered:
        return "More independent clusters, of more equal weight, would help."
    return f"{w.larger} would help."


@writes("unchecked_level", "The rate of false findings cannot be checked")
def _unchecked_alpha(w: Words, check: AlphaCheck) -> str:
    analysis, promised = check.study.analysis, rate(check.checked_at)
    test = name_of_test(analysis.test)
    if check.checked_at != analysis.alpha:
        return joined(
            f"A significance level of {rate(analysis.alpha)} is too small to check by simulation.",
            f"At {promised} the {test} is valid, but at your level it may give too many false "
            "findings."
            if check.passes
            else None,
        )
    return (
        f"{check.false_findings.trials:,} simulated studies cannot tell whether the {test} keeps "
        f"to the {promised} that it promises: it {false_findings_found(check)}. Raise "
        f"{w.input(w.study.simulation, 'replicates')}."
    )


def failed_fits(test: str, simulated: SimulatedPower) -> str:
    share = percent(simulated.not_estimable, int(simulated.not_estimable < 0.1))
    return (
        f"In {share} of studies the {name_of_test(test)} cannot be computed, mostly because "
        f"{simulated.main_failure.reason}."
    )


@writes("not_estimable", "Some studies cannot be analyzed")
def _not_estimable(w: Words, simulated: SimulatedPower, replacement: str | None = None) -> str:
    end = "They count as finding nothing."
    if replacement:
        end = f"The power quoted is for the {_instead(w, replacement)} instead."
    return f"{failed_fits(w.study.analysis.test, simulated)} {end}"


@writes("outcome_model", "The answer rests on the outcome model")
def _outcome_model(w: Words, formula: float, others: Mapping[str, float]) -> str:
    own = OUTCOME_MODELS[w.study.simulation.outcome_model].label
    found = [
        f"{w.power(power)} under {OUTCOME_MODELS[name].label}" for name, power in others.items()
    ]
    return (
        f"This answer rests on the {w.input(w.study.simulation, 'outcome_model')}, {own}. With the "
        f"same prevalence and ICC, power is {listing(found)}, and the formula gives "
        f"{w.power(formula)}. Plan on the lowest, unless you know how risk varies between clusters."
    )


@writes("correlation_shortfall", "The simulation falls short of a correlation")
def _correlation_shortfall(w: Words, shortfall: float, formula: float, simulated: float) -> str:
    return (
        f"The simulated outcomes are less alike over time than the "
        f"{w.input(w.study.hypothesis, 'person_autocorrelation')} says, by about {shortfall:.2f}, "
        "because the risk changes too much between visits. Power is "
        f"{w.power(simulated)} by simulation and {w.power(formula)} by formula, and the lower is "
        "quoted. Check that the correlations over time belong together."
    )


@writes("formula_gap", "Simulation and formula differ")
def _formula_gap(
    w: Words, formula: float, higher: bool, cause: str, clusters: int, effective: float
) -> str:
    uneven = f", whose unequal sizes and weights make them count as about {count(effective)}"
    why = {
        "not_estimable": "it takes every study to give an estimate",
        "test": (
            f"it describes a Wald test in a large study, and this is the {w.test} in a small one"
        ),
        "few_cases": f"it describes a Wald test with many cases, and this is the {w.test} with few",
        "clusters": (
            f"it describes a Wald test with many similar clusters, and this is the {w.test} with "
            f"{count(clusters)}{uneven if effective < 0.8 * clusters else ''}"
        ),
    }[cause]
    verdict = "too low" if higher else "optimistic"
    return f"The formula's {w.power(formula)} is {verdict} here: {why}. Quote the simulated power."


@writes("few_cases", "Few cases")
def _few_cases(w: Words, group: str, cases: float, deff: float) -> str:
    hypothesis = w.study.hypothesis
    noun = "case" if hypothesis.outcome_type.has_cases else "event"
    where, (arm, _, trait) = f"among the {group}", group.partition(" ")
    if hypothesis.is_trial and arm in _ARMS:
        where = f"{_ARMS[arm]}, among those {trait}" if trait else _ARMS[arm]
    end = "Formulas are rough then: rely on simulation."
    if cases >= FEW_CASES:
        design_effect = f"design effect is so large ({significant(deff)})"
        weights = f"weights are so unequal (a design effect of {significant(deff)})"
        return (
            f"The {weights if w.study.design.is_clustered else design_effect} that the "
            f"{counted(cases, noun)} expected {where} count as about "
            f"{count(max(cases / deff, 1))}. {end}"
        )
    number = f"Less than one {noun}" if cases < 1 else f"Only about {counted(cases, noun)}"
    return f"{number} {'is' if round(cases) < 2 else 'are'} expected {where}. {end}"


@writes("ceiling", "Too few clusters for the target")
def _ceiling(w: Words, ceiling: float, clusters: int, as_a_difference: float | None = None) -> str:
    design, nouns = w.study.design, w.nouns
    start, end = w.power(float(analytic_power(w.study).power[0])), w.power(ceiling)
    change = f"would stay at {end}" if start == end else f"could rise only from {start} to {end}"
    if as_a_difference is not None:
        return (
            f"The scale is the limit. However large these {count(clusters)} {nouns.clusters} are, "
            f"the formula's power for the {w.study.hypothesis.effect.noun} {change}. The same two "
            f"risks, stated as a {w.keyed('risk difference', 'risk_difference')}, have "
            f"{w.power(as_a_difference)} power now, and can reach the target. Change the scale "
            f"only if you will analyze on it; otherwise add {nouns.clusters}."
        )
    if design.grows_in_clusters:
        more = f"Centers or {nouns.clusters}" if "clusters" in design.sizes else "Centers"
        return (
            f"A larger cohort helps by adding {more}. In the present {count(clusters)} clusters, "
            f"however large, the formula's power with {w.analysis} {change}."
        )
    return (
        f"More {nouns.people} in these {count(clusters)} {nouns.clusters} cannot reach the target "
        f"with {w.analysis}: by formula, power {change}. Add {nouns.clusters} instead."
    )


@writes("short", "Short of the goal")
def _short(w: Words, power: float = 0.0, precision: MeanPrecision | None = None) -> str:
    if precision:
        achieved, goal = w.margin_achieved(precision), w.margin_asked(precision)
        return f"The {w.interval} has a margin of {achieved}, wider than the goal of {goal}."
    what = "The chance of success" if aims_at_chance(w.study) else "Power"
    return f"{what} is {w.power(power)}, short of the {w.target} target."


@writes("score_interval", "Few cases, so the margin is Wilson's")
def _score_interval(w: Words, cases: float, size: str = "", value: float | None = None) -> str:
    is_share = w.study.hypothesis.outcome_type.has_cases
    rarer = "events" if not is_share else "cases" if w.study.hypothesis.risk <= 0.5 else "non-cases"
    start = f"With {w.size(size, value)}, the" if value else "The"
    name = "Wilson's interval" if is_share else "the score interval"
    return (
        f"{start} effective number of {rarer} is only {significant(cases, 2)}. The usual interval "
        f"would be too narrow, so the margin is half the width of {name}, which is lopsided."
    )


def margin_meaning(w: Words, risks: tuple[float, float] | None) -> str:
    """A non-inferiority margin on its own scale, with the risks or rates that it implies."""
    hypothesis, effect, (control, treated) = (
        w.study.hypothesis,
        w.study.hypothesis.effect,
        w.groups(),
    )
    if risks:
        means = f"a risk of {rate(risks[1])} {treated} against {rate(risks[0])} {control}"
    elif (events := hypothesis.baseline_rate) and not hypothesis.modifier:
        means = (
            f"{significant(events * effect.null)} events a year {treated} against "
            f"{significant(events)} {control}"
        )
    elif sd := hypothesis.outcome_sd:
        means = f"{significant(abs(effect.null) / sd, 2)} of the outcome's SD"
    else:
        return effect.phrase(effect.null)
    return f"{effect.phrase(effect.null)}, which is {means}"


@writes("margin", "What the margin means")
def _margin(w: Words, risks: tuple[float, float] | None) -> str:
    effect, meaning = w.study.hypothesis.effect, margin_meaning(w, risks)
    if w.study.analysis.alternative == "equivalence":
        other = effect.write(effect.other_margin)
        return f"One margin of equivalence is {meaning}. The other is {other}."
    return f"The non-inferiority margin is {meaning}."


@writes("wide_margin", "The non-inferiority margin is implausibly wide")
def _wide_margin(w: Words, risks: tuple[float, float] | None) -> str:
    hypothesis = w.study.hypothesis
    points = (
        "If you meant percentage points, state the effect as a "
        f"{w.keyed('risk difference', 'risk_difference')}."
        if risks and hypothesis.scale.is_ratio and hypothesis.applies("risk_difference")
        else None
    )
    return joined(
        f"The {w.keyed('non-inferiority margin', 'null_effect')} is {margin_meaning(w, risks)}. Is "
        "so large a difference really acceptable? A wide margin makes any study look large enough.",
        points,
    )


@writes("areas", "Clusters that share an area's exposure")
def _areas(w: Words, clusters: int, areas: int) -> str:
    return (
        f"The {count(clusters)} clusters lie in only {count(areas)} areas, and an area's exposure "
        "is shared by all who live there. Counting them as independent overstates what the study "
        f"can tell. Set {w.choice(w.study.design, 'center_clusters', 'metro')}, and use a test "
        "that is valid with so few and unequal clusters, such as a score test."
    )


def _remedy(w: Words, key: str, value: str, powers: tuple[float, float]) -> str:
    before, after = map(power_percent, powers)
    change = w.choice(w.study.design, key, value)
    return f"Set {change}: by formula, power then rises from {before} to {after}."


@writes("takes", "The largest PSUs are under-sampled")
def _takes(w: Words, holds: float, gives: float, powers: tuple[float, float]) -> str:
    return (
        f"The largest {w.nouns.cluster} holds {percent(holds, 1)} of the population, but gives "
        f"only {percent(gives, 1)} of the national recruits, since each is asked for the same "
        f"number. {_remedy(w, 'allocation', 'proportional', powers)}"
    )


@writes("weights", "Another way to weight would do better")
def _weights(w: Words, powers: tuple[float, float] | None) -> str:
    if powers:
        remedy = _remedy(w, "weighting", "unconditional", powers)
        return f"Given the counties drawn, a small area sample gets very large weights. {remedy}"
    return (
        "Weights by each woman's own route count the Centers' areas twice, so they do not stand "
        f"for the population. Set {w.choice(w.study.design, 'weighting', 'unconditional')}."
    )


@writes("coverage", "Stands for only part of the population")
def _coverage(w: Words, gap: CoverageGap, advised: bool) -> str:
    analysis = w.study.analysis
    if gap.cause == "recruitment":
        return (
            f"This design can reach only {percent(gap.reach)} of the population. Its power says "
            "nothing about bias from leaving out the rest."
        )
    how, remedy = {
        "unweighted": ("Unweighted", f"Turn on {w.input(analysis, 'weighted')}."),
        "trimmed": (
            "With its weights trimmed",
            f"Raise or remove the {w.input(analysis, 'weight_cap')}.",
        ),
        "by_source": ("With these weights", "Use weights that count every route."),
    }[gap.cause]
    said = f", and its power says nothing about the bias from that. {remedy}"
    if advised:
        said = ". If groups differ as you entered, this effect still has the least error that way."
    return joined(
        f"{how}, the analysis stands for only {percent(gap.share)} of the population{said}",
        f"The design itself can reach {percent(gap.reach)}." if gap.reach < FULL_COVERAGE else None,
    )


@writes("unused", "An input has no effect")
def _unused(w: Words, key: str, reason: str) -> str:
    study, effect = w.study, w.study.hypothesis.effect
    if key.startswith("differences."):
        label = Differences.setting(key.partition(".")[2]).label
        name = w.keyed(
            "Selective dropout" if key.endswith("dropout") else f"The difference for “{label}”", key
        )
    elif key.startswith("uncertain."):
        name = w.keyed(f"The range of “{w.label(key.removeprefix('uncertain.'))}”", key)
    else:
        name = w.input(study.holder_of(key), key)
    if reason == "two_sided":
        return (
            f"{name} is tested two-sided, so the margin is ruled out at half the significance "
            "level. A non-inferiority test is one-sided: change "
            f"{w.input(study.analysis, 'alternative')}."
        )
    if reason == "superiority":
        return (
            f"{name} is {effect.null_text}, so the test must show an effect beyond that, which is "
            "harder than showing any effect. For non-inferiority, put it on the other side of "
            f"{effect.scale.none:g}."
        )

    def named(other: str) -> str:
        return (
            w.nouns.subclusters
            if other == "subclusters"
            else w.input(study.holder_of(other), other)
        )

    because = "this study is not stated in terms of it"
    if reason != "not_stated":
        because = next(rule for rule in OF_STUDY if rule.code == reason).reason(named)
    if key == "working_correlation":
        name = w.keyed("The working correlation", key)
    return f"{name} has no effect, because {because}."
