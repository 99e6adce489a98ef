"""A report's regions and groups: their table, and what each boost buys and costs."""

from collections.abc import Iterator

from cohortpower.assessment.boosts import boost_trades
from cohortpower.scenario import Study
from cohortpower.sentences.parts import trade_sentence
from cohortpower.sentences.sampling_plan import sample_paragraph
from cohortpower_app.reports.content.slide_points import sample_points
from cohortpower_app.reports.model import Passage, Prose, Section
from cohortpower_app.views.plan.parts_table import even_spread_note, parts_table, shares_chart

_MOST_ON_A_SHARED_PAGE, _MOST_DRAWN = 4, 16
_TITLE = "Regions and groups"


def sample_passages(study: Study) -> list[Passage]:
    """Give the protocol's paragraph on the sample, if the population has parts."""
    if not (paragraph := sample_paragraph(study)):
        return []
    return [Passage("", Prose("The sample", [paragraph], sample_points(study)))]


def parts_sections(study: Study, *, brief: bool) -> list[Section]:
    """Give the section on the population's parts, if it has any. A brief has only the table."""
    if not study.population.names:
        return []
    table = Passage("", parts_table(study), even_spread_note(study))
    if brief:
        return [
            Section(_TITLE, [table], annexed=len(study.population.names) > _MOST_ON_A_SHARED_PAGE)
        ]
    return [Section(_TITLE, [table, *_boosts(study)])]


def _boosts(study: Study) -> Iterator[Passage]:
    if not (trades := boost_trades(study)):
        return
    if len(study.population.names) <= _MOST_DRAWN:
        yield Passage("", shares_chart(study))
    sentences = [trade_sentence(trade) for trade in trades]
    yield Passage("", Prose("What each boost buys and costs, by formula", sentences))
