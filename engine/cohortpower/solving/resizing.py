"""A study at another size."""

from typing import Literal

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.scenario import ClusterDesign, Study

Size = Literal["cohort-size", "clusters"]

_LARGEST_BLOCK = 20
_ROUNDED_BLOCKS = 7  # 33% means a third, but 37% does not mean 7 in 19


def sizes_of(study: Study) -> list[Size]:
    """The sizes that can change, the one to change first leading.

    A plain design adds clusters before people. A hybrid one has its cohort, and then any PSUs.
    """
    if isinstance(design := study.design, ClusterDesign):
        return ["clusters", "cohort-size"]
    return ["cohort-size", "clusters"] if design.national_size else ["cohort-size"]


def current_size(study: Study, size: Size) -> int:
    design = study.design
    if size == "cohort-size":
        return design.cohort_size
    return design.clusters if isinstance(design, ClusterDesign) else design.psus


def size_changes(study: Study, size: Size, value: int) -> dict[str, float]:
    """The design's keys that give it another size.

    A plain design changes its cluster size or its number of clusters, and keeps the other. A hybrid
    one changes its cohort (Centers follow, PSUs stay) or its PSUs (the cohort stays).
    """
    design = study.design
    if value == current_size(study, size):
        return {}
    if not isinstance(design, ClusterDesign):
        return {"cohort_size" if size == "cohort-size" else "psus": value}
    return {"clusters": value} if size == "clusters" else {"cluster_size": value / design.clusters}


def resized(study: Study, size: Size, value: int) -> Study:
    """The study at another size; see `size_changes`."""
    changes = size_changes(study, size, value)
    return study.with_design(**changes) if changes else study


def arm_shares(study: Study) -> Floats | None:
    """Of the clusters, control first, if the study is a trial in a plain design."""
    hypothesis = study.hypothesis
    if hypothesis.exposure_level != "randomized" or not isinstance(study.design, ClusterDesign):
        return None
    exposed = hypothesis.exposed_share
    shares = np.array(hypothesis.exposure_shares or (1 - exposed, exposed))
    return np.asarray(shares / shares.sum(), dtype=float)


def block_size(study: Study) -> int:
    """The fewest clusters that a trial can split as asked: 2 for halves, 3 for thirds; else 1."""
    shares = arm_shares(study)
    if shares is None:
        return 1
    for block in range(2, _LARGEST_BLOCK + 1):
        arms = (shares * block).round()
        slack = 0.004 if block <= _ROUNDED_BLOCKS else 1e-9
        if arms.min() > 0 and np.abs(arms / block - shares).max() <= slack:
            return block
    return 1
