"""What pilot data say that a scenario's inputs should be."""

from collections.abc import Callable

from cohortpower.inference import IccEstimate
from cohortpower.inference.between_clusters import RateVariation
from cohortpower.pilot import Dataset, PilotAnalysis
from cohortpower.pilot.averages import Average
from cohortpower.pilot.selection import describe_subset
from cohortpower.reading.questions import without_flags
from cohortpower.sentences.words import joined
from cohortpower.wording import count, listing, rate, significant
from cohortpower_app.tables import MISSING, Column, Table
from cohortpower_app.views.pilot import measures as pilot_measures
from cohortpower_app.views.pilot import model, visits
from cohortpower_app.views.pilot.summary import PilotSummary
from cohortpower_app.views.plan.figures import KeyFigure

_PREVIEW_ROWS = 15
_PREVIEW_COLUMNS = 100
_PREVIEW_CHARACTERS = 40
_WEIGHTED = "Weighted, with its design-based 95% interval."
_ALIKE = "How alike people are within a cluster, with a 95% interval."


def _icc(value: float | None) -> str:
    return MISSING if value is None else significant(value, 2)


def _number(value: float | None) -> str:
    return MISSING if value is None else significant(value, 4 if abs(value) >= 10 else 3)


def _span(found: IccEstimate | RateVariation) -> str:
    return "not estimable" if found.low is None else f"{_icc(found.low)} to {_icc(found.high)}"


def _average(found: Average, write: Callable[[float], str]) -> tuple[str, str]:
    if found.low is None or found.high is None:
        among = "" if found.events is None else f"{count(found.events)} among "
        return write(found.estimate), f"{among}{count(found.people)} people"
    return write(found.estimate), f"{write(found.low)} to {write(found.high)}"


def _outcome(analysis: PilotAnalysis) -> tuple[str, str]:
    return _average(analysis.measures.prevalence, rate if analysis.data.binary else _number)


def headline(analysis: PilotAnalysis) -> str:
    return joined(_level_and_spread(analysis), visits.sentence(analysis))


def _level_and_spread(analysis: PilotAnalysis) -> str:
    measures, data, time = analysis.measures, analysis.data, analysis.choices.person_time
    among = f" ({describe_subset(analysis.choices.subset)})" if analysis.choices.subset else ""
    level = f"a {data.outcome_type.average} of {_outcome(analysis)[0]}"
    name, value, found = "an ICC", measures.planning_icc.estimate, []
    if measures.rates:
        level += f" per unit of “{time}”" if time else " per person"
        name, value = "a between-cluster CV", measures.rates.cv
    if measures.residual_sd is not None:
        found.append(f"an SD of {_number(measures.residual_sd)}")
    if value is not None:
        found.append(f"{name} of {_icc(value)}")
    net, figures = pilot_measures.net_of(analysis), listing([level, *found])
    if net and found:
        figures = f"{figures} {net}" if data.binary else f"{level} and, {net}, {listing(found)}"
    stated = f"In these data{among}, {analysis.outcome} has {figures}"
    if value is not None:
        inner, further = measures.subclusters, ""
        if inner and inner.icc and inner.icc.estimate is not None:
            further = f", and a further {_icc(inner.icc.estimate)} within subclusters"
        return f"{stated} (95% interval {_span(measures.rates or measures.planning_icc)}){further}."
    return f"{stated}; {name} {'cannot be estimated' if data.clustered else 'needs clusters'}."


def _variation_figures(analysis: PilotAnalysis) -> list[KeyFigure]:
    measures, net = analysis.measures, pilot_measures.net_of(analysis)
    if rates := measures.rates:
        varied = "How much the true rate varies between clusters: Hayes and Bennett's k."
        dispersed = "The variance of a multiplier of each person's rate. 0 means Poisson counts."
        return [
            KeyFigure("Between-cluster CV", _icc(rates.cv), _span(rates), varied),
            KeyFigure("Dispersion", _icc(rates.dispersion), "between people", dispersed),
        ]
    icc = measures.planning_icc
    scale = " It is on the proportion scale." if analysis.data.binary else ""
    spread = "Among people who are alike in the exposure and the covariates."
    deviation = KeyFigure("Outcome SD", _number(measures.residual_sd), net or "overall", spread)
    return [
        *([deviation] if measures.residual_sd is not None else []),
        KeyFigure("Outcome ICC", _icc(icc.estimate), _span(icc), _ALIKE + scale),
    ]


def key_figures(analysis: PilotAnalysis) -> list[KeyFigure]:
    outcome, exposure = analysis.measures.prevalence, analysis.measures.exposure
    kind = analysis.data.outcome_type.average
    share = spread = (MISSING, "needs a yes/no exposure")
    if exposure:
        share = _average(exposure.prevalence, rate)
    if icc := analysis.measures.exposure_icc:
        spread = (_icc(icc.estimate), "whole clusters are exposed" if icc.low == 1 else _span(icc))
    return [
        KeyFigure(f"Outcome {kind}", *_outcome(analysis), _WEIGHTED),
        *_variation_figures(analysis),
        KeyFigure("Exposure prevalence", *share, _WEIGHTED),
        KeyFigure("Exposure ICC", *spread, _ALIKE),
        KeyFigure(
            "Design effect",
            MISSING if outcome.design_effect is None else f"{outcome.design_effect:.2f}",
            f"for the outcome's {kind}",
            "Its variance over that of a simple random sample of the same size.",
        ),
    ]


def reading_sentence(analysis: PilotAnalysis) -> str:
    """What was taken as the event and as exposed, and which rows were used."""
    data, exposure, choices = analysis.data, analysis.measures.exposure, analysis.choices
    taken = f"The {'event' if data.binary else 'outcome'} is {data.event}"
    if exposure:
        taken += f"; exposed means {exposure.exposed}"
    strata = len(data.layout.stratum_sizes)
    used = f"The analysis uses {count(analysis.rows)} rows"
    if repeated := analysis.measures.visits:
        used += f" from {count(repeated.people)} people at {len(repeated.years)} visits"
    if choices.cluster_columns:
        used += f" in {count(analysis.clusters)} clusters"
        used += f" and {count(strata)} strata" if strata > 1 else ""
    else:
        used += f" in {count(strata)} strata" if strata > 1 else ""
        used += ", each person a cluster" if repeated else ", each its own cluster"
    if data.frames:
        used += f", weighted by 1/({choices.inclusion_a} + {choices.inclusion_b})"
    else:
        used += f", weighted by {choices.weights}" if data.weighted else ", without weights"
    reasons = listing([f"{count(rows)} because {why}" for why, rows in data.dropped.items()])
    dropped = f"Rows dropped: {reasons}" if reasons else "No row was dropped"
    if data.empty_clusters and choices.cluster_columns:
        dropped += f". Clusters left with no row stay in the design: {count(data.empty_clusters)}"
    ranges = [f"“{n}” {_number(low)} to {_number(high)}" for n, (low, high) in data.ranges.items()]
    ranges += [f"“{n}” {', '.join(values)}" for n, values in data.categories.items()]
    return joined(
        f"{taken}. {used}. {dropped}.", f"Ranges: {'; '.join(ranges)}." if ranges else None
    )


def preview_table(dataset: Dataset) -> Table:
    """For the visitor's own screen only: it holds rows of the data."""
    rows, width = len(dataset.rows), len(dataset.names)
    shown = dataset.preview(_PREVIEW_ROWS, _PREVIEW_COLUMNS)
    return Table(
        f"The first rows of {dataset.name}",
        [Column(name, "number") for name in ("Row", *dataset.names[:_PREVIEW_COLUMNS])],
        [[cell[:_PREVIEW_CHARACTERS] for cell in row] for row in shown],
        " ".join(
            [
                f"It has {count(rows)} rows and {count(width)} columns.",
                *map(without_flags, dataset.notes),
            ]
        ),
    )


def summary(analysis: PilotAnalysis) -> PilotSummary:
    """The whole analysis, for the terminal and the reports."""
    charts = (
        pilot_measures.clustering_chart(analysis),
        visits.chart(analysis),
        model.forest_chart(analysis),
        model.calibration_chart(analysis),
    )
    return PilotSummary(
        title=f"Pilot data: {analysis.source}",
        headline=headline(analysis),
        paragraphs=[
            " ".join([reading_sentence(analysis), *analysis.notes]),
            *analysis.warnings,
            model.effect_sentence(analysis),
            *filter(None, [model.trust_sentence(analysis)]),
            *([model.fit_sentence(analysis)] if analysis.data.binary else []),
        ],
        tables=[
            *([visits.reading_table(analysis)] if analysis.data.visits else []),
            *pilot_measures.planning_tables(analysis),
            *model.model_tables(analysis),
            *model.fit_tables(analysis),
        ],
        charts=[chart for chart in charts if chart],
    )
