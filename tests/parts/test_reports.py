"""The table of parts and the paragraph on the sample, in every style and format."""

import pytest

from cohortpower.sentences.sampling_plan import sample_paragraph
from cohortpower_app.reports.content.compose import compose
from cohortpower_app.reports.gather import gather
from cohortpower_app.reports.writers.formats import FORMATS
from tests.parts.scenarios import scenario_of, study_of
from tests.reports import reading

POOR = {"groups": [{"name": "Poor", "share": 0.25}]}
BOOSTS = {"oversample": {"Wales": 3, "Poor": 2}}


def test_the_paragraph_gives_the_shares_the_rates_and_the_yield():
    # Wales has 0.48 / 1.32 of the clusters, and the poor are 0.5 / 1.25 of the recruits.
    paragraph = sample_paragraph(study_of(design=BOOSTS, population=POOR))
    for words in (
        "England (84% of the population) and Wales (16%)",
        "Wales will be sampled at three times the rate of England.",
        "Poor will be sampled at twice the rate of other people",
        "1,900 people in England (64 clusters) and 1,100 in Wales (36 clusters)",
        "about 1,200 people in the group Poor",
        "about 1.6 people must be screened",
        "Sampling weights will offset the oversampling",
    ):
        assert words in paragraph
    unweighted = study_of(design=BOOSTS, population=POOR, analysis={"weighted": False})
    assert "will not be weighted" in sample_paragraph(unweighted)


@pytest.mark.parametrize(("style", "endings"), [("brief", list(FORMATS)), ("full", [".html"])])
def test_a_study_without_clusters_has_both_in_its_report(style, endings):
    scenario = scenario_of("people", BOOSTS, population=POOR, within="Wales")
    scenario = scenario.with_simulation(replicates=0, design_draws=2)
    scenario = scenario.updated(report={"sections": ["methods"]})
    report = compose(scenario, gather(scenario, style=style))
    for ending in endings:
        text = reading.text_of(ending, FORMATS[ending].write(report))
        for words in ("Of the sample", "Everyone", "1,100 in Wales", "analyzed within “Wales”"):
            assert reading.squeeze(words) in text, (ending, words)
        assert (reading.squeeze("Boosting Wales three times") in text) == (style == "full")
