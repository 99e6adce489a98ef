"""Validated, frozen scenarios, their files and the presets."""

from cohortpower.scenario.budget_settings import Costs, Search
from cohortpower.scenario.calendar import Calendar
from cohortpower.scenario.covariates import Confounder, Modifier
from cohortpower.scenario.descriptions import Setting
from cohortpower.scenario.designs import (
    BySource,
    ClusterDesign,
    Design,
    HybridDesign,
    PeopleDesign,
    Response,
    Retention,
    Size,
)
from cohortpower.scenario.differences import Difference, Differences, Dropout
from cohortpower.scenario.fields import Part
from cohortpower.scenario.hypotheses import Hypothesis
from cohortpower.scenario.hypothesis_keys import Measured
from cohortpower.scenario.messages import validated
from cohortpower.scenario.model import Scenario
from cohortpower.scenario.nouns import Nouns
from cohortpower.scenario.places import Area, Center, CustomFrame
from cohortpower.scenario.population import PopulationGroup, Stratum, TargetPopulation
from cohortpower.scenario.report_settings import ReportSettings
from cohortpower.scenario.settings import Analysis, Simulation
from cohortpower.scenario.storage import (
    load_scenario,
    parse_scenario,
    save_scenario,
    scenario_from_dict,
    scenario_to_dict,
    scenario_to_toml,
)
from cohortpower.scenario.study import Places, Study

__all__ = [
    "Analysis",
    "Area",
    "BySource",
    "Calendar",
    "Center",
    "ClusterDesign",
    "Confounder",
    "Costs",
    "CustomFrame",
    "Design",
    "Difference",
    "Differences",
    "Dropout",
    "HybridDesign",
    "Hypothesis",
    "Measured",
    "Modifier",
    "Nouns",
    "Part",
    "PeopleDesign",
    "Places",
    "PopulationGroup",
    "ReportSettings",
    "Response",
    "Retention",
    "Scenario",
    "Search",
    "Setting",
    "Simulation",
    "Size",
    "Stratum",
    "Study",
    "TargetPopulation",
    "load_scenario",
    "parse_scenario",
    "save_scenario",
    "scenario_from_dict",
    "scenario_to_dict",
    "scenario_to_toml",
    "validated",
]
