"""A change of design, secondary hypotheses, and a budget that a comparison respects."""

import io

import pytest
from pptx import Presentation
from pypdf import PdfReader

import cohortpower
from cohortpower import Scenario, ScenarioError
from cohortpower.assessment.verdict import assess
from cohortpower.comparing.change import assess_change
from cohortpower.optimizing.cost import total_cost
from cohortpower.optimizing.optimize import optimize_design
from cohortpower_app.reports.content.change import compose_change
from cohortpower_app.reports.content.compose import compose
from cohortpower_app.reports.gather import gather
from cohortpower_app.reports.writers.formats import FORMATS
from cohortpower_app.views.decide import change, compare
from cohortpower_app.workspace import Workspace
from tests.reports import reading

RISK = {"outcome_prevalence": 0.2, "exposure_prevalence": 0.3}
SCENARIO = Scenario(
    designs=[
        {"name": name, "kind": "clusters", "clusters": clusters, "cluster_size": 50}
        for name, clusters in (("Large", 120), ("Small", 40))
    ],
    hypotheses=[
        {"name": name, "odds_ratio": ratio} | RISK
        for name, ratio in (("Asthma", 2), ("Autism", 1.3), ("Injury", 1.05))
    ],
    simulation={"replicates": 0},
)
CUT = SCENARIO.updated(search={"budget": total_cost(SCENARIO, SCENARIO.designs[1])})


def test_the_sentence_says_what_is_saved_kept_lost_and_gained():
    cut = assess_change(CUT, "Large", "Small")
    assert cut.fates == ["kept", "lost", "short"]
    assert cut.costs[0] == pytest.approx(3 * cut.costs[1])
    said = "less at illustrative prices, 1 of 3 hypotheses keeps 80% power; Autism is lost. "
    assert said in change.headline(cut)
    assert "120 → 40" in change.points(cut)[0]
    assert change.headline(assess_change(SCENARIO, "Small", "Large")) == (
        "With “Large”, 2 of 3 hypotheses have 80% power; Autism is gained."
    )
    with pytest.raises(ScenarioError, match="against itself"):
        assess_change(SCENARIO, 0, "Large")


def test_removing_an_earlier_design_leaves_the_change_as_it_was():
    first = CUT.designs[0].updated(name="First", clusters=10)
    workspace = Workspace(CUT.updated(designs=[first, *CUT.designs]))
    workspace.look(design="First", against="Large")
    workspace.remove("design")
    workspace.look(design="Small")
    found = assess_change(workspace.scenario, workspace.view.against, workspace.view.design)
    assert change.headline(found) == change.headline(assess_change(CUT, "Large", "Small"))


def test_its_report_is_four_slides_and_every_format_writes_it():
    report = compose_change(assess_change(CUT, "Large", "Small"))
    files = {ending: format.write(report) for ending, format in FORMATS.items()}
    assert len(Presentation(io.BytesIO(files[".pptx"])).slides) == 4
    assert b"Autism is lost" in files[".html"]


def test_no_design_over_the_budget_is_recommended():
    results = assess(CUT.studies())
    assert compare.headline(results).startswith("“Large”")
    assert compare.headline(results, CUT).startswith("Within the budget: “Small”")
    assert gather(CUT, style="brief").hardest.study.design.name == "Small"
    none = compare.headline(results, CUT.updated(search={"budget": 1000}))
    assert none.startswith("No design here is within")


def test_a_secondary_hypothesis_is_reported_but_decides_nothing():
    *primary, last = SCENARIO.hypotheses
    scenario = SCENARIO.updated(hypotheses=[*primary, last.updated(primary=False)])
    best = optimize_design(scenario).best
    assert best.design == optimize_design(SCENARIO.updated(hypotheses=primary)).best.design
    assert [each.status for each in best.assessments] == ["reached", "reached", "short"]
    assert gather(scenario, "Small", style="brief").hardest.study.hypothesis.name == "Autism"


def said(scenario, **options):
    return reading.text_of(
        ".html", FORMATS[".html"].write(compose(scenario, gather(scenario, **options)))
    )


def test_a_report_gives_the_costs_and_calls_no_design_best_that_is_only_the_best_affordable():
    text = said(CUT)
    assert reading.squeeze("What each design costs") in text
    assert reading.squeeze("Within the budget: over all hypotheses, “Small” detects") in text


def test_a_report_marks_a_secondary_hypothesis_and_gives_every_ones_chance():
    asthma, autism, injury = SCENARIO.hypotheses
    unsure = asthma.updated(uncertain={"odds_ratio": [1.1, 2.5]})
    scenario = SCENARIO.updated(hypotheses=[unsure, autism, injury.updated(primary=False)])
    chance = f"{cohortpower.run(scenario).chance_of_success[3]:.0%}"
    text = said(scenario, design="Small")
    for words in (
        "The least powered primary hypothesis, “Autism”",
        "Injury (secondary)",
        "2.00 (90% range 1.10 to 2.50)",
        f"chance of success {chance})",
        f"the chance of success is {chance}.",
    ):
        assert reading.squeeze(words) in text


def test_a_change_carries_the_warnings_of_the_new_design():
    rare = SCENARIO.hypotheses[0].updated(name="Rare", outcome_prevalence=0.02)
    cut = assess_change(SCENARIO.updated(hypotheses=[*SCENARIO.hypotheses, rare]), "Large", "Small")
    assert "Before quoting “Small”: Few cases (Rare)." in change.points(cut)


def test_a_secondary_hypothesis_does_not_change_the_optimizers_test():
    main = SCENARIO.hypotheses[0]
    rare = main.updated(
        name="Rare", exposure_level="cluster", exposure_prevalence=0.08, primary=False
    )
    scenario = SCENARIO.updated(hypotheses=[main, rare], simulation={"replicates": 400})
    found, alone = map(optimize_design, (scenario, scenario.updated(hypotheses=[main])))
    assert found.best.assessments[1].replaced
    assert (found.best.design, found.test) == (alone.best.design, alone.test)


def test_a_report_compares_the_detectable_effects_that_solve_gives():
    designs = [*SCENARIO.designs, SCENARIO.designs[0].updated(name="Medium", clusters=60)]
    scenario = SCENARIO.updated(
        designs=designs, simulation={"replicates": 200}, report={"sections": ["comparison"]}
    )
    exhibits = [each.exhibit for each in compose(scenario, gather(scenario)).passages()]
    [chart] = [each for each in exhibits if each and each.title.startswith("Detectable")]
    solved = cohortpower.solve(scenario, "effect").safe_value
    assert [value for row in chart.values for value in row] == pytest.approx(list(solved))
    ticked = [label.startswith("✓") for row in chart.labels for label in row]
    assert ticked == list(cohortpower.run(scenario).status == "reached")


def test_a_full_deck_has_at_most_15_slides_before_its_appendix_and_no_table_loses_a_row():
    long = ", in counties of every size and with a name that goes on for a good while longer"
    designs = [SCENARIO.designs[0].updated(name=f"D{n}{long}", clusters=40 + n) for n in range(4)]
    hypotheses = [SCENARIO.hypotheses[1].updated(name=f"H{n}{long}") for n in range(6)]
    scenario = SCENARIO.updated(designs=designs, hypotheses=hypotheses)
    report = compose(scenario, gather(scenario))
    deck = Presentation(io.BytesIO(FORMATS[".pptx"].write(report)))
    titles = [slide.shapes.title.text for slide in deck.slides]
    assert sum(not title.startswith("Appendix") for title in titles) <= 15
    heights = []

    def note_height(words, page_matrix, text_matrix, *_):
        if "longer" in words:
            heights.append(text_matrix[5] * page_matrix[3] + page_matrix[5])

    for page in PdfReader(io.BytesIO(FORMATS[".pdf"].write(report))).pages:
        page.extract_text(visitor_text=note_height)
    assert len(heights) > 48
    assert min(heights) > 55  # the foot of the text, in points
