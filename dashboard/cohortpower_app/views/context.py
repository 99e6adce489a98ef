"""The line under every headline, which says what the answer is about."""

from cohortpower.scenario import Study
from cohortpower.sentences.words import name_of_test
from cohortpower.wording import rate


def who_is_exposed(study: Study) -> str:
    """Such as "pupils exposed one by one", "whole schools randomized"."""
    nouns = study.design.nouns
    return {
        "person": f"{nouns.people} exposed one by one",
        "cluster": f"whole {nouns.clusters} exposed",
        "randomized": f"whole {nouns.clusters} randomized",
    }[study.hypothesis.exposure_level]


def named_test(study: Study) -> str:
    """Such as "Robust score test, two-sided at 5%"."""
    analysis = study.analysis
    sides = "two-sided" if analysis.alternative == "two-sided" else "one-sided"
    return f"{name_of_test(analysis.test)}, {sides} at {rate(analysis.alpha)}"


def context_line(study: Study, *, design: bool = True, hypothesis: bool = True) -> str:
    """The design, the hypothesis, who is exposed and the test. It holds the planner's text.

    A page that runs over several designs, or several hypotheses, leaves that part out.
    """
    exposed = who_is_exposed(study)
    parts = [study.design.name] * design
    parts += [study.hypothesis.name, exposed[0].upper() + exposed[1:]] * hypothesis
    return " · ".join([*parts, named_test(study)])
