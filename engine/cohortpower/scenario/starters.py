"""A neutral scenario for each kind of study, and the test that usually holds its level there."""

from collections.abc import Callable
from dataclasses import dataclass

from cohortpower.scenario import presets
from cohortpower.scenario.designs import DESIGNS, ClusterDesign, Design, HybridDesign, PeopleDesign
from cohortpower.scenario.hypotheses import Hypothesis
from cohortpower.scenario.model import Scenario
from cohortpower.scenario.naming import design_name, hypothesis_name
from cohortpower.scenario.settings import Analysis
from cohortpower.scenario.total_dropout import total_dropout


@dataclass(frozen=True)
class Starter:
    title: str
    summary: str
    make: Callable[[], Scenario]


def _named(design: Design, hypothesis: Hypothesis, test: str | None = None) -> Scenario:
    return Scenario(
        name=design.study_title(hypothesis),
        analysis=Analysis(test=test or design.usual_test),
        simulation=presets.PRESET_SIMULATION,
        designs=(design.updated(name=design_name(design)),),
        hypotheses=(hypothesis.updated(name=hypothesis_name(hypothesis)),),
    )


def _association(odds_ratio: float) -> Hypothesis:
    return Hypothesis(name="?", odds_ratio=odds_ratio, baseline_risk=0.1, exposure_prevalence=0.2)


def national_cohort() -> Scenario:
    design = presets.hybrid_design("?", cohort_size=50_000, retention=1.0)
    return _named(design, _association(1.15))


def cohort_abroad() -> Scenario:
    """A national cohort that needs no frame: areas are drawn, within any regions that she lists."""
    design = ClusterDesign(
        name="?", clusters=200, cluster_size=100, cluster_noun="areas", person_noun="children"
    )
    return _named(design, _association(1.2)).updated(name="A national cohort")


def hospital_cohort() -> Scenario:
    """Start a cohort of patients. They are not a sample of the nation, so it is not weighted."""
    design = presets.hybrid_design("?", cohort_size=20_000, retention=1.0)
    hypothesis = _association(1.3).updated(outcome_prevalence=0.1)
    scenario = _named(design.updated(p1=0.0, p2=0.0, center_count=10), hypothesis, "mancl_derouen")
    return scenario.updated(analysis=scenario.analysis.updated(weighted=False))


def without_clusters() -> Scenario:
    return _named(PeopleDesign(name="?", people=2000), _association(1.5))


def cluster_cohort() -> Scenario:
    return _named(ClusterDesign(name="?", clusters=50, cluster_size=100), _association(1.4))


def cluster_trial() -> Scenario:
    hypothesis = Hypothesis(
        name="?",
        baseline_risk=0.3,
        exposed_risk=0.2,
        exposure_prevalence=0.5,
        exposure_level="randomized",
    )
    return _named(ClusterDesign(name="?", clusters=20, cluster_size=50), hypothesis, "pseudo_wald")


STARTERS: dict[str, Starter] = {
    "national": Starter(
        "A national cohort",
        "People come from a sample of areas across the United States or any other country.",
        national_cohort,
    ),
    "centers": Starter(
        "A cohort in hospitals",
        "People are the patients of a set number of hospitals or medical Centers.",
        hospital_cohort,
    ),
    "clusters": Starter(
        "A cohort or survey in clusters",
        "People are recruited in schools, practices or villages, and nobody assigns the exposure.",
        cluster_cohort,
    ),
    "trial": Starter(
        "A cluster trial",
        "Whole schools, clinics or villages are randomized to two or more arms.",
        cluster_trial,
    ),
    "people": Starter(
        "A study without clusters",
        "A registry cohort, a simple survey, or a trial that randomizes people.",
        without_clusters,
    ),
}


def as_other_kinds(design: Design) -> list[Design]:
    """A design of each other kind, with this one's size, losses and subsamples."""
    kept = {key: getattr(design, key) for key in ("subsample", "case_subsample", "person_noun")}
    kept |= {
        "relative_dropout": design.dropout_by_part,
        "relative_response": design.relative_response,
    }
    if design.retained:
        kept["retained"] = [
            (year, round(1 - total_dropout(design, year), 10)) for year, _ in design.retained
        ]
    else:
        kept["retention"] = round(1 - total_dropout(design, 1), 4)
    kinds = (kind for kind in DESIGNS.values() if not isinstance(design, kind))
    others = (kind.of_size(design.cohort_size, **kept) for kind in kinds)
    return [other.updated(name=design_name(other)) for other in others]


def kind_of(design: Design, hypothesis: Hypothesis) -> str:
    """The key in `STARTERS` of this kind of study."""
    if isinstance(design, HybridDesign):
        return "national" if design.p1 else "centers"
    if not design.is_clustered:
        return "people"
    return "trial" if hypothesis.is_trial else "clusters"
