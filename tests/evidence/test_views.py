"""What the Methods page says is true to the run and to the engine."""

from cohortpower.evidence import stored_run
from cohortpower.inference import ICC_LABELS, TESTS
from cohortpower.outcomes import OUTCOME_MODELS
from cohortpower_app.views.check import evidence


def test_every_test_model_and_estimate_is_explained():
    text = " ".join(topic.body for topic in evidence.method_topics().values())
    labels = [entry.label for entry in (*TESTS.values(), *OUTCOME_MODELS.values())]
    labels += [label.split(" (")[0] for label in ICC_LABELS.values()]
    assert [label for label in labels if label not in text] == []


def test_links_lead_to_topics_and_the_white_papers_numbers_have_a_key():
    topics = evidence.method_topics()
    assert "Categories" in topics["Power by formula"].see_also
    assert "The answer" in topics["Comparing and optimizing"].see_also  # by a heading within it
    assert "Appendix D" in topics["Power by formula"].key
    assert not topics["The calendar"].key
    assert not [heading for heading, topic in topics.items() if ".md)" in topic.body]


def test_the_page_leads_with_what_agrees_and_counts_all_that_differs():
    run = stored_run()
    assert "1,146 of 1,161 published error rates" in evidence.headline(run)
    for words in ("1,311 of the 1,675", "364 values differ: 15 ", ", 298 in the white", "and 51 "):
        assert words in evidence.all_values(run)


def test_every_disagreement_is_listed_with_its_note():
    run = stored_run()
    tables = evidence.disagreement_tables(run)
    assert sum(len(table.rows) for table in tables) == len(run.disagreements)
    assert {table.note for table in tables} == {cell.note for cell in run.disagreements}


def test_percentages_and_shares_are_drawn_on_one_scale():
    run = stored_run()
    cell = run.of_table("archer-3").cells[0]
    agreeing = evidence.scatter(run).series[1]
    place = agreeing.labels.index("Archer et al. (2007), Table 3: A1; Tsiatis-like Wald")
    assert (agreeing.x[place], agreeing.y[place]) == (cell.printed / 100, cell.ours / 100)
    assert max(agreeing.x) == 1


def test_a_table_of_mixed_magnitudes_is_drawn_as_ratios():
    run = stored_run().of_table("ncs-d6")
    differing = evidence.scatter(run).series[2]
    assert list(differing.y) == [cell.ours / cell.printed for cell in run.disagreements]
