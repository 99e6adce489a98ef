"""`cohortpower analyze`."""

import argparse
import re
from collections.abc import Iterator
from pathlib import Path
from typing import get_args

from cohortpower import DataError
from cohortpower.inference.equations import Working
from cohortpower.pilot import Dataset, analyze, read_table
from cohortpower.pilot.choices import LoneRule, OutcomeName
from cohortpower.pilot.resampled import RESAMPLES
from cohortpower.reading.columns import BELOW_LIMIT
from cohortpower.reading.notation import Decimal, fold_name
from cohortpower.reading.opening import FORMATS
from cohortpower.reading.questions import quoted
from cohortpower_app.commands import options, output
from cohortpower_app.views.pilot import overview
from cohortpower_app.views.pilot.summary import save_summary


def register(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "data", metavar="DATA", type=Path, help=f"a {FORMATS} file, compressed or not"
    )
    columns = parser.add_argument_group("columns")
    columns.add_argument(
        "--outcome", metavar="COL", required=True, help="yes/no, a measurement, or events"
    )
    columns.add_argument(
        "--outcome-type",
        choices=get_args(OutcomeName),
        help="binary by default, or count if there is --person-time",
    )
    columns.add_argument(
        "-x",
        dest="covariates",
        metavar="COL",
        action="append",
        default=[],
        help="a covariate; repeat it for more, with the exposure first",
    )
    for flag, shape, words in (
        ("--cluster", "COL", "the cluster or PSU; repeat it to combine columns; else each row"),
        (
            "--strata",
            "COL",
            "the stratum that clusters are nested in; repeat it to combine columns",
        ),
        (
            "--subset",
            "COL=VALUE",
            "analyze a subpopulation, keeping the whole design; VALUE may be a range, as in "
            "18..44; repeat it for more values or more columns",
        ),
    ):
        columns.add_argument(flag, metavar=shape, action="append", default=[], help=words)
    for flag, words in (
        ("--subcluster", "a second level within the cluster, such as the class in a school"),
        ("--weights", "the sampling weight"),
        ("--trials", "people in the row, when the outcome counts those with the event"),
        ("--person-time", "the years at risk of a count"),
    ):
        columns.add_argument(flag, metavar="COL", help=words)
    visits = parser.add_argument_group("several visits")
    visits.add_argument("--person", metavar="COL", help="in long data, whose row it is")
    visits.add_argument("--visit", metavar="COL", help="in long data, the row's visit or wave")
    visits.add_argument(
        "--later-visits",
        metavar="COL",
        nargs="+",
        default=[],
        help="in wide data, the outcome's columns after the first",
    )
    visits.add_argument(
        "--visit-years",
        metavar="YEAR",
        nargs="+",
        type=float,
        default=[],
        help="when the visits were, where the file does not say or was misread",
    )
    visits.add_argument(
        "--visit-order",
        metavar="LABEL",
        nargs="+",
        default=[],
        help="the visits' labels in the order of time, likewise",
    )
    frames = parser.add_argument_group("two overlapping frames, A and B")
    frames.add_argument(
        "--inclusion",
        nargs=2,
        metavar=("COL_A", "COL_B"),
        help="each row's inclusion probability in each frame, 0 outside it; they give the weights",
    )
    frames.add_argument("--sampled-from", metavar="COL", help="which frame's sample a row is from")
    frames.add_argument(
        "--domain-sizes",
        nargs=3,
        type=float,
        default=(),
        metavar=("N_A", "N_AB", "N_B"),
        help="the known populations in A only, in both, and in B only",
    )
    model = parser.add_argument_group("model")
    reading = parser.add_argument_group("reading the file")
    for group, flag, shape, words in (
        (model, "--categorical", "COL", "covariates whose numbers stand for categories"),
        (model, "--quantity", "COL", "columns whose codes or labelled values are plain numbers"),
        (model, "--reference", "COL=LEVEL", "the level that the others are compared with"),
        (model, "--power", "COL=N", "add a covariate's powers up to N"),
        (model, "--interaction", "COL:COL", "add the product of two covariates"),
        (reading, "--event", "VALUE", "the outcome's values that count as the event"),
        (
            reading,
            "--missing",
            "[COL=]CODES",
            "codes for missing, such as 7,9; without COL, in the outcome and every covariate",
        ),
    ):
        group.add_argument(flag, metavar=shape, nargs="+", action="extend", default=[], help=words)
    model.add_argument(
        "--working", choices=get_args(Working), default="independence", help="working correlation"
    )
    model.add_argument(
        "--lone-psu", choices=get_args(LoneRule), help="for a stratum with one cluster"
    )
    model.add_argument(
        "--resamples",
        type=int,
        metavar="N",
        default=RESAMPLES,
        help=f"draws for each resampling test (default {RESAMPLES}); 0 skips them",
    )
    reading.add_argument(
        "--sheet", metavar="NAME", help="the sheet, data set or zipped file to read"
    )
    reading.add_argument("--encoding", metavar="NAME", help="such as utf-8 or cp1251")
    reading.add_argument(
        "--join", metavar="COL", help="a record's id: fill blanks from the record's other rows"
    )
    reading.add_argument(
        "--merge-accents", action="store_true", help="take Bogota and Bogotá as one label"
    )
    reading.add_argument(
        "--below-limit",
        choices=list(BELOW_LIMIT),
        help="for values such as <0.5: half the limit, the limit over √2, or the limit",
    )
    reading.add_argument("--decimal", choices=get_args(Decimal), help="the decimal mark")
    options.add_output(parser)
    options.add_written(parser, "--save-summary", help="save aggregates for `report --pilot`")


def _splits(dataset: Dataset, text: str, mark: str) -> Iterator[tuple[str, str]]:
    """(column, rest) wherever a column's name stands before `mark`, which a name may hold too."""
    for found in reversed(list(re.finditer(mark, text))):
        if fold_name(text[: found.start()]) in dataset.folded_names:
            yield dataset.find(text[: found.start()]), text[found.end() :]


def _pair(dataset: Dataset, flag: str, text: str, shape: str) -> tuple[str, str]:
    mark = ":" if ":" in shape else "="
    if mark not in text:
        raise DataError(f"{flag} is {quoted(text)}. Write it as {flag} {shape}.")
    column, _, rest = text.partition(mark)
    return next(_splits(dataset, text, mark), None) or (dataset.find(column), rest)


def _by_column(dataset: Dataset, flag: str, texts: list[str], shape: str) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for name, value in (_pair(dataset, flag, text, shape) for text in texts):
        found.setdefault(name, []).append(value)
    return found


def _one_each(dataset: Dataset, flag: str, texts: list[str], shape: str) -> dict[str, str]:
    found = _by_column(dataset, flag, texts, shape)
    for name, values in found.items():
        if len(set(values)) > 1:
            raise DataError(f"{flag} is given more than once for {quoted(name)}. Keep one.")
    return {name: values[0] for name, values in found.items()}


def _missing(dataset: Dataset, arguments: argparse.Namespace) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for text in arguments.missing:
        names, codes = [arguments.outcome, *arguments.later_visits, *arguments.covariates], text
        if "=" in text:
            name, codes = _pair(dataset, "--missing", text, "COL=CODES")
            names = [name]
        listed = [codes] if re.search(r"[^\W\d], ", codes) else codes.split(",")  # "No, never"
        for name in names:
            found.setdefault(dataset.find(name), []).extend(listed)
    return found


def _powers(dataset: Dataset, texts: list[str]) -> dict[str, int]:
    pairs = _one_each(dataset, "--power", texts, "COL=N")
    for name, power in pairs.items():
        if not re.fullmatch(r"\s*[0-9]{1,3}\s*", power):
            raise DataError(
                f'--power gives {quoted(power)}. Use a whole number: --power "{name}=2".'
            )
    return {name: int(power) for name, power in pairs.items()}


def execute(arguments: argparse.Namespace) -> None:
    roles = ("weights", "trials", "person_time", "sampled_from", "join", "subcluster")
    single = {key: getattr(arguments, key) for key in (*roles, "person", "visit")}
    wanted = [arguments.outcome, *arguments.covariates, *arguments.cluster, *arguments.strata]
    wanted += [
        *filter(None, single.values()),
        *(arguments.inclusion or ()),
        *arguments.later_visits,
    ]
    dataset = read_table(
        arguments.data, sheet=arguments.sheet, wanted=wanted, encoding=arguments.encoding
    )
    progress = options.Progress("Resampling (--resamples 0 skips it)")
    try:
        analysis = analyze(
            dataset,
            outcome=arguments.outcome,
            covariates=arguments.covariates,
            outcome_type=arguments.outcome_type,
            cluster=arguments.cluster,
            strata=arguments.strata,
            **single,
            later_visits=arguments.later_visits,
            visit_years=arguments.visit_years,
            visit_order=arguments.visit_order,
            subset=_by_column(dataset, "--subset", arguments.subset, "COL=VALUE"),
            inclusion=arguments.inclusion,
            domain_sizes=arguments.domain_sizes,
            quantities=arguments.quantity,
            merge_accents=arguments.merge_accents,
            categorical=arguments.categorical,
            event=arguments.event,
            reference=_one_each(dataset, "--reference", arguments.reference, "COL=LEVEL"),
            missing=_missing(dataset, arguments),
            powers=_powers(dataset, arguments.power),
            interactions=[
                _pair(dataset, "--interaction", t, "COL:COL") for t in arguments.interaction
            ],
            lone_psu=arguments.lone_psu,
            working=arguments.working,
            decimal=arguments.decimal,
            below_limit=arguments.below_limit,
            resamples=arguments.resamples,
            progress=progress,
        )
    finally:
        progress.clear()
    summary = overview.summary(analysis)
    if arguments.json:  # the readable output holds these already
        for message in (*analysis.notes, *analysis.warnings, *analysis.calibration.warnings):
            output.warn(message)
    if arguments.save_summary:
        save_summary(summary, arguments.save_summary)
    parts = [summary.headline, *summary.paragraphs]
    output.emit(arguments, analysis.to_dict(), [*parts, *summary.tables])
