"""The columns of a model, by name, and the contrasts of their coefficients that are tested."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cohortpower.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class ModelMatrix:
    values: Floats
    """(O, p) a row for each covariate pattern. The first column is the intercept."""
    terms: tuple[str, ...]
    """The name of each column."""
    contrasts: Floats
    """(q, p) the combinations of the coefficients that are tested together. None of them uses the
    intercept."""

    @classmethod
    def of(cls, columns: dict[str, Floats], *tested: str) -> "ModelMatrix":
        """Put an intercept before these columns, and test the coefficients of those named."""
        values = np.column_stack([np.ones(len(columns[tested[0]])), *columns.values()])
        terms = ("intercept", *columns)
        return cls(values, terms, np.eye(len(terms))[list(map(terms.index, tested))])

    def __len__(self) -> int:
        return len(self.values)

    def testing(self, contrasts: Floats) -> "ModelMatrix":
        """Return the same model, with other contrasts."""
        return replace(self, contrasts=contrasts)

    @cached_property
    def _settled(self) -> Ints:
        """(q,) the coefficients that follow from the others once the contrasts are held fixed."""
        rows, found = self.contrasts.copy(), []
        for row in rows:  # Gaussian elimination
            found.append(place := int(np.abs(row).argmax()))
            rows -= np.outer(rows[:, place], row / row[place])
        return np.array(found)

    @cached_property
    def _moves(self) -> Floats:
        """(p, q) how those coefficients move with each contrast."""
        own = np.eye(len(self.terms))[:, self._settled]
        return np.asarray(own @ np.linalg.inv(self.contrasts @ own))

    @cached_property
    def free(self) -> Floats:
        """(p, p − q) the ways in which the coefficients can move while no contrast does."""
        every_way = np.eye(len(self.terms)) - self._moves @ self.contrasts
        return np.delete(every_way, self._settled, axis=1)

    @cached_property
    def tested_columns(self) -> Floats:
        """(O, q) the columns that, beside `others`, have the contrasts as their coefficients."""
        return self.values @ self._moves

    @cached_property
    def others(self) -> Floats:
        """(O, p − q) the model in which every contrast is 0."""
        return self.values @ self.free

    @property
    def is_two_groups(self) -> bool:
        """Whether it holds nothing but the contrast of two patterns."""
        return self.values.shape == (2, 2) and self.tested_columns.tolist() == [[0], [1]]
