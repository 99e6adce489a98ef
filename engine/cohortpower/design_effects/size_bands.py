"""Clusters in narrow bands of size, for an estimator that weights each by how large it is."""

from dataclasses import dataclass

import numpy as np

from cohortpower.arrays import Floats, Ints, sum_by
from cohortpower.design_effects.level_sums import pair_sums
from cohortpower.nesting import Level
from cohortpower.sampling import draw_samples, in_domain
from cohortpower.sampling.analyzed import shares_of_cells
from cohortpower.scenario import Study

MOST_BANDS = 16


@dataclass(frozen=True, eq=False)
class SizeBands:
    """B bands, over J classes of people who are analyzed without weights, in one study."""

    size: Floats
    """(B,) N, that of the average person's cluster."""
    people: Floats
    """(B, J) how many there are."""
    pairs: dict[Level, Floats]
    """(B, J, J) the ordered pairs in one unit of each level, each counted 1/N times."""

    def enlarged(self, factor: float) -> "SizeBands":
        """Multiply the people in each cluster, leaving its subclusters as large as before."""
        whole = factor * (self.pairs[Level.PERSON] + self.pairs[Level.CLUSTER])
        pairs = self.pairs | {Level.CLUSTER: whole - self.pairs[Level.PERSON]}
        return SizeBands(factor * self.size, factor * self.people, pairs)


def size_bands(study: Study, classes: Ints | None, count: int, bands: int) -> SizeBands:
    """Sort the clusters into at most so many bands. `classes` is as for `level_sums`."""
    samples = draw_samples(study)
    cells, starts = samples.cells, samples.cluster_starts
    share = np.maximum(shares_of_cells(study, cells), 1e-12)
    counted = share * in_domain(study, samples)[cells.groups]
    people, selves = (np.add.reduceat(cells.size * counted**n, starts) for n in (1, 2))
    size = 1 + people - selves / np.maximum(people, 1e-300)
    size = np.where(people > 0, size, size.max())  # a cluster with no member joins the last band
    size = np.repeat(size, np.diff(starts, append=len(share)))
    logs = np.log(size / size.min())
    band = np.minimum(bands * logs / max(logs.max(), 1.0), bands - 1).astype(np.int64)
    used, band = np.unique(band, return_inverse=True)
    label, shape = band * count + (0 if classes is None else classes), (len(used), count)
    sums = pair_sums(study, share, counted / np.sqrt(size), label, len(used) * count)
    analyzed: Floats = counted * cells.size
    return SizeBands(
        size=sum_by(band, analyzed * size) / sum_by(band, analyzed),
        people=sum_by(label, analyzed, len(used) * count).reshape(shape) / samples.draws,
        pairs={
            level: np.einsum("bjbk->bjk", total.reshape(*shape, *shape))
            for level, total in sums.items()
        },
    )
