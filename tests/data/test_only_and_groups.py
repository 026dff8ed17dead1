"""`only` gives what files of those units alone would give, and `groups` gives sums."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import netspread
from netspread.data.scopes import Scopes
from netspread.errors import InputError
from netspread.results.arrays import to_bytes

UNITS = pd.DataFrame(
    {
        "unit": list("abcde"),
        "State": ["BY", "BW", "BY", "BW", "HE"],
        "code": [9, 8, 9, 8, 6],
        "size": [1.0, 2, 3, 4, np.nan],
    }
)


def frames(kept="abcde"):
    rng = np.random.default_rng(1)
    weeks = pd.date_range("2024-01-01", periods=30, freq="7D")
    cells = pd.MultiIndex.from_product([weeks, list("abcde")], names=["time", "unit"]).to_frame(index=False)
    first = cells.assign(count=rng.poisson(6, len(cells)), as_of=cells["time"] + pd.Timedelta(days=7))
    later = first.assign(count=first["count"] + rng.poisson(2, len(cells)), as_of=first["as_of"] + pd.Timedelta(days=7))
    pairs = pd.DataFrame([(a, b) for a in "abcde" for b in "abcde" if a != b], columns=["source", "target"])
    links = pairs.merge(pd.DataFrame({"time": weeks}), how="cross").assign(value=lambda x: rng.uniform(1, 2, len(x)))
    counts, rain = pd.concat([first, later[:-5]]), cells.assign(rain=rng.normal(size=len(cells)))

    def own(frame, *roles):
        return frame[frame[list(roles)].isin(list(kept)).all(axis=1)].reset_index(drop=True)

    return {
        "counts": own(counts, "unit"),
        "units": own(UNITS, "unit"),
        "networks": {"near": own(pairs, "source", "target"), "trade": own(links, "source", "target")},
        "covariates": [own(rain, "unit"), pd.DataFrame({"time": weeks, "heat": np.arange(30.0)})],
    }


def content(panel):
    """Without what says how it was read."""
    networks = {name: replace(network, notes=()) for name, network in panel.networks.items()}
    return to_bytes(replace(panel, notes=(), ledger=None, networks=networks, units=list(panel.units)))


@pytest.mark.parametrize(
    "only", [{"state": "bw"}, {"code": ["08"]}, {"State": {"not": ["BY", "HE"]}}, {"unit": ["b", "d"], "code": 8}]
)
def test_only_equals_files_of_those_units(only):
    panel = netspread.panel_from_frames(**frames(), population="size", only=only)
    assert content(panel) == content(netspread.panel_from_frames(**frames("bd"), population="size"))
    assert panel.ledger.left.cases == np.nansum(panel.counts) < panel.ledger.file.cases
    assert any("kept 2 of 5 units" in note and "left out a, c, e" in note for note in panel.notes)
    assert "kept 2 links of 'near', and cut 12" in panel.networks["near"].notes[-1]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"only": {"state": ["BW", "BX"]}}, "only: no unit has 'BX' in 'state'"),
        ({"only": {"state": {"not": "SN"}}}, "only: no unit has 'SN'"),
        ({"only": {"stat": "BW"}}, "only: 'stat' is no column of the units table; did you mean"),
        ({"only": {"state": "BW", "code": 9}}, "only: no unit is left"),
        ({"only": {"state": "HE"}}, "only: no link of the network 'near' is left"),
        ({"groups": "rain"}, "groups: 'rain' is no column of the units table"),
        ({"groups": "size"}, "groups: 'size' is empty for e"),
    ],
)
def test_what_matches_nothing_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        netspread.panel_from_frames(**frames(), **keys)


def test_sums_by_scope():
    scopes = Scopes(netspread.panel_from_frames(**frames(), groups="state"))
    assert scopes.unit.tolist() == [*"abcde", "BW", "BY", "HE", "total"]
    assert scopes.scope.tolist() == ["units"] * 5 + ["group"] * 3 + ["total"]
    sums = scopes.sum(np.array([[1, 2, 4, 8, 16], [1, np.nan, 4, 8, 16]]))
    np.testing.assert_array_equal(sums[:, 5:], [[10, 5, 16, 31], [np.nan, 5, 16, np.nan]])


def test_a_backtest_is_scored_by_group_and_is_otherwise_the_same():
    def backtest(**keys):
        panel = netspread.panel_from_frames(**frames(), **keys)
        return (
            netspread.fit(panel, {"family": "endemic_epidemic", "endemic": "1"}).backtest(2, start="2024-07-08").scores
        )

    scores = backtest(groups="state")
    is_group = scores["scope"] == "group"
    pd.testing.assert_frame_equal(scores[~is_group].reset_index(drop=True), backtest())
    observed = scores.pivot(index=["origin", "step"], columns="unit", values="observed")
    assert (observed["BW"] == observed["b"] + observed["d"]).all()
    assert scores["wis"][scores["unit"] == "HE"].tolist() == scores["wis"][scores["unit"] == "e"].tolist()
