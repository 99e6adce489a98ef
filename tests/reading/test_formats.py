"""R, Parquet, ODS and compressed files give the table that a CSV does."""

import bz2
import gzip
import io
import lzma
import re
import subprocess
import sys
import tarfile
import zipfile
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cohortpower import DataError, read_table
from cohortpower.reading.questions import AmbiguityError

FILES = Path(__file__).parent / "files"
CSV = (FILES / "r-plain.csv").read_bytes()
FRAME = pd.read_csv(io.BytesIO(CSV))


def assert_same(table):
    plain = read_table(CSV)
    for name in ("id", "site", "y"):
        np.testing.assert_array_equal(table.column(name).numbers(), plain.column(name).numbers())
    for name in ("arm", "town"):
        ours, theirs = table.column(name).categories, plain.column(name).categories
        assert ours.levels == theirs.levels
        np.testing.assert_array_equal(ours.codes, theirs.codes)
    for answer in ("true", "false"):
        smokers = (each.column("smoker").holds(answer) for each in (table, plain))
        np.testing.assert_array_equal(*smokers)
    assert table.column("seen").categories.levels[0].name.startswith("2020-01-31")


def zipped(parts):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(name, content):
    buffer, about = io.BytesIO(), tarfile.TarInfo(name)
    about.size = len(content)
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        archive.addfile(about, io.BytesIO(content))
    return buffer.getvalue()


def xlsx(frame=FRAME):
    frame.to_excel(buffer := io.BytesIO(), index=False, sheet_name="Data", engine="xlsxwriter")
    return buffer.getvalue()


def ods(rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "calcext")
    )
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Data">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        }
    )


def ods_cell(value, more="", shown=None):
    if pd.isna(value):
        return f"<table:table-cell {more}/>"
    number = type(value) in (int, float)
    kind = f'"float" office:value="{value}"' if number else '"string"'
    return (
        f"<table:table-cell office:value-type={kind} "
        f"{more}><text:p>{shown or value}</text:p></table:table-cell>"
    )


def ods_row(*cells, times=1):
    return (
        f'<table:table-row table:number-rows-repeated="{times}">{"".join(cells)}</table:table-row>'
    )


ODS_ROWS = "".join(
    ods_row(*map(ods_cell, row), ods_cell(None, 'table:number-columns-repeated="16000"'))
    for row in [FRAME.columns, *FRAME.astype(object).itertuples(index=False)]
) + ods_row(ods_cell(None), times=1_048_000)  # as LibreOffice ends a sheet

MADE = {
    "gz": gzip.compress(CSV),
    "bz2": bz2.compress(CSV),
    "xz": lzma.compress(CSV),
    "zip": zipped({"data/": "", "data/pilot.csv": CSV, "__MACOSX/data/._pilot.csv": b"\0\5"}),
    "zip with a readme": zipped({"README.txt": "About", "codes.pdf": b"%PDF\0", "p.csv": CSV}),
    "zip of a workbook": zipped({"pilot.xlsx": xlsx()}),
    "zip of R": zipped({"pilot.rds": (FILES / "r.rds").read_bytes()}),
    "tar.gz": tarred("pilot.csv", CSV),
    "parquet": FRAME.to_parquet(),
    "parquet of categories": FRAME.astype({"arm": "category", "smoker": "boolean"})
    .assign(
        seen=pd.to_datetime(FRAME.seen),
        y=[Decimal(f"{y:.2f}") if y == y else None for y in FRAME.y],
    )
    .set_index("id")
    .to_parquet(compression="zstd", index=True),
    "ods": ods(ODS_ROWS),
}
BY_R = [
    *sorted(path.name for path in FILES.glob("r-*.txt")),
    *("r.rds", "r-version-2.rds", "r-ascii.rds", "r-list.rds", "r.RData"),
]


@pytest.mark.parametrize("kind", [*MADE, *BY_R])
def test_each_kind_gives_the_csvs_table(kind):
    assert_same(read_table(MADE.get(kind) or FILES / kind))


@pytest.mark.parametrize(
    "kind", ["gz", "xz", "zip", "tar.gz", "parquet", "ods", "r-ascii.rds", "r.rds"]
)
def test_a_damaged_file_is_read_or_refused_in_words(kind):
    raw, rng = MADE.get(kind) or (FILES / kind).read_bytes(), np.random.default_rng(1)
    raw = gzip.decompress(raw) if kind == "r.rds" else raw
    with pytest.raises(DataError):
        read_table(raw[: len(raw) // 2])
    for _ in range(40):
        changed = bytearray(raw)
        changed[rng.integers(len(raw))] = rng.integers(256)
        try:
            table = read_table(bytes(changed))
        except DataError:
            continue
        assert all(len(table.column(name).codes) == len(table.rows) for name in table.names)


def test_one_of_several_tables_is_asked_for():
    two = zipped({"2019.csv": CSV, "2020.csv": b"id,y\n1,2\n"})
    with pytest.raises(AmbiguityError, match=r"“2019\.csv” and “2020\.csv” each hold"):
        read_table(two, wanted=["id", "y"])
    assert len(read_table(two, sheet="2020.csv").rows) == 1
    assert read_table(FILES / "r.RData").sheets == ("lookup", "pilot")
    assert read_table(FILES / "r.RData", wanted=["code"]).sheet == "lookup"
    assert_same(read_table(zipped({"a.txt": "About", "b.xlsx": xlsx()}), sheet="Data"))


def test_rs_labels_are_kept_and_its_lists_left_out():
    table = read_table(FILES / "r-labelled.rds")
    assert table.names == ["id", "asthma"]
    assert "“visits”" in table.notes[-1]
    assert table.described("asthma") == "asthma (Ever had asthma)"
    assert table.column("asthma").holds("Yes").tolist() == [True, False, False, True]
    assert table.column("asthma").missing.tolist() == [False, False, True, False]


def test_ods_cells_that_are_merged_downward_are_given_to_each_row():
    rows = ods_row(ods_cell("y"), ods_cell("clinic"))
    rows += ods_row(ods_cell(1), ods_cell("A", 'table:number-rows-spanned="3"'))
    rows += ods_row(ods_cell(2), "<table:covered-table-cell/>", times=2)
    rows += ods_row(ods_cell(3), ods_cell(None))
    assert read_table(ods(rows)).cells.clinic.tolist() == ["A", "A", "A", ""]


def test_ods_errors_and_padded_codes_are_what_they_show():
    error = ods_cell("#DIV/0!", 'office:string-value="" calcext:value-type="error"')
    rows = ods_row(ods_cell("fips"), ods_cell("y")) + ods_row(ods_cell(1001, shown="01001"), error)
    assert read_table(ods(rows)).preview(1, 2) == [["2", "01001", "#DIV/0!"]]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: gzip.compress(bytes(1_000_001)), "Unpacked, the file is larger"),
        (lambda: zipped({f"{n}.gz": gzip.compress(bytes(400_000)) for n in "abc"}), "Unpacked"),
        (lambda: zipped({f"{n}.csv": CSV for n in range(51)}), "more than 50"),
        (lambda: pd.DataFrame({"a": np.zeros(2_000_001), "b": 1}).to_parquet(), "2,000,000 rows"),
        (
            lambda: ods(ods_row(ods_cell(1, 'table:number-columns-repeated="999"'), times=10**6)),
            "cells",
        ),
        (lambda: FILES / "r-huge-sequence.rds", "40,000,000 cells"),
        (lambda: FILES / "r-function.rds", "holds no data frame"),
    ],
)
def test_what_is_too_large_once_unpacked_or_no_table_is_refused(make, words, monkeypatch):
    monkeypatch.setattr("cohortpower.reading.limits.MAX_MEGABYTES", 1)
    with pytest.raises(DataError, match=words):
        read_table(make())


def test_a_workbooks_parts_are_found_under_any_names():
    usual = zipfile.ZipFile(io.BytesIO(xlsx()))
    names = {"workbook": "book1", "sharedStrings": "words", "styles": "looks", "sheet1": "my data"}

    def renamed(text, spell=str):
        text = re.sub(rf"\b({'|'.join(names)})\.xml", lambda m: f"{spell(names[m[1]])}.xml", text)
        return text.replace("xl/", "tables/").replace("worksheets/", "pages/")

    parts = {
        renamed(name): renamed(usual.read(name).decode(), lambda name: name.replace(" ", "%20"))
        for name in usual.namelist()
    }
    assert_same(read_table(zipped(parts | {"old/workbook.xml": "<stale/>"})))


@pytest.mark.parametrize(
    "text", ["id,a\n1,5,6\n2,7,8\n3,1,1\n", "id\ta\n1\t5\t6\n2\t7\t8\n3\t1\t1\n"]
)
def test_a_header_that_lacks_its_last_name_shifts_no_column(text):
    with pytest.raises(DataError):
        read_table(text.encode())


def test_aligned_columns_and_unquoted_row_names():
    aligned = read_table(b"  site   y\n     1 2.5 \n    12 3.5\n     3 1.0\n")
    unquoted = read_table(b"site y\n1 1 2.5\n2 12 3.5\n4 3 1.0\n")
    for table in (aligned, unquoted):
        assert table.column("site").numbers().tolist() == [1, 12, 3]


def test_a_csv_loads_no_library_of_another_format():
    code = (
        "import sys, cohortpower; cohortpower.read_table(b'a,b\\n1,2\\n');"
        "print({'rdata', 'xarray', 'pyreadstat', 'pyarrow.parquet'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("separator", [" ", "\t"])
@pytest.mark.parametrize(
    ("after_header", "after_rows"), [("{}", "{}"), ("", "{}"), ("{}", ""), ("\n  ", "\n  ")]
)
def test_row_names_shift_no_column_where_lines_end_in_blanks(separator, after_header, after_rows):
    lines = ['"age"{}"dose"' + after_header]
    lines += [f'"{n}"{{}}{30 + n}{{}}{n * n}' + after_rows for n in range(1, 6)]
    text = "\n".join(lines).replace("{}", separator)
    table = read_table(text.encode())
    assert table.column("age").numbers().tolist() == [31, 32, 33, 34, 35]


@pytest.mark.parametrize("header", ['"age"\t"dose"\t"remark"', '"id"\t"age"\t"dose"'])
def test_an_empty_last_column_is_told_from_separators_that_end_the_rows(header):
    rows = "".join(f'\n"{n}"\t{30 + n}\t{n * n}\t' for n in range(1, 4))
    assert read_table((header + rows).encode()).column("age").numbers().tolist() == [31, 32, 33]
