"""The levels at which a study's variables vary."""

from enum import IntEnum


class Level(IntEnum):
    """Each unit lies within one unit of the next level."""

    PERSON = 0
    SUBCLUSTER = 1
    """A segment, a class or a household."""
    CLUSTER = 2
