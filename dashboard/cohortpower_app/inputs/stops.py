"""The values at which a slider stops."""

import math

from cohortpower.scenario import Setting

_LOG_STEPS = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8)
_NEAR_ONE = (1.02, 1.05, 1.08, 1.1, 1.12, 1.15, 1.2, 1.25, 1.3, 1.35, 1.4, 1.5, 1.6, 1.7, 1.8, 1.9)
_PROTECTIVE = (0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95)
_RATIOS = (*_PROTECTIVE, 1.0, *_NEAR_ONE, 2.0, 2.25, 2.5, 2.75, 3.0, 3.5, 4.0, 5.0, 6.0)
_DIFFERENCE_SPAN = 150


def stops(about: Setting) -> list[float]:
    """The values along a field's slider: even steps, or round numbers on a log scale."""
    assert about.display.slider is not None
    low, high, step = about.display.slider
    if about.display.unit == "ratio":
        return list(_RATIOS)
    if step is not None:
        return [round(low + k * step, 10) for k in range(round((high - low) / step) + 1)]
    if low < 0:
        sizes = _log_stops(high / _DIFFERENCE_SPAN, high)
        return [*(-size for size in reversed(sizes)), 0.0, *sizes]
    return ([0.0] if about.minimum == 0 else []) + _log_stops(low, high)


def _log_stops(low: float, high: float) -> list[float]:
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    values = [float(f"{digit}e{decade}") for decade in decades for digit in _LOG_STEPS]
    return [value for value in values if low <= value <= high]
