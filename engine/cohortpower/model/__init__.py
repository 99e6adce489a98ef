"""A study, compiled once into the model as it is run.

The formula, the simulator and the words read this, and do not work it out again from the settings.
"""

from cohortpower.model.analysis import estimator_of, working_correlation_of
from cohortpower.model.compiled import StudyModel, compile_study

__all__ = ["StudyModel", "compile_study", "estimator_of", "working_correlation_of"]
