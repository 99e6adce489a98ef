"""Axis ticks that read the same in every drawing of a chart."""

import math
from collections.abc import Iterable

from cohortpower import wording
from cohortpower_app.charts.spec import Axis
from cohortpower_app.tables import Money, write

_MOST_TICKS = 9
_LOG_STEPS = ((1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8), (1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,))


def extent(axis: Axis, values: Iterable[float | None], pad: float = 0.04) -> tuple[float, float]:
    """The axis's own range, or else that of the values with a margin."""
    if axis.range:
        return axis.range
    known = [v for v in values if v is not None and math.isfinite(v) and (v > 0 or not axis.log)]
    low, high = min(known, default=1.0), max(known, default=1.0)
    if axis.log:
        margin = (high / low) ** pad if high > low else 1.1
        return low / margin, high * margin
    high = high if high - low > 1e-9 * abs(high) else low  # what only rounding tells apart
    margin = pad * (high - low) or abs(high) * 0.1 or 1.0
    return low if low == 0 else low - margin, high + margin


def ticks(axis: Axis, low: float, high: float) -> tuple[list[float], list[str]]:
    """Round values within the range, and their labels."""
    values: list[float] = []
    if axis.log and high / low > 2.5:
        decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        for steps in _LOG_STEPS:
            values = [v for d in decades for s in steps if low <= (v := s * 10.0**d) <= high]
            if len(values) <= _MOST_TICKS:
                break
    else:
        rough = (high - low) / (_MOST_TICKS - 2) or 1.0
        unit = 10.0 ** math.floor(math.log10(rough))
        step = next(s * unit for s in (1, 2, 5, 10) if s * unit >= rough)
        step = max(step, 1) if axis.format in ("count", "year") else step
        first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
        values = [round(k * step, 12) for k in range(first, last + 1)]
    return values, [_label(value, axis) for value in values]


def _label(value: float, axis: Axis) -> str:
    if axis.format in ("percent", "power", "rate", "type1"):
        return f"{wording.significant(100 * value, 5)}%"
    if isinstance(axis.format, Money) or axis.format == "year":
        return write(value, axis.format).replace(" million", "M").replace(" billion", "B")
    shown = 100 * value if axis.format == "points" else value
    return wording.significant(shown, 6).replace("-", "−")
