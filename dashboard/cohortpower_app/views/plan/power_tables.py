"""Power and design effects as tables."""

from collections.abc import Sequence

from cohortpower.assessment.results import Curve, Row, StudyResult
from cohortpower.assessment.verdict import Assessment, PrecisionAssessment, detecting
from cohortpower.inference import TESTS
from cohortpower.sentences import Words
from cohortpower.sentences.alphas import alpha_span
from cohortpower.wording import (
    listing,
)
from cohortpower_app.tables import Column, Formatted, Table
from cohortpower_app.views import scales
from cohortpower_app.views.captions import simulated_studies
from cohortpower_app.views.plan import precision

NAME_COLUMNS = {"design": Column("Design"), "hypothesis": Column("Hypothesis")}

_FORMULAS = {
    "power_srs": Column("Random sample", "power"),
    "power_analytic": Column("Formula", "power"),
}

_SIMULATED = {
    "power_simulated": Column("Simulated", "power"),
    "power_low": Column("Low", "power"),
    "power_high": Column("High", "power"),
    "type1_error": Column("Type I error", "type1"),
    "not_estimable": Column("Not estimable", "percent"),
}

_BIAS = {
    "estimate_centre": Column("Estimate tends to", "number"),
    "interval_coverage": Column("Intervals that hold the truth", "percent"),
}

ALPHA_HOLDS = {True: "yes", False: "no", None: None}


def _simulation_note(results: Sequence[StudyResult]) -> str:
    if not (studies := simulated_studies(result.simulated for result in results)):
        return "Nothing was simulated. The formula is optimistic when there are few exposed cases."
    test = TESTS[results[0].study.analysis.test].label
    alphas = alpha_span(each.study for each in results if each.simulated)
    return (
        f"{test} test at the {alphas} level, in {studies}. "
        "Low to High is the 95% Monte Carlo interval."
    )


def _power_row(found: Assessment) -> Row:
    effect, row = found.study.hypothesis.effect, found.row()
    centre = effect.scale.value(effect.scale.coefficient(effect.value) + found.own.accuracy.bias)
    return row | {
        **scales.effect_cells(effect, effect.value),
        "estimate_centre": scales.effect_cell(effect, float(centre)),
        "rechecked": None if row["type1_checked"] == row["type1_error"] else row["type1_checked"],
        "level_holds": ALPHA_HOLDS[row.get("level_holds")],
    }


def result_tables(every: Sequence[Assessment], *, short: bool = False) -> list[Table]:
    """Make a table of the powers and one of the margins of error, as far as there are any."""
    margins = [each for each in every if isinstance(each, PrecisionAssessment)]
    powers: Sequence[Assessment] = detecting(every)
    kinds = (
        (short_power_table if short else power_table, powers),
        (precision.margin_table, margins),
    )
    return [table(those) for table, those in kinds if those]


def power_table(assessments: Sequence[Assessment]) -> Table:
    """The columns on bias, and on the power to quote, are there when any study needs them."""
    results = [each.own for each in assessments]
    rows, note = [_power_row(each) for each in assessments], _simulation_note(results)
    effects = [result.study.hypothesis.effect for result in results]
    columns = NAME_COLUMNS | scales.effect_columns(effects) | _FORMULAS
    columns |= _SIMULATED if results[0].simulated else {}
    if any(row["rechecked"] is not None for row in rows):
        columns["rechecked"] = Column("Rechecked", "type1")
        note += " Rechecked is the type I error in a larger run, made where it was in doubt."
    if any(row["level_holds"] for row in rows):
        columns["level_holds"] = Column("Test is valid")
    if any(each.bias.bias for each in assessments):
        columns |= _BIAS
        note += " Where the estimate is biased, the share of rejections includes that bias."
    if any(each.replaced or each.bias.adds_power for each in assessments):
        columns["power"] = Column("Power to quote", "power")
        note += " The power to quote is for a valid test, without what bias adds."
    return Table.of("Power", rows, columns, note)


def short_power_table(assessments: Sequence[Assessment]) -> Table:
    """What a reader needs on a page. A workbook has `power_table`."""
    effects = [each.study.hypothesis.effect for each in assessments]
    columns = NAME_COLUMNS | scales.effect_columns(effects) | {"power": Column("Power", "power")}
    note = "By formula, which is optimistic when there are few exposed cases."
    if studies := simulated_studies(each.simulated for each in assessments):
        columns |= {
            "power_analytic": _FORMULAS["power_analytic"],
            "quoted": _SIMULATED["type1_error"],
        }
        note = (
            f"From {studies}. Where your test finds too many false effects, the power is for one "
            "that does not, if there is one."
        )
    if any(each.bias.bias for each in assessments):
        columns["estimate_centre"] = _BIAS["estimate_centre"]
        note += " What bias adds to the power is left out."
    rows = (_power_row(each) | {"quoted": each.quoted.type1_error} for each in assessments)
    return Table.of("Power", rows, columns, f"{note} The Excel report has every figure.")


def _effects_row(result: StudyResult) -> Row:
    row, is_risk = result.row(), result.study.hypothesis.outcome_type.has_cases
    margin = Formatted(row["prevalence_margin"], "points" if is_risk else "number")
    if not result.study.hypothesis.aim.uses("test"):
        row["deff_relationship"] = None
    return row | {"prevalence_margin": margin}


def effects_table(results: Sequence[StudyResult]) -> Table:
    columns = NAME_COLUMNS | {
        "analyzed_size": Column("Analyzed", "count"),
        "clusters": Column("Clusters", "count"),
        "weighted_cluster_size": Column("Cluster size", "count"),
        "deff_weighting": Column("Weights alone", "decimal"),
        "deff_mean": Column("For a mean", "decimal"),
        "deff_relationship": Column("For the effect", "decimal"),
        "prevalence_margin": Column("Margin (±)", "number"),
        "coverage": Column("Coverage", "percent"),
    }
    means = dict.fromkeys(result.study.hypothesis.outcome_type.mean_noun for result in results)
    intervals = listing(list(dict.fromkeys(Words(each.study).interval for each in results)), "or")
    note = (
        "A design effect is how many times more people are needed than in a random sample. The "
        f"margin is half the {intervals} of the outcome's overall {listing(list(means), 'or')}."
    )
    return Table.of("Design effects", map(_effects_row, results), columns, note)


def curve_table(curve: Curve) -> Table:
    effect = curve.study.hypothesis.effect
    columns = scales.effect_columns([effect]) | _FORMULAS | (_SIMULATED if curve.simulated else {})
    title = f"Power curve: {curve.study.design.name}, {curve.study.hypothesis.name}"
    rows = (row | scales.effect_cells(effect, row["effect"]) for row in curve.rows())
    return Table.of(title, rows, columns)
