"""The search for a size, along the cohort sizes of one shape of design."""

import math
from collections.abc import Callable

from cohortpower.assessment.verdict import Assessment
from cohortpower.execution.jobs import Job
from cohortpower.optimizing.finalists import Candidate
from cohortpower.optimizing.search import Finder
from cohortpower.optimizing.space import Point
from cohortpower.solving.size_grid import Grid
from cohortpower.solving.size_search import SizeSearch


class _ShapeGrid(Grid):
    def __init__(self, finder: Finder, start: Point) -> None:
        super().__init__(finder.space.sizes, start[-1])
        self._finder, self._shape = finder, start[:-1]

    def score(self, index: int) -> float:
        within = 0 <= index <= self._finder.ceilings.get(self._shape, self.last)
        return self._finder.score((*self._shape, index)) if within else -math.inf


class ShapeSizeSearch(SizeSearch):
    """From the candidate at `start`. Each size is judged by its hardest hypothesis."""

    def __init__(
        self,
        finder: Finder,
        start: Point,
        present: Candidate,
        simulate: Callable[[Point], Job[Candidate | None]],
    ) -> None:
        window = present.weakest.window
        super().__init__(_ShapeGrid(finder, start), window.safe, window, present.weakest)
        self._shape, self._simulate = start[:-1], simulate

    def _assess(self, index: int) -> Job[Assessment | None]:
        candidate = yield from self._simulate((*self._shape, index))
        return candidate.weakest if candidate else None
