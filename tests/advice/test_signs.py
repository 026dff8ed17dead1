"""Each sign is found in simulated counts that have its misreading, and in none that are read right."""

import numpy as np
import pandas as pd
import pytest

from netspread.config.accepting import WARNINGS
from netspread.data.frames import panel_from_frames

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def found(frame, counts=None, **keys):
    """The first choice of the first remedy, by the code of each warning."""
    warnings = panel_from_frames({"frame": frame, **(counts or {})}, **keys).warnings
    assert {each.code for each in warnings} <= WARNINGS.keys()
    return {each.code: next((own.choices[0] for own in each.remedies if own.choices), None) for each in warnings}


def counts(periods, units, level=20.0, size=10.0, seed=0, weekdays=False):
    rng, t = np.random.default_rng(seed), np.arange(periods)[:, None]
    mean = level * rng.lognormal(0, 0.7, units) * np.exp(np.sin(t / 15 + seed))
    mean = mean * (rng.uniform(0.3, 1.4, 7)[t % 7] if weekdays else 1)
    return rng.negative_binomial(size, size / (size + mean)).astype(float)


def in_wide(values, step="7D", names=None, **keys):
    frame = pd.DataFrame(values, columns=names or [f"place {k}" for k in range(values.shape[1])])
    frame.insert(0, "time", pd.date_range("2021-01-04", periods=len(values), freq=step).strftime("%Y-%m-%d"))
    return found(frame, {"layout": "wide", **keys})


def test_counts_that_are_read_right_give_no_sign():
    rng = np.random.default_rng(1)
    for seed in range(120):
        shape, is_daily = (rng.choice([5, 12, 40, 110]), rng.choice([1, 3, 12])), bool(seed % 2)
        values = counts(*shape, 10 ** rng.uniform(-0.7, 2.5), rng.choice([1, 10, 1000]), seed, is_daily)
        assert in_wide(values, "D" if is_daily else "7D", cumulative=False) == {}, seed


@pytest.mark.parametrize(
    ("window", "step", "periods", "units", "size"),
    [(7, "D", 29, 2, 1e6), (7, "D", 120, 5, 2), (14, "D", 200, 8, 5), (4, "7D", 100, 8, 5), (12, "MS", 120, 8, 20)],
)
def test_moving_sums_show_without_a_header(window, step, periods, units, size):
    new = counts(periods + window - 1, units, size=size, weekdays=step == "D" and size < 100)
    sums = sum(new[k : k + periods] for k in range(window))
    assert in_wide(sums, step) == {"moving_sums": window}
    assert in_wide(sums, step, rolling=1) == {}


def test_a_header_alone_makes_no_moving_sums():
    days = pd.date_range("2021-01-04", periods=200).strftime("%Y-%m-%d")
    frame = pd.DataFrame({"time": days, "deaths_28_days": counts(200, 1, weekdays=True)[:, 0]})
    assert found(frame, {"columns": {"count": "deaths_28_days"}}) == {}


@pytest.mark.parametrize("below", [False, True])
@pytest.mark.parametrize(("regions", "periods", "gaps"), [(3, 3, 0), (60, 2, 0), (12, 10, 8)])
def test_every_region_beside_its_towns_is_named(regions, periods, gaps, below):
    towns = counts(periods, 4 * regions).reshape(periods, regions, 4)
    values = np.concatenate([towns.sum(axis=2, keepdims=True), towns], axis=2).reshape(periods, -1)
    values.flat[np.random.default_rng(0).choice(values.size, gaps, replace=False)] = np.nan
    names = [f"{'town' if k % 5 else 'region'} {chr(97 + k % 26)}{chr(97 + k // 26)}" for k in range(5 * regions)]
    step = -1 if below else 1
    signs = in_wide(values[:, ::step], names=names[::step], empty="missing")
    assert sorted(signs.pop("sum_of_others")) == sorted(names[::5]) and not signs


def test_a_total_and_its_subtotals_are_named_together_wherever_they_stand():
    towns = counts(16, 5)
    values = np.column_stack([towns, towns[:, ::2].sum(axis=1), towns.sum(axis=1), towns[:, 1::2].sum(axis=1)])
    values[[2, 7], [0, 3]] = np.nan
    assert sorted(in_wide(values, names=[*"abcde", "X", "Y", "Z"], empty="missing")["sum_of_others"]) == [*"XYZ"]


def test_sudden_zeros_show_but_not_the_end_of_an_outbreak():
    values = counts(30, 4, size=50)
    assert in_wide(values * (np.arange(30) < 28)[:, None]) == {"trailing_zeros": "2021-07-12"}
    assert in_wide(values * (np.arange(30) != 12)[:, None]) == {"empty_period": None}
    assert in_wide(np.array([[3, 20, 90, 200, 120, 41, 9, 2, 0, 0, 0, 0]]).T) == {}
    assert in_wide(counts(56, 4) * (np.arange(56) % 7 < 5)[:, None], "D") == {}


@pytest.mark.parametrize(
    ("role", "numbers", "start"),
    [
        ("week", [*range(1, 21), *range(40, 53)], 40),
        ("week", [*range(27, 53), *range(1, 27)], 27),
        ("month", [10, 11, 12, 1, 2, 3], 10),
        ("week", range(1, 53), None),
        ("week", range(52, 0, -1), None),
    ],
)
def test_periods_that_wrap(role, numbers, start):
    frame = pd.DataFrame({role: numbers, "count": counts(len(numbers), 1, 2)[:, 0]})
    assert found(frame, {"absent": "missing"}) == ({"weeks_wrap": start} if start else {})


@pytest.mark.parametrize("name", ["unbekannt", "Desconocido", "Non renseigné", "Unknown county", "IGNORADO"])
def test_an_unknown_place(name):
    frame = pd.DataFrame(counts(5, 3), columns=["Unkel", "Missingham", name]).assign(time=range(1, 6))
    assert found(frame, {"layout": "wide"}) == {"unknown_place": [name]}
    assert found(frame, {"layout": "wide"}, units=pd.DataFrame({"unit": frame.columns[:3]})) == {}


@pytest.mark.parametrize(("name", "numbers"), [("No.", range(1, 9)), ("x", range(101, 109)), ("rok", [2021] * 8)])
def test_a_column_that_names_the_period_or_the_row(name, numbers):
    assert in_wide(np.column_stack([numbers, counts(8, 2)]), names=[name, "a", "b"]) == {"time_as_unit": [name]}


def test_two_parents_in_a_line_list():
    rng = np.random.default_rng(0)
    places = np.array([("East", "Lake"), ("East", "Hill"), ("West", "Lake"), ("West", "Moor"), ("West", "Fen")])
    frame = pd.DataFrame(rng.choice(places, 80), columns=["state", "unit"])
    frame = frame.assign(time=rng.integers(1, 9, 80), sex=rng.choice(["f", "m"], 80))
    assert found(frame, {"layout": "cases"}) == {"two_parents": {"unit": ["state", "unit"]}}
    moved = frame.assign(state=frame.state.where(frame.unit != "Lake", np.where(frame.time < 5, "East", "West")))
    assert found(moved, {"layout": "cases"}) == {}


def releases():
    weeks, final = pd.date_range("2024-01-06", periods=8, freq="7D"), counts(8, 1, 100)[:, 0]
    rows = [
        (last + pd.Timedelta(days=4), weeks[t], final[t] - 5 * (t == k))
        for k, last in enumerate(weeks)
        for t in range(k + 1)
    ]
    return pd.DataFrame(rows, columns=["as_of", "time", "count"]).astype({"as_of": str, "time": str})


@pytest.mark.parametrize(
    ("typed", "code"),
    [
        ("2025-01-24", "stray_release"),
        ("2042-01-24", "stray_release"),
        ("2023-01-24", "stray_release"),
        ("2024-01-02", "release_before_period"),
    ],
)
def test_one_mistyped_release(typed, code):
    assert found(releases(), {"cumulative": False}) == {}
    assert found(releases().replace("2024-01-24", typed), {"cumulative": False}) == {code: {"as_of": {"not": [typed]}}}


@pytest.mark.parametrize(
    ("zone", "is_doubted"), [("Asia/Kolkata", True), ("Europe/London", True), ("America/Lima", False)]
)
def test_midnights_in_utc(zone, is_doubted):
    times = pd.date_range("2024-03-25", periods=14, tz=zone).tz_convert("UTC")
    frame = pd.DataFrame({"time": times, "count": counts(14, 1)[:, 0]})
    assert found(frame, {"duplicates": "sum"}) == ({"utc_days": zone} if is_doubted else {})
