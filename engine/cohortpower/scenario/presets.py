"""The white paper's designs and hypotheses, and where each value comes from."""

from typing import Literal

from cohortpower.scenario.calendar import Calendar
from cohortpower.scenario.designs import ClusterDesign, Design, HybridDesign, Retention
from cohortpower.scenario.hypotheses import Hypothesis
from cohortpower.scenario.model import Scenario
from cohortpower.scenario.settings import Analysis, Simulation

Source = Literal["paper", "pilot", "assumed"]

SOURCE_LABELS: dict[Source, str] = {
    "paper": "White paper",
    "pilot": "Pilot data",
    "assumed": "Assumed",
}

# Table D-4: ICCs in NHANES III, by age group.
ICC_AGE_GROUPS = ("2–11 months", "12–35 months", "3–5 years", "6–11 years", "12–19 years")
NHANES_ICCS = {
    "Asthma": (0.011, 0.000, 0.010, 0.013, 0.020),
    "Injury": (-0.003, 0.001, 0.004, 0.018, 0.009),
    "Obesity": (-0.006, -0.004, 0.020, 0.007, 0.004),
    "Low birth weight": (0.0152, 0.0029, 0.0049, 0.0070, -0.0037),
}

# The paper expects better retention through Centers but gives no rates.
ASSUMED_RETENTION = Retention(national=0.97, center_area=0.98, center_list=0.99)

PRESET_SIMULATION = Simulation(precision=0.02)

_QUARTERS = (0.25, 0.5, 0.75)
_PAPER_DESIGNS = [(0, 0.0, p2) for p2 in _QUARTERS] + [
    (psus, p1, p2) for psus in (50, 100) for p1 in _QUARTERS for p2 in _QUARTERS
]
_PAPER_DESIGN_VALUES = {
    "cohort_size": 100_000,
    "center_size": 2000,
    "households_per_recruit": 12,
    "recruitment_years": 4,
    "center_selection": "births",
    "center_clusters": "separate",
    "allocation": "equal",
    "weighting": "by_source",
}

# For each hypothesis: the values of sections D-4 and D-6, then those assumed here.
_HYPOTHESES: dict[str, tuple[dict[str, float], dict[str, float]]] = {
    "Asthma": (
        {"outcome_prevalence": 0.05, "exposure_prevalence": 0.2, "outcome_icc": 0.01},
        {"odds_ratio": 1.15, "follow_up_years": 6},
    ),
    "Injury": (
        {"outcome_prevalence": 0.1, "outcome_icc": 0.01},
        {"exposure_prevalence": 0.1, "odds_ratio": 1.15, "follow_up_years": 5},
    ),
    "Autism": (
        {"outcome_prevalence": 0.003, "outcome_icc": 0.005},
        {"exposure_prevalence": 0.1, "odds_ratio": 2.0, "follow_up_years": 3},
    ),
    "Cerebral palsy": (
        {"outcome_prevalence": 0.002, "outcome_icc": 0.005},
        {"exposure_prevalence": 0.2, "odds_ratio": 2.0, "follow_up_years": 2},
    ),
    "Congenital heart defects": (
        {
            "outcome_prevalence": 0.006,
            "exposure_prevalence": 0.05,
            "odds_ratio": 1.6,
            "outcome_icc": 0.005,
        },
        {},
    ),
    "Schizophrenia": (
        {
            "outcome_prevalence": 0.01,
            "exposure_prevalence": 0.2,
            "odds_ratio": 1.3,
            "outcome_icc": 0.005,
            "follow_up_years": 20,
        },
        {},
    ),
}
# The design effects of Table D-5 imply these ICCs. The paper gives these outcomes nothing else.
_OTHER_HYPOTHESES: dict[str, tuple[dict[str, float], dict[str, float]]] = {
    "Obesity": (
        {"outcome_icc": 0.01},
        {
            "outcome_prevalence": 0.15,
            "exposure_prevalence": 0.1,
            "odds_ratio": 1.15,
            "follow_up_years": 10,
        },
    ),
    "Low birth weight": (
        {"outcome_icc": 0.005},
        {"outcome_prevalence": 0.08, "exposure_prevalence": 0.1, "odds_ratio": 1.15},
    ),
}
_KEPT_AT_20_YEARS = {share: round(share ** (1 / 20), 6) for share in (0.5, 0.2)}
_PAPER_RETENTIONS = [{yearly} for yearly in _KEPT_AT_20_YEARS.values()]


def hybrid_design(name: str, **changes: object) -> HybridDesign:
    """A new hybrid design. Its rules keep the weights as even as the design allows."""
    rules = {"allocation": "proportional", "weighting": "unconditional"}
    return HybridDesign(name=name, retention=ASSUMED_RETENTION).updated(**rules | changes)


def white_paper_designs() -> tuple[HybridDesign, ...]:
    """The designs of the white paper's section D-3, with the takes and weights of its Table D-6.

    Returns
    -------
    A tuple of HybridDesign. Their retention is assumed.

    >>> len(white_paper_designs())
    21
    """
    return tuple(
        HybridDesign(
            name=HybridDesign(name="?", p1=p1, psus=psus, p2=p2).names()[-1],
            p1=p1,
            psus=psus,
            p2=p2,
            retention=ASSUMED_RETENTION,
            allocation="equal",
            weighting="by_source",
        )
        for psus, p1, p2 in _PAPER_DESIGNS
    )


def _built(table: dict[str, tuple[dict[str, float], dict[str, float]]]) -> tuple[Hypothesis, ...]:
    return tuple(
        Hypothesis.model_validate({"name": name, **printed, **assumed})
        for name, (printed, assumed) in table.items()
    )


def white_paper_hypotheses() -> tuple[Hypothesis, ...]:
    """Some of the National Children's Study's core hypotheses.

    Returns
    -------
    A tuple of Hypothesis. The Power page marks which of their values are assumed.

    >>> len(white_paper_hypotheses())
    6
    """
    return _built(_HYPOTHESES)


def other_paper_hypotheses() -> tuple[Hypothesis, ...]:
    """Obesity and low birth weight. Only their ICCs are the paper's."""
    return _built(_OTHER_HYPOTHESES)


def ncs_scenario() -> Scenario:
    """The National Children's Study, which the dashboard opens with.

    Returns
    -------
    A Scenario of 100,000 children, with three designs and six hypotheses.

    >>> [design.name for design in ncs_scenario().designs]
    ['Half national', 'All national', 'Centers only']
    """
    return Scenario(
        name="National Children's Study",
        analysis=Analysis(test="pan_wall"),
        simulation=PRESET_SIMULATION,
        designs=(
            hybrid_design("Half national"),
            hybrid_design("All national", p1=1.0),
            hybrid_design("Centers only", p1=0.0),
        ),
        hypotheses=white_paper_hypotheses(),
        calendar=Calendar(start_year=2027, illustrative=True),
    )


def other_outcomes_scenario() -> Scenario:
    """Make the scenario with the opening one's three designs, for obesity and low birth weight."""
    return ncs_scenario().updated(
        name="National Children's Study: obesity and low birth weight",
        hypotheses=other_paper_hypotheses(),
    )


def retention_scenario() -> Scenario:
    """The paper's schizophrenia example: 50% or 20% of the cohort is left after 20 years."""
    return ncs_scenario().updated(
        name="National Children's Study: retention over 20 years",
        designs=[
            hybrid_design(f"{share:.0%} kept for 20 years", retention=yearly)
            for share, yearly in _KEPT_AT_20_YEARS.items()
        ],
        hypotheses=[each for each in white_paper_hypotheses() if each.follow_up_years == 20],
    )


def trial_scenario() -> Scenario:
    """A small group-randomized trial, in which the choice of test matters.

    Returns
    -------
    A Scenario with one design and one hypothesis.

    >>> trial_scenario().designs[0].clusters
    24
    """
    return Scenario(
        name="A group-randomized trial",
        analysis=Analysis(test="score"),
        simulation=PRESET_SIMULATION,
        designs=(
            ClusterDesign(
                name="24 clinics",
                clusters=24,
                cluster_size=60,
                size_cv=0.5,
                cluster_noun="clinics",
                person_noun="patients",
            ),
        ),
        hypotheses=(
            Hypothesis(
                name="Smoking cessation",
                baseline_risk=0.06,
                exposure_prevalence=0.5,
                exposure_level="randomized",
                odds_ratio=2.5,
                outcome_icc=0.04,
            ),
        ),
    )


def value_source(part: Design | Hypothesis, key: str) -> Source:
    """Whether a field holds the white paper's value, a measured one, or an assumption.

    It is judged from the value itself, so an edited value cannot keep a mark that it has lost.
    """
    value = getattr(part, key)
    if isinstance(part, Hypothesis):
        if value is not None and getattr(part.measured, key, None) == value:
            return "pilot"
        if part.outcome != "binary" or part.is_trial:
            return "assumed"  # it shares no more than a name with one of the paper's
        printed = (_HYPOTHESES | _OTHER_HYPOTHESES).get(part.name.partition(" (")[0], ({}, {}))[0]
        return "paper" if key in printed and printed[key] == value else "assumed"
    if isinstance(part, HybridDesign):
        if key in ("p1", "psus", "p2"):
            listed = (part.psus if part.p1 else 0, part.p1, part.p2) in _PAPER_DESIGNS
            return "paper" if listed else "assumed"
        if key in _PAPER_DESIGN_VALUES and _PAPER_DESIGN_VALUES[key] == value:
            return "paper"
        if key == "retention" and set(dict(value).values()) in _PAPER_RETENTIONS:
            return "paper"
    return "assumed"
