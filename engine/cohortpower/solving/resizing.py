"""A study at another size."""

from typing import Any

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.exposures.clusters import smallest_block
from cohortpower.scenario import Size, Study


def size_changes(study: Study, size: Size, value: int) -> dict[str, Any]:
    """The design's keys that give it this size; none if it has it."""
    design = study.design
    return {} if value == design.sizes[size] else design.size_changes(size, value)


def resized(study: Study, size: Size, value: int) -> Study:
    """The study at another size; see `size_changes`."""
    changes = size_changes(study, size, value)
    return study.with_design(**changes) if changes else study


def arm_shares(study: Study) -> Floats | None:
    """Return the shares of a trial's arms, control first, or of its sequences. It is None unless
    the design has a size to split among them."""
    hypothesis = study.hypothesis
    within = hypothesis.assignment.randomizes_within and study.design.is_clustered
    if within or not hypothesis.is_trial or not study.design.randomizes:
        return None
    if sequences := study.timing and study.timing.sequences:
        return np.full(len(sequences), 1 / len(sequences))
    return hypothesis.arm_shares


def block_size(study: Study) -> int:
    """The step in which a trial's size grows: a matched block, or else the fewest clusters that it
    can split as asked, such as 2 for halves and 3 for thirds. It is 1 if there is no such step."""
    if study.block_size:
        return study.block_size
    shares = arm_shares(study)
    return 1 if shares is None else smallest_block(shares)
