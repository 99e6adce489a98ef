"""Samples from two overlapping frames, A and B (the white paper's D-4 to D-8)."""

from dataclasses import dataclass

import numpy as np

from cohortpower.arrays import Bools, Floats, Ints
from cohortpower.errors import DataError
from cohortpower.reading.columns import DataColumn, refuse
from cohortpower.reading.notation import fold_name
from cohortpower.reading.questions import quoted, quoted_list

_SMALLEST = 1e-15


@dataclass(frozen=True, eq=False)
class TwoFrames:
    """Each row's (n,) chance of selection by each frame, 0 where it is not in that frame."""

    chance_a: Floats
    chance_b: Floats
    from_a: Bools | None
    """Whether the row came from A's sample, if the file says."""

    @property
    def in_neither(self) -> Bools:
        return ~(self.chance_a + self.chance_b > 0)

    @property
    def weights(self) -> Floats:
        """D-8: 1/(π_A + π_B), whichever sample a row came from."""
        return 1 / np.where(self.in_neither, np.inf, self.chance_a + self.chance_b)

    def among(self, rows: Ints) -> "TwoFrames":
        from_a = None if self.from_a is None else self.from_a[rows]
        return TwoFrames(self.chance_a[rows], self.chance_b[rows], from_a)

    def domains(self) -> dict[tuple[str, str], Floats]:
        """Give the weights (n,) of D-4 to D-7, by domain and sample, with 0 for the other rows.

        The domains are frame A only ("a"), both ("ab") and B only ("b"). Without `from_a`, the
        overlap is pooled by D-8.
        """
        in_a, in_b = self.chance_a > 0, self.chance_b > 0
        by_a, by_b = 1 / np.where(in_a, self.chance_a, 1), 1 / np.where(in_b, self.chance_b, 1)
        overlap = {("ab", "both"): self.weights * (in_a & in_b)}
        if (from_a := self.from_a) is not None:
            overlap = {("ab", "A"): by_a * (from_a & in_b), ("ab", "B"): by_b * (~from_a & in_a)}
        return {("a", "A"): by_a * ~in_b, **overlap, ("b", "B"): by_b * ~in_a}


def read_frames(
    a: DataColumn, b: DataColumn, sampled_from: DataColumn | None
) -> tuple[TwoFrames, list[str]]:
    """The frames, and notes. A blank probability means that the row is not in that frame."""
    chances, notes = [], []
    for column, other in ((a, b), (b, a)):
        values = column.numbers()
        faulty = (values < 0) | (values > 1) | ((values > 0) & (values < _SMALLEST))
        remedy = "An inclusion probability lies from 0 to 1. For a weight, give 1 divided by it."
        refuse(column, faulty, remedy)
        chances.append(np.nan_to_num(values))
        if blank := int(np.count_nonzero(column.missing & ~other.missing)):
            notes.append(
                f"Rows with no {quoted(column.name)} count as outside that frame: {blank:,}."
            )
    frames = TwoFrames(chances[0], chances[1], None)
    if sampled_from is None:
        return frames, notes
    from_a = _from_a(sampled_from, frames, (a.name, b.name))
    known = ~sampled_from.missing & ~frames.in_neither
    for column, own, chance in ((a, from_a, chances[0]), (b, ~from_a, chances[1])):
        remedy = (
            f"Yet {quoted(sampled_from.name)} puts the row in that frame's sample. Correct one."
        )
        refuse(column, known & own & (chance == 0), remedy)
    return TwoFrames(chances[0], chances[1], from_a), notes


def _from_a(column: DataColumn, frames: TwoFrames, names: tuple[str, str]) -> Bools:
    """Rows in one frame only show which value means A; failing that, the values' names do."""
    found = column.categories
    if len(found.levels) != 2:
        raise DataError(
            f"{quoted(column.name)} has the values {quoted_list(v.name for v in found.levels)}. "
            "To say which frame's sample a row came from, it needs exactly two."
        )
    lean = np.sign(frames.chance_a) - np.sign(frames.chance_b)
    votes = [float(lean[found.codes == code].sum()) for code in (0, 1)]
    if votes[0] == votes[1]:
        words_a, words_b = (
            {letter, *fold_name(name).split()} for letter, name in zip("ab", names, strict=True)
        )
        own = [set(fold_name(level.name).split()) for level in found.levels]
        votes = [len(w & (words_a - words_b)) - len(w & (words_b - words_a)) for w in own]
    if votes[0] == votes[1]:
        raise DataError(
            f"Nothing shows which value of {quoted(column.name)} means the frame of "
            f"{quoted(names[0])}. Write its values as A and B."
        )
    from_a: Bools = found.codes == int(votes[1] > votes[0])
    return from_a
