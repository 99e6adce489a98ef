"""Long and wide files with visits, in the ways that people save them."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import statsmodels.formula.api as smf

from cohortpower import DataError, analyze, read_table
from cohortpower_app.cli import main

pytestmark = pytest.mark.usefixtures("without_score_intervals")

FILES = Path(__file__).parent / "files"
YEARS = [0, 0.5, 1, 2]
SCORE = {"outcome": "score", "outcome_type": "continuous", "resamples": 0}
LONG = SCORE | {"person": "id", "visit": "visit"}
ESTIMATES = (
    *("rows", "icc", "outcome_sd", "autocorrelation", "cluster_autocorrelation", "dispersion"),
    *("person_autocorrelation", "person_autocorrelation_low", "outcome_rate_cv"),
)


def followed(seed=1, people=120, years=YEARS, noise=0.0, missed=0.2):
    """Scores whose correlation is 0.5 to the power of the years, with visits missed at random."""
    rng, visits = np.random.default_rng(seed), len(years)
    scores = rng.multivariate_normal(
        np.zeros(visits), 0.5 ** np.abs(np.subtract.outer(years, years)), people, method="cholesky"
    )
    person = np.repeat(np.arange(people), visits)
    scores = scores.ravel() + rng.normal(0, 0.3, 10)[person % 10] * (noise == 0)
    rows = pd.DataFrame(
        {
            "id": person,
            "site": person % 10,
            "x": rng.binomial(1, 0.4, people)[person],
            "visit": np.tile(np.arange(visits), people),
            "score": (50 + 8 * (scores + rng.normal(0, noise, len(person)))).round(1),
        }
    )
    return rows[rng.random(len(rows)) > missed]


def labelled(rows, labels):
    return rows.assign(visit=np.take(labels, rows.visit))


def widened(rows, names):
    wide = rows.pivot(index=["id", "site", "x"], columns="visit", values="score")
    columns = {"outcome": names[0], "later_visits": names[1:]}
    return wide.set_axis(names, axis=1).reset_index(), columns


def estimates(analysis):
    found = analysis.to_dict()
    others = [*found["coefficients"], *found["iccs"], *found["prevalences"]]
    return [*(found[key] for key in ESTIMATES), *found["visits"], *(o["estimate"] for o in others)]


def same_as(analysis):
    return pytest.approx(estimates(analysis), abs=1e-5)


@pytest.fixture(scope="module")
def clean():
    return same_as(analyze(labelled(followed(), YEARS), **LONG))


@pytest.mark.parametrize(
    "labels",
    [
        "Baseline|Month 6|Month 12|Year 2",
        "BL|M6|M12|M24",
        "baseline|6-month follow-up|1 year|1 year 12 months",
        "Visit 1 (Baseline)|Visit 2 month 6|Visit 3 month 12|Visit 4 month 24",
        "Mois 0|Mois 6|1 an|2 ans",
        "0 Jahre|0,5 Jahre|1 Jahr|2 Jahre",
        "baseline_arm_1|month_6_arm_1|month_12_arm_1|month_24_arm_1",
        "Baseline (Arm 2: Diet)|Month 6 (Arm 2: Diet)|Year 1 (Arm 2: Diet)|Year 2 (Arm 2: Diet)",
        "2019-03-01|2019-09-01|2020-03-01|2021-03-01",
        "15.03.2019|15.09.2019|15.03.2020|15.03.2021",
        "3/15/19|9/15/19|3/15/20|3/15/21",
        "Mar 2019|Sep 2019|Mar 2020|Mar 2021",
        "Q3 2019|Q1 2020|Q3 2020|Q3 2021",
        "43525|43709|43891|44256",
        "2019Q1|2019Q3|2020Q1|2021Q1",
        "Baseline|½ year|1 year|2 years",
        "6 mo before|Baseline|6 mo after|18 mo after",
        "1 year|1 year 6 months|1 year 12 months|1 year 24 months",
        "0. Monat|6. Monat|12. Monat|24. Monat",
    ],
)
def test_labels_give_the_years_whatever_the_order_of_the_rows(labels, clean):
    found = analyze(labelled(followed(), labels.split("|")).sample(frac=1, random_state=1), **LONG)
    assert estimates(found) == clean
    assert (found.data.visits.times.guessed, found.data.visits.times.assumed) == (False, False)


@pytest.mark.parametrize(
    "names",
    [
        "hba1c hba1c_6m hba1c_12m hba1c_24m",
        "sf_36_bl sf_36_m6 sf_36_y1 sf_36_y2",
        "m0_phq9 m6_phq9 m12_phq9 m24_phq9",
        "6mwt 6mwt_6mo 6mwt_1yr 6mwt_2yr",
        "eq5d3l_bl eq5d3l_m6 eq5d3l_1y eq5d3l_2y",
        "pm2_5 pm2_5_6m pm2_5_12m pm2_5_24m",
        "HbA1cBaseline HbA1cMonth6 HbA1cMonth12 HbA1cYear2",
    ],
)
def test_a_wide_files_names_give_the_years(names, clean):
    wide, columns = widened(followed(), names.split())
    columns["later_visits"].reverse()
    assert estimates(analyze(wide, **SCORE | columns)) == clean


def test_what_a_file_states_is_trusted(tmp_path, clean):
    words, rows = (
        ["Sowing", "Harvest", "Rains", "Drought"],
        followed().sample(frac=1, random_state=2),
    )
    factor = rows.assign(visit=pd.Categorical.from_codes(rows.visit, words))
    pyreadstat.write_dta(
        rows, tmp_path / "a.dta", variable_value_labels={"visit": dict(enumerate(words))}
    )
    for data in (factor, read_table(factor.to_parquet()), tmp_path / "a.dta"):
        found = analyze(data, **LONG, visit_years=YEARS)
        assert (estimates(found), found.data.visits.times.guessed) == (clean, False)
    dated = labelled(rows, pd.to_datetime(["2019-03-01", "2019-09-01", "2020-03-01", "2021-03-01"]))
    dated.to_excel(book := io.BytesIO(), index=False)
    for data in (dated, read_table(book.getvalue()), read_table(dated.to_parquet())):
        assert estimates(analyze(data, **LONG)) == clean
    months = labelled(rows, [0, 6, 12, 24]).rename(columns={"visit": "study_month"})
    assert estimates(analyze(months, **LONG | {"visit": "study_month"})) == clean


@pytest.mark.parametrize("labels", ["Baseline|Month 6|Month 12|Month 24", "Pre|Mid|Post|Final"])
def test_a_factor_in_the_alphabets_order_states_no_order(labels, clean):
    rows = labelled(followed(), labels.split("|")).astype({"visit": "category"})
    assert estimates(analyze(rows, **LONG, visit_years=YEARS)) == clean


def test_an_order_that_is_a_guess_is_called_one_or_asked_for(clean):
    words = ["Sowing", "Harvest", "Rains", "Drought"]
    rows = labelled(followed(missed=0), words).drop(0)  # the first person missed the first visit
    found = analyze(rows, **LONG)
    assert [visit["label"] for visit in found.to_dict()["visit_table"]] == words
    assert found.to_dict()["visit_order_guessed"]
    assert any("order of the visits is a guess" in warning for warning in found.warnings)
    shuffled = labelled(followed(), words).sample(frac=1, random_state=1)
    with pytest.raises(DataError, match="--visit-order"):
        analyze(shuffled, **LONG)
    with pytest.raises(DataError, match="must name “Drought” once"):
        analyze(shuffled, **LONG, visit_order=words[:3])
    found = analyze(shuffled, **LONG, visit_order=words, visit_years=YEARS)
    assert (estimates(found), found.to_dict()["visit_order_guessed"]) == (clean, False)


@pytest.mark.parametrize(
    ("labels", "said"),
    [
        ("01/03/2019|01/09/2019|01/03/2020|01/03/2021", "taken as 1 September 2019"),
        ("w1|w2|w4|w7", "“w” is assumed to be a unit"),
        ("Year 1 Q1|Year 1 Q3|Year 2 Q1|Year 3 Q1", "is a guess"),
        ("Baseline|6 mnd|12 mnd|2 jaar", "is a guess"),
        ("0|6|12|24", "have no unit"),
        ("Baseline|Month 6|Month 12|Final", "is a guess"),
        ("Start|6 miesięcy|1 rok|2 lata", "is a guess"),
        ("Исходно|6 месяцев|1 год|2 года", "is a guess"),
        ("15 enero 2019|10 julio 2019|12 enero 2020|11 enero 2021", "is a guess"),
        ("T3 2019|T4 2019|T1 2020|T2 2020", "is a guess"),
    ],
)
def test_a_doubtful_reading_is_warned_of(labels, said):
    found = analyze(labelled(followed(), labels.split("|")), **LONG)
    assert found.data.visits.labels == tuple(labels.split("|"))
    assert any(said in warning for warning in found.warnings)


def test_a_factor_against_its_own_numbers_and_a_code_among_months_are_warned_of():
    rows = labelled(followed(), ["T1", "T2", "T3", "T4"])
    releveled = rows.astype({"visit": pd.CategoricalDtype(["T4", "T1", "T2", "T3"])})
    assert analyze(releveled, **LONG).to_dict()["visit_order_guessed"]
    for last, warned in ((999, True), (9, False)):
        found = analyze(labelled(followed(), [0, 1, 3, last]), **LONG)
        assert any("stands apart" in warning for warning in found.warnings) == warned


@pytest.mark.parametrize(
    ("months", "said"),
    [
        ([10, 11, 12, 1], ["10, 11, 12 and 1"]),
        ([9, 11, 1, 3], ["9, 11, 1 and 3"]),
        *((months, []) for months in ([1, 3, 6, 12], [3, 6, 12], [2, 4, 6, 8, 10, 12], [1, 2, 3])),
    ],
)
def test_months_that_run_past_december_are_warned_of_until_they_are_ordered(months, said):
    rows = labelled(followed(years=range(len(months))), months).rename(columns={"visit": "month"})

    def orders(**given):
        warnings = analyze(rows, **LONG | {"visit": "month"}, **given).warnings
        return [each.split("order is ")[1].split(":")[0] for each in warnings if "December" in each]

    assert (orders(), orders(visit_order=months)) == (said, [])


def test_a_school_year_is_no_month():
    found = analyze(labelled(followed(), ["2008-09", "2009-10", "2010-11", "2011-12"]), **LONG)
    assert found.to_dict()["visits"] == [0, 1, 2, 3]


def test_a_first_visit_in_an_unknown_word_is_at_year_0():
    found = analyze(labelled(followed(), ["Birth", "3 months", "1 year", "1½ years"]), **LONG)
    assert found.to_dict()["visits"] == [0, 0.25, 1, 1.5]


@pytest.mark.parametrize("seed", range(12))
def test_neither_the_order_of_the_rows_nor_the_files_shape_changes_an_estimate(seed):
    rng = np.random.default_rng(seed)
    kind = ("continuous", "binary", "count")[seed % 3]
    months = np.cumsum([0, *rng.integers(1, 13, rng.integers(1, 7))])
    rows = followed(seed, int(rng.integers(60, 150)), months / 12, missed=rng.uniform(0.1, 0.4))
    scores = {"binary": 1 * (rows.score > 52), "count": rng.poisson(np.exp(rows.score / 10 - 5))}
    rows = rows.assign(score=scores.get(kind, rows.score))
    model = {"outcome_type": kind, "covariates": "x", "cluster": "site" if seed % 2 else None}
    long = labelled(rows, [f"Month {month}" for month in months])
    wide, columns = widened(rows, [f"y_{month}m" for month in months])
    expected = same_as(analyze(long, **LONG | model))
    assert estimates(analyze(long.sample(frac=1, random_state=rng), **LONG | model)) == expected
    wide = wide.sample(frac=1, random_state=rng)
    assert estimates(analyze(wide, **SCORE | model | columns)) == expected


def test_an_exposure_that_changes_is_described_at_each_persons_first_visit():
    rows, model = followed(), LONG | {"covariates": "x", "cluster": "site"}
    rows["x"] = np.random.default_rng(1).binomial(1, 0.1 + rows.site / 12)
    assert estimates(analyze(rows[::-1], **model)) == same_as(analyze(rows, **model))


def test_a_missing_code_belongs_to_its_column_unless_it_can_be_no_value():
    wide, columns = widened(followed(), ["y0", "y1", "y2", "y3"])
    wide.loc[:5, ["y0", "y2"]], wide.loc[6:9, ["y0", "y1"]] = 999, 50.0
    found = analyze(wide, **SCORE | columns, missing={"y0": [999, 50]})
    by_hand = wide.replace({"y0": [999, 50], "y2": 999}, np.nan)
    assert estimates(found) == same_as(analyze(by_hand, **SCORE | columns))
    with pytest.raises(DataError, match=r"In row 1 .*“y2” is “gone”.*y2=gone"):
        analyze(wide.astype(object).replace({"y2": 999}, "gone"), **SCORE | columns)


def test_a_model_with_a_term_for_each_visit_is_statsmodels():
    rows = pd.read_csv(FILES / "wedge-pilot.csv")
    model = {"covariates": "treated", "cluster": "ward", "visit": "period", "outcome": "stay"}
    found = analyze(rows, **SCORE | model)
    fit = smf.gee("stay ~ treated + C(period)", "ward", rows).fit()
    (adjusted,) = found.regression.visit_adjusted
    assert (adjusted.estimate, adjusted.se_sandwich) == pytest.approx(
        (fit.params["treated"], fit.bse["treated"])
    )
    assert any("a term for each visit, 0.284" in warning for warning in found.warnings)
    already = model | {"covariates": ["treated", "period"], "categorical": "period"}
    assert not analyze(rows, **SCORE | already).regression.visit_adjusted
    assert not analyze(followed(), **LONG, covariates="x").regression.visit_adjusted
    after = analyze(rows.assign(treated=1 * (rows.period > 2)), **SCORE | model)
    assert any("could not be told apart" in warning for warning in after.warnings)


def test_a_curve_that_misses_is_warned_of_and_one_that_fits_is_not():
    def warned(noise):
        pilots = (followed(seed, 1500, np.arange(6) / 3, noise) for seed in range(6))
        return sum(bool(analyze(rows, **LONG).measures.visits.warnings) for rows in pilots)

    assert (warned(1e-9), warned(0.8)) == (0, 6)


def test_sixty_weekly_visits_are_read_and_their_decay_is_found():
    weeks = np.arange(60)
    rows = followed(1, 150, weeks / 4, noise=1e-9).rename(columns={"visit": "week"})
    found = analyze(rows, **LONG | {"visit": "week"}).measures.visits
    assert (len(found.years), len(found.gaps), found.decaying) == (60, 12, True)
    assert found.person.estimate ** found.years[4] == pytest.approx(0.5, abs=0.05)


def analyzed_case(name, flags, capsys):
    flags = flags.replace("LONG", "--outcome score CONT --person id")
    flags = flags.replace("CONT", "--outcome-type continuous")
    assert not main(["analyze", str(FILES / name), *flags.split(), "--resamples", "0"])
    return " ".join(capsys.readouterr().out.split())


YEARLY = "0.47 within people at a year apart"
SITES = "--outcome score CONT --cluster site"
WIDE = "--outcome y0 CONT --later-visits y1 y2 y3"


@pytest.mark.parametrize(
    ("name", "flags", "printed"),
    [
        ("visit-factor-order.rds", "LONG --visit visit --visit-years 0 0.5 1 2", [YEARLY]),
        ("visit-label-order.csv", "LONG --visit visit --visit-years 0 0.5 1 2", [YEARLY]),
        ("visit-dates.csv", "LONG --visit date", [YEARLY, "2019-09-01 0.5 90"]),
        (
            "wide-digit-in-name.csv",
            "--outcome hba1c CONT --later-visits hba1c_6m hba1c_12m hba1c_24m",
            [YEARLY, "hba1c_6m 0.5 90 100.0% hba1c_12m 1 90 100.0% hba1c_24m 2 90"],
        ),
        (
            "wedge-pilot.csv",
            "--outcome stay CONT -x treated --cluster ward --visit period",
            ["3.19", "0.284"],
        ),
        (
            "count-with-code.csv",
            "--outcome episodes --person-time years --cluster village --missing 999",
            ["rate of 0.72"],
        ),
        ("redcap-arms.csv", "LONG --visit redcap_event_name", [YEARLY, "month_6 0.5 90"]),
        ("many-visits.csv", "LONG --visit month", ["SD of 4.32", "0.52 within"]),
        ("decay-with-noise.csv", "LONG --visit year", ["0.75 for visits 1 year apart, where 0.58"]),
        (
            "wide-labels-differ.dta",
            "--outcome smokes1 --later-visits smokes2 smokes3 smokes4 --event 1",
            ["prevalence of 23.9%"],
        ),
        ("wide-subset-baseline.csv", f"{WIDE} --subset y0=135..", ["45 people", "SD of 6.9"]),
        ("wide-missing-later.csv", f"{WIDE} --missing y2=999", ["SD of 8.24"]),
        ("wide-missing-later.csv", WIDE, ["In “y2”, “999” stands apart", "to 999"]),
        (
            "count-with-code.csv",
            "--outcome episodes --person-time years --cluster village",
            ["“999” stands apart", "“episodes” 0 to 999"],
        ),
        ("long-ids-with-blank.parquet", SITES, ["24 clusters", "0.137"]),
        ("factor-of-digits.rds", "--outcome weight CONT -x diet --cluster site", ["11.6", "0.948"]),
        ("delta-strings.parquet", "--outcome weight CONT --cluster site", ["160 rows", "0.136"]),
        ("workspace-with-model.RData", "--outcome weight CONT --cluster site", ["0.136"]),
    ],
)
def test_the_command_on_files_that_invite_a_misreading(name, flags, printed, capsys):
    """The files are made up. Their right values come from R, or were worked out apart."""
    output = analyzed_case(name, flags, capsys)
    assert [each for each in printed if each not in output] == []
