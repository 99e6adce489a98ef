"""Decide a resampling test with a fraction of its draws.

Most studies are far from the edge of significance, and a few dozen draws show it. Drawing stops
once the chance that the rest would reverse the decision is below `REVERSAL`.
"""

import numpy as np
from scipy import stats

from cohortpower.arrays import Floats
from cohortpower.evidence.experiment import ALPHA
from cohortpower.inference import Resampling, Term, apply_test

DRAWS = 999
REVERSAL = 0.001
STAGES = (16, 32, 72, 120, 160, 200, 200, 199)  # they add up to DRAWS
_MOST_HITS = round(ALPHA * (DRAWS + 1)) - 1  # that still give (hits + 1)/(draws + 1) ≤ ALPHA


def chance_of_rejecting(hits: int, done: int) -> float:
    """Return the chance that all the draws would reject, given `hits` in the first `done` and a
    uniform prior on the p-value."""
    if done == DRAWS:
        return float(hits <= _MOST_HITS)
    return float(stats.betabinom.cdf(_MOST_HITS - hits, DRAWS - done, hits + 1, done - hits + 1))


def resampled_rejections(name: str, term: Term, studies: int, rng: np.random.Generator) -> Floats:
    """(studies,) 1 where the test `name` rejects with `DRAWS` draws, and 0 elsewhere."""
    rejected = np.zeros(studies)
    for index in range(studies):
        study, hits, done = term.study((index,)), 0, 0
        for draws in STAGES:
            settings = Resampling(draws, seed=int(rng.integers(2**63)))
            result = apply_test(name, study, resampling=settings)
            hits += round(result.p_value[0] * (draws + 1)) - 1
            done += draws
            chance = chance_of_rejecting(hits, done)
            if min(chance, 1 - chance) < REVERSAL:
                break
        rejected[index] = chance > 0.5
    return rejected
