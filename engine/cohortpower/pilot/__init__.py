"""Reading and analyzing a user's own data. Importing this loads pandas."""

from cohortpower.pilot.analysis import analyze
from cohortpower.pilot.dataset import Dataset
from cohortpower.pilot.reading import read_table
from cohortpower.pilot.results import PilotAnalysis

__all__ = ["Dataset", "PilotAnalysis", "analyze", "read_table"]
