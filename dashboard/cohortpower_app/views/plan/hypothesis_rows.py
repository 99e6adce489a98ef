"""The scenario's hypotheses as the rows of a table, with their figures beside them."""

import re
from collections.abc import Iterable, Sequence

from cohortpower.comparing.hypothesis_figures import HypothesisFigures
from cohortpower.scenario import Hypothesis
from cohortpower.scenario.hypothesis_columns import RESULT_HEADINGS, heading_of
from cohortpower.scenario.typed_values import form_of
from cohortpower.sentences import TITLES, Words
from cohortpower.sentences.alphas import alpha_span
from cohortpower.sentences.words import joined, name_of_test
from cohortpower.wording import article, counted, listing, power_against, without_keys
from cohortpower_app.tables import MISSING, Column, Table, Value, write
from cohortpower_app.views import scales

_FIRST = ("name", "outcome_name", "exposure_name", "outcome_prevalence", "baseline_risk")
_NEXT = ("baseline_rate", "outcome_sd", "exposure_prevalence", "exposure_shares")
_SHORT_NAMES = {
    "odds_ratio": "OR",
    "risk_ratio": "RR",
    "rate_ratio": "IRR",
    "hazard_ratio": "HR",
}


def in_order(keys: Iterable[str]) -> list[str]:
    """Order keys as a grant's table has them: the names, the prevalences, then the rest."""
    order = list(dict.fromkeys((*_FIRST, *_NEXT, *Hypothesis.model_fields)))
    last = ("outcome", "exposure", "question", "source", "measured")
    return sorted(set(keys), key=lambda key: (key in last, order.index(key)))


def stated_keys(hypotheses: Iterable[Hypothesis]) -> list[str]:
    """List the keys for which any of these hypotheses departs from the default."""
    return in_order(key for each in hypotheses for key in each.given())


def plain_values(hypothesis: Hypothesis) -> dict[str, object]:
    """Give the value of each key that the hypothesis may state, as plain data."""
    dumped = hypothesis.model_dump(mode="json", exclude_none=True)
    stated = hypothesis.model_dump(mode="json", exclude_defaults=True)
    return {key: value for key, value in (dumped | stated).items() if value != []}


def in_labels(message: str) -> str:
    """Name each input in a message about a row by its column's heading, and not by its key."""

    def named(found: re.Match[str]) -> str:
        return f"“{heading_of(found[0])}”" if found[0] in Hypothesis.model_fields else found[0]

    return re.sub(r"“[^”]*”|\b[a-z]+(?:_[a-z]+)+\b|\b[a-z]+(?= = )", named, without_keys(message))


def detectable_text(found: HypothesisFigures) -> str:
    """Write a detectable effect with its measure, since a table may mix them."""
    effect = found.study.hypothesis.effect
    if found.detectable is None:
        return MISSING
    figure = f"{found.detectable:.2f}" if effect.scale.is_ratio else effect.write(found.detectable)
    return joined(_SHORT_NAMES.get(effect.scale.key), figure)


def power_text(found: HypothesisFigures) -> str:
    """Write the power, or the margin of a hypothesis that asks for one."""
    if found.margin is not None:
        return Words(found.study).margin(found.margin)
    target = found.study.analysis.target_power
    return MISSING if found.power is None else power_against(found.power, target)


def figure_texts(found: HypothesisFigures) -> list[str]:
    """Write the number analyzed, the expected cases, the power and the detectable effect."""
    counts = (write(each, "count") for each in (found.analyzed, found.cases))
    return [*counts, power_text(found), detectable_text(found)]


def cautions(found: HypothesisFigures) -> list[str]:
    """Give the titles of the findings that qualify a row's figures."""
    return [f"{TITLES[each.code]}." for each in found.remarks if each.qualifies]


def headline(every: Sequence[HypothesisFigures]) -> str:
    design = f"“{every[0].study.design.name}”"
    unsimulated = any(
        each.draft or (each.test and not each.study.simulation.replicates) for each in every
    )
    basis = "By formula: " if unsimulated else ""
    aimed = [each for each in every if each.meets_goal is not None]
    if not aimed:
        found = sum(each.detectable is not None for each in every)
        return f"{basis}{design} has a detectable effect for {found} of {_hypotheses(len(every))}."
    met = sum(bool(each.meets_goal) for each in aimed)
    whole = _hypotheses(len(aimed)) + (" with a goal" if len(aimed) < len(every) else "")
    if met == len(aimed):
        return f"{basis}{design} is large enough for {'all ' if len(aimed) > 1 else 'the '}{whole}."
    return f"{basis}{design} is large enough for {met} of {whole}."


def _hypotheses(number: int) -> str:
    return counted(number, "hypothesis", "hypotheses")


def notes(every: Sequence[HypothesisFigures]) -> list[str]:
    """Say what the figures are for, and what their marks and shades mean."""
    titles = " ".join(dict.fromkeys(title for each in every for title in cautions(each)))
    short = any(each.meets_goal is False for each in every)
    return [
        joined(_basis(every), "A shaded figure falls short of its goal." if short else ""),
        titles and f"* Point at the figure to read which of these applies. {titles}",
    ]


def _basis(every: Sequence[HypothesisFigures]) -> str:
    if not (tested := [each.study for each in every if each.test]):
        return ""
    analysis, scales_used = tested[0].analysis, {each.hypothesis.scale.key for each in tested}
    sides = article(analysis.sides)
    meanings = [
        f"{short} is the {Hypothesis.setting(key).label.lower()}"
        for key, short in _SHORT_NAMES.items()
        if key in scales_used
    ]
    return joined(
        f"Power is for the stated effect, by {sides} {name_of_test(analysis.test)} at the "
        f"{alpha_span(tested)} level. The detectable effect is the smallest with "
        f"{Words(tested[0]).target} power.",
        f"{listing(meanings)}." if meanings else "",
    )


def download_table(hypotheses: Sequence[Hypothesis], every: Sequence[HypothesisFigures]) -> Table:
    """Give every input, which `--hypotheses` and the page read back, and then the figures."""
    keys, pairs = stated_keys(hypotheses), zip(hypotheses, every, strict=True)
    rows = [[*_input_cells(typed, keys), *_figure_cells(found)] for typed, found in pairs]
    columns = [Column(label) for label in (*map(heading_of, keys), *RESULT_HEADINGS)]
    return Table("Hypotheses", columns, rows)


def _input_cells(hypothesis: Hypothesis, keys: Sequence[str]) -> list[Value]:
    values = plain_values(hypothesis)
    return [
        value
        if isinstance(value := values.get(key), int | float) and not isinstance(value, bool)
        else form_of(Hypothesis, key).write(value)
        for key in keys
    ]


def _figure_cells(found: HypothesisFigures) -> list[Value]:
    effect, by_formula = found.study.hypothesis.effect, not found.study.simulation.replicates
    replaced = found.test not in (None, found.study.analysis.test)
    return [
        round(found.analyzed),
        None if found.cases is None else round(found.cases, 1),
        found.power,
        found.margin,
        scales.effect_cell(effect, found.detectable),
        found.study.analysis.alpha if found.test else None,
        joined(
            "By formula." if by_formula and found.test else "",
            f"By the {name_of_test(found.test or '')}." if replaced else "",
            *cautions(found),
        ),
    ]
