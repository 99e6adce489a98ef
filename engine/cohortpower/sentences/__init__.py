"""Findings and answers in words, for page, terminal and report alike.

Each sentence is written whole, from data, and nothing edits it afterwards. The text is plain, and
holds the planner's own names and nouns.
"""

from cohortpower.sentences import (  # noqa: F401 (they register writers)
    arms,
    design_findings,
    nesting_findings,
    obstacles,
    offers,
    parts,
    power_findings,
    refusals,
    validity_findings,
)
from cohortpower.sentences.words import TITLES, Words, message

__all__ = ["TITLES", "Words", "message"]
