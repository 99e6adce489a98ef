"""What a part gains from its sampling rate, and what the study's own answer pays, by formula."""

from contextlib import suppress
from dataclasses import dataclass

from cohortpower.assessment.verdict import Assessment
from cohortpower.errors import ScenarioError
from cohortpower.formulas.parts import PartFigures, figures_of
from cohortpower.scenario import Study
from cohortpower.scenario.by_name import folded


@dataclass(frozen=True)
class BoostTrade:
    """A study without one part's rate, and with it. Its size and its other rates stay the same."""

    part: str
    rate: float
    before: PartFigures
    after: PartFigures
    answer_before: Assessment | None
    """None if the hypothesis could not be answered at all without this rate."""
    answer_after: Assessment


def boost_trades(study: Study) -> list[BoostTrade]:
    """Give the trade of each rate other than 1, in the order of the population's parts."""
    rates = {folded(name): rate for name, rate in (study.design.oversample or {}).items()}
    boosted = [name for name in study.population.names if rates.get(folded(name), 1) != 1]
    return [_trade(study, name, rates[folded(name)]) for name in boosted]


def _trade(study: Study, part: str, rate: float) -> BoostTrade:
    rates = (study.design.oversample or {}).items()
    without = study.with_design(oversample={k: v for k, v in rates if folded(k) != folded(part)})
    before = None
    with suppress(ScenarioError):
        before = Assessment.by_formula(without)
    return BoostTrade(
        part=part,
        rate=rate,
        before=figures_of(without, part),
        after=figures_of(study, part),
        answer_before=before,
        answer_after=Assessment.by_formula(study),
    )
