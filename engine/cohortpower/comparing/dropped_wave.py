"""What dropping one wave saves, and what it does to each hypothesis that is measured at it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from cohortpower.assessment.detectable import as_asked
from cohortpower.assessment.verdict import Assessment
from cohortpower.comparing.interim import at_visits
from cohortpower.optimizing.cost import total_cost
from cohortpower.scenario import Design, Scenario, Study
from cohortpower.scenario.calendar import Accrual


def without_wave(study: Study, year: float, waves: Sequence[float]) -> Study | None:
    """Return the study if nobody is seen at this one of the waves, or None if it has no answer.

    A visit in that year is dropped. A count or a time to event that ends then is known up to the
    wave before. Any other outcome of that year is known only for those who are linked to records.
    """
    hypothesis, visits = study.hypothesis, study.hypothesis.visits
    if hypothesis.linked == 1 or year not in (visits or [hypothesis.follow_up_years]):
        return study
    if visits and (hypothesis.aim.uses("test") or year != visits[-1]):
        return at_visits(study, [place for place, each in enumerate(visits) if each != year])
    earlier = max((each for each in waves if each < year), default=0.0)
    if earlier and hypothesis.outcome_type.censored and not visits:
        return replace(study, accrual=Accrual(earlier, recruitment_years=0.0, entry=0.0))
    if not hypothesis.linked:
        return None
    # Those who are linked are a random share, as are those who have reached the year so far.
    linked = Accrual(year + hypothesis.linked, recruitment_years=1.0, entry=year)
    return replace(study.with_hypothesis(linked=1.0), accrual=linked)


@dataclass(frozen=True)
class DroppedWave:
    """One design of a scenario, with and without the wave of this year."""

    scenario: Scenario
    design: Design
    year: float

    @property
    def costs(self) -> tuple[float, float]:
        """The design's cost with the wave and without it. All else is still paid for."""
        prices = self.scenario.costs
        others = [wave for wave in prices.waves or () if wave[0] != self.year]
        without = self.scenario.updated(costs=prices.updated(waves=others))
        return total_cost(self.scenario, self.design), total_cost(without, self.design)

    def pairs(self) -> list[tuple[Study, Study | None]]:
        """Give each hypothesis's study before and after."""
        waves = [year for year, _ in self.scenario.costs.waves or ()]
        every = [self.scenario.study(self.design, h) for h in range(len(self.scenario.hypotheses))]
        after = [without_wave(study, self.year, waves) for study in every]
        return [
            (as_asked(old), new and as_asked(new)) for old, new in zip(every, after, strict=True)
        ]

    def studies(self) -> list[Study]:
        """List the distinct studies that have to be assessed."""
        return list(dict.fromkeys(study for pair in self.pairs() for study in pair if study))

    def paired(self, found: Sequence[Assessment]) -> list[tuple[Assessment, Assessment | None]]:
        """Set out the assessments of `studies` as before and after, for each hypothesis."""
        by_study = dict(zip(self.studies(), found, strict=True))
        return [(by_study[old], by_study[new] if new else None) for old, new in self.pairs()]
