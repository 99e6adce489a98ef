"""The bias section: what the analysis gets wrong, and whether weighting is worth its cost."""

from collections.abc import Iterator

from cohortpower import Scenario
from cohortpower.assessment.weighting import by_national_share, tipping_point
from cohortpower.sentences.words import joined
from cohortpower_app.reports.gather import Results
from cohortpower_app.reports.model import Passage
from cohortpower_app.views.decide import attrition
from cohortpower_app.views.decide import bias as view


def bias(scenario: Scenario, results: Results) -> Iterator[Passage]:
    """Yield the section's passages: none, if the design has no weights and no hypothesis has
    bias."""
    if (weighing := results.weighing) is None:
        return
    study = weighing.study
    judged = f"The figures are for “{study.hypothesis.name}”." if len(results.own) > 1 else ""
    tables = [attrition.table(weighing, weighing.remedies)] if weighing.remedies else []
    tables += [view.ways_table(weighing)] if view.has_sampling_choice(weighing) else []
    advice = joined(view.recommendation(weighing), judged)
    yield Passage(view.headline(weighing, None), tables[0], advice)
    yield from (Passage(view.sampling_advice(weighing), table) for table in tables[1:])
    if tipping := tipping_point(study):
        note = view.tipping_note(tipping)
        yield Passage(view.tipping_sentence(tipping), view.tipping_chart(tipping), note)
    # With no differences entered, this chart would show only chance.
    if weighing.groups_differ and len(by_share := by_national_share(study)) > 1:
        chart = view.national_share_chart(study, by_share)
        yield Passage(view.national_share_sentence(by_share), chart, "By formula.")
