"""Turn a failed validation into one message that names the field, the value and the remedy."""

import difflib
from collections.abc import Iterator
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from cohortpower import wording
from cohortpower.errors import ScenarioError
from cohortpower.scenario.descriptions import Setting, describe
from cohortpower.scenario.slips import meant_key, plain_number

P = TypeVar("P", bound=BaseModel)

_ENTRIES = {"designs": "Design", "hypotheses": "Hypothesis", "centers": "Center", "areas": "Area"}
_ENTRIES |= {"grids": "Grid"}
_NESTED = {"confounders": "confounder", "strata": "stratum", "groups": "group"}
_EXPECTED = {
    "int": "a whole number",
    "float": "a number",
    "finite": "a finite number",
    "bool": "true or false",
    "string": "text in quotes",
    "tuple": "a list, in square brackets",
}


def validated(model: type[P], data: Any) -> P:
    """Build `model` from `data`, or raise ScenarioError."""
    try:
        return model.model_validate(data)
    except ValidationError as failure:
        errors = failure.errors()
        # A misspelled key also makes the right one missing; the misspelling is the cause.
        error = next((e for e in errors if e["type"] == "extra_forbidden"), errors[0])
        raise ScenarioError(_explain(model, data, error)) from None


def _parts(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from _parts(inner)


def _child(data: Any, step: int | str) -> Any:
    if isinstance(data, dict):
        return next((v for k, v in data.items() if str(k).lower() == step), None)
    if isinstance(data, list | tuple) and isinstance(step, int) and step < len(data):
        return data[step]
    return None


def _explain(model: type[BaseModel], data: Any, error: ErrorDetails) -> str:
    """Walk the error's path, noting the table it lies in and the entry's name."""
    owner, candidates, key, where = model, [model], "", ""
    for step in error["loc"]:
        tagged = [
            c for c in candidates if getattr(c.model_fields.get("kind"), "default", 0) == step
        ]
        if tagged and len(candidates) > 1:
            candidates = tagged
            continue
        data = _child(data, step)
        if isinstance(step, int):
            if key in _ENTRIES:
                name = _child(data, "id") or _child(data, "name")
                where = f"{_ENTRIES[key]} {f'“{str(name)[:120]}”' if name else step + 1}: "
            elif key in _NESTED:
                name = _child(data, "name")
                where += f"{_NESTED[key]} {f'“{str(name)[:120]}”' if name else step + 1}: "
            continue
        if key and not where:
            where = f"In [{key}]: "
        owner, key = candidates[0] if candidates else owner, step
        field = owner.model_fields.get(key)
        candidates = list(_parts(field.annotation)) if field else []
    return where + _problem(model, owner, key, error)


def _problem(root: type[BaseModel], owner: type[BaseModel], key: str, error: ErrorDetails) -> str:
    kind, context, value = error["type"], error.get("ctx", {}), error["input"]
    if kind == "value_error":
        return str(context["error"])
    if kind == "extra_forbidden":
        return _unknown_key(root, owner, key)
    if kind.startswith("union_tag"):
        tags = str(context.get("expected_tags")).replace("'", '"').split(", ")
        kinds = wording.listing(tags, "or")
        return f"The kind is {str(context.get('tag'))[:40]!r}. Use {kinds}."
    if not key:
        return "This is not a scenario. Open a file saved by cohortpower."
    about = describe(owner, key)
    in_pair = isinstance(error["loc"][-1], int)
    if kind == "too_long" or (kind == "missing" and in_pair):
        return f"{about.named} needs two values. Write it as [low, high]."
    if key in _ENTRIES and kind in ("missing", "tuple_type"):
        return f"The scenario needs its {key}. Start each one with a line [[{key}]]."
    if kind == "missing":
        return f"{about.named} is missing. Add it."
    if kind == "string_too_long":
        return f"{about.named} is too long. Use at most {context['max_length']:,} characters."
    stated = f"{about.named} is {_shown(value)}."
    if kind.endswith("than_equal"):
        return f"{stated} {_range(about, context, value)}"
    number = plain_number(value) if kind.endswith("_parsing") and isinstance(value, str) else None
    if number and not in_pair and not kind.startswith("bool") and number != value:
        return f"{stated} Write it as “{key} = {number}”."
    return f"{stated} Use {_EXPECTED.get(kind.split('_')[0], 'a table of keys and values')}."


def _shown(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 40 else f"{text[:37]}..."


def _number(value: float) -> str:
    return f"{value:g}" if 0 < value < 1e-8 else f"{value:,.8f}".rstrip("0").rstrip(".")


def _range(about: Setting, context: dict[str, Any], value: Any) -> str:
    if about.minimum is None or about.maximum is None:
        side, limit = ("least", context["ge"]) if "ge" in context else ("most", context["le"])
        return f"Use at {side} {_number(limit)}."
    advice = f"Use a value from {_number(about.minimum)} to {_number(about.maximum)}"
    if about.display.unit == "share" and isinstance(value, int | float) and 1 < value <= 100:
        return f"{advice}: shares are fractions, so {value:g}% is {value / 100:g}."
    return f"{advice}."


def _tables(model: type[BaseModel]) -> Iterator[tuple[str, type[BaseModel]]]:
    for name, field in model.model_fields.items():
        for part in _parts(field.annotation):
            yield name, part


def _place(table: str, part: type[BaseModel], owner: type[BaseModel]) -> str:
    if "kind" in part.model_fields and "kind" in owner.model_fields:
        return f'to designs of kind "{part.model_fields["kind"].default}"'
    return f"under [[{table}]]" if table in _ENTRIES else f"under [{table}]"


def _did_you_mean(key: str, opposite: bool) -> str:
    yearly = ", for each year" if key == "retention" else ""
    return f"Did you mean “{key}”?" + (f" That is 1 less this share{yearly}." if opposite else "")


def _unknown_key(root: type[BaseModel], owner: type[BaseModel], key: str) -> str:
    stated = f"“{key[:60]}” is not a known key."
    known = [*owner.model_fields, *getattr(owner, "converted_keys", ())]
    elsewhere = [(table, part) for table, part in _tables(root) if part is not owner]
    if meant := meant_key(key, known):
        return f"{stated} {_did_you_mean(*meant)}"
    for table, part in elsewhere:
        if key in part.model_fields:
            return f"{stated} It belongs {_place(table, part, owner)}."
    for table, part in elsewhere:
        if meant := meant_key(key, part.model_fields):
            return f"{stated} {_did_you_mean(*meant)} It belongs {_place(table, part, owner)}."
    close = (
        difflib.get_close_matches(key, known, n=1, cutoff=0.7) or [k for k in known if key in k][:1]
    )
    if close:
        return f"{stated} Did you mean “{close[0]}”?"
    return f"{stated} Use one of: {', '.join(known)}."
