"""What a planner is unsure of: the 5th and 95th percentiles of what she believes.

Any numeric input of a design or a hypothesis may have a range. Its key is dotted where the input is
nested, as in "modifier.interaction" or "confounders.0.effect".
"""

import difflib
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any, Literal, Self, get_args, get_origin

from pydantic import ConfigDict, model_validator

from cohortpower.scenario.covariates import MAX_CONFOUNDERS, Confounder
from cohortpower.scenario.descriptions import Display, Setting
from cohortpower.scenario.fields import Part, fold_keys, setting

Ends = tuple[float, float]
BeliefScale = Literal["logit", "log", "linear"]

_NEVER_UNCERTAIN = (
    "uncertain",
    "measured",
    "baseline_mean",
    "alpha",
    "test_count",
    "test_correlation",
    "true_effects",
    "block_size",
)
"""What holds no input of the model, and the keys that fix the level of a test in advance."""
_SIZES = ("clusters", "cluster_size", "people", "cohort_size", "psus", "center_count")
_OVERALL_SHARES = {
    key: Setting(key, label, "", Display("share"), 0, 1)
    for key, label in {"retention": "Yearly retention", "response": "Response rate"}.items()
}


class Beliefs(Part):
    """A range for some of its owner's inputs. The owner's stated value is the median.

    A subclass declares the inputs that are most often uncertain, which a page offers at once.
    """

    model_config = ConfigDict(extra="allow")

    @model_validator(mode="before")
    @classmethod
    def _as_pairs(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        given = {key: ends for key, ends in _dotted(fold_keys(data)) if ends is not None}
        for key, ends in given.items():
            is_pair = isinstance(ends, list | tuple) and len(ends) == 2
            if not (is_pair and all(map(_is_finite, ends))):
                raise ValueError(
                    f"The uncertain range of {key[:60]} needs two numbers. Write it as [low, high]."
                )
        return {key: (float(low), float(high)) for key, (low, high) in given.items()}

    @property
    def ranges(self) -> dict[str, Ends]:
        return {key: ends for key, ends in self if ends is not None}


class HypothesisBeliefs(Beliefs):
    odds_ratio: Ends | None = None
    risk_ratio: Ends | None = None
    risk_difference: Ends | None = None
    exposed_risk: Ends | None = None
    mean_difference: Ends | None = None
    rate_ratio: Ends | None = None
    hazard_ratio: Ends | None = None
    outcome_prevalence: Ends | None = None
    baseline_risk: Ends | None = None
    baseline_rate: Ends | None = None
    outcome_sd: Ends | None = None
    exposure_prevalence: Ends | None = None
    outcome_icc: Ends | None = None
    outcome_icc_latent: Ends | None = None
    outcome_rate_cv: Ends | None = None
    subcluster_icc: Ends | None = None
    exposure_icc: Ends | None = None


class DesignBeliefs(Beliefs):
    """The ranges of a design's inputs. Where its sources differ, a range is that of their average,
    and they move together."""

    retention: Ends | None = None
    response: Ends | None = None


def uncertain_setting(example: str) -> Any:
    return setting(
        None,
        "What you are unsure of",
        f"The 5th and 95th percentiles of any of its numeric inputs, as in {{ {example} }}. They "
        "give the chance of success. The stated value is the median; a range that misses it is "
        "stretched to it.",
    )


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Flatten a table, since TOML reads a dotted key as tables within tables."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _dotted(fold_keys(value), f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _is_finite(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300


def _types(annotation: Any) -> Iterator[Any]:
    """List the types of a field's single values. A list of values has none."""
    yield annotation
    for inner in () if get_origin(annotation) in (tuple, dict, Mapping) else get_args(annotation):
        yield from _types(inner)


@cache
def numeric_inputs(model: type[Part]) -> dict[str, Setting]:
    """Describe each input of this kind of part that may have a range, by its dotted key."""
    found: dict[str, Setting] = {}
    for key, field in model.model_fields.items():
        types = [] if key in _NEVER_UNCERTAIN else list(_types(field.annotation))
        tables = [(key, t) for t in types if isinstance(t, type) and issubclass(t, Part)]
        if key == "confounders":
            tables = [(f"{key}.{place}", Confounder) for place in range(MAX_CONFOUNDERS)]
        if key in _OVERALL_SHARES:
            found[key] = _OVERALL_SHARES[key]
        elif int in types or float in types:
            found[key] = model.setting(key)
        else:
            for name, table in tables:
                found |= {f"{name}.{own}": about for own, about in numeric_inputs(table).items()}
    return found


def belief_scale(about: Setting) -> BeliefScale | None:
    """Choose the scale on which a belief is normal. None stands for an input with no limits, which
    is a ratio or a difference as the hypothesis's effect is."""
    if about.minimum is None or about.maximum is None:
        return None
    return "linear" if about.minimum < 0 else "logit" if about.maximum <= 1 else "log"


def value_at(part: Part, key: str) -> Any:
    """Read a dotted key. It is None if the input, or a table that would hold it, is left out."""
    found: Any = part
    for step in key.split("."):
        if step.isdigit():
            found = found[int(step)] if int(step) < len(found) else None
        else:
            found = getattr(found, step, None)
    return found


def with_value(table: Any, steps: Sequence[str], value: Any) -> Any:
    """Give a table or a list as plain data, with `value` at the end of these steps."""
    if not steps:
        return value
    data: Any = list(table) if isinstance(table, list | tuple) else dict(table or {})
    step = int(steps[0]) if isinstance(data, list) else steps[0]
    inner = data[step] if isinstance(step, int) else data.get(step)
    data[step] = with_value(inner, steps[1:], value)
    return data


class Uncertain(Part):
    """A design or a hypothesis, whose key `uncertain` holds ranges for its numeric inputs."""

    @property
    def ranges(self) -> dict[str, Ends]:
        """All the ranges that are given, whether or not a study has a use for them."""
        beliefs: Beliefs | None = vars(self)["uncertain"]
        return beliefs.ranges if beliefs else {}

    def updated(self, **changes: Any) -> Self:
        return super().updated(**self._with_ranges(changes))

    def _with_ranges(self, changes: dict[str, Any]) -> dict[str, Any]:
        """Add to these changes what keeps each range with its input. The range of a size moves in
        proportion to it, and that of a confounder's input follows it to its new place."""
        if "uncertain" in changes or not (ranges := self.ranges):
            return changes
        moved = {}
        for key, (low, high) in ranges.items():
            old, new = vars(self).get(key), changes.get(key, 0)
            if key in _SIZES and old and _is_finite(new) and new > 0:
                moved[key] = round(low * new / old, 2), round(high * new / old, 2)
            elif not (key.startswith("confounders.") and "confounders" in changes):
                moved[key] = low, high
            elif place := _after_removal(key, vars(self)["confounders"], changes["confounders"]):
                moved[place] = low, high
        return changes if moved == ranges else changes | {"uncertain": moved or None}

    @model_validator(mode="after")
    def _has_true_ranges(self) -> Self:
        for key, (low, high) in self.ranges.items():
            inputs = numeric_inputs(type(self))
            if key not in inputs:
                close = difflib.get_close_matches(key, inputs, n=1, cutoff=0.7)
                remedy = f"Did you mean “{close[0]}”?" if close else "Remove its range."
                raise ValueError(
                    f"“{key[:60]}” is not an input that can have an uncertain range. {remedy}"
                )
            least, most, within = {
                "logit": (0, 1, " from 0 to 1"),
                "log": (0, math.inf, " from 0"),
            }.get(belief_scale(inputs[key]) or "", (-math.inf, math.inf, ""))
            if not least <= low <= high <= most:
                raise ValueError(
                    f"The uncertain range of {key} is {low:g} to {high:g}. Give a low and then a "
                    f"high value{within}."
                )
        return self


def _after_removal(key: str, before: Sequence[Confounder], after: Sequence[Any]) -> str | None:
    """Give the key of a confounder's input in the new list, or None if that confounder is gone."""
    _, place, own = key.split(".")
    if len(after) == len(before) or int(place) >= len(before):
        return key
    names, name = [dict(each).get("name") for each in after], before[int(place)].name
    return f"confounders.{names.index(name)}.{own}" if name in names else None
