"""A study with another question, other types, or its inputs stated another way."""

from cohortpower.restating.choices import NEEDS, chosen, restated
from cohortpower.restating.going_back import restored
from cohortpower.restating.sidedness import analysis_for

__all__ = ["NEEDS", "analysis_for", "chosen", "restated", "restored"]
