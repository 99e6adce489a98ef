"""Which key of a hypothesis each column of a planner's table holds."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

from cohortpower.scenario.hypotheses import Hypothesis
from cohortpower.scenario.slips import meant_key, plain_number
from cohortpower.scenario.typed_values import form_of, slug

RESULT_HEADINGS = (
    *("Number analyzed", "Expected cases", "Power", "Margin achieved", "Detectable effect"),
    *("Level of one test", "Findings"),
)
"""The columns of figures in a downloaded table, which reading it back passes over."""

_HEADINGS = {
    "name": "hypothesis hypotheses hypothesis_name title label aim research_question",
    "outcome_name": "outcome_name disease endpoint condition",
    "exposure_name": "exposure_name risk_factor intervention",
    "source": "sources reference references citation",
    "outcome": "outcome_type",
    "exposure": "exposure_type",
    "outcome_prevalence": "prevalence_of_outcome prevalence_of_the_outcome disease_prevalence",
    "exposure_prevalence": "prevalence_of_exposure prevalence_of_the_exposure share_exposed "
    "percent_exposed",
    "baseline_risk": "risk_in_the_control_arm",
    "exposed_risk": "risk_in_the_intervention_arm",
    "follow_up_years": "age age_years age_at_outcome follow_up_time",
    "test_count": "tests number_of_tests family_size",
}
_IN_WORDS = {"outcome": "outcome_name", "exposure": "exposure_name", "question": "name"}
"""A column with one of these headings holds her own words, unless it holds that key's choices."""
_NOT_THE_SAME = {"allocation_ratio"}  # a file's error message suggests a key for it, to be restated
_PERCENT = re.compile(r"%|\(percent\)|, points$|\(points\)", re.IGNORECASE)
_UNIT = re.compile(r"\((years?|[A-Z]{1,3}|k)\)")


@dataclass(frozen=True)
class Match:
    """How a column is read. With `percent`, a bare 5 in it is 5%."""

    key: str
    percent: bool = False


@cache
def heading_of(key: str) -> str:
    """Give the heading under which a key is written: its label, unless another key shares that."""
    label = Hypothesis.setting(key).label
    sharing = [each for each in Hypothesis.model_fields if Hypothesis.setting(each).label == label]
    return label if sharing == [key] else key


def matched_columns(columns: Mapping[str, Sequence[str]]) -> dict[str, Match | None]:
    """Match each column, which is given with its cells, by key, label or synonym.

    A share is taken to be in percent if its heading says so, or if most of its numbers are above 1.
    """
    found: dict[str, Match | None] = {}
    for heading, cells in columns.items():
        filled = [cell for cell in cells if cell]
        key = _key_for(heading, filled)
        if key in _IN_WORDS and heading != heading_of(key) and heading_of(key) in columns:
            key = _IN_WORDS[key]  # the type has its own column, so this one holds her names
        percent = key is not None and _in_percent(key, heading, filled)
        found[heading] = None if key is None else Match(key, percent)
    return found


def _key_for(heading: str, cells: Sequence[str]) -> str | None:
    if heading in RESULT_HEADINGS:
        return None
    plain, keys = _PERCENT.sub("", heading), list(Hypothesis.model_fields)
    for word in (slug(plain), slug(_UNIT.sub("", plain))):
        if word in _IN_WORDS:
            form = form_of(Hypothesis, word)
            chosen = any(form.read(each) in (form.about.display.choices or ()) for each in cells)
            return word if chosen else _IN_WORDS[word]
        for key in keys:
            if word in (key, slug(heading_of(key)), *_HEADINGS.get(key, "").split()):
                return key
        if word not in _NOT_THE_SAME and (meant := meant_key(word, keys)) and not meant[1]:
            return meant[0]
    return None


def _in_percent(key: str, heading: str, cells: Sequence[str]) -> bool:
    form = form_of(Hypothesis, key)
    if not (form.is_number or form.items & {int, float}):
        return False
    bare = [abs(float(n)) for cell in cells if "%" not in cell and (n := plain_number(cell))]
    mostly_above_one = 2 * sum(number > 1 for number in bare) > len(bare)
    return bool(_PERCENT.search(heading)) or (form.takes_percent and mostly_above_one)
