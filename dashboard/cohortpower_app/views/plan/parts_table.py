"""The table of a population's strata and groups."""

from cohortpower.formulas.parts import figures_of, part_figures
from cohortpower.scenario import Study
from cohortpower.scenario.population import EVERYONE
from cohortpower.sentences.words import Words
from cohortpower.wording import capitalized, target_percent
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
        note += f" The detectable effect has {target_percent(study.analysis.target_power)} power."
    rows: list[list[Value]] = [
        ["Everyone" if each is listed[0] else each.part, *(getattr(each, key) for key in columns)]
        for each in listed
    ]
    title = f"Regions and groups: {design.name}, {hypothesis.name}"
    return Table(title, [Column("Part"), *columns.values()], rows, note)
