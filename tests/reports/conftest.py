import pytest

from cohortpower import ClusterDesign, HybridDesign, Hypothesis, Scenario, Simulation
from cohortpower.scenario import ReportSettings
from cohortpower_app.reports.content.compose import compose
from cohortpower_app.reports.gather import gather
from cohortpower_app.reports.writers.formats import FORMATS

AWKWARD = "=1+1 <script> #strong[x] $5 to $10 **x** Łódź"


@pytest.fixture(scope="session")
def scenario():
    """Small, of both kinds of design, with awkward text wherever a planner can type."""
    return Scenario(
        name=f"{AWKWARD} name",
        simulation=Simulation(replicates=120, design_draws=3, seed=4711),
        designs=(
            ClusterDesign(name=f"{AWKWARD} D", clusters=30, cluster_size=60, size_cv=0.3),
            HybridDesign(name="<r>Centers</r>", cohort_size=2400, p1=0, center_size=300),
        ),
        hypotheses=(
            Hypothesis(
                name=f"{AWKWARD} H", odds_ratio=1.6, outcome_prevalence=0.1, exposure_prevalence=0.3
            ),
            Hypothesis(name="007", odds_ratio=0.6, baseline_risk=0.25, exposure_prevalence=0.4),
        ),
        report=ReportSettings(
            title=f"{AWKWARD} title", notes=f"{AWKWARD} notes\n'''\"\"\" \\n </script> {{x}} &amp;"
        ),
    )


@pytest.fixture(scope="session")
def results(scenario):
    return gather(scenario, design=0)


@pytest.fixture(scope="session")
def report(scenario, results):
    return compose(scenario, results)


@pytest.fixture(scope="session")
def files(report):
    return {ending: format.write(report) for ending, format in FORMATS.items()}
