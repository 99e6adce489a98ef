import io
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from cohortpower import DataError, ScenarioError, ncs_scenario, parse_scenario
from cohortpower.pilot.frame_change import change_frame
from cohortpower.pilot.frames import read_areas, read_centers, template
from cohortpower.sampling import draw_samples
from cohortpower.scenario import Places, scenario_to_toml
from cohortpower.scenario.starters import STARTERS
from cohortpower_app.workspace import check

FRAME = read_areas(template("areas")).value
CENTERS = read_centers(template("centers"), FRAME).value


def test_a_frame_as_people_save_it():
    text = "Area Code;STRATUM;Households;Metro\n007;NA;12.500,0;NA\n010;na ;800;\n3;B;0;\n"
    read = read_areas(text.encode("utf-16"))
    found = [(area.id, area.stratum, area.size, area.metro) for area in read.value.areas]
    assert found == [("007", "NA", 12500, None), ("010", "NA", 800, None)]
    assert "no households: “3”" in read.notes[-1]


def test_zeros_that_excel_only_displays_are_kept():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    sheet = book.create_sheet("Areas")
    for row in (["id", "stratum", "size"], [1001, 1, 500], ["02003", 1, 600], [7, 2, 700]):
        sheet.append(row)
    sheet["A2"].number_format = "00000"
    book.save(buffer)
    assert [area.id for area in read_areas(buffer.getvalue()).value.areas] == [
        "01001",
        "02003",
        "7",
    ]


def test_centers_find_their_areas_without_the_zeros():
    read = read_centers(b"name,fips\nUAB,1073\nPonce,72113\n", None)
    assert [(center.name, center.area) for center in read.value] == [("UAB", "01073")]
    assert "not in the frame: “Ponce (72113)”" in read.notes[0]


@pytest.mark.parametrize(("in_frame", "given"), [("11.0", "11"), ("11", "11.0"), ("011", "11.00")])
def test_centers_find_their_areas_whichever_file_wrote_a_code_as_a_decimal(in_frame, given):
    frame = read_areas(f"id,stratum,size\n{in_frame},a,500\n110,a,600\nX,b,700\n".encode()).value
    (center,) = read_centers(f"name,area\nNorth,{given}\n".encode(), frame).value
    assert center.area == frame.areas[0].id


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("id,size\n1,5", "no column “stratum”"),
        ("id,stratum,size\n1,a,5\n1,b,6", "rows 2 and 3"),
        ("id,stratum,size\n1,a,5\n2,,6", "row 3, “stratum” is empty"),
        ("id,stratum,size\n1,a,5\n2,a,many", "row 3, “size” is “many”"),
        ("id,stratum,size\n1,a,-5", "row 2: Size"),
        ("id,stratum,size,lat\n1,a,5,95", "row 2: Latitude"),
    ],
)
def test_a_faulty_frame_is_refused_with_its_row(rows, message):
    with pytest.raises(DataError, match=message):
        read_areas(rows.encode())


def test_designs_shrink_only_as_far_as_the_frame_requires():
    found = change_frame(ncs_scenario(), Places(FRAME, CENTERS))
    check(found.scenario)
    half, national, centers = found.scenario.designs
    # Three Centers of 2,000 recruits each; twelve areas.
    assert (half.p1, half.psus, half.cohort_size) == (0.5, 12, 12_000)
    assert (national.cohort_size, centers.cohort_size) == (100_000, 6000)
    assert "Cohort size from 100,000 to 12,000; Number of PSUs from 100 to 12" in found.changes[0]
    assert parse_scenario(scenario_to_toml(found.scenario).encode()) == found.scenario
    back = change_frame(found.scenario, Places()).scenario
    assert back.designs == tuple(d.updated(cluster_noun=None) for d in found.scenario.designs)
    assert back.search == ncs_scenario().search


def test_without_centers_every_design_is_national_and_says_so():
    rows = "id,stratum,size\n" + "".join(f"{i},a,1200\n" for i in range(30))
    change = change_frame(ncs_scenario(), Places(read_areas(rows.encode()).value))
    assert not any("not set" in sentence for sentence in change.changes)
    found = change.scenario
    check(found)
    assert {(d.p1, d.psus, d.cohort_size) for d in found.designs} == {(1, 30, 30 * 1200 / 12)}
    assert found.designs[2].name == "All national (3)"
    assert draw_samples(found.study())[0].size.sum() == 3000


def test_a_frame_too_small_for_any_design_is_refused():
    with pytest.raises(ScenarioError, match="numbers of households"):
        change_frame(ncs_scenario(), Places(read_areas(b"id,stratum,size\n1,a,2\n2,a,3\n").value))


REGIONS = {
    "Coast": [7629, 3811, 6610, 3092],
    "Hills": [2923, 3512],
    "Isle": [8277],
    "Plain": [7, 9],
}
AREAS = [(f"{name}{i}", name, size) for name, of in REGIONS.items() for i, size in enumerate(of)]
ALL = sum(size for _, _, size in AREAS)


def with_totals(total, above=False):
    rows = []
    for name, sizes in REGIONS.items():
        own, row = [area for area in AREAS if area[1] == name], (*total(name), sum(sizes))
        rows += [row, *own] if above else [*own, row]
    return rows


def frame_of(rows, **options):
    lines = ["id,stratum,size", *(",".join(map(str, row)) for row in rows)]
    return read_areas("\n".join(lines).encode(), **options)


APART = [(name, "Regionen", sum(sizes)) for name, sizes in REGIONS.items() if len(sizes) > 1]
LAYOUTS = {
    "below": with_totals(lambda name: (name, name)),
    "above": with_totals(lambda name: (name, name), above=True),
    "no id": with_totals(lambda name: ("", name)),
    "no id or stratum": with_totals(lambda name: ("", ""), above=True),
    "one id for all": with_totals(lambda name: ("Summe", "")),
    "and all last": [*with_totals(lambda name: (name, name), above=True), ("Land", "Land", ALL)],
    "and all first": [("Land", "Land", ALL), *with_totals(lambda name: (name, name))],
    "within one stratum": [(id, "A", size) for id, _, size in with_totals(lambda n: (n, n))],
    "sorted by size": sorted(with_totals(lambda name: (name, name)), key=lambda row: row[2]),
    "only all": [*AREAS, ("Insgesamt", "Plain", ALL)],
    "only one": [*AREAS[:6], ("Hügel", "Hills", 6435), *AREAS[6:]],
    "listed apart": [*AREAS, *APART, ("Land", "Regionen", ALL)],
    "rounded": [(id, s, size + (id == "Coast")) for id, s, size in with_totals(lambda n: (n, n))],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_total_is_a_row_that_equals_the_sum_of_others(layout):
    read = frame_of(LAYOUTS[layout])
    assert sorted(area.id for area in read.value.areas) == [id for id, _, _ in AREAS]
    assert len(read.totals) == len(LAYOUTS[layout]) - len(AREAS)


@pytest.mark.parametrize("name", ["frame-region-rows.csv", "frame-named-sum.csv"])
def test_no_word_makes_a_total_or_an_area(name):
    areas = read_areas(Path(__file__).parent / "files" / name).value.areas
    assert (len(areas), sum(area.size for area in areas)) == (12, 67_319)


def test_a_total_says_why_and_can_be_kept():
    first = frame_of(LAYOUTS["below"]).totals[0]
    assert (first.row, first.reason) == (6, "It is the sum of 4 areas, in rows 2 to 5")
    assert "Coast" in [area.id for area in frame_of(LAYOUTS["below"], keep=[6]).value.areas]
    assert "no sum of others: “Total Bay”" in frame_of([*AREAS, ("Total Bay", "Isle", 5)]).notes[0]


@pytest.mark.parametrize("step", [1, 100])
def test_areas_that_add_up_by_chance_are_kept(step):
    rng = np.random.default_rng(1)
    for _ in range(20):
        sizes = step * np.ceil(rng.lognormal(6.5, 1, 200) / step).astype(int)
        assert not frame_of([(i, i // 5, size) for i, size in enumerate(sizes)]).totals


def test_two_totals_never_share_only_some_of_their_areas():
    rows = [(1, "A", 100), (2, "A", 200), (3, "A", 300), (4, "B", 700), (5, "B", 900)]
    assert "5" in [area.id for area in frame_of(rows).value.areas]  # though it is 200 + 700


def districts(size="births", poor=("10", "30")):
    rows = (f"{i},{'AB'[i % 2]},{1000 + 2000 * (i % 2)},{poor[i % 2]}\n" for i in range(40))
    return f"id,stratum,{size},% poor\n{''.join(rows)}".encode()


def test_sizes_that_count_eligible_people_are_not_cut_as_households_are():
    scenario = STARTERS["national"].make()
    births, unsaid = read_areas(districts()), read_areas(districts("size"))
    assert (births.says_what_it_counts, unsaid.says_what_it_counts) == (True, False)
    assert read_areas(districts("size"), sizes_count="people").value == births.value
    people, households = (
        change_frame(scenario, Places(r.value)).scenario for r in (births, unsaid)
    )
    assert people.designs[0].name == "50,000 people, 100% national"
    assert households.designs[0].cohort_size < 80_000 / 12
    assert parse_scenario(scenario_to_toml(people).encode()) == people


@pytest.mark.parametrize("poor", [("10", "30"), ("0.1", "0.3"), ("10%", "30%"), ("100", "900")])
def test_a_column_gives_a_groups_shares_however_it_is_written(poor):
    assert read_areas(districts(poor=poor)).other_columns == ("% poor",)
    read = read_areas(districts(poor=poor), groups=["% poor"])
    assert "that group 25% of everyone" in read.notes[-1]
    study = change_frame(STARTERS["national"].make(), Places(read.value)).scenario.study()
    assert study.population.groups[0].share == pytest.approx({"A": 0.1, "B": 0.3})


@pytest.mark.parametrize(("cell", "fault"), [("", "empty"), ("-1", "“-1”"), ("4000", "“4000”")])
def test_a_faulty_share_is_refused_with_its_row(cell, fault):
    with pytest.raises(DataError, match=f"In row 3 .*, “% poor” is {fault}"):
        read_areas(districts(poor=("10", cell)), groups=["% poor"])
