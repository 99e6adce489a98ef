"""A study with several arms or matched blocks: its comparisons, and how its clusters are dealt."""

import numpy as np

from cohortpower.assessment.comparisons import comparison_powers
from cohortpower.assessment.verdict import Assessment
from cohortpower.exposures.clusters import Randomized
from cohortpower.exposures.contrasts import FACTORIAL
from cohortpower.sampling import Sample
from cohortpower.scenario import Study
from cohortpower.sentences import Words
from cohortpower.sentences.words import joined
from cohortpower.wording import capitalized
from cohortpower_app.charts.spec import MARKERS, Axis, LineChart, Reference, Series
from cohortpower_app.tables import Column, Table
from cohortpower_app.views.plan.course import group_names

_MOST_BLOCKS_DRAWN = 30


def comparisons_table(found: Assessment) -> Table | None:
    """Give the power of each comparison, or None for a study that has only one."""
    if not (powers := comparison_powers(found)):
        return None
    scale, w = found.study.hypothesis.scale, Words(found.study)
    rows = [
        [
            capitalized(each.name),
            scale.write(each.effect),
            w.power(each.power),
            "Decides the size" if each.decides else "",
        ]
        for each in powers
    ]
    weaker = [each for each in powers if each.weights in FACTORIAL[:2] and not each.decides]
    note = joined(
        "The other powers are the formula's, adjusted to agree with the one that decides."
        if found.simulated
        else None,
        "The other main effect falls short of the target: choose it under “What is compared” to "
        "find its size."
        if any(each.power < found.target for each in weaker)
        else None,
        "An interaction as large as a main effect needs about four times the size."
        if any(each.weights == FACTORIAL[2] for each in powers)
        else None,
    )
    labels = ("Comparison", scale.label, "Power", "Role")
    return Table("The power of each comparison", list(map(Column, labels)), rows, note)


def dealing_chart(study: Study, sample: Sample, draw: int = 0) -> LineChart | None:
    """Draw one randomization of the sample's clusters. It is None for two unmatched arms."""
    hypothesis, design, block = study.hypothesis, study.design, study.block_size
    dealt = design.is_clustered and hypothesis.assignment.randomizes_clusters
    if not (dealt and (hypothesis.contrasts or block)):
        return None
    sizes, shares = np.bincount(sample.cluster, sample.size), hypothesis.arm_shares
    rng = np.random.default_rng([study.simulation.seed, draw])
    arms = Randomized(shares[None], len(sizes), block).draw(rng, (len(sizes), 1))[:, 0]
    series = [
        Series(
            name,
            (np.flatnonzero(arms == n) + 1).tolist(),
            sizes[arms == n].tolist(),
            "points",
            n,
            marker=MARKERS[n % len(MARKERS)],
        )
        for n, name in enumerate(group_names(study, len(shares)))
    ]
    edges = range(block, len(sizes), block) if block else range(0)
    clusters = capitalized(design.nouns.clusters)
    return LineChart(
        f"One randomization of the {design.nouns.clusters}",
        Axis(f"{clusters}, in matched blocks of {block}" if block else clusters, "count"),
        Axis("Recruits", "count", range=(0, 1.1 * float(sizes.max()))),
        series,
        [Reference("x", edge + 0.5) for edge in edges if len(edges) < _MOST_BLOCKS_DRAWN],
    )
