"""What the keys of a categorical exposure must hold. Each check raises ValueError."""

from typing import TYPE_CHECKING

from cohortpower import wording
from cohortpower.scenario.key_sets import EFFECT_KEYS

if TYPE_CHECKING:
    from cohortpower.scenario.hypotheses import Hypothesis

_ROUNDED_SUM = 0.011  # of the largest weight, so that 0.33 may stand for a third


def check_categories(hypothesis: "Hypothesis") -> None:
    """The number of shares decides how long every other list must be."""
    key, count = hypothesis.effect_key, len(hypothesis.exposure_shares or (0.5, 0.5))
    stated, named = getattr(hypothesis, key), hypothesis.setting(key).named
    if not hypothesis.applies("contrast"):
        if isinstance(stated, tuple):
            raise ValueError(
                f"{named} is a list, which only a categorical exposure takes. Give one number, or "
                f'set {hypothesis.setting("exposure").named} to "categorical".'
            )
        return
    given = len(stated) if isinstance(stated, tuple) else 1
    if stated is not None and given != count - 1:
        raise ValueError(
            f"{named} has {_values(given)}, but {count} categories need {count - 1}: one for each "
            "category after the first, which they are set against."
        )
    if hypothesis.exposed_risk and hypothesis.outcome_prevalence:
        raise ValueError(
            f"{named} gives the risks of the later categories, so the first needs its own. Give "
            f"{hypothesis.setting('baseline_risk').named} in place of "
            f"{hypothesis.setting('outcome_prevalence').named}."
        )
    if isinstance(stated, tuple) and hypothesis.ranges.keys() & set(EFFECT_KEYS):
        raise ValueError(f"{named} is a list, which cannot have an uncertain range. Remove that.")
    _check_names(hypothesis, count)
    _check_contrast(hypothesis, count)


def _values(count: int) -> str:
    return wording.counted(count, "value", "values")


def _check_names(hypothesis: "Hypothesis", count: int) -> None:
    names = hypothesis.category_names
    if names is not None and not len(names) == len(set(names)) == count:
        raise ValueError(
            f"{hypothesis.setting('category_names').named} must list {count} different names, one "
            f"for each of the {hypothesis.setting('exposure_shares').named}."
        )


def _check_contrast(hypothesis: "Hypothesis", count: int) -> None:
    weights, named = hypothesis.contrast, hypothesis.setting("contrast").named
    if isinstance(weights, str):
        return
    if len(weights) != count:
        raise ValueError(
            f"{named} has {_values(len(weights))}, but there are {count} categories. Give each "
            "one a weight, the first included."
        )
    if not any(weights):
        raise ValueError(f"{named} has only weights of 0, so it compares nothing. Change some.")
    if abs(sum(weights)) > _ROUNDED_SUM * max(map(abs, weights)):
        raise ValueError(
            f"The weights of the contrast [contrast] add up to {sum(weights):.3g}. They must add "
            f"up to 0, as -1, {'0, ' * (count - 2)}1 do."
        )
