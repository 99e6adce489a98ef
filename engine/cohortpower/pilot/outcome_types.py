"""The kinds of outcome that pilot data may hold, and how each is read from its column."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from cohortpower.arrays import Bools, Floats
from cohortpower.errors import DataError
from cohortpower.inference.families import FamilyName
from cohortpower.pilot.choices import Choices, OutcomeName
from cohortpower.pilot.terms import MAX_LEVELS, bounded
from cohortpower.reading.columns import DataColumn, refuse
from cohortpower.reading.levels import Category
from cohortpower.reading.notation import looks_coded
from cohortpower.reading.questions import AmbiguityError, quoted, quoted_list

_MOST_PEOPLE = 1e9
_FEW_VALUES = 12
_MOST_STATUSES = 6  # such as alive, dead, moved away and lost
_OTHER_TYPES = "--outcome-type continuous or --outcome-type count"


@dataclass(frozen=True, eq=False)
class OutcomeColumn:
    """The outcome in every row (n,) of the file."""

    values: Floats
    description: str
    trials: Floats | None = None
    person_time: Floats | None = None
    unusable: Mapping[str, Bools] = field(default_factory=dict)
    """Rows to drop, by reason."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class OutcomeType:
    family: FamilyName
    average: str
    """What its weighted mean is called."""
    effect: str
    """What a coefficient stands for."""
    read: Callable[[Mapping[str, DataColumn], Choices], OutcomeColumn]

    @property
    def is_ratio(self) -> bool:
        """Whether an effect is the exponential of its coefficient."""
        return self.family != "gaussian"


def _whole_numbers(column: DataColumn, remedy: str) -> Floats:
    values = column.numbers()
    refuse(column, (values < 0) | (values % 1 > 0) | (values > _MOST_PEOPLE), remedy)
    return values


def _continuous(columns: Mapping[str, DataColumn], choices: Choices) -> OutcomeColumn:
    outcome = columns[choices.outcome]
    return OutcomeColumn(bounded(outcome.name, outcome.numbers()), outcome.name)


def _is_coded_event(outcome: DataColumn, choices: Choices) -> bool:
    """Whether the values of an outcome in person-time stand for an event or none.

    A true count takes many values, or runs up from 0 without a leap to a code such as 9.
    """
    if choices.event:
        return True
    if not choices.person_time or outcome.name in choices.quantities or outcome.distinct < 2:
        return False
    if outcome.named:
        return True
    if outcome.distinct > _FEW_VALUES:
        return False
    numbers = {level.number for level in outcome.categories.levels}
    plain = {number for number in numbers if number is None or not looks_coded(number)}
    if 0 in numbers:
        return plain != numbers and plain <= {0, 1, 2}
    numbered = plain == set(range(1, len(plain) + 1)) and _MOST_STATUSES + 1 not in numbers
    return len(numbers) <= 3 or (numbered and len(plain) <= _MOST_STATUSES)


def _counted_events(outcome: DataColumn, choices: Choices) -> OutcomeColumn:
    """In person-time, 0, 1 and 2 may instead be a status with a competing event."""
    values = _whole_numbers(outcome, "A count is a whole number from 0. Give events, not a rate.")
    settled = not choices.person_time or outcome.name in choices.quantities or outcome.named
    if settled or outcome.distinct > 3 or not np.any(values > 1):
        return OutcomeColumn(values, outcome.name)
    doubt = (
        f"{quoted(outcome.name)} has only the values "
        f"{quoted_list(level.name for level in outcome.categories.levels)}, and was added up "
        "as a count of events. If they are codes, such as censored, ill and dead, say which "
        "is the event (--event)."
    )
    return OutcomeColumn(values, outcome.name, warnings=(doubt,))


def _count(columns: Mapping[str, DataColumn], choices: Choices) -> OutcomeColumn:
    outcome = columns[choices.outcome]
    if _is_coded_event(outcome, choices):
        found = _events(outcome, choices.event, f'--quantity "{outcome.name}"')
    else:
        found = _counted_events(outcome, choices)
    if not choices.person_time:
        return replace(found, description=f"{found.description} per person")
    column = columns[choices.person_time]
    time = bounded(column.name, column.numbers())
    refuse(column, time < 0, "Person-time cannot be negative. Correct it, or list it as missing.")
    return replace(
        found,
        description=f"{found.description} per unit of {quoted(column.name)}",
        person_time=time,
        unusable={**found.unusable, f"{quoted(column.name)} is 0": time < 1e-12},
    )


def _binary(columns: Mapping[str, DataColumn], choices: Choices) -> OutcomeColumn:
    outcome = columns[choices.outcome]
    if not choices.trials:
        return _events(outcome, choices.event, _OTHER_TYPES)
    size = columns[choices.trials]
    remedy = "Events and trials are counts of people: use whole numbers from 0."
    events, trials = _whole_numbers(outcome, remedy), _whole_numbers(size, remedy)
    remedy = f"That is more than its trials, {quoted(size.name)}. Correct it, or swap the columns."
    refuse(outcome, events > trials, remedy)
    unusable = {f"{quoted(size.name)} is 0": trials == 0}
    return OutcomeColumn(events, f"{outcome.name} out of {size.name}", trials, unusable=unusable)


def _events(outcome: DataColumn, chosen: tuple[str, ...], as_quantity: str) -> OutcomeColumn:
    """1 for the event and 0 for none. `as_quantity` is the flag that reads it as numbers."""
    name = quoted(outcome.name)
    if outcome.distinct > (MAX_LEVELS if chosen or outcome.named else _FEW_VALUES):
        raise AmbiguityError(
            f"The outcome {name} has {outcome.distinct:,} different values.",
            f"Choose a yes/no column, or say {_OTHER_TYPES}. For events out of trials, name the "
            "column of trials.",
            "outcome_type",
            ("continuous", "count"),
            outcome.name,
        )
    found = outcome.categories
    values = [level.name for level in found.levels]
    events = set[int]()
    for typed in chosen:
        if not (held := outcome.holds(typed)).any():
            raise DataError(
                f"{name} is never {quoted(typed)}. For the event use {quoted_list(values, 'or')}."
            )
        events.update(np.unique(found.codes[held]).tolist())
    is_event = [i in events if chosen else level.truth for i, level in enumerate(found.levels)]
    if None in is_event:
        raise _which_event(outcome, as_quantity)
    yes = [value for value, counted in zip(values, is_event, strict=True) if counted]
    unknown = [i for i, level in enumerate(found.levels) if level.unknown and not is_event[i]]
    others = [value for i, value in enumerate(values) if not is_event[i] and i not in unknown]
    notes, warnings = [], []
    if chosen and len(others) > 1:
        said = f"In {name}, {quoted_list(others)} all count as no event."
        notes.append(f"{said} If one of them means “unknown”, list it as a missing code.")
        # Visits may be coded unalike, as Yes beside Y, or 0 and 1 beside 1 and 2.
        if outcome.parts or sum(level.truth is True for level in found.levels) > len(yes):
            warnings.append(f"{said} Check that none of them is the event in another spelling.")
    return OutcomeColumn(
        np.array(is_event, dtype=float)[found.codes],
        f"{outcome.name} = {' or '.join(yes) or 'yes'}",
        unusable={f"{name} is {quoted(values[i])}": found.codes == i for i in unknown},
        notes=tuple(notes),
        warnings=tuple(warnings),
    )


def _is_missing_code(level: Category) -> bool:
    return level.unknown or (not level.label and looks_coded(level.number or 0))


def _which_event(outcome: DataColumn, as_quantity: str) -> AmbiguityError:
    """The remedy names a value only if the file itself says that it means yes, or unknown."""
    found = outcome.categories
    values = [level.name for level in found.levels]
    question = f"The outcome {quoted(outcome.name)} has the values {quoted_list(values)}."
    unclear = [i for i, level in enumerate(found.levels) if level.truth is None]
    codes = [i for i in unclear if _is_missing_code(found.levels[i])]
    if len(values) - len(codes) > 2:  # 7, 8 and 9 may be steps of a scale
        codes = [i for i in codes if found.levels[i].unknown]
    yes = [level.name for level in found.levels if level.worded_truth]
    remedy = "Say which is the event with --event VALUE."
    if len(yes) == 1:
        remedy = f'Say which is the event, as in --event "{yes[0]}".'
    if len(values) > 2 and codes:
        question += f" {outcome.where(found.codes == codes[0])}."
        holders = {i: outcome.source(found.codes == i) for i in codes}
        listed = " ".join(f'--missing "{holders[i]}={values[i]}"' for i in codes)
        remedy += f" Drop a code for “unknown” with {listed}."
    elif len(values) > 2:
        remedy += " Drop a code for “unknown” with --missing COL=CODE."
        remedy += f" If it is a quantity, say {as_quantity}." if outcome.numeric else ""
    return AmbiguityError(question, remedy, "event", values, outcome.name)


OUTCOME_TYPES: dict[OutcomeName, OutcomeType] = {
    "binary": OutcomeType("binomial", "prevalence", "odds ratio", _binary),
    "continuous": OutcomeType("gaussian", "mean", "mean difference", _continuous),
    "count": OutcomeType("poisson", "rate", "rate ratio", _count),
}
