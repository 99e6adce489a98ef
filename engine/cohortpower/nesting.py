"""The levels at which a study's variables vary."""

from enum import IntEnum


class Level(IntEnum):
    """Each unit lies within one unit of the next level."""

    PERSON = 0
    CLUSTER = 1
