"""This gives an estimate's limit in a large study, and its variance, for any number of visits.

Where the estimator's score adds up over people, the variance is a sum over the levels of nesting;
see `influence`. Where it allows for clusters' own means, see `shrinkage`.

In shapes, G counts the effects, J the classes of people, C the exposure's categories, H the true
covariate patterns, O the observed ones, M the routes from a true pattern to an observed one, V the
visits and B the blocks of visits that someone can have. An axis has length 1 where nothing varies.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.estimators import ESTIMATORS, INDEPENDENCE
from cohortpower.formulas.variance.influence import InfluenceMoments, influence_moments
from cohortpower.formulas.variance.shrinkage import shrunk_fits
from cohortpower.inference.visit_rows import VisitCovariance
from cohortpower.model import StudyModel
from cohortpower.model.analysis import without_clusters
from cohortpower.nesting import Level
from cohortpower.patterns import pattern_table
from cohortpower.patterns.classes import Groups
from cohortpower.sampling.inclusion import Inclusion, Staying


@dataclass(frozen=True, eq=False)
class LargeSample:
    """How an estimate behaves at G effects, on the scale of the coefficient."""

    limit: Floats
    """The value at which it settles."""
    variance: Floats
    estimated_variance: Floats
    """What the analysis expects the variance to be."""
    floor: Callable[[], Floats]
    """This returns what is left of the variance as these same clusters grow without bound."""
    covariance: VisitCovariance | None
    """The working covariance, or None for independence."""
    contrasts: Floats
    """(G, O, B, V) how much a residual moves the estimate, in a study whose weights add up to 1."""
    between_share: Floats | None = None
    """The share of its information that comes from comparing whole clusters, if it has a model
    for that. A model-based test has the more degrees of freedom the smaller this is."""


def moments_of(model: StudyModel) -> InfluenceMoments:
    """Return the moments of a person's influence: under independence, if the score of the model's
    own estimator does not add up over people."""
    estimator = model.estimator if model.estimator.adds_up else INDEPENDENCE
    people = (model.table, model.classes.group, model.inclusion, model.dealing)
    return influence_moments(*people, model.mass, model.estimand, estimator)


def in_a_random_sample(model: StudyModel) -> tuple[Floats, Floats]:
    """Return the limit, and the variance for one person analyzed, in a simple random sample in
    which no group differs. That of a domain holds its groups in their true shares."""
    table, staying, shares = model.table, model.inclusion.staying, model.classes.domain or (1.0,)
    if len(shares) == 1 and (model.hypothesis.differences or model.hypothesis.exposure_group):
        alike = model.study.with_hypothesis(differences=None)
        table = pattern_table(alike, tuple(model.effects.tolist()), Groups())
    retention = staying.censoring.retention.mixed(model.mass)[[0] * len(shares)]
    censoring = replace(staying.censoring, retention=retention)
    staying = Staying.for_good(len(shares)) if staying.years else Staying(censoring)
    inclusion = Inclusion(staying=staying, measuring=model.inclusion.measuring)
    estimator = ESTIMATORS[without_clusters(model.working_correlation, table.visits)]
    groups = tuple(range(len(shares)))
    estimand = model.estimand
    if table is not model.table:
        estimand = replace(table.effect, contrasts=estimand.contrasts)
    moments = influence_moments(table, groups, inclusion, None, shares, estimand, estimator)
    return moments.limit, (moments.own @ shares) * (moments.kept @ shares)


def large_sample(model: StudyModel) -> LargeSample:
    return _summed_over_levels(model) if model.estimator.adds_up else _shrunk(model)


def _summed_over_levels(model: StudyModel) -> LargeSample:
    """The analysis counts fixed differences between classes as chance, unless it uses strata."""
    moments, sums = moments_of(model), model.sums
    parts = [
        (each * sums.pairs[level]).sum(axis=(1, 2)) for level, each in moments.products.items()
    ]
    true = estimated = np.clip(parts, 0, None).sum(axis=0)
    shared = (moments.products[Level.CLUSTER] * sums.whole_clusters).sum(axis=(1, 2))
    if moments.in_block is not None:
        # This is Σww′ over a cluster and one partner, since matching takes no account of size.
        apart = np.outer(model.mass, model.mass) - sums.whole_clusters
        matching = (moments.in_block * apart).sum(axis=(1, 2)) / (model.structure.clusters - 1)
        true = estimated = true + matching
        shared = shared + matching
    if model.classes.label is not None:

        def in_place_of_chance(total: Floats, covariance: Floats) -> Floats:
            change = moments.mean @ (covariance - sums.whole_clusters) * moments.mean
            return np.asarray(np.maximum(total + change.sum(axis=1), 1e-9 * total))

        true = in_place_of_chance(estimated, sums.mass_covariance)
        if model.study.analysis.stratified:
            estimated = in_place_of_chance(estimated, sums.within_strata)
            shared = in_place_of_chance(shared, sums.within_strata)
    floor = np.maximum(shared, 1e-12 * true)
    return LargeSample(
        moments.limit, true, estimated, lambda: floor, moments.covariance, moments.contrasts
    )


def _shrunk(model: StudyModel) -> LargeSample:
    """Compute the limit and variance of an estimator that shrinks clusters' means.

    The curve is fitted in parts. Their arrays are large, so only their figures are kept.
    """
    parts = [
        (fit.limit, fit.variance, fit.covariance, fit.contrasts, fit.between_share)
        for fit in shrunk_fits(model)
    ]
    limits, variances, covariances, contrasts, shares = zip(*parts, strict=True)
    variance = np.concatenate(variances)
    return LargeSample(
        limit=np.concatenate(limits),
        variance=variance,
        estimated_variance=variance,
        floor=lambda: np.concatenate([fit.floor() for fit in shrunk_fits(model)]),
        covariance=VisitCovariance(
            np.concatenate([each.person for each in covariances]),
            np.concatenate([each.cluster for each in covariances]),
            covariances[0].components,
        ),
        contrasts=np.concatenate(contrasts),
        between_share=np.concatenate(shares) if model.table.visits == 1 else None,
    )
