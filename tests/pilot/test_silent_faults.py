"""Files that could be read wrongly without a word."""

import numpy as np
import pandas as pd
import pytest

from cohortpower import DataError, analyze
from cohortpower.pilot.frames import read_areas
from tests.studies import assert_mean

TIMED = {"outcome": "event", "person_time": "years", "covariates": "x", "cluster": "site"}
TIMED |= {"resamples": 0}


def first_events(seed=1, cv=0.0, sites=200, size=4):
    rng, site = np.random.default_rng(seed), np.repeat(np.arange(sites), size)
    frailty = rng.gamma(cv**-2, cv**2, sites) if cv else np.ones(sites)
    x = np.arange(len(site)) % 2
    time = rng.exponential(1 / (0.4 * frailty[site]))
    return pd.DataFrame({"site": site, "x": x, "years": time.clip(max=3), "event": 1 * (time < 3)})


@pytest.mark.parametrize(
    ("codes", "event"), [((1, 2), 2), ((1, 0), 0), (("No", "Yes"), ()), (("alive", "ill"), "ill")]
)
def test_an_event_in_person_time_is_one_however_it_is_coded(codes, event):
    data = first_events()
    found = analyze(data.assign(event=np.take(codes, data.event)), **TIMED, event=event)
    assert found.to_dict()["coefficients"] == analyze(data, **TIMED).to_dict()["coefficients"]


@pytest.mark.parametrize(
    "codes", [(1, 2), (1, 2, 3, 4), (0, 1, 9), (0, 1, 2, -9), ("alive", "ill", "dead", "moved")]
)
def test_a_status_in_person_time_is_asked_about(codes):
    data = first_events()
    data["event"] = np.resize(codes, len(data))
    with pytest.raises(DataError, match="which is the event"):
        analyze(data, **TIMED)
    found = analyze(data, **TIMED, event=codes[1])
    assert found.data.events.sum() == (data.event == codes[1]).sum()


@pytest.mark.parametrize(
    ("counts", "said", "warned"),
    [
        ((0, 1, 2), (), True),
        ((0, 1, 2), "event", False),
        ((1, 2), "event", False),
        (range(10), (), False),
        (range(1, 10), (), False),
        ((2, 3, 5, 8), (), False),
        ((0, 2), (), True),
    ],
)
def test_a_true_count_in_person_time_is_added_up(counts, said, warned):
    data = first_events()
    data["event"] = np.resize(counts, len(data))
    found = analyze(data, **TIMED, quantities=said)
    assert found.data.events.sum() == data.event.sum()
    assert any("which is the event" in warning for warning in found.warnings) == warned


def test_first_events_show_the_variation_that_there_is_and_no_other():
    def rates(cv):
        return [analyze(first_events(seed, cv), **TIMED).measures.rates for seed in range(12)]

    assert_mean([each.cv for each in rates(0.7)], 0.7)
    assert sum(each.low > 0 for each in rates(0)) <= 2  # 2.5% are expected to


def test_stray_codes_and_two_stages_are_warned_of():
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"school": np.arange(240) // 40, "room": np.arange(240) // 10})
    data["y"] = rng.normal(120, 12, 240).round()
    options = {"outcome": "y", "outcome_type": "continuous", "resamples": 0}

    def warnings(rows, cluster):
        return " ".join(analyze(rows, **options, cluster=cluster).warnings)

    assert "apart" not in warnings(data, "school")
    assert "two stages" not in warnings(data.assign(room=data.room % 2), ["school", "room"])
    assert "two stages" in warnings(data, ["school", "room"])
    for code in (999, -99):
        assert f"y={code}" in warnings(data.assign(y=data.y.mask(data.index < 3, code)), "school")


def test_a_frames_totals_are_no_areas():
    rows = b"id,stratum,size\nA,N,5\nTotaltown,N,7\nN total,N,12\nB,S,3\nSUBTOTAL,S,3\n"
    found = read_areas(rows, name="frame.csv")
    assert [area.id for area in found.value.areas] == ["A", "Totaltown", "B"]
    assert "Left out as totals" in found.notes[-1]


@pytest.mark.parametrize(("rule", "share"), [("half", 0.5), ("root2", 0.5**0.5), ("limit", 1)])
@pytest.mark.parametrize("mark", ".,")
def test_a_value_beyond_a_limit_is_asked_about_and_then_kept(rule, share, mark):
    rng = np.random.default_rng(1)
    lead = rng.lognormal(0, 1, 120).round(2)
    data = pd.DataFrame({"site": np.arange(120) % 8, "x": rng.normal(size=120).round(1)})
    written = np.select([lead < 0.5, lead > 4], ["<0.5", "> 4"], lead.astype(str))
    given = data.assign(lead=np.char.replace(written, ".", mark))
    model = {"outcome": "lead", "outcome_type": "continuous", "covariates": "x", "resamples": 0}
    with pytest.raises(DataError, match="--below-limit half"):
        analyze(given, **model)
    found = analyze(given, **model, below_limit=rule)
    by_hand = data.assign(lead=np.where(lead < 0.5, 0.5 * share, lead.clip(max=4)))
    assert found.to_dict() == analyze(by_hand, **model).to_dict()
    assert f"in {np.count_nonzero((lead < 0.5) | (lead > 4))} rows" in found.warnings[0]
    assert found.data.ranges == {"lead": (0.5 * share, 4), "x": (data.x.min(), data.x.max())}


MEASURED = {"outcome": "y", "outcome_type": "continuous", "cluster": "site", "resamples": 0}


@pytest.mark.parametrize(
    ("values", "code"),
    [
        *((range(1, 6), code) for code in (9, 99, -1, 88, 555)),
        (range(3), 9),
        (range(11), 99),
        (range(11), -9),
        (range(40, 100), -3),
        (range(40, 120), 999.9),
        (range(40, 120), 12345),
        (range(1, 10), None),
        (range(-1, 2), None),
        (range(-9, 10), None),
        (range(18, 100), None),
    ],
)
def test_a_stray_value_is_warned_of_however_few_the_others(values, code):
    data = pd.DataFrame({"site": np.arange(240) % 8, "y": np.resize(values, 240) * 1.0})
    data.loc[100:102, "y"] = code or values[0]
    warned = [each for each in analyze(data, **MEASURED).warnings if "apart" in each]
    assert [f"y={code}" in each for each in warned] == ([True] if code else [])


@pytest.mark.parametrize(
    ("values", "warned"),
    [
        ([0, 0, 0, *range(90, 180, 3)], True),  # a blood pressure
        ([0, *np.arange(1.4, 2, 0.05)], True),  # a height in meters
        ([-9, 0, *range(90, 180, 3)], True),
        ([0, 0, 0, *range(5, 900, 30)], False),  # a cost, of which some have none
        ([0, *[1] * 40, *range(2, 12)], False),  # a count
        ([*[0] * 20, *range(50, 70)], False),  # a dose, beside controls
        ([0, 50, 60], False),
    ],
)
def test_zeros_far_below_a_measure_are_warned_of(values, warned):
    data = pd.DataFrame({"site": np.arange(240) % 8, "y": np.resize(values, 240) * 1.0})
    assert any("“0” stand" in each for each in analyze(data, **MEASURED).warnings) == warned


@pytest.mark.parametrize("lowest", [0.5, -5.5])
def test_a_closing_total_is_no_person_whatever_it_is_called(lowest):
    data = pd.DataFrame({"site": list("ABCD") * 10, "y": np.arange(40) % 7 + lowest})
    total, clean = pd.DataFrame([{"site": "Summe", "y": data.y.sum()}]), analyze(data, **MEASURED)
    for rows in ([data, total], [total, data]):
        found = analyze(pd.concat(rows), **MEASURED)
        assert found.to_dict() == clean.to_dict()
        assert "Left out as totals" in found.notes[0]


def test_subtotals_of_events_and_trials_are_no_clusters():
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"region": np.arange(15) // 5, "n": rng.integers(80, 300, 15)})
    data["y"] = rng.binomial(data.n, rng.beta(4, 16, 15))
    rows = pd.concat([data, data.groupby("region", as_index=False).sum()])
    model = {"outcome": "y", "trials": "n", "resamples": 0}
    found = analyze(rows.sort_values("region", kind="stable"), **model)
    assert (found.rows, found.icc) == (15, analyze(data, **model).icc)
    assert analyze(data.assign(n=100, y=20 + data.region), **model).rows == 15


def test_an_event_in_two_spellings_is_warned_of():
    data = pd.DataFrame({"site": np.arange(60) % 8, "y": np.resize(["Yes", "No", "Y"], 60)})
    found = analyze(data, outcome="y", event="Yes", cluster="site", resamples=0)
    assert any("in another spelling" in warning for warning in found.warnings)


@pytest.mark.parametrize(
    ("ids", "said"), [("07 7 8 9", "“07” and “7”"), ("1.23457E+12 7 8 9", "saved rounded")]
)
def test_ids_that_a_spreadsheet_has_changed_are_warned_of(ids, said):
    data = pd.DataFrame({"site": ids.split() * 10, "y": np.arange(40) % 7})
    assert any(said in warning for warning in analyze(data, **MEASURED).warnings)


def test_a_frames_last_row_is_judged_by_its_size_and_not_by_its_word():
    rows = b"id,stratum,size\nA,N,500\nB,N,700\nC,S,350\n"
    assert len(read_areas(rows + b"Sum,S,420\n").value.areas) == 4
    assert [total.row for total in read_areas(rows + b"Total,,1550\n").totals] == [5]


def test_long_ids_are_kept_apart_or_said_to_be_rounded():
    ids = pd.Series(720575940600000050 + np.arange(40) % 8 * 100)
    data = pd.DataFrame({"site": ids, "y": np.arange(40) % 7})
    assert analyze(data, **MEASURED, subset={"site": ids[:3].tolist()}).clusters == 3
    rounded = analyze(data.astype({"site": float}), **MEASURED)
    assert any("saved rounded" in warning for warning in rounded.warnings)
