"""The table of a population's strata and groups."""

from cohortpower.formulas.parts import figures_of, part_figures
from cohortpower.scenario import Study
from cohortpower.scenario.population import EVERYONE
from cohortpower.sentences.words import Words
from cohortpower.wording import capitalized, listing, target_percent
from cohortpower_app.charts.spec import BLUE, GRAY, Axis, Estimate, IntervalChart
from cohortpower_app.tables import Column, Table, Value
from cohortpower_app.views.scales import effect_format


def parts_table(study: Study) -> Table:
    """What the study gives everyone together, and each part, by formula."""
    hypothesis, design = study.hypothesis, study.design
    listed = [figures_of(study, EVERYONE), *part_figures(study)]
    margin = Column("Margin (±)", "points" if hypothesis.outcome_type.has_cases else "number")
    columns = {
        "population_share": Column("Of the population", "percent"),
        "sample_share": Column("Of the sample", "percent"),
        "recruits": Column("Recruits", "count"),
        "clusters": Column(capitalized(design.cluster_words), "count"),
        "effective_size": Column("Effective size", "count"),
        "prevalence_margin": margin,
    }
    note = (
        f"By formula. The margin is half the {Words(study).interval} of the outcome's "
        f"{hypothesis.outcome_type.mean_noun}, and the effective size is that of a simple random "
        "sample with the same margin."
    )
    if not design.is_clustered:
        del columns["clusters"]
    if hypothesis.has_exposure:
        effect = hypothesis.effect
        columns["detectable_effect"] = Column(f"Detectable {effect.noun}", effect_format(effect))
        power = target_percent(study.analysis.target_power)
        note += f" The detectable {effect.noun} has {power} power."
    rows: list[list[Value]] = [
        ["Everyone" if each is listed[0] else each.part, *(getattr(each, key) for key in columns)]
        for each in listed
    ]
    title = f"Regions and groups: {design.name}, {hypothesis.name}"
    return Table(title, [Column("Part"), *columns.values()], rows, note)


def shares_chart(study: Study) -> IntervalChart:
    """Set each part's share of the sample against its share of the population."""
    rows = [
        Estimate(each.part, share, color=color, group=group)
        for each in part_figures(study)
        for share, color, group in (
            (each.population_share, GRAY, "Of the population"),
            (each.sample_share, BLUE, "Of the sample"),
        )
    ]
    largest = max(row.value or 0 for row in rows)
    axis = Axis("Share", "percent", range=(0, min(1.1 * largest, 1)))
    return IntervalChart("Each part's share of the population and of the sample", axis, rows)


def overlap_note(study: Study) -> str:
    """Name the groups that are taken to overlap, only because she has given them no trait."""
    alone = [group.name for group in study.population.groups if not group.trait]
    if len(alone) < 2:
        return ""
    return (
        f"With no trait, {listing(alone)} are taken to overlap by chance, and their boosts "
        "multiply. If nobody is in two of them, give those one trait, such as Ethnicity."
    )


def even_spread_note(study: Study) -> str:
    """Name the groups whose margins rest on the hopeful default of no concentration in clusters."""
    traits = study.population.traits if study.design.is_clustered else ()
    even = [
        g.name for each in traits for g in each.groups if all(o.icc is None for o in each.groups)
    ]
    if not even:
        return ""
    return (
        f"With no ICC, {listing(even)} {'is' if len(even) == 1 else 'are'} taken to be spread "
        f"evenly over the {study.design.cluster_words}. A group that lives close together has a "
        "wider margin."
    )
