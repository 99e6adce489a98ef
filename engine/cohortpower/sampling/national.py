"""The national sample: which counties are drawn, and how many each recruits (D-3.1)."""

import threading
from collections.abc import Hashable
from dataclasses import dataclass
from itertools import cycle
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache, cached

from cohortpower import wording
from cohortpower.arrays import Bools, Floats, Ints, sum_by
from cohortpower.errors import ScenarioError
from cohortpower.sampling.frame import Frame
from cohortpower.sampling.selection import collapse_strata, share_out, stratified_pps
from cohortpower.scenario import HybridDesign

_CACHED_NUMBERS = 1_000_000


@dataclass(frozen=True)
class National:
    """Arrays (draws, PSUs), but for the last."""

    area: Ints
    probability: Floats
    eligible: Floats
    recruits: Floats
    stratum: Ints
    """The stratum of selection, after any were collapsed."""
    stratum_outside: Floats
    """The eligible women of its stratum who live outside the Centers' areas."""
    frame_probability: Floats
    """Every area's chance of being drawn; all 0 if the Centers' areas are never drawn."""


class _Selection(NamedTuple):
    area: Ints
    """(draws, PSUs) the areas drawn. The rest are for every area of the frame."""
    probability: Floats
    stratum: Ints


def draw_national(
    design: HybridDesign, frame: Frame, center_areas: Ints, seed: np.random.SeedSequence
) -> National:
    """`center_areas` (draws, Centers) are the positions in the frame of each draw's Centers."""
    draws, nowhere = len(center_areas), np.zeros(len(frame.ids), dtype=bool)
    if not design.national_size:
        none, no_one = np.empty((draws, 0), dtype=np.int64), np.empty((draws, 0))
        return National(none, no_one, no_one, no_one, none, no_one, np.zeros(len(frame.ids)))
    eligible = frame.households / frame.size_per_eligible(design)
    same_centers = (center_areas == center_areas[0]).all()
    served = [frame.around(areas) for areas in (center_areas[:1] if same_centers else center_areas)]
    overlap = design.national_frame == "everywhere"
    left_out = [nowhere] if overlap else served
    drawn = _select(frame, left_out, design.psus, seed, draws)
    area = np.concatenate([each.area for each in drawn])
    probability = np.concatenate([each.probability[each.area] for each in drawn])
    stratum = np.concatenate([each.stratum[each.area] for each in drawn])
    outside = [
        sum_by(each.stratum, eligible * ~mask)[rows]
        for each, mask, rows in zip(cycle(drawn), served, np.split(stratum, len(served)))
    ]
    capacity = _capacity(design, eligible / frame.steepest)[area]
    _check_capacity(design, frame, capacity, float(eligible[~left_out[0]].sum()))
    claim = _claim(design, (eligible * frame.rate)[area], probability)
    return National(
        area=area,
        probability=probability,
        eligible=eligible[area],
        recruits=share_out(design.national_size, capacity, claim),
        stratum=stratum,
        stratum_outside=np.concatenate(outside),
        frame_probability=drawn[0].probability * overlap,
    )


def planned_chances(design: HybridDesign, frame: Frame, probability: Floats) -> Floats:
    """Return a woman's chance of joining the national sample in each area, before any area is
    drawn.

    What a county is asked for depends a little on how many small ones are drawn with it. The plan
    asks for the numbers that fill the sample on average.
    """
    if not probability.any():
        return probability
    eligible = frame.households / frame.size_per_eligible(design)
    capacity = _capacity(design, eligible / frame.steepest)
    claim = _claim(design, eligible * frame.rate, probability)
    expected = share_out(
        design.national_size, (probability * capacity)[None], (probability * claim)[None]
    )
    return np.asarray(expected[0] / eligible)


def _numbers_held(drawn: list[_Selection]) -> int:
    return sum(each.area.size + 2 * each.stratum.size for each in drawn)


def _selection_key(
    frame: Frame, left_out: list[Bools], psus: int, seed: np.random.SeedSequence, draws: int
) -> Hashable:
    return frame, np.packbits(left_out).tobytes(), psus, seed.entropy, seed.spawn_key, draws


# A search tries many designs with the same counties.
@cached(
    LRUCache(_CACHED_NUMBERS, _numbers_held),
    key=_selection_key,
    lock=threading.Lock(),
)
def _select(
    frame: Frame, left_out: list[Bools], psus: int, seed: np.random.SeedSequence, draws: int
) -> list[_Selection]:
    """`left_out` marks the areas that cannot be drawn: once for all draws, or once for each."""
    _check_areas(frame, psus, min(int((~mask).sum()) for mask in left_out))
    rng, drawn = np.random.default_rng(seed), []
    for mask in left_out:
        members = np.flatnonzero(~mask)
        sizes, stratum = frame.composite_sizes[members], frame.stratum[members]
        stratum = collapse_strata(np.cumsum(np.bincount(stratum) > 0)[stratum] - 1, sizes, psus)
        chosen, chances = stratified_pps(stratum, sizes, psus, rng, draws // len(left_out))
        probability, strata = np.zeros(len(mask)), np.zeros(len(mask), dtype=np.int64)
        probability[members], strata[members] = chances, stratum
        drawn.append(_Selection(members[chosen], probability, strata))
    return drawn


def _check_areas(frame: Frame, psus: int, listed: int) -> None:
    if psus <= listed:
        return
    where, remedy = "", f"Use at most {listed:,}"
    if listed < len(frame.ids):
        where = " outside the Centers' areas"
        change = f"{HybridDesign.setting('national_frame').named} to “everywhere”"
        remedy = f"{remedy}, or set {change}" if listed else f"Set {change}"
    raise ScenarioError(
        f"{HybridDesign.setting('psus').named} is {psus:,}, but the frame has {listed:,} "
        f"{frame.noun}{where}. {remedy}."
    )


def _capacity(design: HybridDesign, eligible: Floats) -> Floats:
    return np.maximum(np.floor(eligible * design.response.national), 1)


def _claim(design: HybridDesign, eligible: Floats, probability: Floats) -> Floats:
    """What a county's recruits are in proportion to, up to its capacity."""
    return eligible / probability if design.allocation == "proportional" else np.ones_like(eligible)


def _check_capacity(design: HybridDesign, frame: Frame, capacity: Floats, eligible: float) -> None:
    wanted, least = design.national_size, capacity.sum(axis=1).min()
    if least >= wanted:
        return
    raised = ["psus"] if wanted < eligible * design.response.national else []
    if design.response.national < 1:
        raised.append("response")
    names = " or ".join(design.setting(key).named for key in raised)
    lowered = ["cohort_size", "p1", *(["oversample"] if design.oversample else [])]
    raise ScenarioError(
        f"the national sample needs {wanted:,} recruits, but a draw of {design.psus:,} "
        f"{frame.noun} can yield as few as {wording.count(least)}. "
        f"{f'Raise {names}, or lower' if raised else 'Lower'} "
        f"{wording.listing([design.setting(key).named for key in lowered], 'or')}."
    )
