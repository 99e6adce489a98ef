"""Analyzing part of a sample, whose design also holds clusters with no row in that part.

How many clusters happen to hold members of a subpopulation is itself random, so the empty ones
count in the variance, each with a total of zero. The degrees
of freedom count only the others, as in R's survey package.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.inference.gee_term import GeeTerm, LazyFit
from cohortpower.inference.term import Layout, NullFit, cross_product


@dataclass(frozen=True, eq=False)
class SubpopulationLayout(Layout):
    """The clusters that hold rows, sorted by stratum, and the `empty` ones (H,) in each stratum."""

    empty: Ints = field(kw_only=True)

    def __post_init__(self) -> None:
        _ = self.whole  # a stratum is lone only if it is so in the whole design

    @cached_property
    def whole(self) -> Layout:
        """Every cluster of the design. In each stratum the empty ones come last."""
        sizes = self.stratum_sizes + self.empty
        strata = None if self.strata is None else np.repeat(np.arange(len(sizes)), sizes)
        return Layout(int(sizes.sum()), strata, self.lone_psu)

    def covariance(self, values: Floats) -> Floats:
        """`values` (..., K, q) are those of the clusters with rows, or of all in `whole`."""
        if values.shape[-2] == self.whole.clusters:
            return self.whole.covariance(values)
        held, sizes = self.stratum_sizes, self.whole.stratum_sizes
        if self.strata is not None and np.any(np.diff(self.strata) < 0):
            values = values[..., np.argsort(self.strata, kind="stable"), :]
        centres = np.add.reduceat(values, np.cumsum(held) - held, axis=-2) / sizes[:, None]
        if self.lone_psu == "center":
            centres[..., sizes == 1, :] = values.sum(axis=-2, keepdims=True) / sizes.sum()
        scale = np.sqrt(sizes / np.maximum(sizes - 1, 1))[:, None]
        deviations = np.repeat(scale, held, axis=0) * (values - np.repeat(centres, held, axis=-2))
        absent = scale * np.sqrt(self.empty)[:, None] * centres
        return cross_product(deviations) + cross_product(absent)

    def resample(self, rng: np.random.Generator, draws: int) -> Ints:
        """Resample clusters from the whole design, the empty ones included."""
        return self.whole.resample(rng, draws)


def in_whole_design(fit: LazyFit) -> tuple[LazyFit, Ints]:
    """The same fit with a row of no weight for each empty cluster, and where they were inserted."""
    model, layout = fit.model, fit.layout
    if not isinstance(layout, SubpopulationLayout):
        return fit, np.zeros(0, np.int64)
    bounds = np.append(model.starts, len(model.trials))
    after = np.repeat(np.cumsum(layout.stratum_sizes), layout.empty)
    places, lengths = bounds[after], np.insert(np.diff(bounds), after, 1)
    source = np.insert(np.arange(len(model.trials)), places, 0)
    padded = replace(
        model,
        outcome=model.outcome[:, source],
        columns=model.columns[..., source],
        weights=np.insert(model.weights, places, 0.0, axis=-1),
        trials=model.trials[source],
        starts=np.cumsum(lengths) - lengths,
        known=None if model.known is None else model.known[source],
    )
    return LazyFit(padded, layout.whole), places


class SubpopulationTerm(GeeTerm):
    """A term fitted to a subpopulation, whose bootstrap draws the empty clusters too."""

    def __init__(self, fit: LazyFit, columns: list[int], empty: int) -> None:
        super().__init__(fit, columns)
        self.rows += empty

    @cached_property
    def _whole(self) -> GeeTerm:
        return GeeTerm(in_whole_design(self._fit)[0], self._columns)

    def bootstrap(self, picks: Ints) -> NullFit:
        return self._whole.bootstrap(picks)
