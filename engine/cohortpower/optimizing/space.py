"""The designs within a planner's bounds, with their cost and what the formula says of them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from cohortpower.assessment.bias import assess_bias
from cohortpower.design_effects.structure import structure
from cohortpower.errors import ScenarioError
from cohortpower.optimizing.boosts import is_rate, with_rates_gathered
from cohortpower.optimizing.bounds import Steps
from cohortpower.optimizing.cost import total_cost
from cohortpower.scenario import Design, Scenario, Study
from cohortpower.solving.size_grid import probit_progress

Point = tuple[int, ...]
"""A point holds the position of each varied key's value. The cohort size is the last."""
Shape = tuple[int, ...]
"""A point without its cohort size."""

SEARCH_DRAWS = 10
# Where along each key's range a grid lies, from 0 to 1. Other keys give their two ends.
_SPARSE = {
    "p1": (0, 0.25, 0.5, 0.75, 1),
    "p2": (0.5,),
    "psus": (0.25, 0.65),
    "clusters": np.linspace(0, 1, 12).tolist(),
    "subsample": (1,),
    "case_subsample": (1,),
}
_DENSE = _SPARSE | {
    "p1": (0, 0.05, 0.25, 0.5, 0.75, 0.9, 1),
    "p2": (0, 1),
    "psus": (0, 0.33, 0.67, 1),
    "subsample": (0, 1),
}
_SPARSE_RATES, _DENSE_RATES = (0.5,), (0, 0.5, 1)


@dataclass(frozen=True)
class Figures:
    """What the formula says of one design and one hypothesis."""

    score: float
    """Its `probit_progress`: for a test, the probit of its power without what bias adds."""
    coverage: float
    bias: float
    """The size of the bias, on the scale of the link."""
    misleads: bool

    @classmethod
    def of(cls, study: Study) -> "Figures":
        if not study.hypothesis.aim.uses("test"):
            return cls(probit_progress(study), structure(study).coverage, 0.0, misleads=False)
        found = assess_bias(study)
        return cls(
            probit_progress(study), structure(study).coverage, abs(found.bias), found.misleads
        )


class Space:
    """Variations on a base design. Each cost and each formula is computed once."""

    def __init__(self, scenario: Scenario, base: Design, steps: Steps) -> None:
        draws = min(scenario.simulation.design_draws, SEARCH_DRAWS)
        self.scenario, self.base = scenario.with_simulation(design_draws=draws), base
        self.steps = dict(sorted(steps.items(), key=lambda item: item[0] == "cohort_size"))
        self.sizes = [int(size) for size in self.steps["cohort_size"]]
        self.rate_axes = [axis for axis, key in enumerate(self.steps) if is_rate(key)]
        """The places in a point of the parts' sampling rates."""
        self.obstacle: str | None = None
        """Why the last impossible design was impossible."""
        self.design: Callable[[Point], Design | None] = cache(self._design)
        self.cost: Callable[[Point], float] = cache(self._cost)
        self.figures: Callable[[Design, int], Figures | None] = cache(self._figures)
        """This gives the figures for a design and a hypothesis's position, or None if the design is
        impossible."""

    def values(self, point: Point) -> dict[str, Any]:
        return {key: tried[i] for (key, tried), i in zip(self.steps.items(), point, strict=True)}

    def build(self, values: dict[str, Any]) -> Design | None:
        try:
            return self.base.updated(**self._changes(values))
        except ScenarioError as error:
            self.obstacle = str(error)
            return None

    def _changes(self, values: dict[str, Any]) -> dict[str, Any]:
        """The design's keys. Values that give the same study give the same keys."""
        changes = self.base.searched(with_rates_gathered(values, self.base), self.steps)
        others, cases = changes["subsample"], changes.get("case_subsample")
        if cases is not None:  # cases are measured at least as often as others, bounds allowing
            cases = max(cases, min(others, float(self.steps["case_subsample"][-1])))
        return changes | {"case_subsample": None if cases == others else cases}

    def _design(self, point: Point) -> Design | None:
        return self.build(self.values(point))

    def _cost(self, point: Point) -> float:
        """A search prices many more designs than it tries, so they are not validated here."""
        design = self.base.model_copy(update=self._changes(self.values(point)))
        return total_cost(self.scenario, design)

    def _figures(self, design: Design, hypothesis: int) -> Figures | None:
        try:
            return Figures.of(self.scenario.study(design, hypothesis))
        except ScenarioError as error:
            self.obstacle = str(error)
            return None

    @property
    def _shape_steps(self) -> list[tuple[str, int]]:
        return [(key, len(tried)) for key, tried in self.steps.items()][:-1]

    def grid(self, *, dense: bool = False) -> list[Shape]:
        """A few values of every key. The dense grid has the corners of the bounds too.

        The parts' rates move together, so that the grid does not grow with their number.
        """
        shapes: dict[Shape, None] = {}
        for rates in _DENSE_RATES if dense else _SPARSE_RATES:
            places = (_DENSE if dense else _SPARSE) | {
                k: (rates,) for k in self.steps if is_rate(k)
            }
            picks = [
                sorted({round(place * (count - 1)) for place in places.get(key, (0, 1))})
                for key, count in self._shape_steps
            ]
            shapes |= dict.fromkeys(product(*picks))
        return list(shapes)

    def first_shape(self) -> Shape:
        """Return where a search starts: midway in each key, with as many as may be measured."""
        return tuple(
            count - 1 if key.endswith("subsample") else (count - 1) // 2
            for key, count in self._shape_steps
        )

    def family(self, point: Point) -> tuple[object, ...]:
        """Families differ in kind, so that small steps seldom lead from one to another."""
        changes = self._changes(self.values(point))
        return changes.get("p1") == 0, changes.get("p1") == 1, changes.get("national_frame")

    def moved(self, shape: Shape, axis: int, by: int) -> Shape:
        """Move one key of the shape some steps up or down, as far as its bound."""
        step = min(max(shape[axis] + by, 0), self._shape_steps[axis][1] - 1)
        return (*shape[:axis], step, *shape[axis + 1 :])
