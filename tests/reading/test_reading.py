import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

from cohortpower import DataError
from cohortpower.pilot.example import example_table
from cohortpower.pilot.guesses import guess
from cohortpower.reading import limits, read_table
from cohortpower.reading.dataset import from_frame
from cohortpower.reading.questions import AmbiguityError
from tests.pilot.samples import analyzed, csv, pilot, workbook

CLEAN = pilot()
CLEAN.loc[[5, 9], "bmi"] = np.nan


@pytest.fixture(autouse=True)
def without_score_intervals(monkeypatch):
    """They take most of the time of a small analysis, and have no bearing on reading."""
    monkeypatch.setattr("cohortpower.pilot.regression._INVERTED_CELLS", 0)


def coded(no, yes, column="asthma"):
    return CLEAN.assign(**{column: CLEAN[column].map({0: no, 1: yes})})


def grouped(thousands, decimal):
    marks = str.maketrans(",.", thousands + decimal)
    written = {
        name: CLEAN[name].map(lambda v: f"{v:,.2f}".translate(marks), na_action="ignore")
        for name in ("weight", "bmi")
    }
    return CLEAN.assign(**written)


def untidy():
    rows = coded("no", "yes").rename(columns=lambda name: f" {name.upper()} ")
    for name in (" CLINIC ", " ASTHMA "):
        rows.loc[:50, name] = " " + rows.loc[:50, name].str.upper().str.replace("'", "’") + " "
    return rows


FILES = {
    "byte-order mark": lambda: csv(CLEAN, "utf-8-sig"),
    "UTF-16 with tabs": lambda: csv(CLEAN, "utf-16", sep="\t"),
    "Windows-1252": lambda: csv(CLEAN, "cp1252", lineterminator="\r\n"),
    "one stray byte": lambda: csv(CLEAN).replace("ü".encode(), b"\xfc", 1),
    "decimal commas": lambda: csv(CLEAN, sep=";", decimal=","),
    "thousands commas": lambda: csv(grouped(",", ".")),
    "thousands points": lambda: csv(grouped(".", ","), sep=";"),
    "thousands spaces": lambda: csv(grouped("\u00a0", ","), sep="\t"),
    "declared separator": lambda: b"sep=;\n" + csv(CLEAN, sep=";"),
    "title": lambda: b"Pilot, wave 1,,,,\nExported:,2024\n\n" + csv(CLEAN),
    "blank rows": lambda: csv(CLEAN).replace(b"\n", b"\n\n ,,\n", 3),
    "totals and footnote": lambda: csv(CLEAN) + b"Alle,,,,,%d\n\nSource: us\n" % CLEAN.asthma.sum(),
    "row names": lambda: CLEAN.to_csv().encode(),
    "spaces and case": lambda: csv(untidy()),
    "Y/N": lambda: csv(coded("N", "Y")),
    "TRUE/FALSE": lambda: csv(coded("FALSE", "TRUE")),
    "exposure as Yes/No": lambda: csv(coded("No", "Yes", "smoker")),
    "NA": lambda: csv(CLEAN, na_rep="NA"),
    "dot": lambda: csv(CLEAN, na_rep="."),
    "second sheet": lambda: workbook(Notes=pd.DataFrame({"About": ["x"]}), Data=coded(False, True)),
}


@pytest.fixture(scope="module")
def assert_clean():
    clean = analyzed(CLEAN)

    def check(result):
        assert (result.rows, result.rows_dropped, result.clusters) == (238, 2, 12)
        for table, column in (("coefficients", "estimate"), ("tests", "p_value")):
            found, expected = (getattr(r, table)[column] for r in (result, clean))
            np.testing.assert_allclose(found, expected, rtol=1e-8)

    return check


@pytest.mark.parametrize("kind", FILES)
def test_a_file_as_people_save_it_gives_the_clean_result(kind, assert_clean):
    assert_clean(analyzed(FILES[kind]()))


@pytest.mark.parametrize("writer", ["write_dta", "write_sav", "write_xport"])
def test_statistical_packages_and_their_labelled_values(writer, tmp_path, assert_clean):
    rows, options = CLEAN, {}
    if writer != "write_xport":
        rows = coded(2, 1)
        options["variable_value_labels"] = {"asthma": {1: "Yes", 2: "No"}}
    getattr(pyreadstat, writer)(rows, tmp_path / "data", **options)
    raw = (tmp_path / "data").read_bytes()
    result = analyzed(raw)
    assert_clean(result)
    assert result.data.event == ("asthma = Yes" if options else "asthma = 1")
    with pytest.raises(DataError, match="may be cut short"):
        read_table(raw[:200])


def test_a_label_outranks_its_number_and_makes_a_category(tmp_path, assert_clean):
    labels = {"asthma": {0: "Yes", 1: "No"}, "region": {1: "North", 2: "East", 3: "West"}}
    pyreadstat.write_sav(coded(1, 0), tmp_path / "data", variable_value_labels=labels)
    raw = (tmp_path / "data").read_bytes()
    assert_clean(analyzed(raw))
    terms = analyzed(raw, covariates="region").coefficients.term
    assert terms.tolist()[1:] == ["region = East", "region = West"]


def test_an_outcome_coded_1_and_2_is_asked_about(assert_clean):
    with pytest.raises(AmbiguityError, match=r"values “1” and “2”.*--event"):
        analyzed(csv(coded(2, 1)))
    assert_clean(analyzed(csv(coded(2, 1)), event=1))


def test_a_third_value_is_asked_about_and_can_be_missing():
    rows = CLEAN.copy()
    rows.loc[20, "asthma"] = 9
    with pytest.raises(AmbiguityError, match=r'row 22, “asthma” is “9”.*--missing "asthma=9"'):
        analyzed(csv(rows))
    assert analyzed(csv(rows), missing=9).data.dropped["“asthma” holds a code for missing"] == 1
    assert "“0” and “9” all count as no event" in analyzed(csv(rows), event=1).notes[0]


def test_a_covariate_that_looks_like_codes_is_pointed_out():
    rows = CLEAN.assign(smoker=CLEAN.smoker.mask(CLEAN.index < 4, 9))
    assert "“smoker” takes only the values “0”, “1” and “9”" in analyzed(rows).notes[0]
    assert analyzed(rows, missing={"smoker": 9}).notes == ()


def test_a_general_missing_code_spares_the_design_columns():
    assert analyzed(CLEAN, missing=[2, 3]).clusters == 12


@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [
        ("weight", -3, "In row 12, “weight” is “-3”. A sampling weight cannot be negative"),
        ("bmi", "obese", "In row 12, “bmi” is “obese”, which is not a number"),
        ("bmi", "inf", "In row 12, “bmi” is “inf”"),
    ],
)
def test_a_faulty_cell_is_named_by_its_row_in_the_file(column, cell, message):
    rows = CLEAN.astype(object)
    rows.loc[8, column] = cell
    for raw in (b"Title\n\n" + csv(rows), workbook(Data=rows)):
        with pytest.raises(DataError, match=message):
            analyzed(raw)


def test_two_decimal_marks_in_one_column_are_refused():
    with pytest.raises(DataError, match="In row 4, “a” is “26,5”"):
        read_table(b"a;b\n1.5;1\n2.5;1\n26,5;1\n").column("a").numbers()


def test_weights_of_zero_are_dropped_and_counted():
    rows = CLEAN.copy()
    rows.loc[:2, "weight"] = 0
    assert analyzed(rows).data.dropped["the weight “weight” is 0"] == 3


def test_a_mark_that_could_be_either_is_asked_about():
    raw = b"a\tb\n1.250\t7\n2.500\t8\n"
    with pytest.raises(AmbiguityError, match="--decimal"):
        read_table(raw).column("a").numbers()
    assert read_table(raw).column("a", "comma").numbers().tolist() == [1250, 2500]
    assert read_table(raw + b"3\t0.5\n").column("a").numbers().tolist() == [1.25, 2.5, 3]
    assert read_table(raw + b"3\t0,5\n").column("a").numbers().tolist() == [1250, 2500, 3]


def test_two_sheets_with_the_columns_are_asked_about():
    raw = workbook(First=CLEAN[:100], Second=CLEAN)
    with pytest.raises(AmbiguityError, match="--sheet"):
        analyzed(raw)
    assert analyzed(raw, sheet="first").rows == 98


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        (b"", "is empty"),
        (b"a,b\n", "no data"),
        (b"1,2\n3,4\n", "Add a header row"),
        (b"a b\n1 2\n", "only one column"),
        (b"a,b\n1,2\n1,2\n3,4,5\n", "Row 4 has 3 cells"),
        (b'a,b,c\n1,"2,3\n4,5,6\n7,8,9\n', "Row 2 opens a quotation mark"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "is not a CSV"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
    ],
)
def test_an_unreadable_file_gets_one_message(raw, message):
    with pytest.raises(DataError, match=message):
        read_table(raw)


def test_a_repeated_name_is_never_chosen_in_silence():
    with pytest.raises(DataError, match=r"“age \(column 1\)” or “age \(column 3\)”"):
        read_table(b"age,b,age\n1,2,3\n").column("age")


def saved(book):
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def test_files_past_the_limits_are_refused(tmp_path, monkeypatch):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(limits.MAX_MEGABYTES * 10**6 + 1)
    with pytest.raises(DataError, match="limit of 200 MB"):
        read_table(tmp_path / "big.csv")
    with pytest.raises(DataError, match="2,000,000 rows"):
        read_table(b"a,b\n" + b"1,2\n" * 2_001_000)
    far = openpyxl.Workbook()
    far.active["A1"] = far.active["XFD1048576"] = 1
    with pytest.raises(DataError, match="40,000,000 cells"):
        read_table(saved(far))

    monkeypatch.setattr(limits, "MAX_MEGABYTES", 1)
    packed = io.BytesIO(workbook(Data=CLEAN))
    with zipfile.ZipFile(packed, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet2.xml", bytes(2_000_000))
    with pytest.raises(DataError, match="Unpacked, the file is larger"):
        read_table(packed.getvalue())
    repeated = io.BytesIO()
    pd.DataFrame({"text": ["x" * 30_000] * 50}).to_excel(repeated, engine="xlsxwriter")
    with pytest.raises(DataError, match="The workbook's text is larger"):
        read_table(repeated.getvalue())


def test_guesses():
    found = guess(example_table())
    assert found.used == ["highbp", "diabetes", "psuid", "stratid", "finalwgt"]
    found = guess(read_table(csv(CLEAN)))
    assert found.used == ["asthma", "smoker", "clinic"]  # beside bmi, weight is a body's
    assert guess(read_table(csv(coded(2, 1)))).outcome == "asthma"
    found = guess(read_table(b"group,n,y\nCTRL,9,8\nTREAT,12,3\nTREAT,7,7\n"))
    assert (found.outcome, found.trials, found.covariates) == ("y", "n", ("group",))


def test_a_long_column_of_measurements_keeps_its_values_and_gaps():
    values = np.random.default_rng(0).normal(size=3000)
    values[[7, 2500]] = np.nan, 999
    column = from_frame(pd.DataFrame({"x": values})).column("x").without(["999"])
    assert np.flatnonzero(column.missing).tolist() == [7, 2500]
    np.testing.assert_array_equal(column.numbers(), np.where(values == 999, np.nan, values))
