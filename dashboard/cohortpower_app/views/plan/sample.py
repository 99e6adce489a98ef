"""Who is recruited, where, and with what weight."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.design_effects.structure import structure
from cohortpower.formulas.analytic import analytic_power
from cohortpower.sampling import Sample, Samples, Source, draw_samples, locate
from cohortpower.sampling.households import households_screened
from cohortpower.sampling.weights import analysis_weights
from cohortpower.scenario import HybridDesign, Study
from cohortpower.scenario.nouns import singular
from cohortpower.sentences.words import Words
from cohortpower.wording import capitalized, count, counted, listing, out_of, percent, significant
from cohortpower_app.charts import maps, spec
from cohortpower_app.charts.spec import Axis, LineChart, MapChart, Reference, Series
from cohortpower_app.tables import Column, Table, Value
from cohortpower_app.views.plan.figures import KeyFigure

_COLORS = (spec.BLUE, spec.ORANGE, spec.GREEN, spec.BLUE)


def _analyzed(study: Study) -> Floats:
    """Count the people analyzed from each `Source`."""
    by_source: Floats = analytic_power(study).analyzed_by_source[0]
    return by_source


def _arms(study: Study) -> str:
    """Say how many arms and blocks a trial has. It is empty for two unmatched arms."""
    contrasts, said = study.hypothesis.contrasts, ""
    if contrasts and study.hypothesis.is_trial:
        said = f" to {len(contrasts.names)} arms"
    if block := study.block_size:
        blocks = count(study.design.sizes["clusters"] // block)
        said += f", in {blocks} matched {'pairs' if block == 2 else f'blocks of {block}'}"
    return said


def headline(study: Study) -> str:
    design = study.design
    if not isinstance(design, HybridDesign):
        people, when = design.nouns.people, ""
        if study.has_new_people:
            people, when = f"new {people}", "At each visit, "
        number = out_of(float(_analyzed(study).sum()), design.cohort_size)
        analyzed = f"{when}{number} {people} are analyzed {Words(study).domain}".strip()
        return f"{design.summary(study.hypothesis)}{_arms(study)}. {capitalized(analyzed)}."
    parts = []
    if design.national_size:
        noun = locate(study.places)[0].noun
        places = f"{count(design.psus)} {noun if design.psus > 1 else singular(noun)}"
        if design.center_count and design.national_frame == "outside_centers":
            places += " outside the Centers' areas"
        parts.append(f"{count(design.national_size)} in {places}")
    if design.center_count:
        through = design.cohort_size - design.national_size
        parts.append(f"{count(through)} through {counted(design.center_count, 'Center')}")
    households = sum(households_screened(study))
    screens = f", and screens {count(households)} households" if households else ""
    return f"This design recruits {listing(parts)}{screens}."


def shows_weights(study: Study) -> bool:
    """Say whether the weights can differ. If not, their figures and chart would say nothing."""
    return study.design.has_frame or round(structure(study).deff_weighting, 2) > 1


def key_figures(study: Study) -> list[KeyFigure]:
    sample = structure(study)
    reach = draw_samples(study).coverage
    covered = "has a chance of selection"
    if sample.coverage < reach:
        covered = f"by the analysis; {percent(reach)} can be recruited"
    each = f"{count(sample.recruited / sample.clusters)} {study.design.nouns.people}"
    people = "Followed" if study.timing else "Analyzed"
    figures = [
        KeyFigure(
            "Analyzed at each visit" if study.has_new_people else people,
            count(_analyzed(study).sum()),
            f"of {count(sample.recruited)} recruited",
        ),
        KeyFigure(
            capitalized(study.design.cluster_words),
            count(sample.clusters),
            f"{each} in each, on average",
        ),
    ]
    if not shows_weights(study):
        return figures
    return [
        *figures,
        KeyFigure(
            "Weighting design effect", f"{sample.deff_weighting:.2f}", "1 means equal weights"
        ),
        KeyFigure("Population covered", percent(sample.coverage), covered),
    ]


def source_table(study: Study) -> Table:
    design, recruits = study.design, draw_samples(study).recruits
    analyzed = _analyzed(study)
    households = [*households_screened(study), 0] if design.has_frame else 0 * recruits
    columns = np.array([recruits, recruits / recruits.sum(), households, analyzed])
    rows: list[list[Value]] = [
        [source.label, *columns[:, source].tolist()] for source in Source if recruits[source]
    ]
    if len(rows) > 1:
        rows.append(["All", *columns.sum(axis=1).tolist()])
    labels = [Column("Source"), Column("Recruited", "count"), Column("Share", "percent")]
    labels += [Column("Households to screen", "count"), Column("Analyzed", "count")]
    return Table("Recruits by source", labels, rows, f"Analyzed for “{study.hypothesis.name}”.")


def map_chart(study: Study, samples: Samples, draw: int = 0) -> MapChart | None:
    """Map where one draw recruits, unless the design has no places or its frame no coordinates."""
    sites = samples.sites
    if sites is None:
        return None
    frame, centers = locate(study.places)
    us = study.places.frame is None
    x, y = (maps.albers_usa if us else maps.local)(frame.longitude, frame.latitude)
    psus, certain, chosen = sites.psus[draw], sites.certain[draw] > 0, sites.centers[draw]
    names = np.array(frame.names)[psus]
    groups = [
        (
            "Sampled PSU",
            psus[~certain],
            names[~certain],
            sites.psu_recruits[draw][~certain],
            spec.BLUE,
        ),
        (
            "Certainty PSU",
            psus[certain],
            names[certain],
            sites.psu_recruits[draw][certain],
            spec.GREEN,
        ),
        (
            "Center",
            centers.area[chosen],
            np.array(centers.names)[chosen],
            sites.center_recruits[draw],
            spec.ORANGE,
        ),
    ]
    series = []
    for name, areas, labels, recruits, color in groups:
        placed = np.isfinite(x[areas] + y[areas])
        if placed.any():
            pairs = zip(labels[placed], recruits[placed], strict=True)
            hover = [f"{label}: {count(size)} recruits" for label, size in pairs]
            at = areas[placed]
            series.append(
                Series(name, x[at].tolist(), y[at].tolist(), "points", color, labels=hover)
            )
    if not series:
        return None
    outline = maps.state_outlines() if us else maps.specks(x, y)
    return MapChart(f"One sample drawn from {study.design.name}", *outline, series)


def as_weighted(study: Study, sample: Sample) -> Sample:
    """One draw at recruitment, calibrated and trimmed if the analysis does so."""
    if not study.analysis.weighted:
        return sample
    people, draw = sample.size.astype(float), np.zeros_like(sample.size)
    weight = analysis_weights(study.analysis, sample, people, sample.weight, draw)
    return replace(sample, weight=weight)


def weights_note(study: Study) -> str:
    """What the chart of weights shows."""
    analysis, design, samples = study.analysis, study.design, draw_samples(study)
    if not analysis.weighted:
        return (
            "The analysis ignores these weights. The more they differ, the less it stands for the "
            "population."
        )
    said = ["The more the weights differ, the more power a weighted analysis loses."]
    steps = (
        ["calibrated to known totals"] if analysis.calibrated and samples.sites is not None else []
    )
    if analysis.weight_cap is not None:
        steps.append(f"trimmed at {significant(analysis.weight_cap)} times their mean")
    if steps:
        said.append(f"These are {', then '.join(steps)}.")
    if isinstance(design, HybridDesign) and not analysis.calibrated:
        size = samples.cells.size
        times = float(size @ samples.cells.weight / (size @ samples.stands_for))
        if times >= 1.005:
            said.append(
                "Weights by each woman's own route count some women in the Centers' areas twice: "
                f"they sum to {times:.2f} times the population covered."
            )
    return " ".join(said)


def weight_chart(sample: Sample) -> LineChart:
    """Each source's weights, from its lightest person to its heaviest."""
    mean, series = np.average(sample.weight, weights=sample.size), []
    for source in Source:
        own = np.flatnonzero(sample.source == source)
        if len(own):
            own = own[np.argsort(sample.weight[own])]
            reached = np.cumsum(sample.size[own]) / sample.size[own].sum()
            steps = np.linspace(0, 1, 101)
            weights = sample.weight[own][np.searchsorted(reached[:-1], steps)] / mean
            series.append(
                Series(source.label, steps.tolist(), weights.tolist(), "line", _COLORS[source])
            )
    return LineChart(
        "The distribution of weights",
        Axis("Percentile within the source", "percent", range=(0, 1)),
        Axis("Weight, relative to the average", log=True),
        series,
        [Reference("y", 1.0)],
    )


def size_chart(sample: Sample) -> LineChart:
    sizes = np.sort(np.bincount(sample.cluster, sample.size)).tolist()
    series = Series("Cluster size", list(range(1, len(sizes) + 1)), sizes, "points")
    y = Axis("Recruits", "count", range=(0, 1.1 * sizes[-1]))
    return LineChart(
        "Cluster sizes in one sample", Axis("Clusters, smallest first", "count"), y, [series]
    )


def yield_chart(
    counts: Sequence[int], rates: Sequence[float], children: Floats, goal: int
) -> LineChart:
    series = [
        Series(
            f"{percent(rate)} of births", list(counts), children[:, i].tolist(), "line+points", i
        )
        for i, rate in enumerate(rates)
    ]
    return LineChart(
        "Yield by number of Centers and sampling rate",
        Axis("Number of Centers", "count"),
        Axis("Children", "count"),
        series,
        [Reference("y", goal, f"Cohort of {count(goal)}")],
    )
