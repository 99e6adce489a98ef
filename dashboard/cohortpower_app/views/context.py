"""The line under every headline, which says what the answer is about."""

from cohortpower.scenario import Hypothesis, Study
from cohortpower.scenario.naming import is_generated
from cohortpower.sentences.words import Words, name_of_test
from cohortpower.wording import capitalized, rate
from cohortpower_app.views.inputs.visit_words import timing_phrases


def hypothesis_label(hypothesis: Hypothesis) -> str:
    """Name a hypothesis for a table or a chart of several."""
    return hypothesis.name if hypothesis.primary else f"{hypothesis.name} (secondary)"


def who_is_exposed(study: Study) -> str:
    """Say who is exposed, such as "pupils exposed one by one" or "whole schools randomized"."""
    nouns = study.design.nouns
    if not study.hypothesis.has_exposure:
        return "no exposure"
    if not study.design.is_clustered and study.hypothesis.is_trial:
        return f"{nouns.people} randomized one by one"
    in_areas = study.design.has_frame and not study.design.own_cluster_noun
    if study.hypothesis.assignment.randomizes_within:
        return f"{study.design.randomized(study.hypothesis)} randomized within {nouns.clusters}"
    if block := study.block_size:
        blocks = "pairs" if block == 2 else f"blocks of {block}"
        return f"whole {nouns.clusters} randomized in matched {blocks}"
    return {
        "person": f"{nouns.people} exposed one by one",
        "subcluster": f"whole {nouns.subclusters} exposed",
        "cluster": f"whole {'areas' if in_areas else nouns.clusters} exposed",
        "randomized": f"whole {nouns.clusters} randomized",
    }[study.hypothesis.exposure_level]


def named_test(study: Study) -> str:
    """Name the test, such as "Robust score test, two-sided at 5%"."""
    analysis = study.analysis
    if not study.hypothesis.aim.uses("test"):
        return Words(study).interval
    sides = analysis.sides
    return f"{name_of_test(analysis.test)}, {sides} at {rate(analysis.alpha)}"


def context_line(study: Study, *, design: bool = True, hypothesis: bool = True) -> str:
    """The design, the hypothesis, who is exposed, the analysis and the test. It holds the planner's
    text.

    A page that runs over several designs, or several hypotheses, leaves that part out.
    """
    exposed = who_is_exposed(study)
    parts = [study.design.name] if design else []
    if hypothesis:
        parts.append(study.hypothesis.name)
    if hypothesis and study.hypothesis.has_exposure:
        parts.append(capitalized(exposed))
    if design and hypothesis:
        parts += [phrase for phrase in timing_phrases(study) if phrase not in parts]
    if (study.design.is_clustered or study.timing) and study.hypothesis.aim.uses("test"):
        named = Words(study).analysis.partition(" ")[2]
        parts.append(capitalized(named))
    return " · ".join([*parts, named_test(study)])


def brief_line(study: Study) -> str:
    """Name the hypothesis, who is exposed, the visits and the level, but not the test."""
    hypothesis = study.hypothesis
    # A name that was made from the inputs would only repeat the aim that stands before this line.
    parts = [] if is_generated(hypothesis) else [hypothesis.name]
    if hypothesis.has_exposure:
        parts.append(capitalized(who_is_exposed(study)))
    alpha = named_test(study).rpartition(", ")[2]
    return " · ".join([*parts, *timing_phrases(study), capitalized(alpha)])
