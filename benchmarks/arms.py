"""What several arms, blocks and equivalence cost, beside a plain trial of two arms."""

from collections.abc import Callable, Iterator

from benchmarks.measure import Ratio, compare
from benchmarks.models import curve
from cohortpower import Runner
from cohortpower.scenario import Study
from cohortpower.solving.decision import decide
from tests.arms.trials import MAIN_EFFECT, MEAN, RATE, RISK, TWO, arms, trial

_OUTCOMES = {
    "a risk": (RISK, "odds_ratio", 0.6, [0.65, 0.8, 0.52]),
    "a count": (RATE, "rate_ratio", 0.75, [0.75, 0.85, 0.64]),
    "a mean": (MEAN, "mean_difference", 0.3, [0.3, 0.2, 0.5]),
}
_DESIGN, _TEST = {"size_cv": 0.3}, {"test": "mancl_derouen"}


def _decision(study: Study) -> Callable[[], object]:
    return lambda: decide(study.with_simulation(precision=0.02), Runner(1))


def measure() -> Iterator[Ratio]:
    for name, (outcome, key, one, several) in _OUTCOMES.items():
        two, four = outcome | TWO | {key: one}, outcome | arms(4) | {key: several}
        matched = {"block_correlation": 0.4}
        studies = {
            "Two arms": trial(_DESIGN, two, _TEST),
            "Four arms, tested jointly": trial(_DESIGN, four, _TEST),
            "Matched pairs": trial(_DESIGN | {"block_size": 2}, two | matched, _TEST),
            "A factorial in blocks of four": trial(
                _DESIGN | {"block_size": 4}, four | matched | {"contrast": MAIN_EFFECT}, _TEST
            ),
        }
        for what, work in (("the curve", curve), ("the decision", _decision)):
            plain, *others = compare(*map(work, studies.values()), repeats=3)
            for design, taken in zip(list(studies)[1:], others, strict=True):
                detail = f"{1e3 * taken:.0f} ms against {1e3 * plain:.0f} ms"
                title = f"{design}, for {name}: {what}"
                yield Ratio(title, "two plain arms", taken / plain, at_most=3, detail=detail)
