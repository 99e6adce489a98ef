"""A national sample of counties mixed with Centers (D-3), put together as cells.

A draw's *units* are its PSUs, then its Centers' area samples, then their lists of patients. A
cluster is one unit or several.
"""

import numpy as np

from cohortpower.arrays import Floats, Ints, sum_by
from cohortpower.sampling.centers import Centers, choose_centers, fill_centers, zone_keys
from cohortpower.sampling.frame import CenterList, Frame
from cohortpower.sampling.groups import NamedGroups
from cohortpower.sampling.hybrid_parts import frame_parts
from cohortpower.sampling.national import National, draw_national
from cohortpower.sampling.parts import Division
from cohortpower.sampling.routes import recruit
from cohortpower.sampling.sample import Sample, Samples, Sites, Source, realize
from cohortpower.sampling.strata import numbered_within, without_lone_clusters
from cohortpower.scenario import HybridDesign

_GROUPS = ("metro", "patients")
"""Those who live in a metropolitan area, and the patients of the design's Centers, whichever route
recruited them."""
_BELONGING = np.array([[0.0, 0], [0, 1], [1, 0], [1, 1]])
_KINDS = len(_BELONGING)  # a woman's kind is numbered 2 × metro + patient


def draw_hybrid(
    design: HybridDesign,
    frame: Frame,
    listed: CenterList,
    division: Division,
    seed: np.random.SeedSequence,
    draws: int,
) -> Samples:
    rates = design.oversample, design.relative_response
    parts = frame_parts(frame, division, *rates) if division.population.names else None
    frame = parts.sampled_frame if parts else frame
    national_seed, *seeds = seed.spawn(3)
    center_rng, rounding_rng = map(np.random.default_rng, seeds)
    chosen = choose_centers(design, frame, listed, center_rng, draws)
    national = draw_national(design, frame, listed.area[chosen], national_seed)
    centers = fill_centers(design, frame, listed, chosen)
    psu_zone = centers.zone_at(zone_keys(frame, national.area))
    recruits = recruit(design, frame, national, centers, psu_zone)

    psus, count = national.area.shape[1], chosen.shape[1]
    units = psus + 2 * count
    draw, unit = recruits.unit // units, recruits.unit
    unit_area, unit_cluster = _areas_and_clusters(design, centers, psu_zone)
    rows, size = realize(draw, unit_cluster[unit], recruits.expected, rounding_rng.random(draws))
    draw, unit, patient = draw[rows], unit[rows], recruits.patient[rows]

    # A cluster takes its area and its stratum from the unit that it is numbered after.
    head = draw * units + unit_cluster[unit]
    opens = np.diff(head, prepend=-1) > 0
    head, head_draw, cluster = head[opens], draw[opens], np.cumsum(opens) - 1
    area = np.hstack([national.area, centers.area, centers.area]).ravel()[unit]
    metro = frame.metro[area]

    served = _served(frame, centers)
    kind, in_zone = 2 * metro + patient, unit_area[unit] >= psus
    for_centers = ((0, 0), (0, 2 * count))
    stratum = np.pad(national.stratum, for_centers).ravel()[unit]
    outside = np.pad(national.stratum_outside, for_centers).ravel()[unit]
    stands_for = 1 / recruits.chance[rows]
    cells = Sample(
        cluster=cluster - np.searchsorted(head_draw, np.arange(draws))[draw],
        source=recruits.source[rows],
        size=size,
        weight=1 / recruits.own_chance[rows] if design.weighting == "by_source" else stands_for,
        area=numbered_within(head_draw, unit_area[head])[cluster],
        groups=kind,
        stratum=without_lone_clusters(head_draw, _variance_strata(national, count)[head])[cluster],
        origin=np.arange(len(rows)),
        domain=np.where(in_zone, kind, _KINDS + stratum),
        domain_size=np.where(in_zone, served[draw, kind], outside),
        peers=np.broadcast_to(0, len(rows)),
    )
    everyone = sum_by(frame.metro.astype(np.int64), frame.households, 2)
    everyone /= frame.size_per_eligible(design)
    by_kind = served.mean(axis=0).reshape(2, 2) / everyone.sum()
    patients, reached = by_kind[:, 1], by_kind if design.p2 else by_kind[:, 1]
    shares = np.column_stack([(everyone / everyone.sum() - patients).clip(0), patients])
    samples = Samples(
        draws=draws,
        draw=draw,
        cells=cells,
        stands_for=stands_for,
        recruits=np.array([*design.recruits, 0.0]),
        coverage=1.0 if design.national_size else min(float(reached.sum()), 1.0),
        groups=NamedGroups(_GROUPS, _BELONGING, shares.ravel()),
        sites=Sites(
            psus=national.area,
            certain=(national.probability == 1).astype(float),
            psu_recruits=national.recruits,
            centers=chosen,
            center_recruits=centers.recruits.reshape(chosen.shape),
        ),
        fixed=False,
    )
    if parts is None:
        return samples
    parts.check_centers(design, centers)
    by_chance = np.pad(national.probability < 1, for_centers).ravel()[unit] & ~in_zone
    groups = parts.crossed_with(samples.groups, centers, float(patients.sum()))
    return parts.divide(samples, area + len(frame.ids) * in_zone, 1.0 * by_chance, groups, seed)


def _areas_and_clusters(
    design: HybridDesign, centers: Centers, psu_zone: Ints
) -> tuple[Ints, Ints]:
    """Return the area and the cluster of each unit of each draw, each named by a unit of that
    draw."""
    (draws, psus), count = psu_zone.shape, centers.chosen.shape[1]
    first_center = np.full(len(centers.zone_key) + 1, count)
    np.minimum.at(first_center, centers.zone, np.tile(np.arange(count), draws))
    center_zone = centers.zone.reshape(draws, count)
    zone = np.hstack([psu_zone, center_zone, center_zone])
    own = np.arange(psus + 2 * count)
    area = np.where(zone < 0, own, psus + first_center[zone]).ravel()
    if design.center_clusters == "metro":
        return area, area
    if design.center_clusters == "merged":
        own[psus + count :] -= count
    return area, np.tile(own, draws)


def _variance_strata(national: National, count: int) -> Ints:
    """Return the stratum of each unit of each draw, before lone clusters are joined to another.

    A sampled PSU keeps its stratum of selection. Certainty PSUs and Centers were not sampled, but
    their outcomes vary from place to place like any cluster's, so each kind is pooled: one stratum
    of certainty PSUs, one of Centers, and one of lists of patients if those are clusters.
    """
    draws, psus = national.area.shape
    pooled = national.stratum.max(initial=0) + 1
    strata = np.empty((draws, psus + 2 * count), dtype=np.int64)
    strata[:, :psus] = np.where(national.probability == 1, pooled, national.stratum)
    strata[:, psus:] = pooled + np.repeat([Source.CENTER_AREA, Source.CENTER_LIST], count)
    return strata.ravel()


def _served(frame: Frame, centers: Centers) -> Floats:
    """(draws, kinds) the eligible women in the Centers' areas."""
    draws = len(centers.chosen)
    patients = sum_by(centers.zone, centers.patients)
    metro = np.zeros(len(patients), dtype=bool)
    metro[centers.zone] = frame.metro[centers.area.ravel()]
    kind = centers.zone_key // len(frame.ids) * _KINDS + 2 * metro
    women = np.append((centers.zone_eligible - patients).clip(0), patients)
    return sum_by(np.append(kind, kind + 1), women, draws * _KINDS).reshape(draws, _KINDS)
