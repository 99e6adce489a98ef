"""A study with another question, other types, or its inputs stated another way.

`restated` makes one such change to a hypothesis. A `Draft` holds all that a planner has typed, and
derives her scenario from that and her present choices.
"""

from cohortpower.restating.choices import NEEDS, chosen
from cohortpower.restating.draft import Draft
from cohortpower.restating.steps import restated

__all__ = ["NEEDS", "Draft", "chosen", "restated"]
