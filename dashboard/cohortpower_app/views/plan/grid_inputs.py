"""What a grid may vary for the study in view, in her words, and the table that it opens on."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from cohortpower import Scenario
from cohortpower.comparing.fragility import spread_key
from cohortpower.comparing.grid import GridPlan, key_form, owner_of
from cohortpower.comparing.grid_figures import usual_show
from cohortpower.scenario import BySource, Part, Study
from cohortpower.scenario.grids import LEFT_OUT, GridSettings
from cohortpower.scenario.typed_values import KeyForm
from cohortpower.wording import capitalized, listing, significant, uncapitalized
from cohortpower_app.views.inputs.input_labels import describe, full_label
from cohortpower_app.views.inputs.inputs_in_use import keys_in_use

_TYPES = ("outcome", "exposure", "primary", "category_names", "baseline_mean")
"""Another type needs other inputs, and the last three change no cell."""
_RARE_RISKS = (0.005, 0.01, 0.05, 0.1)
_LARGE_COHORT = 10_000  # a smaller study has too few cases of a rare outcome to tabulate
_USUAL = {
    "exposure_prevalence": (0.05, 0.1, 0.2, 0.5),
    "target_power": (0.8, 0.9),
    "alpha": (0.05, 0.01, 0.001),
    "test_count": (1, 5, 20),
}
_MOST_AGES = 3
_MOST_CHOICES = 6


def _part(study: Study, key: str) -> Part:
    found: Part = getattr(study, owner_of(study, key))
    return found


def worded_form(study: Study, key: str) -> KeyForm:
    """Describe a key with the label and the unit that the sidebar gives it."""
    form, part = key_form(study, key), _part(study, key)
    if key not in (*keys_in_use(part, study), *type(part).model_fields):
        return form
    found = describe(part, key, study.design, study.hypothesis)
    display = form.about.display if isinstance(found.value, Part) else found.about.display
    if display.choices:  # a file may give a choice that the sidebar would not offer here
        display = replace(
            display, choices={**(form.about.display.choices or {}), **display.choices}
        )
    label = full_label(part, found).removesuffix(" (proportion scale)")
    return replace(form, about=replace(form.about, label=label, display=display))


def value_label(form: KeyForm, value: Any) -> str:
    """Write one of a key's values as the head of a row, a column or a panel."""
    if isinstance(value, str):
        choices = form.about.display.choices or {}
        return choices.get(value) or (capitalized(value) if value in LEFT_OUT else value)
    if isinstance(value, tuple):
        return form.write(value)
    if form.about.display.unit == "other":
        return significant(value, 6)
    return form.about.write(value).replace("-", "−", value < 0)


def list_text(form: KeyForm, values: Iterable[Any]) -> str:
    """Write a key's values as she would type them in its box."""
    words = [form.write(value, percent=form.takes_percent) for value in values]
    listed = ("; " if any("," in word for word in words) else ", ").join(words)
    return f"{listed};" if len(words) == 1 and "," in listed else listed


def in_sentence(label: str) -> str:
    """Lower a label's first letter, unless it starts with an abbreviation."""
    return label if label[:2].isupper() else uncapitalized(label)


def description(plan: GridPlan) -> str:
    """Say what a grid shows, without working out any of its cells."""
    grid = plan.grid
    labels = [in_sentence(worded_form(plan.study, key).about.label) for key in grid.varied]
    shown = grid.setting("show").write(grid.show)
    return f"{shown} by {listing(labels)}, for “{grid.design}” and “{grid.hypothesis}”"


def variable_keys(study: Study) -> list[str]:
    """List the keys that a page offers to vary: those that the sidebar offers."""
    keys: list[str] = []
    for part in (study.hypothesis, study.design, study.analysis):
        for key in keys_in_use(part, study):
            table = key.partition(".")[0]
            keys += [table, key] if isinstance(getattr(part, table), BySource) else [key]
    keys += ["within"] if study.population.names else []
    single = (key for key in dict.fromkeys(keys) if key not in _TYPES)
    return [each for key in single for each in _entries(study, key)]


def _entries(study: Study, key: str) -> list[str]:
    """A table with a number for each name is varied one name at a time."""
    value = getattr(_part(study, key), key, None)
    return [f"{key}.{name}" for name in value] if isinstance(value, Mapping) else [key]


def usual_values(scenario: Scenario, study: Study, key: str) -> tuple[Any, ...]:
    """Give the values that a key is first tried at. Her own is among them."""
    form, part = key_form(study, key), _part(study, key)
    about, (table, _, name) = form.about, key.partition(".")
    part = scenario.analysis if part is study.analysis else part
    if key == "within":
        return LEFT_OUT[0], *study.population.names[: _MOST_CHOICES - 1]
    if isinstance(by_name := getattr(part, table), Mapping):
        return tuple(sorted({1.0, by_name.get(name, 1.0), *_around(by_name.get(name, 2.0))}))
    found = describe(part, key, study.design, study.hypothesis)
    own = max(dict(found.value).values()) if isinstance(found.value, BySource) else found.value
    if choices := found.about.display.choices:
        return tuple(dict.fromkeys((own, *choices)))[:_MOST_CHOICES]
    if isinstance(own, bool):
        return own, not own
    if not isinstance(own, int | float):
        return (LEFT_OUT[1] if own is None else own,)
    values: tuple[float, ...]
    if key in ("outcome_prevalence", "baseline_risk"):
        is_large = study.design.cohort_size >= _LARGE_COHORT
        values = _RARE_RISKS if is_large and own <= _RARE_RISKS[-1] else _around(own)
    elif key in _USUAL and study.may_vary(key):
        values = _USUAL[key]
    elif key == "follow_up_years":
        ages = sorted({each.follow_up_years for each in scenario.hypotheses})
        values = _spread(ages, own) if len(ages) > 1 else _around(own or 2.0)
    elif found.about.display.unit == "ratio":
        values = tuple(round(own**power, 2) for power in (0.5, 1.5, 2))
    elif about.display.unit == "share" and (own > 0.5 or not own):
        values = (0.8, 0.9, 0.95) if own else (0.05, 0.1, 0.2)
    else:
        slider = found.about.display.slider
        values = _around(own or (slider[1] if slider else 1) / 10)
    low, high = about.minimum or min(values), about.maximum or max(values)
    fitting = (round(v) if isinstance(own, int) else v for v in values if low <= v <= high)
    return tuple(sorted({own, *fitting}))


def _around(value: float) -> tuple[float, ...]:
    return tuple(float(f"{value * factor:.2g}") for factor in (0.5, 1.5, 2))


def _spread(ages: list[float], own: float) -> tuple[float, ...]:
    """Pick the first and the last age, and one between them unless her own is there."""
    middle = own if ages[0] < own < ages[-1] else ages[len(ages) // 2]
    return tuple(ages) if len(ages) <= _MOST_AGES else (ages[0], middle, ages[-1])


def size_key(study: Study) -> str:
    """Give the key of the design's size that would change first."""
    size, value = next(iter(study.design.sizes.items()), ("cohort-size", study.design.cohort_size))
    return next(iter(study.design.size_changes(size, value)))


def possible_shows(study: Study) -> list[str]:
    """List the figures that this study has."""
    hypothesis = study.hypothesis
    possible = {
        "effect": hypothesis.has_exposure,
        "power": hypothesis.has_effect,
        "size": study.design.sizes and (hypothesis.has_effect or not hypothesis.aim.uses("test")),
        "margin": hypothesis.applies("margin_of_error"),
        "cases": not hypothesis.outcome_type.in_sd,
    }
    return [show for show, has in possible.items() if has]


def opening_show(study: Study) -> str:
    """Name the figure that a page opens on. A study with a margin to rule out looks for no effect,
    so its table is of the power at other margins and sizes."""
    return "power" if study.hypothesis.effect.has_margin else usual_show(study)


def usual_keys(study: Study, show: str) -> tuple[str, ...]:
    """Give the rows, columns and panels of the table that a grant has for such a study.

    For a cohort those are the prevalences of outcome and exposure, and the ages if people are lost.
    """
    hypothesis = study.hypothesis
    aim = [hypothesis.effect_key]
    if hypothesis.effect.has_margin:
        aim = ["null_effect", *([size_key(study)] if show == "power" else [])]
    wanted = [
        *(aim if show in ("power", "size") and hypothesis.has_effect else []),
        *([] if hypothesis.outcome_sd else [hypothesis.risk_key]),
        *([] if show == "margin" else ["exposure_prevalence"]),
        *([] if show == "size" else [size_key(study)]),
        *(spread_key(hypothesis), hypothesis.risk_key),
    ]
    keys = [key for key in dict.fromkeys(wanted) if study.may_vary(key)][:2]
    ages = study.design.loses_people and study.may_vary("follow_up_years")
    return (*keys, "follow_up_years") if ages and hypothesis.follow_up_years else tuple(keys)


def usual_grid(scenario: Scenario, study: Study, show: str | None = None) -> GridSettings:
    show = show or opening_show(study)
    vary = tuple((key, usual_values(scenario, study, key)) for key in usual_keys(study, show))
    return GridSettings(
        vary=vary, show=show, design=study.design.name, hypothesis=study.hypothesis.name
    )
