"""Design effects, analytic power and simulated GEE power for large clustered studies.

The names in `__all__` are the public interface, and keep working in every later release.
"""

from typing import TYPE_CHECKING, Any

from cohortpower.api import (
    compare_tests,
    curves,
    decide,
    grid,
    optimize,
    parts,
    run,
    solve,
    timeline,
)
from cohortpower.errors import CohortPowerError, DataError, NotApplicableError, ScenarioError
from cohortpower.execution import Runner
from cohortpower.formulas.srs import srs_power, srs_size
from cohortpower.inference import apply_test, confidence_interval, estimate_icc, fit_gee
from cohortpower.scenario import (
    Analysis,
    ClusterDesign,
    Confounder,
    HybridDesign,
    Hypothesis,
    Modifier,
    PeopleDesign,
    PopulationGroup,
    Scenario,
    Simulation,
    Stratum,
    TargetPopulation,
    load_scenario,
    parse_scenario,
    save_scenario,
)
from cohortpower.scenario.presets import (
    ncs_scenario,
    trial_scenario,
    white_paper_designs,
    white_paper_hypotheses,
)
from cohortpower.version import __version__

if TYPE_CHECKING:
    from cohortpower.pilot import analyze, read_table

__all__ = [
    "Analysis",
    "ClusterDesign",
    "CohortPowerError",
    "Confounder",
    "DataError",
    "HybridDesign",
    "Hypothesis",
    "Modifier",
    "NotApplicableError",
    "PeopleDesign",
    "PopulationGroup",
    "Runner",
    "Scenario",
    "ScenarioError",
    "Simulation",
    "Stratum",
    "TargetPopulation",
    "__version__",
    "analyze",
    "apply_test",
    "compare_tests",
    "confidence_interval",
    "curves",
    "decide",
    "estimate_icc",
    "fit_gee",
    "grid",
    "load_scenario",
    "ncs_scenario",
    "optimize",
    "parse_scenario",
    "parts",
    "read_table",
    "run",
    "save_scenario",
    "solve",
    "srs_power",
    "srs_size",
    "timeline",
    "trial_scenario",
    "white_paper_designs",
    "white_paper_hypotheses",
]


def __getattr__(name: str) -> Any:
    """The pilot analysis needs pandas, so it is loaded on first use."""
    if name in ("analyze", "read_table"):
        from cohortpower import pilot

        return getattr(pilot, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
