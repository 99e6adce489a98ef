"""How a trial's design deals its arms, and whether it can."""

import numpy as np

from cohortpower import wording
from cohortpower.arrays import Floats, Ints
from cohortpower.errors import ScenarioError
from cohortpower.exposures.assignment import Dealing
from cohortpower.exposures.clusters import arm_sizes
from cohortpower.patterns import PatternTable
from cohortpower.sampling import analyzed_shares, cohort_of, draw_samples
from cohortpower.sampling.subclusters import host_sizes
from cohortpower.scenario import Study

_ROUNDED_SHARE = 0.011  # 33% means a third


def dealing_of(study: Study, table: PatternTable, clusters: int) -> Dealing | None:
    """Return None unless it is a trial. Raises ScenarioError if an arm cannot be filled."""
    hypothesis, shares = study.modelled, table.covariates.categories.shares
    if not hypothesis.is_trial:
        return None
    if hypothesis.assignment.randomizes_within:
        return _within_clusters(study, shares)
    if (sequences := table.timing.sequences) and clusters < len(sequences):
        raise ScenarioError(
            f"{study.title}: the schedule has {len(sequences)} sequences, and only "
            f"{clusters} clusters to fill them. Add clusters, or use fewer visits."
        )
    if study.block_size:
        _check_blocks(study, study.block_size, shares)
    elif arm_sizes(shares, clusters).min() == 0:
        key = "exposure_shares" if hypothesis.exposure_shares else "exposure_prevalence"
        stated = wording.listing(
            [wording.rate(s) for s in shares[not hypothesis.exposure_shares :]]
        )
        raise ScenarioError(
            f"{study.title}: {hypothesis.setting(key).named} of {stated} leaves one arm with none "
            f"of the {clusters} clusters. Make the arms more equal, or add clusters."
        )
    return Dealing(clusters, study.block_size)


def subclusters_in(study: Study) -> Ints:
    """Count the subclusters of the cluster that each cell of the design's draws lies in."""
    size = study.design.people_per_subcluster or 1
    return np.ceil(host_sizes(draw_samples(study)) / size - 1e-9).astype(np.int64)


def _within_clusters(study: Study, shares: Floats) -> Dealing:
    """An arm whose share of n units has the fraction f left over gets one more with that chance,
    so its number has the variance f(1 − f), and a coin gives n × share × (1 − share)."""
    samples = draw_samples(study)
    units = samples.cells.size if study.hypothesis.assignment.by_person else subclusters_in(study)
    left_over = np.outer(units, shares) % 1
    by_chance = max(float(units.sum() * shares @ (1 - shares)), 1e-300)
    balance = 1 - float((left_over * (1 - left_over)).sum()) / by_chance
    kept = float(np.average(analyzed_shares(study), weights=cohort_of(study).sampled()))
    return Dealing(balance=balance, kept=kept)


def _check_blocks(study: Study, size: int, shares: Floats) -> None:
    design, sizes = study.design, arm_sizes(shares, size)
    named, clusters = design.setting("block_size").named, design.sizes["clusters"]
    if sizes.min() == 0 or np.abs(sizes / size - shares).max() > _ROUNDED_SHARE:
        arms = wording.listing([wording.rate(share) for share in shares])
        raise ScenarioError(
            f"{study.title}: {named} is {size:,}, and a block of {size:,} cannot hold arms of "
            f"{arms}. Use a block in which every arm gets its share as a whole number of clusters."
        )
    if clusters % size or clusters < 2 * size:
        raise ScenarioError(
            f"{study.title}: {clusters:,} clusters do not make two or more whole blocks of "
            f"{size:,}. Set the {design.setting('clusters').named} to "
            f"{size * max(-(-clusters // size), 2):,}, or change {named}."
        )
