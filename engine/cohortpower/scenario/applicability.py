"""This is the one table of where each key of a scenario applies.

Validation, the dashboard's widgets, the `unused` findings, restating and the manual all read this
table, through `Hypothesis.applies`, `Study.offers` and `Study.uses`. Limits on the *values* of keys
that do apply are in `combinations.py`.
"""

from typing import TYPE_CHECKING

from cohortpower.exposures import ASSIGNMENTS, EXPOSURES
from cohortpower.inference import TESTS
from cohortpower.nesting import Level
from cohortpower.outcomes import OUTCOMES
from cohortpower.scenario.covariates import MAX_CONFOUNDERS
from cohortpower.scenario.goals import GOALS
from cohortpower.scenario.key_sets import (
    AUTOCORRELATIONS,
    BETWEEN_CLUSTERS,
    EFFECT_KEYS,
    EXPOSURE_ERRORS,
    OF_AN_EXPOSURE,
    OF_CLUSTERS_OVER_TIME,
    OF_VISITS,
)
from cohortpower.scenario.rule_parts import (
    equal_weights,
    finds_effect,
    has_no_centers,
    lacks_group,
    new_people,
    noisy_confounder,
    of_confounders,
    of_goal,
    of_type,
    of_types,
    tests_jointly,
    weights_vary_within,
)
from cohortpower.scenario.rules import Rule, Rules

if TYPE_CHECKING:
    from cohortpower.scenario.hypotheses import Hypothesis
    from cohortpower.scenario.study import Study

_ALL_EQUAL = "this design's weights are all equal"
_OF_LOSSES = ("retention", "retained", "relative_dropout", "linked")
_GROUPS = ("metro", "patients", "weight")
_OF_COUNTIES = ("psus", "allocation", "national_frame", "retention.national", "response.national")
_OF_CENTERS = (
    *("p2", "center_size", "center_count", "center_selection", "center_names", "center_clusters"),
    *("weighting", "retention.center_area", "retention.center_list"),
    *("response.center_area", "response.center_list", "national_frame"),
)


OF_HYPOTHESIS: Rules["Hypothesis"] = Rules(
    [
        *of_types("outcome", OUTCOMES),
        *of_types("exposure", EXPOSURES),
        of_type("exposure", ("binary", "categorical"), ["exposed_risk"]),
        of_type("exposure", ("binary",), ["log_odds_ratio_sd"]),
        # Categories and blocks
        Rule(
            "refused",
            ["modifier"],
            lambda h: h.exposure == "categorical",
            "each category would need an interaction of its own",
            "make each combination of category and trait a category, and test a {contrast}",
        ),
        Rule(
            "refused",
            ["null_effect"],
            tests_jointly,
            "a joint test of all the categories has no direction",
            'set {contrast} to "each" or to weights',
        ),
        Rule(
            "refused",
            ["block_correlation"],
            lambda h: not ASSIGNMENTS[h.exposure_level].randomizes_clusters,
            "only clusters that are randomized are matched",
            "change {exposure_level}",
        ),
        Rule(
            "refused",
            ["effect_sd", "log_odds_ratio_sd"],
            lambda h: h.block_correlation,
            "clusters' own effects are not modelled where blocks are correlated",
            "set {block_correlation} to 0",
        ),
        Rule(
            "refused",
            ["tested"],
            lambda h: h.modifier is None,
            "no trait modifies the effect",
            "add an {modifier}",
        ),
        Rule(
            "refused",
            ["confidence"],
            lambda h: not h.aim.uses("confidence"),
            "it is that of a margin of error",
            "add a {margin_of_error}",
        ),
        # Visits
        Rule(
            "refused",
            ["visits"],
            lambda h: h.outcome == "time_to_event",
            "a time to event is followed throughout",
        ),
        Rule(
            "refused",
            OF_VISITS,
            lambda h: not h.visits,
            "the outcome is measured once",
            "give the {visits}",
        ),
        of_type("outcome", ("continuous",), ["slope_sd", "baseline_mean"]),
        of_type("exposure", ("categorical",), ["baseline_mean"]),
        of_type("outcome", ("binary", "continuous"), ["person_autocorrelation"]),
        of_type("outcome", ("count",), ["dispersion_autocorrelation"]),
        Rule(
            "refused",
            ["exposed_risk"],
            lambda h: h.over_time == "slope",
            "a second risk cannot state a yearly change",
            "change {over_time}",
        ),
        Rule(
            "refused",
            ["baseline_mean"],
            lambda h: h.over_time == "slope",
            "the categories' means cannot state a yearly change",
            "change {over_time}",
        ),
        # A margin of error is that of the last visit, however like the others that is.
        Rule("hidden", AUTOCORRELATIONS, lambda h: not h.aim.uses("test")),
        Rule("hidden", ["over_time"], lambda h: not h.has_exposure),
        Rule("hidden", ["follow_up_years"], lambda h: h.visits),
        # Who is exposed
        Rule(
            "refused",
            EXPOSURE_ERRORS[:2],
            lambda h: h.is_trial,
            "a trial knows everyone's arm, so its exposure has no error",
            "change {exposure_level}",
        ),
        Rule(
            "refused",
            of_confounders("exposure_correlation"),
            lambda h: h.is_trial,
            "randomization leaves it uncorrelated with the arm",
            "change {exposure_level}",
        ),
        Rule(
            "refused",
            ["icc_of"],
            lambda h: not (h.assignment.whole_clusters and EXPOSURES[h.exposure].can_randomize),
            "clusters do not lie in categories of the exposure",
            "give whole clusters an ordered exposure",
        ),
        Rule(
            "hidden",
            ["icc_of"],
            lambda h: (
                h.exposure_type.arms > 1
                or not h.outcome_type.has_cases
                or h.outcome_icc_latent is not None
            ),
        ),
        Rule("hidden", ["exposure_icc"], lambda h: h.assignment.whole_clusters or h.is_trial),
        Rule("hidden", ["exposure_error_icc"], lambda h: h.exposure_type.measured_exactly),
        Rule("hidden", OF_AN_EXPOSURE, lambda h: not h.has_exposure),
        # Differences between groups
        Rule(
            "refused",
            ["differences.dropout"],
            lambda h: OUTCOMES[h.outcome].censored or h.exposure == "ordered",
            "selective dropout is modelled only for outcomes and exposures that are yes/no or "
            "continuous",
            "change the type",
        ),
        of_type("exposure", ("binary",), ["exposure_group"]),
        Rule(
            "refused",
            ["exposure_group"],
            lambda h: not h.assignment.by_person,
            "people belong to a group one by one",
            "change {exposure_level}",
        ),
        Rule("hidden", ["exposure_prevalence", "exposure_icc"], lambda h: h.exposure_group),
        Rule(
            "refused",
            ["differences.*.exposure"],
            lambda h: h.exposure_group,
            "the population's own shares say who is in the {exposure_group}",
        ),
        Rule(
            "refused",
            ["differences.*.exposure"],
            lambda h: h.is_trial,
            "an exposure that is assigned at random cannot differ by group",
        ),
        Rule(
            "refused",
            ["differences.patients.exposure"],
            lambda h: not h.assignment.by_person,
            "an exposure that is shared by a whole area or subcluster cannot differ by group",
        ),
        Rule(
            "refused",
            ["differences.dropout.cases", "differences.dropout.exposed_cases"],
            lambda h: not OUTCOMES[h.outcome].has_cases,
            "a continuous outcome has no cases, so only the exposure can bear on dropout",
        ),
        # One of two ways to say a thing, and what only a covariate gives a meaning
        Rule("hidden", ["outcome_icc"], lambda h: h.icc_key != "outcome_icc"),
        Rule("hidden", ["outcome_risk_cv"], lambda h: h.outcome_risk_cv is None),
        Rule("hidden", ["effect_sd"], lambda h: h.log_odds_ratio_sd),
        Rule("hidden", ["log_odds_ratio_sd"], lambda h: not h.log_odds_ratio_sd),
        Rule("hidden", ["outcome_spread"], lambda h: not (h.confounders or h.modifier)),
        *map(noisy_confounder, range(MAX_CONFOUNDERS)),
        # The goal
        *map(of_goal, GOALS),
        Rule("hidden", EFFECT_KEYS, lambda h: finds_effect(h) and not h.modifier),
        Rule("hidden", ["modifier.interaction"], finds_effect),
    ]
)
"""The rules that a hypothesis decides alone."""

OF_STUDY: Rules["Study"] = Rules(
    [
        Rule(
            "refused",
            ["case_subsample"],
            lambda s: not s.hypothesis.outcome_type.has_cases,
            "this type of outcome has no cases to measure at a rate of their own",
        ),
        Rule(
            "refused",
            ["case_subsample"],
            lambda s: s.hypothesis.visits,
            "with several visits, people do not divide into cases and non-cases",
        ),
        Rule(
            "refused",
            ["schedule"],
            lambda s: not s.hypothesis.randomizes_two_arms,
            "a schedule says when randomized clusters are treated or untreated",
            "randomize a yes/no exposure",
        ),
        # Blocks
        Rule(
            "reported",
            ["block_size"],
            lambda s: not s.hypothesis.assignment.randomizes_clusters,
            "only clusters that are randomized are matched",
            code="not_randomized",
        ),
        Rule(
            "refused",
            ["block_size"],
            lambda s: (
                s.hypothesis.assignment.randomizes_clusters and s.hypothesis.exposure == "ordered"
            ),
            "a trend across arms is not modelled in blocks",
            "make the arms categories, and give the trend's weights as the {contrast}",
        ),
        Rule(
            "refused",
            ["block_size"],
            lambda s: s.design.sequence_count(s.hypothesis) > 2,
            "blocks are not modelled for a schedule with more than two sequences",
            "change the {schedule}",
        ),
        Rule(
            "refused",
            ["block_size"],
            lambda s: s.hypothesis.assignment.randomizes_clusters and s.hypothesis.within,
            "the clusters of one part of the population would not make up whole blocks",
            "leave out {within}",
        ),
        Rule(
            "reported",
            ["block_correlation"],
            lambda s: not s.block_size,
            "this design does not match its clusters",
            code="no_blocks",
        ),
        Rule(
            "reported",
            ["stratified"],
            lambda s: s.block_size,
            "clusters are compared within their blocks",
            code="blocks",
        ),
        Rule(
            "refused",
            ["schedule"],
            lambda s: not s.hypothesis.visits,
            "a schedule needs several visits",
            "give the {visits}",
        ),
        Rule(
            "refused",
            ["differences.weight.exposure"],
            lambda s: (
                not s.hypothesis.assignment.by_person
                and "weight" in s.design.groups
                and weights_vary_within(s)
            ),
            "an exposure of whole clusters cannot follow weights that vary within clusters",
            "change {weights_vary}",
        ),
        Rule(
            "hidden",
            ["over_time", "exposure_prevalence"],
            lambda s: s.design.schedule != "parallel",
        ),
        # Follow-up
        Rule(
            "refused",
            ["retention"],
            lambda s: s.design.retained,
            "the {retained} already says who is left",
        ),
        Rule(
            "reported",
            [
                *_OF_LOSSES,
                "differences.dropout",
                "person_autocorrelation",
                "dispersion_autocorrelation",
            ],
            new_people,
            "each visit has new people",
            code="new_people",
        ),
        Rule(
            "waiting",
            ["dispersion_autocorrelation"],
            lambda s: not s.hypothesis.dispersion,
            "{dispersion} is 0",
            code="no_dispersion",
        ),
        Rule(
            "reported",
            ["same_people"],
            lambda s: not s.hypothesis.visits,
            "each person is measured once",
            code="one_visit",
        ),
        Rule(
            "waiting",
            ["differences.dropout", "relative_dropout"],
            lambda s: not s.design.loses_people,
            "{retention} is 100%",
            code="all_retained",
        ),
        Rule(
            "reported",
            ["linked"],
            lambda s: not s.design.loses_people,
            "{retention} is 100%",
            code="all_retained",
        ),
        Rule(
            "waiting",
            [*_OF_LOSSES, "differences.dropout"],
            lambda s: not s.hypothesis.follow_up_years,
            "{follow_up_years} is 0: nobody has time to drop out",
            code="no_follow_up",
        ),
        # Weights and strata
        Rule(
            "reported",
            ["nonresponse_weights"],
            lambda s: not s.has_nonresponse,
            "every part of the population responds and remains as often as the others",
            code="even_response",
        ),
        Rule(
            "reported",
            ["weight_cap", "calibrated"],
            lambda s: not s.analysis.weighted,
            "the analysis is unweighted",
            code="unweighted",
        ),
        Rule("hidden", ["weighting"], lambda s: not s.analysis.weighted),
        *map(lacks_group, _GROUPS),
        Rule(
            "reported",
            ["weight_cap"],
            lambda s: equal_weights(s) and not s.weights_nonresponse,
            _ALL_EQUAL,
            code="equal_weights",
        ),
        Rule("waiting", ["differences.weight"], equal_weights, _ALL_EQUAL, code="equal_weights"),
        Rule("hidden", ["weighted"], equal_weights),
        Rule("hidden", ["weights_vary"], lambda s: not vars(s.design).get("weight_cv")),
        Rule(
            "reported",
            ["calibrated", "stratified"],
            lambda s: not s.has_strata,
            "this design has no strata",
            code="no_strata",
        ),
        # The sources of a hybrid design
        Rule(
            "waiting",
            ["differences.patients"],
            has_no_centers,
            "this design has no Centers",
            code="no_centers",
        ),
        Rule("hidden", ["households_per_recruit"], lambda s: s.design.eligible_per_household),
        Rule("hidden", _OF_CENTERS, has_no_centers),
        Rule("hidden", ["p1"], lambda s: not s.may_use_centers),
        Rule(
            "hidden",
            _OF_COUNTIES,
            lambda s: s.design.has_frame and not s.design.recruits_by_source[0],
        ),
        Rule(
            "hidden", ["center_names"], lambda s: vars(s.design).get("center_selection") != "named"
        ),
        # A family of tests
        Rule(
            "reported",
            ["test_correlation", "error_control", "true_effects"],
            lambda s: s.hypothesis.test_count == 1,
            "{test_count} is 1",
            code="one_test",
        ),
        Rule(
            "reported",
            ["test_correlation"],
            lambda s: s.hypothesis.error_control == "fdr",
            "the level for a false discovery rate does not depend on it",
            code="fdr",
        ),
        Rule(
            "reported",
            ["true_effects"],
            lambda s: s.hypothesis.error_control != "fdr",
            "it is for a false discovery rate",
            code="familywise",
        ),
        Rule("hidden", ["correction"], lambda s: s.hypothesis.has_own_alpha),
        # The analysis and the simulation
        Rule(
            "reported",
            ["working_correlation"],
            lambda s: not s.hypothesis.aim.uses("working_correlation"),
            "a margin of error is that of the plain mean",
            code="plain_mean",
        ),
        Rule(
            "waiting",
            ["working_correlation"],
            lambda s: s.analysis.working_correlation == "person" and not s.hypothesis.visits,
            "each person is measured once",
            code="one_visit",
        ),
        Rule(
            "reported",
            ["working_correlation"],
            lambda s: not (s.design.is_clustered or s.hypothesis.visits),
            "this design has no clusters",
            code="no_clusters",
        ),
        Rule(
            "refused",
            ["population_size"],
            lambda s: s.places.population_of(s.design).size,
            "the strata already say how many people there are",
        ),
        Rule(
            "reported",
            ["population_size"],
            lambda s: not s.hypothesis.aim.uses("population_size"),
            "it is for a margin of error",
            code="not_precision",
        ),
        Rule(
            "reported",
            ["outcome_model"],
            lambda s: not s.hypothesis.outcome_type.has_cases,
            "it is for outcomes that are risks",
            code="no_risk",
        ),
        Rule(
            "hidden",
            ["outcome_model"],
            lambda s: (
                s.hypothesis.outcome_icc_latent is not None
                and s.simulation.outcome_model == "logistic-normal"
            ),
        ),
        Rule(
            "reported",
            ["outcome_model"],
            lambda s: s.hypothesis.outcome_icc_latent is not None,
            "a latent-scale ICC means a logistic mixed model",
            code="latent_icc",
        ),
        Rule("hidden", ["resamples"], lambda s: TESTS[s.analysis.test].kind != "resampling"),
        Rule("hidden", ["size_for"], lambda s: not s.ranges),
        # Clusters and subclusters
        Rule(
            "reported",
            [
                *BETWEEN_CLUSTERS,
                *("outcome_icc_latent", "outcome_risk_cv", "icc_of", "outcome_icc_band"),
                *OF_CLUSTERS_OVER_TIME,
            ],
            lambda s: not s.design.is_clustered,
            "this design has no clusters",
            code="no_clusters",
        ),
        Rule(
            "hidden",
            ["outcome_model", "cluster_noun", *of_confounders("icc")],
            lambda s: not s.design.is_clustered,
        ),
        Rule(
            "reported",
            ["subcluster_icc", "subcluster_autocorrelation"],
            lambda s: not s.design.subclusters,
            "this design has no subclusters",
            code="no_subclusters",
        ),
        Rule(
            "waiting",
            ["subcluster_size"],
            lambda s: (
                s.design.subclusters
                and not s.hypothesis.subcluster_icc
                and s.hypothesis.assignment.unit is not Level.SUBCLUSTER
            ),
            "{subcluster_icc} is 0: {subclusters} are taken not to differ",
            code="subclusters_alike",
        ),
    ]
)
"""The rules that need the design or the analysis too."""
