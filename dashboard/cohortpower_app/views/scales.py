"""An effect of any scale on an axis and in a table."""

from collections.abc import Iterable, Sequence

from cohortpower.effects import Effect
from cohortpower_app.charts.spec import Axis, Reference
from cohortpower_app.tables import Column, Format, Formatted

_MARGIN = 0.015  # of an axis's length, at each end


def effect_format(effect: Effect, *, precise: bool = False) -> Format:
    """With `precise`, a ratio is fine enough to tell the ends of an interval apart."""
    if effect.scale.is_ratio:
        return "precise_ratio" if precise else "ratio"
    return "points" if effect.scale.unit == "points" else "difference"


def effect_axis(effect: Effect, values: Iterable[float]) -> Axis:
    """An axis that spans these values: logarithmic for a ratio, linear for a difference."""
    coefficients = effect.scale.coefficient(list(values))
    low, high = float(coefficients.min()), float(coefficients.max())
    margin = _MARGIN * ((high - low) or effect.reach)
    first, last = effect.scale.value([low - margin, high + margin]).tolist()
    title = effect.label + (" (percentage points)" if effect.scale.unit == "points" else "")
    return Axis(title, effect_format(effect), effect.scale.is_ratio, (first, last))


def margin_lines(effect: Effect) -> list[Reference]:
    """The non-inferiority margin, if there is one."""
    return [Reference("x", effect.null, f"Margin {effect.null_text}")] if effect.has_margin else []


def effect_cell(effect: Effect, value: float | None, *, precise: bool = False) -> Formatted | None:
    """A value that is written on its own scale, whatever its column holds besides."""
    return None if value is None else Formatted(value, effect_format(effect, precise=precise))


def effect_columns(effects: Sequence[Effect]) -> dict[str, Column]:
    """The columns for the keys of `effect_cells`. Where scales differ, each row names its own."""
    if len({effect.label for effect in effects}) == 1:
        return {"effect": Column(effects[0].label, effect_format(effects[0]))}
    return {"effect_label": Column("Measure"), "effect": Column("Effect", "number")}


def effect_cells(effect: Effect, value: float | None) -> dict[str, str | float | None]:
    return {"effect_label": effect.label, "effect": effect_cell(effect, value)}
