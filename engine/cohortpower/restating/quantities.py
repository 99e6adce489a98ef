"""A hypothesis taken apart into the quantities that a planner types, and put together again.

A *quantity* is one input, however it is stated: the effect is one, whether it is an odds ratio or a
second risk, and its range belongs to it. Its *context* is the choices that give it its meaning. A
draft keeps one value of a quantity for each context.
"""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from cohortpower.restating.choices import WAYS, Choices
from cohortpower.restating.rescaling import Keys
from cohortpower.scenario import Hypothesis
from cohortpower.scenario.hypotheses import MARGIN_KEYS
from cohortpower.scenario.key_sets import EFFECT_KEYS, ICC_KEYS

Path = tuple[str, ...]
Quantities = dict[str, dict[Path, Any]]
"""This holds the values that state each quantity, keyed by their places in the hypothesis's
tables."""

EFFECT, MEAN, ICC = "the effect", "the outcome's mean", "the ICC"
_STATED_BY = {
    EFFECT: (*EFFECT_KEYS, "null_effect", "over_time", "question"),
    MEAN: WAYS["risk_key"],
    ICC: ICC_KEYS,
    "the margin": MARGIN_KEYS,
    "effect_sd": ("effect_sd", "log_odds_ratio_sd"),
}
_QUANTITY_OF = {key: quantity for quantity, keys in _STATED_BY.items() for key in keys}
_OF_ONE_OUTCOME = {
    *(MEAN, "the margin", "effect_sd", "yearly_trend", "person_autocorrelation"),
    *("effect", "interaction", "risk"),  # within a covariate or a group
}
_PLACE = "place"


def context_of(quantity: str, choices: Choices) -> str:
    """Name the choices on which this quantity's meaning depends."""
    last = quantity.rpartition("/")[2]
    listed = f", {choices['categories']} categories" if choices["exposure"] == "categorical" else ""
    need = "no worse" if choices["need"] == "no_worse" else "to find"
    if quantity == EFFECT:
        return f"{choices['outcome']}, {need}{listed}"
    if quantity == "contrast":
        return f"{need}{listed}"
    if quantity in ("exposure_shares", "category_names"):
        return listed
    if last in _OF_ONE_OUTCOME:
        return choices["outcome"]
    if quantity == "visits":
        return "ends of periods" if choices["outcome"] == "count" else "moments"
    if quantity == "exposure_prevalence":
        return (
            choices["exposure_level"] if "randomized" in choices["exposure_level"] else "observed"
        )
    return choices["exposure"] if quantity.startswith("differences/") and last == "exposure" else ""


def taken_apart(hypothesis: Hypothesis) -> Quantities:
    keys, seen = hypothesis.model_dump(exclude_none=True), Counter[str]()
    by_name = {}  # a confounder is known by its name, since its place changes when another goes
    for place, confounder in enumerate(keys["confounders"]):
        seen[confounder["name"]] += 1
        by_name[f"{confounder['name']} {seen[confounder['name']]}"] = confounder | {_PLACE: place}
    found: Quantities = {}
    for path, value in _leaves(keys | {"confounders": by_name}, ()):
        own = path[1].replace(".", "/") if path[0] == "uncertain" else "/".join(path)
        found.setdefault(_QUANTITY_OF.get(own, own), {})[path] = value
    return found


def _leaves(table: Keys, above: Path) -> Iterator[tuple[Path, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _leaves(value, (*above, key))
        else:
            yield (*above, key), value


def put_together(quantities: Quantities) -> Keys:
    """Give the tables of a hypothesis. What is left of a removed covariate is ignored."""
    keys: Keys = {}
    for values in quantities.values():
        for (*above, key), value in values.items():
            table = keys
            for step in above:
                table = table.setdefault(step, {})
            table[key] = value
    if "name" not in keys.get("modifier", {}):
        keys.pop("modifier", None)
    named = [each for each in keys.get("confounders", {}).values() if "name" in each]
    return keys | {"confounders": sorted(named, key=lambda each: each.pop(_PLACE))}
