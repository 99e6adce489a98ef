"""The methods that this scenario used, in words, and their sources."""

from collections.abc import Iterator

from cohortpower import Scenario, __version__
from cohortpower.inference import TESTS
from cohortpower.outcomes import OUTCOME_MODELS
from cohortpower.scenario import HybridDesign, Study
from cohortpower.wording import count, rate
from cohortpower_app.reports.gather import Results
from cohortpower_app.reports.model import Finding, Prose
from cohortpower_app.reports.phrases import sentences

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
    "Westgate and Braun (2011)": "Westgate PM, Braun TM. Improving small-sample inference in group "
    "randomized trials with binary outcomes. Statistics in Medicine 2011. doi:10.1002/sim.4101.",
}
_GEE_SOURCE = "Liang and Zeger (1986)"
_SIDES = {
    "two-sided": "two-sided",
    "greater": "one-sided (odds ratio above 1)",
    "less": "one-sided (odds ratio below 1)",
}


def places_note(study: Study) -> str:
    design = study.design
    if isinstance(design, HybridDesign) and design.center_count and study.places.centers is None:
        return (
            "The Centers are the white paper's. Their locations are model-labelled, and their "
            "births are assumed."
        )
    return ""


def outcome_model(scenario: Scenario) -> str:
    label = OUTCOME_MODELS[scenario.simulation.outcome_model].label
    return label if any(map(str.isupper, label[1:])) else label.lower()


def analysis_phrase(scenario: Scenario) -> str:
    """Follows "is tested by"."""
    analysis, method = scenario.analysis, TESTS[scenario.analysis.test]
    weighted = any(isinstance(d, HybridDesign) or d.weight_cv for d in scenario.designs)
    model = "logistic regression with generalized estimating equations"
    if method.kind == "naive":
        model = "ordinary logistic regression, ignoring clusters and weights"
    elif weighted:
        model += " and sampling weights" if analysis.weighted else ", without sampling weights"
    level = f"the {rate(analysis.level(len(scenario.hypotheses)))} level"
    if analysis.correction != "none" and len(scenario.hypotheses) > 1:
        correction = analysis.setting("correction").write(analysis.correction)
        level += (
            f" ({rate(analysis.alpha)} with a {correction} correction for "
            f"{len(scenario.hypotheses)} hypotheses)"
        )
    return f"{model}, using a {_SIDES[analysis.alternative]} {method.label} test at {level}"


def _sampling(study: Study) -> str:
    design, frame = study.design, study.places.frame
    loss = "Loss to follow-up is taken to be unrelated to exposure and outcome."
    if not isinstance(design, HybridDesign):
        varied = "Sizes and weights that vary are drawn from gamma distributions."
        return sentences(varied * bool(design.size_cv or design.weight_cv), loss)
    areas = f"The areas of “{frame.name}”" if frame else "US counties"
    national = f"{areas} are drawn within strata, with probability proportional to households."
    centers = "Centers recruit from their patients and by screening households in their area."
    return sentences(
        national * bool(design.national_size),
        centers * bool(design.center_count),
        "A participant's weight is the inverse of her chance of selection by any route.",
        loss,
        places_note(study),
    )


def _power(scenario: Scenario) -> str:
    simulation = scenario.simulation
    formula = (
        "Power by formula uses the large-sample sandwich variance with a t reference, and is "
        "optimistic when few exposed people are cases."
    )
    if not simulation.replicates:
        return f"{formula} Nothing was simulated."
    return (
        f"Each of {count(simulation.replicates)} simulated studies takes one of "
        f"{count(min(simulation.design_draws, simulation.replicates))} samples drawn from the "
        f"design, draws exposures and {outcome_model(scenario)} outcomes, and applies the test. "
        "Power is the share that find the effect; a study that cannot be analyzed counts as "
        "finding nothing. The type I error is the same share at an odds ratio of 1. Monte Carlo "
        f"intervals show the error of simulation, not doubt about the inputs. {formula}"
    )


def methods(scenario: Scenario, results: Results) -> Iterator[Finding]:
    source = TESTS[scenario.analysis.test].source
    paragraphs = [
        f"The calculations follow the National Children's Study white paper. "
        f"{_sampling(results.hardest.study)}",
        f"The odds ratio is a population average, tested by {analysis_phrase(scenario)}. "
        "Intraclass correlations (ICCs) are on the proportion scale.",
        _power(scenario),
    ]
    if results.optimum:
        paragraphs.append(
            "The search for the best design is local, so a slightly better one may exist. A "
            "design's power there is its lowest over the hypotheses."
        )
    paragraphs.append(
        f"This file carries its scenario. Drop it on the dashboard of cohortpower {__version__} "
        "or later to reopen the scenario and change any assumption."
    )
    yield Finding("", Prose("Methods", paragraphs))
    compared = [TESTS[t.test].source for t in results.validity.tests] if results.validity else []
    cited = {source, _GEE_SOURCE, *compared}
    listed = [text for key, text in _REFERENCES.items() if key in cited]
    yield Finding("", Prose("References", [*listed, _WHITE_PAPER]))
