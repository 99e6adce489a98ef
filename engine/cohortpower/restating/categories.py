"""A categorical exposure with another number of categories, or as a 2 × 2 factorial."""

import numpy as np

from cohortpower.exposures.contrasts import FACTORIAL, against_first
from cohortpower.odds import scale_odds
from cohortpower.restating.rescaling import Keys, rounded
from cohortpower.scenario import Hypothesis
from cohortpower.scenario.naming import free_name

_FACTORIAL_NAMES = ("neither", "A", "B", "both")


def with_categories(hypothesis: Hypothesis, keys: Keys, categories: str) -> None:
    """Give it so many equal categories. One that is added has the effect of the last.

    A factorial starts with no interaction, and with the test of its first main effect.
    """
    if (contrasts := hypothesis.contrasts) is None:
        return
    factorial, before = categories == "factorial", len(contrasts.names)
    count = len(_FACTORIAL_NAMES) if factorial else int(categories)
    keys["exposure_shares"] = (1 / count,) * count
    if hypothesis.has_effect:
        stated = keys[hypothesis.effect_key]
        effects = [stated[min(n, before - 2)] for n in range(count - 1)]
        if factorial:
            both = contrasts.stated[0] + contrasts.stated[min(1, before - 2)]
            effects[-1] = _as_stated(hypothesis, both)
        keys[hypothesis.effect_key] = effects
    if names := _names(hypothesis, count, factorial=factorial):
        keys["category_names"] = names
    if factorial:
        keys["contrast"] = FACTORIAL[0]
    elif hypothesis.contrast == against_first(before, before - 1):
        keys["contrast"] = against_first(count, count - 1)
    elif not isinstance(hypothesis.contrast, str):
        keys["contrast"] = "each"


def _as_stated(hypothesis: Hypothesis, coefficient: float) -> float:
    effect = hypothesis.scale.value(coefficient)
    if hypothesis.exposed_risk:
        effect = scale_odds(np.array(hypothesis.risk), effect)
    return rounded(float(effect), 4)


def _names(hypothesis: Hypothesis, count: int, *, factorial: bool) -> list[str]:
    """Keep the names that she gave, and name any category that is added."""
    names = list(hypothesis.category_names or ())[: count - factorial]
    if not (names or factorial):
        return []
    noun = "arm" if hypothesis.is_trial else "category"
    for n in range(len(names), count):
        names.append(free_name(_FACTORIAL_NAMES[n] if factorial else f"{noun} {n + 1}", names))
    return names
