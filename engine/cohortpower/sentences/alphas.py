"""How the significance level of one test came about."""

from collections.abc import Iterable

from cohortpower.scenario import Hypothesis, Scenario, Study
from cohortpower.wording import count, counted, rate, significant


def alpha_span(studies: Iterable[Study]) -> str:
    """Write the level of these studies' tests: "5%", or "5e-8 to 5%" where they differ."""
    alphas = [each.analysis.alpha for each in studies]
    return " to ".join(dict.fromkeys((rate(min(alphas)), rate(max(alphas)))))


def alpha_basis(scenario: Scenario, hypothesis: Hypothesis) -> str:
    """Say what the level of this hypothesis's test was corrected for. It is empty if nothing."""
    tests = hypothesis.separate_tests
    shared = _shared_basis(scenario, hypothesis)
    if tests == 1:
        return shared
    whole = shared or rate(scenario.whole_alpha(hypothesis))
    return f"{whole}{',' if shared else ''} divided among {tests} comparisons"


def _shared_basis(scenario: Scenario, hypothesis: Hypothesis) -> str:
    analysis = scenario.analysis
    overall, tests = rate(hypothesis.alpha or analysis.alpha), count(hypothesis.test_count)
    if hypothesis.test_count > 1 and hypothesis.error_control == "fdr":
        real = counted(hypothesis.true_effects, "real effect")
        return f"for a false discovery rate of {overall} among {tests} tests with {real}"
    if hypothesis.test_count > 1:
        family = f"{tests} independent tests"
        if hypothesis.test_correlation:
            family = f"{tests} tests correlated by {significant(hypothesis.test_correlation)}"
        return f"for a {overall} chance of any false finding among {family}"
    if scenario.whole_alpha(hypothesis) == (hypothesis.alpha or analysis.alpha):
        return ""
    correction = analysis.setting("correction").write(analysis.correction)
    return f"{overall} with a {correction} correction for {scenario.sharing_alpha} hypotheses"
