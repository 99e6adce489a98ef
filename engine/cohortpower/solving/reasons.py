"""Why a question has no answer: the real cause, and what to change."""

import numpy as np
from scipy.special import stdtrit

from cohortpower.formulas.analytic import analytic_power
from cohortpower.formulas.srs import tail_level
from cohortpower.inference import TESTS
from cohortpower.scenario import ClusterDesign, Study
from cohortpower.scenario.designs import MAX_CLUSTERS, MAX_COHORT
from cohortpower.simulation.tally import SimulatedPower
from cohortpower.solving.ladder import Ladder, block_size, current_size
from cohortpower.solving.solution import probit
from cohortpower.wording import count, counted, percent, power_against, target_percent

_FAILURES_EXPLAIN = 0.5  # of the studies that find nothing


def size_noun(ladder: Ladder) -> str:
    """Completes "No possible ..."."""
    clusters = ladder.study.design.nouns.clusters
    return "cohort size" if ladder.size == "cohort-size" else f"number of {clusters}"


def size_text(study: Study, size: str, value: float) -> str:
    """Such as "58 schools", "3,200 pupils"."""
    nouns = study.design.nouns
    if size == "clusters":
        return counted(value, nouns.cluster, nouns.clusters)
    return counted(value, nouns.person, nouns.people)


def no_effect(study: Study, furthest: float, ceiling: float, run: SimulatedPower | None) -> str:
    effect, target, nouns = study.hypothesis.effect, study.analysis.target_power, study.design.nouns
    fact = (
        f"{effect.noun} from {effect.null_text} to {effect.write(furthest)} reaches "
        f"{target_percent(target)} power; the most is {power_against(ceiling, target)}."
    )
    if failed := _failed_fits(study, run):
        return f"{failed} With that test, no {fact}"
    if run and analytic_power(study, [run.effect]).power[0] >= target:
        return (
            f"With the {_test(study)} and these {nouns.clusters}, no {fact} Add {nouns.clusters}."
        )
    return f"No {fact} More {nouns.clusters} or more {nouns.people} would help."


def no_size(ladder: Ladder, study: Study, power: float, run: SimulatedPower | None) -> str:
    """`power` is the most that there is, and `study` is at the size that has it."""
    rung, target = ladder.rung(current_size(study, ladder.size)), study.analysis.target_power
    goal, most = f"{target_percent(target)} power", power_against(power, target)
    there = size_text(study, ladder.size, ladder.sizes[rung])
    plain, clusters = isinstance(study.design, ClusterDesign), study.design.nouns.clusters
    formula = analytic_power(study)
    # A larger cohort brings more Centers, so the present clusters do not bound it.
    same_clusters = isinstance(study.design, ClusterDesign) or not study.design.center_count
    bounded = ladder.size == "cohort-size" and same_clusters and formula.ceiling[0] < target
    where = "" if plain and bounded else f", at {there}"
    ceiling = f"No possible {size_noun(ladder)} reaches {goal}: the ceiling is {most}{where}."
    if failed := _failed_fits(study, run):
        return f"{ceiling} {failed}"
    if remedy := _proportional_remedy(ladder):
        return (
            f"With equal numbers from every {study.design.nouns.cluster}, n{ceiling[1:]} {remedy}"
        )
    if formula.power[0] >= target and not (ladder.size == "clusters" and plain):
        return f"With the {_test(study)}, n{ceiling[1:]} Add {clusters}."
    if not bounded and (limit := size_limit(ladder, rung)):
        beyond = _clusters_beyond_limit(ladder, rung)
        return f"{there} give {most} power, short of {target_percent(target)}. {limit}{beyond}"
    if ladder.size == "clusters":
        remedy = f"Enlarge the {clusters}" if plain else "Enlarge the cohort or raise P1"
    elif plain:
        remedy = f"Add {clusters}, not {study.design.nouns.people}"
    else:
        remedy = f"Add {clusters}" if same_clusters else "Raise P1"
    return f"{ceiling} {remedy}, or aim for a larger effect."


def size_limit(ladder: Ladder, rung: int) -> str | None:
    """What stops the search just past this rung, if anything does."""
    study, design = ladder.study, ladder.study.design
    refusal = None if rung == ladder.top else ladder.refusal(rung + 1)
    if rung < ladder.top and refusal is None:
        return None
    if rung == ladder.top:
        most = size_text(
            study, ladder.size, MAX_CLUSTERS if ladder.size == "clusters" else MAX_COHORT
        )
        return f"More would pass this program's limit of {most}."
    if (
        isinstance(design, ClusterDesign)
        and ladder.size == "clusters"
        and ladder.sizes[rung + 1] * design.cluster_size > MAX_COHORT
    ):
        return f"More would pass this program's limit of {count(MAX_COHORT)} {design.nouns.people}."
    assert refusal is not None
    return f"More is not possible: {refusal.removeprefix(f'Design “{design.name}”: ')}"


def _test(study: Study) -> str:
    return f"{TESTS[study.analysis.test].label} test"


def _failed_fits(study: Study, run: SimulatedPower | None) -> str | None:
    if run is None or not run.not_estimable > _FAILURES_EXPLAIN * (1 - run.power.value):
        return None
    return (
        f"In {percent(run.not_estimable)} of studies the {_test(study)} cannot be computed, "
        f"mostly because {run.main_failure.reason}."
    )


def _proportional_remedy(ladder: Ladder) -> str | None:
    """The size that would do if a hybrid design's counties recruited in proportion."""
    study, design = ladder.study, ladder.study.design
    if (
        isinstance(design, ClusterDesign)
        or design.allocation != "equal"
        or not design.national_size
    ):
        return None
    other = Ladder(study.with_design(allocation="proportional"), ladder.size)
    rung = other.smallest(float(probit(study.analysis.target_power)))
    if rung is None or ladder.smallest(float(probit(study.analysis.target_power))) is not None:
        return None
    return (
        f"The largest are under-sampled. Set {design.setting('allocation').named} to "
        f"“proportional”: by formula, about {size_text(study, ladder.size, other.sizes[rung])} "
        "then reach the target."
    )


def _clusters_beyond_limit(ladder: Ladder, rung: int) -> str:
    """In a plain design the variance falls in proportion to the clusters, past any limit."""
    study, analysis = ladder.study_at(rung), ladder.study.analysis
    if ladder.size != "clusters" or not isinstance(study.design, ClusterDesign):
        return ""
    formula, needed = analytic_power(study), float(ladder.sizes[rung])
    if not formula.signal[0] or formula.power[0] >= analysis.target_power:
        return ""
    each = needed * float(formula.variance[0] / formula.signal[0] ** 2)
    quantiles = [1 - tail_level(analysis.alpha, analysis.alternative), analysis.target_power]
    for _ in range(4):
        needed = max(each * float(np.sum(stdtrit(needed - 1, quantiles))) ** 2, 2)
    block = block_size(study)
    step = max(block, 10 ** (int(np.log10(needed)) - 2))  # three significant digits
    needed = step * np.ceil(needed / step)
    return f" By formula it would take about {size_text(study, 'clusters', needed)}."
