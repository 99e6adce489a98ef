"""The types of the keys that a categorical exposure lets hold a list."""

from typing import TYPE_CHECKING, Annotated, Any

from pydantic import PlainSerializer, PlainValidator, ValidatorFunctionWrapHandler

_LARGEST_WEIGHT, _SMALLEST_WEIGHT = 1e6, 1e-6


def _as_it_is(value: Any) -> Any:
    return value


def one_or_several(value: Any, check: ValidatorFunctionWrapHandler) -> Any:
    """Hold each entry of a list of effects to the limits of a single one."""
    if not isinstance(value, list | tuple):
        return check(value)
    if any(each is None or isinstance(each, bool) for each in value):
        raise ValueError("A list of effects must hold only numbers, such as [0.8, 0.7].")
    return tuple(map(check, value))


def _is_weight(value: Any) -> bool:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return False
    return value == 0 or _SMALLEST_WEIGHT <= abs(value) <= _LARGEST_WEIGHT


def _contrast(value: Any) -> str | tuple[float, ...]:
    if isinstance(value, str) and value.strip().lower() in ("any", "each"):
        return value.strip().lower()
    if isinstance(value, list | tuple) and all(map(_is_weight, value)):
        return tuple(map(float, value))
    raise ValueError(
        f'What is compared [contrast] is {repr(value)[:40]}. Use "any", "each", or a list of '
        "weights such as [-1, 0, 1]."
    )


if TYPE_CHECKING:
    StatedEffect = float | tuple[float, ...] | None
else:  # `one_or_several` lets a list through, so that a single number keeps its plain messages
    StatedEffect = Annotated[float | None, PlainSerializer(_as_it_is)]
Contrast = Annotated[str | tuple[float, ...], PlainValidator(_contrast), PlainSerializer(_as_it_is)]
