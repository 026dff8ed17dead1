"""Real tables load as they are, by config alone. The expected values come from pandas and the sources' own totals."""

import numpy as np
import pandas as pd
import pytest
from helpers import EXTERNAL, ROOT, needs_external
from saved_files import dense, labels, same

from netspread.config.sources import DataSpec
from netspread.data.load import load

pytestmark = needs_external

ADJACENCY = {"adjacency": {"file": "adjacency.csv", "directed": False}}
DEMOGRAPHY = {"covariates": {"file": "demography.csv", "totals": "births"}, "population": "population"}
# The keys, the periods a year, and the total that the source states, if any.
TABLES = {
    "coxiellosis_2009_2025": ({"population": "farms", "networks": ADJACENCY}, 1, None),
    "flu_boarding_school_1978": ({"population": "population"}, 1, None),
    "flu_us_states": ({"networks": ADJACENCY | {"a": "flows.csv", "b": "flows_mobile_2019.csv"}}, 52, 1_403_817),
    "flusight": ({"population": "population"}, 52, None),
    "measles_ew_40": ({**DEMOGRAPHY, "frequency": 26}, 26, 2_478_794),
    "measles_ew_954": ({**DEMOGRAPHY, "counts": "counts_wide.csv"}, 52, 6_661_962),
    "noro_berlin": ({"strata": "population_strata.csv", "networks": ADJACENCY}, 52, 19_039),
}
NOTIFICATIONS = {
    "file": "notifications.csv",
    "layout": "cases",
    "columns": {"time": "publication_date", "unit": "district_id"},
}


def panel_in(folder, **keys):
    return load(DataSpec.model_validate({"counts": "counts.csv", "units": "units.csv", **keys}), EXTERNAL / folder)


def frame(folder, name):
    return pd.read_csv(EXTERNAL / folder / name, dtype=dict.fromkeys(["time", "unit", "source", "target"], str))


def matrix_of(edges, units):
    table = edges.pivot(index="source", columns="target", values="value")
    return table.reindex(index=list(units), columns=list(units)).fillna(0)


@pytest.mark.parametrize("folder", TABLES)
def test_every_count_is_in_its_place(folder):
    keys, frequency, total = TABLES[folder]
    panel, table = panel_in(folder, **keys), frame(folder, keys.get("counts", "counts.csv"))
    table = table.rename(columns={"date": "time"})
    if "unit" in table:
        table = table.groupby(["time", "unit"])["count"].sum(min_count=1).unstack()
    else:
        table = table.set_index("time")
    assert panel.counts.shape == table.shape and panel.calendar.frequency == frequency
    same(panel.counts, table.loc[labels(panel), list(panel.units)])
    assert total in (None, np.nansum(panel.counts))
    for name, file in keys.get("networks", {}).items():
        if name != "adjacency":
            same(dense(panel.networks[name], panel.n_units), matrix_of(frame(folder, file), panel.units))


def test_the_flusight_releases_give_the_latest_value_or_that_of_one_day():
    releases = frame("flusight", "vintages.csv.gz")
    day = sorted(set(releases["as_of"]))[20]
    latest = releases.sort_values("as_of").drop_duplicates(["date", "unit"], keep="last")
    for keys, rows in (({}, latest), ({"where": {"as_of": day}}, releases[releases["as_of"] == day])):
        panel = panel_in("flusight", counts={"file": "vintages.csv.gz", "absent": "missing", **keys})
        table = rows.pivot(index="date", columns="unit", values="count")
        same(panel.counts, table.reindex(index=labels(panel), columns=list(panel.units)))
        assert np.nansum(panel.counts) == rows["count"].sum()


def test_the_norovirus_seasons_and_age_groups_of_meyer_and_held():
    groups = {"file": "strata.csv", "columns": {"group": "group6"}}
    strata = {"population": "population_strata.csv", "groups": groups}
    panel = panel_in("noro_berlin", strata=strata, start="2011-W27", end="2015-W26")
    assert panel.strata.counts.shape == (208, 12, 6)
    assert (panel.counts.sum(), panel.strata.population.sum()) == (13_562, 3_501_872)


def test_commuters_join_the_bundled_influenza_counts():
    counts = str(ROOT / "data" / "influenza" / "counts.csv")
    panel = panel_in("influenza_commuting", counts=counts, networks={"flows": "flows.csv"})
    same(dense(panel.networks["flows"], 140), matrix_of(frame("influenza_commuting", "flows.csv"), panel.units))


@pytest.mark.parametrize(("span", "frequency"), [("quarter", 4), ("half_year", 2), ("year", 1)])
def test_the_swiss_notifications_by_period(span, frequency):
    folder = "coxiellosis_2009_2025"
    panel = panel_in(folder, counts=NOTIFICATIONS, aggregate=span, start=2009, end=2025)
    expected = np.zeros((17 * frequency, 184))
    for day, _, district, count in frame(folder, "notifications.csv").itertuples(index=False):
        period = (int(day[:4]) - 2009) * frequency + (int(day[5:7]) - 1) * frequency // 12
        expected[period, panel.units.index(str(district))] += count
    same(panel.counts, expected)
    assert panel.calendar.frequency == frequency
    same(panel.counts.reshape(17, frequency, 184).sum(axis=1), panel_in(folder).counts)


def test_the_tomato_plants_by_survey():
    counts = {"file": "plants_1929.csv", "layout": "cases", "columns": {"time": "first_infected_day"}}
    panel = panel_in("tswv_waite", counts=counts | {"surveys": [22, 35, 57]}, units="plants_1929.csv")
    assert panel.n_units == 1440
    same(panel.counts.sum(axis=1).cumsum(), [261, 486, 828])
