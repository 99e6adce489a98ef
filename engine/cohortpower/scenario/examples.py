"""Every ready-made scenario. To add one, write a function and list it in `EXAMPLES`."""

from collections.abc import Callable
from dataclasses import dataclass

from cohortpower.exposures.contrasts import FACTORIAL
from cohortpower.scenario import presets
from cohortpower.scenario.covariates import Confounder, Modifier
from cohortpower.scenario.designs import ClusterDesign, Design
from cohortpower.scenario.hypotheses import Hypothesis
from cohortpower.scenario.model import Scenario
from cohortpower.scenario.settings import Analysis
from cohortpower.scenario.study import SEVERAL_ARMS_TEST


@dataclass(frozen=True)
class Example:
    """An `illustrative` one has values that were made up to show a kind of study."""

    title: str
    summary: str
    make: Callable[[], Scenario]
    illustrative: bool = True


def _illustration(name: str, test: str, hypothesis: Hypothesis, *designs: Design) -> Scenario:
    return Scenario(
        name=f"{name} (illustrative values)",
        analysis=Analysis(test=test),
        simulation=presets.PRESET_SIMULATION,
        designs=designs,
        hypotheses=(hypothesis,),
    )


def as_fielded() -> Scenario:
    """105 locations of about 1,000 births, in segments of census blocks (doi 10.17226/18386).

    The first seven had 7 to 18 segments each, and enrolled 61% of the eligible women (Baker et al.
    2014, Am J Epidemiol 179:1366). The segments' ICC is assumed to equal the counties'.
    """
    design = presets.hybrid_design(
        "105 locations, in segments",
        p1=1.0,
        psus=105,
        households_per_recruit=11,
        response=0.61,
        subcluster_size=80,
        subcluster_noun="segments",
    )
    asthma, injury = (
        each.updated(subcluster_icc=each.outcome_icc)
        for each in presets.white_paper_hypotheses()[:2]
    )
    by_segment = asthma.updated(
        name="Asthma (a neighborhood's exposure)", exposure_level="subcluster", odds_ratio=1.25
    )
    return presets.ncs_scenario().updated(
        name="The National Children's Study as fielded",
        designs=(design,),
        hypotheses=(asthma, injury, by_segment),
    )


def lead_and_iq() -> Scenario:
    hypothesis = Hypothesis(
        name="Lead and IQ",
        outcome="continuous",
        exposure="continuous",
        mean_difference=-0.3,
        outcome_sd=15,
        exposure_reliability=0.6,
        follow_up_years=6,
        confounders=(Confounder(name="Family income", exposure_correlation=-0.35, effect=4.0),),
    )
    return _illustration(hypothesis.name, "pan_wall", hypothesis, *presets.ncs_scenario().designs)


def gene_and_smoking() -> Scenario:
    hypothesis = Hypothesis(
        name="Smoking and low birth weight",
        odds_ratio=1.5,
        baseline_risk=0.06,
        exposure_prevalence=0.15,
        modifier=Modifier(name="Risk genotype", prevalence=0.2, effect=1.1, interaction=1.35),
    )
    designs = presets.ncs_scenario().designs[:2]
    return _illustration("A gene × smoking interaction", "pan_wall", hypothesis, *designs)


def case_cohort() -> Scenario:
    hypothesis = Hypothesis(
        name="A pesticide in stored urine and autism",
        odds_ratio=1.35,
        outcome_prevalence=0.01,
        exposure_prevalence=0.2,
        outcome_icc=0.005,
        follow_up_years=3,
    )
    return _illustration(
        "A case-cohort assay",
        "pan_wall",
        hypothesis,
        presets.hybrid_design("All cases and a tenth of the rest", subsample=0.1, case_subsample=1),
        presets.hybrid_design("A tenth of everyone", subsample=0.1),
        presets.hybrid_design("Everyone"),
    )


def infection_trial() -> Scenario:
    hypothesis = Hypothesis(
        name="Clean water and diarrhea",
        outcome="count",
        rate_ratio=0.7,
        baseline_rate=2.0,
        dispersion=0.5,
        exposure_prevalence=0.5,
        exposure_level="randomized",
        follow_up_years=1,
    )
    design = ClusterDesign(
        name="30 villages of 50",
        clusters=30,
        cluster_size=50,
        size_cv=0.3,
        retention=0.9,
        cluster_noun="villages",
        person_noun="children",
    )
    return _illustration("An infection-rate trial", "fay_graubard", hypothesis, design)


def factorial_villages() -> Scenario:
    hypothesis = Hypothesis(
        name="Bed nets, spraying and malaria",
        outcome="count",
        exposure="categorical",
        exposure_shares=(0.25, 0.25, 0.25, 0.25),
        category_names=("neither", "nets", "spraying", "both"),
        rate_ratio=(0.75, 0.8, 0.6),
        contrast=FACTORIAL[1],
        baseline_rate=1.2,
        outcome_rate_cv=0.3,
        block_correlation=0.4,
        dispersion=0.5,
        exposure_level="randomized",
        follow_up_years=1,
    )
    design = ClusterDesign(
        name="48 villages of 80",
        clusters=48,
        cluster_size=80,
        size_cv=0.2,
        block_size=4,
        retention=0.9,
        cluster_noun="villages",
        person_noun="children",
    )
    return _illustration("A factorial village trial", SEVERAL_ARMS_TEST, hypothesis, design)


def bmi_growth() -> Scenario:
    hypothesis = Hypothesis(
        name="Smoking in pregnancy and BMI growth",
        outcome="continuous",
        mean_difference=0.005,
        outcome_sd=1,
        exposure_prevalence=0.15,
        visits=(2, 4, 7, 10),
        over_time="slope",
        person_autocorrelation=0.7,
        cluster_autocorrelation=0.8,
        slope_sd=0.05,
    )
    design = presets.hybrid_design("Half national")
    scenario = _illustration("BMI growth in the national cohort", "pan_wall", hypothesis, design)
    return scenario.updated(analysis=scenario.analysis.updated(working_correlation="person"))


def yearly_wheeze() -> Scenario:
    hypothesis = Hypothesis(
        name="A gas stove and wheeze",
        odds_ratio=1.3,
        baseline_risk=0.15,
        exposure_prevalence=0.35,
        exposure_icc=0.1,
        visits=(0, 1, 2, 3),
        person_autocorrelation=0.35,
        cluster_autocorrelation=0.8,
        yearly_trend=0.9,
    )
    nouns = {"cluster_noun": "schools", "person_noun": "children"}
    design = ClusterDesign(
        name="40 schools of 50", clusters=40, cluster_size=50, retention=0.92
    ).updated(**nouns)
    return _illustration("Yearly wheeze", "fay_graubard", hypothesis, design)


def stepped_wedge() -> Scenario:
    hypothesis = Hypothesis(
        name="A discharge checklist and readmission",
        baseline_risk=0.2,
        exposed_risk=0.15,
        outcome_icc=0.03,
        exposure_prevalence=0.5,
        exposure_level="randomized",
        visits=(0, 0.5, 1, 1.5, 2),
        cluster_autocorrelation=0.8,
    )
    design = ClusterDesign(
        name="24 wards of 40",
        clusters=24,
        cluster_size=40,
        same_people=False,
        schedule="stepped_wedge",
        cluster_noun="wards",
        person_noun="patients",
    )
    scenario = _illustration("A stepped wedge", "mancl_derouen", hypothesis, design)
    return scenario.updated(analysis=scenario.analysis.updated(working_correlation="cluster"))


def four_nations() -> Scenario:
    """A birth cohort that boosts its three small nations and two minorities, with questions for
    the whole country, for one nation, and about a disparity."""
    nations = {"England": 0.85, "Scotland": 0.075, "Wales": 0.045, "Northern Ireland": 0.03}
    minorities = {"Asian": (0.12, 0.05, 0.04, 0.02), "Black": (0.055, 0.02, 0.015, 0.005)}
    population = {
        "strata": [{"name": name, "share": share} for name, share in nations.items()],
        "groups": [
            {"name": name, "share": dict(zip(nations, shares, strict=True))}
            | {"icc": 0.2, "trait": "Ethnicity"}
            for name, shares in minorities.items()
        ],
    }
    design = ClusterDesign(
        name="Boosted",
        clusters=400,
        cluster_size=75,
        oversample={"Scotland": 2, "Wales": 3, "Northern Ireland": 3, "Asian": 1.5, "Black": 3},
        retention=0.95,
        cluster_noun="areas",
        person_noun="children",
    )
    damp = Hypothesis(
        name="Damp housing and asthma",
        outcome_prevalence=0.12,
        exposure_prevalence=0.15,
        odds_ratio=1.2,
        follow_up_years=5,
    )
    in_wales = damp.updated(name="The same, in Wales", within="Wales", odds_ratio=1.55)
    disparity = Hypothesis(
        name="Asthma in Black children",
        outcome_prevalence=0.12,
        exposure_group="Black",
        odds_ratio=1.25,
        follow_up_years=5,
    )
    unboosted = design.updated(oversample=None)
    scenario = _illustration("A cohort in four nations", "wald", damp, unboosted)
    return scenario.updated(
        population=population,
        designs=(design,),
        hypotheses=(damp, in_wales, disparity),
        analysis=scenario.analysis.updated(stratified=True),
    )


EXAMPLES: dict[str, Example] = {
    "national-childrens-study": Example(
        "National Children's Study",
        "100,000 children from counties and medical Centers, and six of its hypotheses.",
        presets.ncs_scenario,
        illustrative=False,
    ),
    "as-fielded": Example(
        "The National Children's Study as fielded",
        "105 locations, sampled in segments, in which 61% of the eligible women joined.",
        as_fielded,
        illustrative=False,
    ),
    "obesity-and-birth-weight": Example(
        "Obesity and low birth weight",
        "The same designs, for the white paper's two other outcomes.",
        presets.other_outcomes_scenario,
        illustrative=False,
    ),
    "twenty-year-retention": Example(
        "Retention over 20 years",
        "Schizophrenia, when half or only a fifth of the cohort is left.",
        presets.retention_scenario,
        illustrative=False,
    ),
    "four-nations": Example(
        "A cohort in four nations",
        "30,000 births, with boosts for the small nations and for two minorities.",
        four_nations,
    ),
    "lead-and-iq": Example(
        "Lead and IQ",
        "A continuous exposure, measured with error and adjusted for family income.",
        lead_and_iq,
    ),
    "gene-and-smoking": Example(
        "A gene × smoking interaction",
        "Whether smoking's effect on low birth weight differs by genotype.",
        gene_and_smoking,
    ),
    "case-cohort": Example(
        "A case-cohort assay",
        "A costly assay, run on all the cases and a tenth of the rest.",
        case_cohort,
    ),
    "trial": Example(
        "A group-randomized trial",
        "Smoking cessation in 24 clinics: so few that the choice of test matters.",
        presets.trial_scenario,
    ),
    "infection-trial": Example(
        "An infection-rate trial",
        "Villages are randomized, and each child's episodes are counted.",
        infection_trial,
    ),
    "factorial-villages": Example(
        "A factorial village trial",
        "Nets, spraying, both or neither, in villages that are matched in blocks of four.",
        factorial_villages,
    ),
    "bmi-growth": Example(
        "BMI growth in the national cohort",
        "Whether children's BMI z-score rises faster with an exposure, over four visits.",
        bmi_growth,
    ),
    "yearly-wheeze": Example(
        "Yearly wheeze",
        "A yes/no outcome at four visits, in children who count until they leave.",
        yearly_wheeze,
    ),
    "stepped-wedge": Example(
        "A stepped wedge",
        "Wards start a checklist in four steps, with new patients in each period.",
        stepped_wedge,
    ),
}
