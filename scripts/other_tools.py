"""Write docs/other-tools.md: cohortpower's answers beside those of other tools.

The published answers, and the study that asks each question, are in tests/formulas/published.toml.
"""

import math
import tomllib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import groupby
from pathlib import Path
from typing import Any

from scipy import optimize, special, stats

import cohortpower as cp

ROOT = Path(__file__).parent.parent
PAGE = ROOT / "docs/other-tools.md"
INTRODUCTION = """\
# Beside other tools

<!-- Written by scripts/other_tools.py -->

Each row sets a published answer beside that of cohortpower's formula. Tests are two-sided at 5%
with 80% power unless stated, and sizes are totals. The last column compares the methods:

- **Same.** The answers agree to the digits printed, and a test holds them to it.
- **Same variance.** We refer it to t on K − 1 degrees of freedom for K clusters, as survey software
  does. The other tool uses the normal, or t on K − 2. With its reference distribution our variance
  gives its answer, which is tested too.
- **Differs.** The other tool describes another test, or approximates more. Ours is the Wald test of
  the weighted GEE, with the variance under the stated effect, and the answers need not agree.

With few clusters or few events every formula here is rough, ours included: use the simulated power.
The pooled test is `srs_power` and `srs_size` with `method="pooled"`.
"""


@dataclass(frozen=True)
class Answer:
    """A published figure. `ask` names its entry in `ASK`; sizes are multiples of `step`."""

    topic: str
    question: str
    ask: str
    published: float
    source: str
    method: str
    match: str
    hypothesis: dict[str, Any]
    design: dict[str, Any] = field(default_factory=dict)
    analysis: dict[str, Any] = field(default_factory=dict)
    step: int = 1
    nearest: bool = False
    margin: float = 0.0

    @cached_property
    def scenario(self) -> cp.Scenario:
        design = self.design or {"clusters": 10, "cluster_size": round(self.published / 10)}
        unclustered = {"exposure_icc": 0}
        if self.hypothesis.get("outcome") != "count":
            unclustered["outcome_icc"] = 0
        return cp.Scenario(
            designs=[{"name": "Design", "kind": "clusters"} | design],
            hypotheses=[{"name": "Hypothesis"} | unclustered | self.hypothesis],
            analysis=self.analysis,
        )

    @cached_property
    def result(self) -> Any:
        return next(cp.run(self.scenario, replicates=0).itertuples())

    @cached_property
    def solved(self) -> Any:
        return next(cp.solve(self.scenario, "cohort-size").itertuples())

    @property
    def tail(self) -> float:
        analysis = self.scenario.analysis
        return analysis.alpha / (2 if analysis.alternative == "two-sided" else 1)

    def rounded(self, size: float) -> float:
        """Rounded as the source does: up, unless it gives the nearest size or a fraction."""
        if isinstance(self.published, float):
            return size
        return self.step * (round if self.nearest else math.ceil)(size / self.step)


def _scaled_to_target(answer: Answer, size: float, power: float) -> float:
    """The size that has the target power under the normal, given the power at a size near it."""
    critical = stats.norm.isf(answer.tail)
    wanted = critical + special.ndtri(answer.scenario.analysis.target_power)
    return answer.rounded(size * (wanted / (critical + special.ndtri(power))) ** 2)


def people(answer: Answer) -> float:
    result = answer.result
    return _scaled_to_target(answer, result.analyzed_size, result.power_srs)


def cases(answer: Answer) -> float:
    """A case-control study, as a large cohort whose cases are all measured, with a few others."""
    design = answer.design
    expected = design["clusters"] * design["cluster_size"] * answer.hypothesis["outcome_prevalence"]
    return _scaled_to_target(answer, expected, answer.result.power_analytic)


def _pooled_power(answer: Answer, size: float) -> float:
    keys = "baseline_risk", "exposed_risk", "exposure_prevalence"
    risks = [answer.hypothesis[key] for key in keys]
    alternative = answer.scenario.analysis.alternative
    return float(cp.srs_power(size, *risks, alternative=alternative, method="pooled"))


def pooled_people(answer: Answer) -> float:
    target = answer.scenario.analysis.target_power
    size = optimize.brentq(lambda n: _pooled_power(answer, n) - target, 10, 1e6)
    return answer.rounded(size * answer.result.deff_clustering)


def odds_ratio(answer: Answer) -> float:
    scenario = answer.scenario

    def shortfall(value: float) -> float:
        changed = scenario.updated(hypotheses=[scenario.hypotheses[0].updated(odds_ratio=value)])
        return cp.run(changed, replicates=0).power_srs[0] - scenario.analysis.target_power

    return optimize.brentq(shortfall, 1.1, 2, xtol=1e-3)


def clusters(answer: Answer) -> float:
    needed = cp.solve(answer.scenario, "clusters", replicates=0).value[0]
    return answer.step * math.ceil(needed / answer.step)


def _t_power(answer: Answer, shift: float, df: float) -> float:
    if math.isinf(df):
        return float(stats.norm.sf(stats.norm.isf(answer.tail) - shift))
    critical = stats.t.isf(answer.tail, df)
    both = answer.scenario.analysis.alternative == "two-sided"
    return float(stats.nct.sf(critical, df, shift) + both * stats.nct.sf(critical, df, -shift))


def _clusters_for_margin(answer: Answer, quantile: Callable[[float], float]) -> float:
    """Unrounded clusters for the wanted margin, from the standard error behind our own."""
    start = answer.design["clusters"]
    error = answer.result.prevalence_margin / stats.t.isf(answer.tail, start - 1)
    return optimize.brentq(
        lambda k: quantile(k) * error * math.sqrt(start / k) - answer.margin, 3, 1e4
    )


def size_for_margin(answer: Answer, normal: bool = False) -> float:
    needed = _clusters_for_margin(
        answer, lambda k: stats.t.isf(answer.tail, 1e9 if normal else k - 1)
    )
    each = answer.design["cluster_size"] if answer.ask.startswith("people") else 1
    return answer.rounded(needed * each)


def with_their_reference(answer: Answer) -> float:
    """What our variance gives when it is referred to the other tool's distribution."""
    if answer.margin:
        return size_for_margin(answer, normal=True)
    start, power = answer.design["clusters"], answer.result.power_analytic
    shift = optimize.brentq(lambda value: _t_power(answer, value, start - 1) - power, 0.5, 5)

    def their_power(k: float) -> float:
        df = math.inf if answer.match == "normal" else k - 2
        return _t_power(answer, shift * math.sqrt(k / start), df)

    if answer.ask == "power":
        return their_power(start)
    target = answer.scenario.analysis.target_power
    # Sources print effects to seven digits, so a size meant to be whole may be a hair above it.
    needed = optimize.brentq(lambda k: their_power(k) - target, start / 2, start * 1.5)
    return answer.rounded(needed - 1e-3)


# What is asked: its name on the page, and how cohortpower answers.
ASK: dict[str, tuple[str, Callable[[Answer], float]]] = {
    "people": ("People", people),
    "pooled people": ("People", pooled_people),
    "cases": ("Cases", cases),
    "clusters": ("Clusters", clusters),
    "power": ("Power", lambda answer: answer.result.power_analytic),
    "pooled power": ("Power", lambda answer: _pooled_power(answer, answer.result.analyzed_size)),
    "odds ratio": ("Odds ratio", odds_ratio),
    "observed odds ratio": (
        "Odds ratio seen",
        lambda answer: answer.hypothesis["odds_ratio"] * math.exp(answer.result.estimate_bias),
    ),
    "people for an error": ("People", lambda answer: answer.solved.value),
    "households": ("Households", lambda answer: answer.solved.households),
    "clusters for a margin": ("Clusters", size_for_margin),
    "people for a margin": ("People", size_for_margin),
}


@cache
def answers() -> list[Answer]:
    text = (ROOT / "tests/formulas/published.toml").read_text(encoding="utf-8")
    return [Answer(**entry) for entry in tomllib.loads(text)["answers"]]


def ours(answer: Answer) -> float:
    return ASK[answer.ask][1](answer)


def row(answer: Answer) -> str:
    label, figure = ASK[answer.ask][0], ours(answer)
    if label == "Power":
        decimals = int(round(answer.published, 2) != answer.published)
        shown = f"{answer.published:.{decimals}%} | {figure:.1%}"
    elif label.startswith("Odds ratio"):
        shown = f"{answer.published:g} | {figure:.3f}"
    else:
        shown = f"{math.ceil(answer.published):,} | {math.ceil(figure):,}"
    match = {"same": "Same", "differs": "Differs"}.get(answer.match, "Same variance")
    method = answer.method + (f"; {answer.match}" if match == "Same variance" else "")
    method = method.replace("K - 2", "K − 2")
    return f"| {answer.question} | {label} | {shown} | {answer.source} | **{match}.** {method} |\n"


def page() -> str:
    head = "| Study | Asked | Theirs | Ours | Source | Their method |\n|---|---|--:|--:|---|---|\n"
    return INTRODUCTION + "".join(
        f"\n## {topic}\n\n{head}" + "".join(map(row, group))
        for topic, group in groupby(answers(), lambda answer: answer.topic)
    )


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
