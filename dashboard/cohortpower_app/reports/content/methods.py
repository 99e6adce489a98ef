"""The methods that this scenario used, in words, and their sources."""

from collections.abc import Iterator

from cohortpower import Scenario, __version__
from cohortpower.assessment.verdict import PrecisionAssessment, detecting
from cohortpower.assessment.ways_to_weight import has_weights
from cohortpower.exposures.contrasts import FACTORIAL
from cohortpower.formulas.courses import remaining_by_visit
from cohortpower.inference import TESTS
from cohortpower.model import compile_study
from cohortpower.outcomes import OUTCOME_MODELS
from cohortpower.scenario import HybridDesign, Study
from cohortpower.sentences.alphas import alpha_basis
from cohortpower.sentences.words import joined
from cohortpower.simulation.likeness import likeness_of
from cohortpower.simulation.power import sweep_to
from cohortpower.wording import listing, rate, significant
from cohortpower_app.reports.content.slide_points import methods_points
from cohortpower_app.reports.gather import Results
from cohortpower_app.reports.model import Passage, Prose
from cohortpower_app.views.inputs.arm_words import group_noun, groups_noun

_WHITE_PAPER = (
    "White Paper on Evaluation of Sampling Design Options for the National Children's Study. "
    "Appendix D: Statistical Documentation."
)
# By the `source` of a test.
_REFERENCES = {
    "Binder (1983)": "Binder DA. On the variances of asymptotically normal estimators from complex "
    "surveys. International Statistical Review 1983; 51:279–292.",
    "Fay and Graubard (2001)": "Fay MP, Graubard BI. Small-sample adjustments for Wald-type tests "
    "using sandwich estimators. Biometrics 2001; 57:1198–1206.",
    "Guo et al. (2005)": "Guo X, Pan W, Connett JE, Hannan PJ, French SA. Small-sample performance "
    "of the robust score test and its modifications in generalized estimating equations. "
    "Statistics in Medicine 2005; 24:3479–3495.",
    "Hunsberger et al. (2008)": "Hunsberger S, Graubard BI, Korn EL. Testing logistic regression "
    "coefficients with clustered data and few positive outcomes. Statistics in Medicine 2008; "
    "27:1305–1324.",
    "Kauermann and Carroll (2001)": "Kauermann G, Carroll RJ. A note on the efficiency of sandwich "
    "covariance matrix estimation. Journal of the American Statistical Association 2001; "
    "96:1387–1396.",
    "Liang and Zeger (1986)": "Liang KY, Zeger SL. Longitudinal data analysis using generalized "
    "linear models. Biometrika 1986; 73:13–22.",
    "Mancl and DeRouen (2001)": "Mancl LA, DeRouen TA. A covariance estimator for GEE with "
    "improved small-sample properties. Biometrics 2001; 57:126–134.",
    "Pan and Wall (2002)": "Pan W, Wall MM. Small-sample adjustments in using the sandwich "
    "variance estimator in generalized estimating equations. Statistics in Medicine 2002; "
    "21:1429–1441.",
    "Westgate and Braun (2011)": "Westgate PM, Braun TM. Improving small-sample inference in group "
    "randomized trials with binary outcomes. Statistics in Medicine 2011. doi:10.1002/sim.4101.",
}
_GEE_SOURCE = "Liang and Zeger (1986)"
_MARGIN = (
    "A margin of error is half the width of the interval. It comes from the variance of the "
    "weighted mean among all whose outcome is known, and from Wilson's score interval where there "
    "are under ten effective cases."
)
_OVER_VISITS = {
    "independence": "working independence",
    "person": "a working correlation between a person's visits",
    "cluster": "a working correlation within people and clusters, as in a mixed model",
}
_REGRESSIONS = {"binomial": "logistic", "poisson": "Poisson", "gaussian": "linear"}


def places_note(study: Study) -> str:
    design = study.design
    if isinstance(design, HybridDesign) and design.center_count and study.places.centers is None:
        return (
            "The Centers are the white paper's. Their locations are model-labelled, and their "
            "births are assumed."
        )
    return ""


def _weights(study: Study) -> str:
    analysis = study.analysis
    if not (has_weights(study) and analysis.weighted):
        nonresponse = " and nonresponse weights" if study.weights_nonresponse else ""
        return nonresponse + (", without sampling weights" if has_weights(study) else "")
    hybrid = study.design.has_frame
    steps = ["calibrated"] if analysis.calibrated and hybrid else []
    if analysis.weight_cap:
        steps.append(f"trimmed at {significant(analysis.weight_cap)} times their mean")
    kinds = "sampling and nonresponse" if study.weights_nonresponse else "sampling"
    return f" and {kinds} weights" + (f" ({listing(steps)})" if steps else "")


def _compared(study: Study) -> str:
    """Say what is tested of a categorical exposure. The words follow "test"."""
    hypothesis = study.hypothesis
    if (contrasts := hypothesis.contrasts) is None:
        return ""
    if contrasts.is_joint:
        return f" of any difference among the {len(contrasts.names)} {groups_noun(hypothesis)}"
    if contrasts.separate_tests > 1:
        return f" of each later {group_noun(hypothesis)} against “{contrasts.names[0]}”"
    layout = " in a 2 × 2 factorial" if hypothesis.contrast in FACTORIAL else ""
    return f" of {contrasts.words()}{layout}"


def analysis_phrase(scenario: Scenario, study: Study) -> str:
    """Describe the analysis, in words that follow "is tested by"."""
    analysis, hypothesis, effect = study.analysis, study.hypothesis, study.hypothesis.effect
    method, run = TESTS[analysis.test], compile_study(study)
    model = f"{_REGRESSIONS[effect.scale.family]} regression"
    model += " on person-time" if hypothesis.outcome_type.censored else ""
    if hypothesis.exposure == "ordered":
        model += f" for a trend across the {'arms' if hypothesis.is_trial else 'categories'}"
    if method.kind == "naive":
        model = f"ordinary {model}, ignoring clusters and weights"
    elif study.timing:
        slope = " and for exposure × years" if hypothesis.over_time == "slope" else ""
        slope += " × the trait, with its lower terms" if slope and hypothesis.modifier else ""
        working = _OVER_VISITS.get(run.working_correlation, run.estimator.label)
        model += (
            f" with a term for each visit{slope}, by generalized estimating equations "
            f"({working}){_weights(study)}"
        )
    elif not run.estimator.takes_weights:
        model += (
            " with generalized estimating equations and an exchangeable working correlation, the "
            f"counterpart of a mixed model{_weights(study)}"
        )
    elif method.kind == "two_arm":
        model = f"comparing the risks of two groups of {study.design.nouns.clusters}"
    elif not study.design.is_clustered:
        model += " with robust standard errors"
    else:
        model += f" with generalized estimating equations (working independence){_weights(study)}"
    sides = "two-sided"
    if analysis.alternative == "equivalence":
        margins = " and ".join(map(effect.write, sorted((effect.null, effect.other_margin))))
        sides = f"doubly one-sided (equivalence: {effect.noun} between {margins})"
    elif analysis.alternative != "two-sided":
        side = "above" if analysis.alternative == "greater" else "below"
        sides = f"one-sided ({effect.noun} {side} {effect.null_text})"
    basis = alpha_basis(scenario, study.hypothesis)
    alpha = f"the {rate(analysis.alpha)} level" + (f" ({basis})" if basis else "")
    strata = ", within strata," if analysis.stratified and study.has_strata else ""
    if study.block_size:
        strata = f", within matched blocks and on {run.df:,} degrees of freedom,"
    return f"{model}, using a {sides} {method.label} test{_compared(study)}{strata} at {alpha}"


def _sampling(study: Study) -> str:
    design, frame = study.design.as_drawn(), study.places.frame
    if not study.design.is_clustered:
        return "People are independent. A stated design effect divides their number."
    if not isinstance(design, HybridDesign):
        varied = [f"the sizes of {design.nouns.clusters}"] if design.size_cv else []
        varied += ["the weights"] if design.weight_cv else []
        return f"A gamma distribution gives {listing(varied)}." if varied else ""
    areas = f"The areas of “{frame.name}”" if frame else "US counties"
    size = frame.counted if frame else "households"
    national = f"{areas} are drawn within strata, with probability proportional to {size}."
    centers = "Centers recruit from their patients and by screening households in their area."
    weight = "the inverse of her chance of selection by any route"
    if design.weighting == "by_source":
        weight = "the inverse of the rate at which her own route recruits"
    return joined(
        "The sample follows the National Children's Study white paper."
        if study.places.has_centers
        else "",
        national if design.national_size else "",
        centers if design.center_count else "",
        f"A recruit's weight is {weight}." if study.analysis.weighted else "",
        places_note(study),
    )


def _outcomes(study: Study) -> str:
    """Describe the simulated outcomes, in words that follow "draws"."""
    hypothesis, clustered = compile_study(study).hypothesis, study.design.is_clustered
    if hypothesis.baseline_rate:
        varying = ["each cluster's"] if hypothesis.outcome_rate_cv else []
        varying += ["each person's"] if hypothesis.dispersion else []
        return (
            f"counts, with a gamma multiplier of {listing(varying)} rate"
            if varying
            else "Poisson counts"
        )
    if not hypothesis.outcome_type.has_cases:
        terms = ["a normal intercept for each cluster"] if hypothesis.outcome_icc else []
        terms += ["a slope for each person"] if hypothesis.slope_sd else []
        return f"normal outcomes, with {listing(terms)}" if terms else "normal outcomes"
    if not clustered:
        censored = hypothesis.outcome_type.censored
        return "times to event, at a constant hazard" if censored else "yes/no outcomes"
    if (likeness := likeness_of(sweep_to(study).model)) and likeness.has_coin:
        return "Oman–Zucker outcomes, which can be as alike over time as is stated"
    label = OUTCOME_MODELS[study.simulation.outcome_model].label
    label = label if any(map(str.isupper, label[1:])) else label.lower()
    model = label if hypothesis.outcome_icc_latent is None else "logistic-normal"
    timed = ", at a constant hazard within each cluster" if hypothesis.outcome_type.censored else ""
    return f"{model} outcomes{timed}"


def _power(results: Results) -> str:
    tested = detecting(results.own)
    if not tested:
        return ""
    study, simulated = tested[0].study, tested[0].simulated
    formula = "Power by formula uses the large-sample sandwich variance with a t reference."
    if not simulated:
        return f"{formula} Nothing was simulated."
    kinds = list(dict.fromkeys(_outcomes(result.study) for result in tested))
    null = "the margin" if study.hypothesis.effect.has_margin else "no effect"
    precision = study.simulation.precision
    units = "clusters" if study.design.is_clustered else "people"
    recombining = stop = ""
    if any(each.simulated and each.simulated.copies > 1 for each in tested):
        recombining = (
            f"Where {units} are independent, those of several studies are recombined into further "
            "ones."
        )
    if precision:
        stop = (
            f"Simulation stops once a 95% interval is within ±{significant(100 * precision)} "
            "points."
        )
    return joined(
        f"Each simulated study draws a sample, its exposures and {'; or '.join(kinds)}, and "
        "applies the test. Power is the share that reject, with control variates where they are "
        f"exact, and the type I error is that share at {null}. A study that cannot be analyzed "
        "finds nothing.",
        "Subclusters add their own variance to each cluster's totals."
        if compile_study(study).has_subclusters
        else "",
        "Each visit's outcomes are drawn with the stated correlations over time."
        if study.timing
        else "",
        recombining,
        stop,
        "Intervals show the error of simulation, not doubt about the inputs.",
        formula,
    )


def methods(scenario: Scenario, results: Results) -> Iterator[Passage]:
    study, effect = results.lead.study, results.lead.study.hypothesis.effect
    whose = f" of “{study.hypothesis.name}”" if len(results.own) > 1 else ""
    selective = any(each.differences and each.differences.dropout for each in scenario.hypotheses)
    within = ", within each part of the population" if study.has_nonresponse else ""
    analyzed = results.lead.analytic.structure.analyzed_size
    left = remaining_by_visit(study)[-1] if study.timing else analyzed
    lost = left < sum(study.design.recruits_by_source) - 0.5
    paragraph = joined(
        _sampling(study),
        _MARGIN if any(isinstance(each, PrecisionAssessment) for each in results.own) else "",
        ""
        if not study.hypothesis.aim.uses("test")
        else f"The {effect.noun}{whose} is a population average, tested by "
        f"{analysis_phrase(scenario, study)}.",
        f"Dropout is taken to be unrelated to exposure and outcome{within}."
        if lost and not selective
        else "",
        _power(results),
        "The search for the best design is local." if results.optimum else "",
    )
    further = (
        "The dashboard's Methods page has the methods in full. This file carries its scenario: "
        f"drop it on the dashboard of cohortpower {__version__} or later to change any assumption."
    )
    yield Passage("", Prose("Methods", [paragraph, further], methods_points(results)))
    tests = [study.analysis.test, results.decision.test]
    tests += [found.test for found in results.validity.tests] if results.validity else []
    cited = {_GEE_SOURCE, *(TESTS[test].source for test in tests)}
    listed = [text for key, text in _REFERENCES.items() if key in cited and results.curves]
    hybrid = scenario.places.has_centers and any(each.has_frame for each in scenario.designs)
    if references := [*listed, _WHITE_PAPER] if hybrid else listed:
        yield Passage("", Prose("References", references))
