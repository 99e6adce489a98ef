"""What clustering and weights cost: the white paper's Tables D-5 and D-6 and Figure D-4."""

from collections.abc import Sequence

import numpy as np

from cohortpower.assessment.results import StudyResult
from cohortpower.assessment.verdict import Assessment, PrecisionAssessment
from cohortpower.design_effects.means import TABLE_D5_ICCS, MeanEffects
from cohortpower.design_effects.relationships import relationship_design_effect
from cohortpower.design_effects.structure import structure
from cohortpower.formulas.means import mean_precision
from cohortpower.formulas.srs import beyond_crude
from cohortpower.nesting import Level
from cohortpower.scenario import Size, Study
from cohortpower.sentences import Words, message
from cohortpower.sentences.answers import solution_sentence
from cohortpower.solving.solve import solve_study
from cohortpower.wording import capitalized, count, significant
from cohortpower_app.charts.spec import Axis, LineChart, Series
from cohortpower_app.tables import Column, Table
from cohortpower_app.views.captions import SHARES_NOTE
from cohortpower_app.views.plan import precision
from cohortpower_app.views.plan.figures import KeyFigure
from cohortpower_app.views.plan.power_tables import NAME_COLUMNS, effects_table

_FIGURE_ICCS = (0.001, 0.005, 0.01, 0.02, 0.05)


def headline(result: StudyResult, lead: str = "") -> str:
    """`lead` is a phrase to open with, such as "For asthma"."""
    study, start = result.study, f"{lead}, clustering" if lead else "Clustering"
    cause = f"{start} and weights multiply" if _weighted(result) else f"{start} multiplies"
    deff, effect = mean_precision(study).deff, study.hypothesis.effect
    said = f"{cause} the variance of the outcome's {Words(study).estimated} by {deff:,.1f}"
    if not study.hypothesis.aim.uses("test"):
        return f"{said}."
    return f"{said}, and that of this {effect.noun} by {result.analytic.deff_relationship[0]:,.1f}."


def _weighted(result: StudyResult) -> bool:
    return round(result.analytic.structure.deff_weighting, 2) > 1


def key_figures(result: StudyResult) -> list[KeyFigure]:
    if isinstance(found := Assessment.draft(result), PrecisionAssessment):
        return precision.key_figures(found)
    study, sample = result.study, result.analytic.structure
    mean, noun, nouns = mean_precision(study), Words(study).estimated, study.design.nouns
    times = f"How many times more {nouns.people} this design needs than a simple random sample"
    effective = list(result.funnel().values())[-1]
    return [
        KeyFigure(
            f"For the {noun}",
            f"{mean.deff:,.2f}",
            f"weights alone: {sample.deff_weighting:.2f}"
            if _weighted(result)
            else f"{study.design.cluster_words} of {count(sample.weighted_cluster_size)}",
            f"{times}. It counts weights and clustering together, and is not simply their two "
            "effects multiplied.",
        ),
        KeyFigure(
            f"Margin of the {noun}",
            Words(study).margin(float(f"{mean.margin:.2g}")),
            "half its 95% interval",
            "For chance alone, among those who are retained and measured.",
        ),
        KeyFigure(
            f"For the {study.hypothesis.scale.label.lower()}",
            f"{result.analytic.deff_relationship[0]:,.2f}",
            "the one that sets power",
            f"{times}. What a cluster shares largely cancels if exposure varies within it.",
        ),
        KeyFigure(
            "Effective size",
            count(effective),
            f"of {count(sample.recruited)} {study.design.counted_as}",
            "The size of an equally powerful simple random sample, measured in full without error.",
        ),
    ]


def level_table(study: Study) -> Table | None:
    """Tabulate each level's part of the design effect for a mean, if subclusters add to it."""
    mean, design = mean_precision(study), study.design
    if Level.SUBCLUSTER not in mean.by_level:
        return None
    sample = structure(study)
    names = (
        f"{design.nouns.people} and their weights",
        design.nouns.subclusters,
        design.cluster_words,
    )
    sizes = (1, sample.weighted_subcluster_size, sample.weighted_cluster_size)
    return Table(
        f"The design effect for the {Words(study).estimated}, level by level",
        [
            Column("Level"),
            Column("Size", "number"),
            Column("Adds", "decimal"),
            Column("Share", "percent"),
        ],
        [
            [capitalized(names[level]), sizes[level], part, part / mean.deff]
            for level, part in mean.by_level.items()
        ],
        "A size is that of the average person's unit, among those analyzed.",
    )


def margin_sentences(study: Study, margin: float) -> list[str]:
    """The cohort size, and the number of clusters, that give this margin."""
    sizes: list[Size] = ["clusters", "cohort-size"]
    usable = [size for size in sizes if size in study.design.sizes]
    asked = study.with_hypothesis(margin_of_error=margin, question="size")
    solutions = [solve_study(asked, size) for size in usable]
    biases = [each for each in solutions[0].findings if each.code == "estimate_bias"]
    return [*map(solution_sentence, solutions), *map(message, biases)]


def margin_note(study: Study) -> str:
    """What each of `margin_sentences` holds fixed."""
    nouns = study.design.nouns
    if not study.design.has_frame:
        return (
            f"The first keeps the {nouns.people} per {nouns.cluster}, and the second the number of "
            f"{nouns.clusters}."
        )
    return (
        "The national sample's counties are its primary sampling units (PSUs). More of them share "
        "the same cohort, while a larger cohort keeps them and adds Centers."
    )


def own_table(results: Sequence[StudyResult]) -> Table:
    """One hypothesis under each design, as analyzed: the figures that the headline quotes."""
    if not results[0].study.hypothesis.aim.uses("test"):
        return precision.margin_table([Assessment.draft(result) for result in results])
    table = effects_table(results)
    kept = [n for n, column in enumerate(table.columns) if column != NAME_COLUMNS["hypothesis"]]
    rows = [[row[n] for n in kept] for row in table.rows]
    note = f"{table.note} Coverage is the share of the population that the analysis stands for."
    return Table("Your designs", [table.columns[n] for n in kept], rows, note)


def no_figure_reason(study: Study) -> str | None:
    """Why Figure D-4 is not drawn, or None if it is. It is empty if that needs no saying."""
    if not (study.may_use_centers and study.hypothesis.aim.uses("test")):
        return ""
    beyond = beyond_crude(study.hypothesis)
    if not beyond and study.design.subclusters:
        beyond = f"has {study.design.nouns.subclusters}"
    if not beyond and len(set(study.design.measured_shares)) > 1:
        beyond = "samples cases and non-cases at different rates"
    return beyond and (
        "The white paper's Figure D-4 is left out: it is for a crude odds ratio in one level of "
        f"clusters, and this study {beyond}."
    )


def efficiency_chart(study: Study, cluster_size: float, exposure_icc: float) -> LineChart:
    """One panel of Figure D-4: the inverse of the design effect, with equal weights."""
    hypothesis, units = study.hypothesis, study.design.cluster_words
    risks = np.geomspace(0.001, 0.5, 40)
    series = []
    for color, icc in enumerate(_FIGURE_ICCS):
        effect = relationship_design_effect(
            risks,
            hypothesis.effect.value,
            hypothesis.exposed_share,
            icc,
            exposure_icc,
            cluster_size,
        )
        series.append(Series(f"ICC {icc:g}", risks.tolist(), (1 / effect).tolist(), "line", color))
    title = f"Exposure varies within {units} (ICC {significant(exposure_icc)})"
    return LineChart(
        f"Whole {units} are exposed" if exposure_icc == 1 else title,
        Axis("Risk in the unexposed", "rate", log=True),
        Axis("Relative efficiency", "percent", range=(0, 1.02)),
        series,
    )


def national_table(rows: Sequence[MeanEffects], icc: float) -> Table:
    """Table D-5, with the whole design effect at the ICC of the hypothesis in view."""
    columns = [
        Column("PSUs", "count"),
        *(Column(f"{name} (ICC {each:g})", "decimal") for name, each in TABLE_D5_ICCS.items()),
        Column("Weights alone", "decimal"),
        Column(f"For your mean (ICC {significant(icc)})", "decimal"),
    ]
    return Table(
        f"A national sample of {count(rows[0].design.cohort_size)}, by its number of primary "
        "sampling units, or PSUs (Table D-5)",
        columns,
        [
            [
                row.clusters,
                *map(row.deff_of_average_cluster, TABLE_D5_ICCS.values()),
                row.deff_weighting,
                row.deff_mean(icc),
            ]
            for row in rows
        ],
        "The white paper's four outcomes show clustering alone, with the average cluster size. The "
        "last column is the whole design effect, at recruitment and without subclusters.",
    )


def design_table(rows: Sequence[MeanEffects], icc: float) -> Table:
    """Table D-6, with the whole design effect."""
    columns = [
        Column("Design"),
        Column("Clusters", "count"),
        Column("Weighted cluster size", "count"),
        Column("Weights alone", "decimal"),
        Column("Clustering alone", "decimal"),
        Column("For a mean", "decimal"),
        Column("Coverage", "percent"),
    ]
    return Table(
        f"The white paper's designs with {count(rows[0].design.cohort_size)} recruits (Table D-6)",
        columns,
        [
            [
                row.design.name,
                row.clusters,
                row.weighted_cluster_size,
                row.deff_weighting,
                row.deff_clustering(icc),
                row.deff_mean(icc),
                row.coverage,
            ]
            for row in rows
        ],
        f"{SHARES_NOTE} The figures are at recruitment, with an ICC of {significant(icc)} and a "
        "Center as one cluster, as in the white paper. The design effect for a mean is not the "
        "product of the two before it.",
    )
