"""The columns of a model, by name, and the one whose coefficient is tested."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cohortpower.arrays import Floats


@dataclass(frozen=True, eq=False)
class ModelMatrix:
    values: Floats
    """(O, p) a row for each covariate pattern. The first column is the intercept."""
    terms: tuple[str, ...]
    """The name of each column."""
    contrast: str
    """The term that is tested."""

    @classmethod
    def of(cls, columns: dict[str, Floats], contrast: str) -> "ModelMatrix":
        """With an intercept before these columns."""
        values = np.column_stack([np.ones(len(columns[contrast])), *columns.values()])
        return cls(values, ("intercept", *columns), contrast)

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def tested(self) -> int:
        """The position of `contrast`."""
        return self.terms.index(self.contrast)

    @property
    def tested_column(self) -> Floats:
        return self.values[:, self.tested]

    @cached_property
    def others(self) -> Floats:
        """(O, p − 1) the model without the tested term."""
        return np.delete(self.values, self.tested, axis=1)

    @property
    def is_two_groups(self) -> bool:
        """Whether it holds nothing but the contrast of two patterns."""
        return self.values.shape == (2, 2) and self.tested_column.tolist() == [0, 1]
