"""Pinned curves: what has changed since, and what that did to power."""

from collections.abc import Iterator, Sequence
from textwrap import shorten

from cohortpower.assessment.verdict import Assessment, PowerAssessment
from cohortpower.scenario import Design, Hypothesis, Part, Study
from cohortpower.scenario.descriptions import Setting
from cohortpower.scenario.designs import BySource
from cohortpower.scenario.goals import EffectGoal
from cohortpower.scenario.naming import followed
from cohortpower.sentences import Words
from cohortpower.sentences.answers import figure_phrase
from cohortpower.wording import power_against
from cohortpower_app.charts import spec
from cohortpower_app.charts.spec import Marker, Series
from cohortpower_app.views.inputs.input_labels import describe

_PIN_STYLES: tuple[tuple[int, Marker], ...] = (
    (spec.INK, "square"),
    (spec.RED, "triangle"),
    (spec.SKY, "diamond"),
    (spec.PURPLE, "circle"),
)
_LETTERS = "ABCD"
_UNSEEN = (
    "name",
    "measured",
    "primary",
    "uncertain",
    "outcome_icc_band",
    "target_power",
    "center_names",
    "cluster_noun",
    "person_noun",
)
_MOST_CHANGES = 3

Change = tuple[str, str, str]


def _part_changes(before: Part, after: Part, now: Study, within: str = "") -> Iterator[Change]:
    for key, old in before:
        new = vars(after)[key]  # as given, and not as derived from another key
        if old == new or key in _UNSEEN:
            continue
        about = after.setting(key)
        if after is now.design or after is now.hypothesis:
            about = describe(after, key, now.design, now.hypothesis).about
        label = within + about.label.removesuffix(" (proportion scale)")
        if isinstance(old, Part) and isinstance(new, Part):
            inner = "" if isinstance(old, BySource) else f"{label}: "
            yield from _part_changes(old, new, now, inner)
        elif key == "confounders" and len(old) == len(new):
            for was, each in zip(old, new, strict=True):
                yield from _part_changes(was, each, now, f"{each.name}: ")
        else:
            yield label, _written(about, old), _written(about, new)


def _written(about: Setting, value: object) -> str:
    if isinstance(value, Part):
        return str(getattr(value, "name", "set"))
    if isinstance(value, tuple) and about.display.unit == "other":
        return ", ".join(_written(about, each) for each in value) or "none"
    return about.write(value)


def comparable(pinned: Study, now: Study) -> bool:
    """Whether their curves can share their axes."""
    return _plotted(pinned) == _plotted(now)


def _plotted(study: Study) -> str:
    """Name what the study's curve is about: the tested effect, or else what is estimated."""
    hypothesis = study.hypothesis
    return hypothesis.effect.label if hypothesis.aim.uses("test") else Words(study).estimated


def _is_another(before: Design | Hypothesis, after: Design | Hypothesis) -> bool:
    """Another entry of the list, and not the same one under a name that follows its inputs."""
    names = (before.name, followed(before, after.model_copy(update={"name": before.name})))
    return type(before) is not type(after) or after.name not in names


def changes(before: Study, after: Study) -> list[Change]:
    """(label, old, new) for each difference. Another design or hypothesis is one change."""
    found: list[Change] = []
    for key in ("design", "hypothesis", "analysis", "simulation"):
        old, new = getattr(before, key), getattr(after, key)
        if key == "hypothesis" and old.aim == new.aim == EffectGoal():  # its effect is an answer
            old, new = (each.bare().model_copy(update={"name": each.name}) for each in (old, new))
        if key in ("design", "hypothesis") and _is_another(old, new):
            found.append((key.capitalize(), old.name, new.name))
        else:
            found += _part_changes(old, new, after)
    if before.places != after.places:
        found.append(("Frame or Centers", "as pinned", "edited"))
    return found


def design_changes(before: Study, after: Study) -> list[Change]:
    if type(before.design) is not type(after.design):
        return [("Kind of design", before.design.name, after.design.name)]
    idle = {key: value for key, value in vars(after.design).items() if not after.offers(key)}
    return list(_part_changes(before.design.model_copy(update=idle), after.design, after))


def ghost(number: int, pinned: Study, now: Study, x: Sequence[float], y: Sequence[float]) -> Series:
    """The pinned curve, labelled by how it differs from the study in view."""
    differences = ", ".join(f"{label} {old}" for label, old, _ in changes(pinned, now))
    label = shorten(differences, 48, placeholder=" …") or "as now"
    color, marker = _PIN_STYLES[number]
    return Series(f"Pin {_LETTERS[number]}: {label}", x, y, "marked", color, marker=marker)


def sentence(number: int, pinned: Assessment, now: Assessment) -> str:
    found, name = changes(pinned.study, now.study), f"Pin {_LETTERS[number]}"
    if not found:
        return f"{name} is the curve in view. Move a slider to compare."
    listed = "; ".join(f"{label} {old} → {new}" for label, old, new in found[:_MOST_CHANGES])
    listed += f"; and {len(found) - _MOST_CHANGES} more" if len(found) > _MOST_CHANGES else ""
    if not (isinstance(pinned, PowerAssessment) and isinstance(now, PowerAssessment)):
        return f"Since {name}: {listed}. From {figure_phrase(pinned)} to {figure_phrase(now)}."
    old, new = pinned.simulated, now.simulated
    if old and new:
        before, after = pinned.power, now.power
        noise = abs(after - before) < (old.power.high - old.power.low) / 2**0.5
        basis = ", within simulation error" if noise else ""
    else:
        before, after = pinned.bias.fair_power, now.bias.fair_power
        basis = ", by formula"
    if "biased" in (pinned.status, now.status):
        return f"Since {name}: {listed}. Their powers cannot be compared, because of bias."
    if "no_test" in (pinned.status, now.status):
        basis += "; a test with too many false findings overstates power"
    elif pinned.replaced or now.replaced:
        basis += "; each under a valid test"
    target = now.study.analysis.target_power
    points = f"{round(100 * after, 1) - round(100 * before, 1):+.1f}".replace("-", "−")
    return (
        f"Since {name}: {listed}. Power {power_against(before, target, 1)} → "
        f"{power_against(after, target, 1)} ({points} points{basis})."
    )
