"""Where cases come from: against a simulation that traces every case, and against the fits' own parts."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from helpers import column, lattice, make_model, network, panel_of

import netspread
from netspread.attribution import source_tables
from netspread.data.calendar import Calendar
from netspread.data.panel import Column, Network, Strata
from netspread.data.sparse import SparseRows
from netspread.errors import InputError
from netspread.stand_ins import tsir as stand_in

LINKS = lattice(2, 3) * (0.2 + np.triu(np.ones((6, 6))))
GROUPS = ("west", "west", "east", "west", "west", "east")
OWN, COUPLING = 0.4, 0.15
PLAIN = {"ar": "1", "network": "1", "endemic": "1"}


@cache
def traced():
    """The panel, the cases by source and target, and those from the background."""
    rng, counts, flows, background = np.random.default_rng(1), np.ones((1500, 6)), np.zeros((6, 6)), np.zeros(6)
    for t in range(1, len(counts)):
        passed, new = rng.poisson(counts[t - 1, :, None] * (COUPLING * LINKS + OWN * np.eye(6))), rng.poisson(0.5, 6)
        counts[t], flows, background = passed.sum(axis=0) + new, flows + passed, background + new
    return panel_of(counts, networks={"near": network(LINKS)}, groups=GROUPS), flows, background


def tables_of(model):
    fit = model.fit(model.panel.n_periods)
    tables = {name: pd.DataFrame(table) for name, table in source_tables(model, fit, "").items()}
    return tables, model.summarise(fit)


def test_the_sources_are_those_of_the_traced_cases():
    panel, flows, background = traced()
    fitted = netspread.fit(panel, {"family": "endemic_epidemic", **PLAIN}, "near")
    found, se = fitted.sources(), fitted.estimates.set_index("parameter")["se"]
    sources, between, east = found["sources"].set_index("unit"), flows * (1 - np.eye(6)), np.array(GROUPS) == "east"
    truth = {"own": flows.diagonal(), "endemic": background, "imported": between.sum(0), "exported": between.sum(1)}
    for name, cases in truth.items():
        np.testing.assert_allclose(sources[name][:6], cases, rtol=0.15, atol=20)
    assert sources.loc["east", "own"] == pytest.approx(flows[east][:, east].sum(), rel=0.05)
    assert sources.loc["east", "imported"] == pytest.approx(flows[~east][:, east].sum(), rel=0.1)
    assert sources.loc["east", "exported"] == pytest.approx(sources.loc["west", "imported"])
    assert sources.loc["total", "between_units"] == pytest.approx(between.sum(), rel=0.05)
    # Imports would raise the ratio of one period's cases to the last's to 1.
    np.testing.assert_allclose(sources["local_reproduction"][:6], OWN, atol=3.3 * se["lambda"])
    over_time = found["local_reproduction"].groupby("unit")[["estimate", "fitted"]].mean()
    within_east = flows[east][:, east].sum() / panel.counts[:-1, east].sum()
    np.testing.assert_allclose(over_time.loc["east"], within_east, rtol=0.06)


def test_each_flow_is_the_formula():
    panel = traced()[0].head(100)
    tables, summary = tables_of(make_model(panel, "near", **PLAIN))
    counts = panel.counts
    expected = column(summary)["rho"] * LINKS * (counts[:-1].T @ (counts / summary.fitted["mean"])[1:])
    flows = tables["flows"].pivot(index="source", columns="target", values="cases").fillna(0)
    np.testing.assert_allclose(flows, expected)


def variants():
    panel, rng = traced()[0].head(120), np.random.default_rng(2)
    gaps = np.where(rng.random(panel.counts.shape) < 0.03, np.nan, panel.counts)
    changing = network(LINKS * rng.uniform(0.5, 1.5, (120, 6, 6)))
    sparse = Network(changing.source, changing.target, SparseRows.of(changing.values), changing.first)
    young = rng.binomial(panel.counts.astype(int), 0.4)
    contacts = np.array([[2.0, 1], [1, 3]])
    strata = Strata(("old", "young"), np.stack([panel.counts - young, young], -1), np.full((6, 2), 50.0), contacts)
    by_age = {"family": "stratified", "transmission": "contacts"}
    return {
        "gaps": (replace(panel, counts=gaps), "near", {}),
        "filled": (replace(panel, counts=gaps), "near", {"missing_lags": "fill"}),
        "lags": (panel, "near", {"lags": {"kind": "geometric", "max": 3}, "zero": "1"}),
        "named": (panel, "near", {"networks": {"all": {"weights": "1"}}}),
        "diagonal": (panel, {"expression": "1", "diagonal": True}, {"ar": None}),
        "changing": (replace(panel, networks={"near": changing}), "near", {}),
        "sparse": (replace(panel, networks={"near": sparse}), "near", {}),
        "strata": (replace(panel, strata=strata), "near", by_age),
        "across": (replace(panel, strata=strata), "near", by_age | {"across_areas": "contacts"}),
        "summed": (replace(panel, strata=strata), "near", by_age | {"likelihood": "totals"}),
    }


def assert_adds_up(tables, summary, panel):
    sources, flows = tables["sources"], tables["flows"]
    np.testing.assert_allclose(sources[["own", "endemic", "imported"]].sum(axis=1), sources["cases"])
    units = sources[sources["scope"] == "units"].set_index("unit")
    np.testing.assert_allclose(units["cases"], np.nansum(panel.counts + 0 * summary.fitted["mean"], axis=0))
    for end, name in (("source", "exported"), ("target", "imported")):
        sums = flows.groupby(end)["cases"].sum().reindex(units.index, fill_value=0)
        np.testing.assert_allclose(sums, units[name], atol=0.001 * panel.n_units)
    assert flows["cases"].sum() > 1
    return units


@pytest.mark.parametrize("name", list(variants()))
def test_the_parts_add_up_to_the_counts(name, monkeypatch):
    monkeypatch.setattr("netspread.weights.weights.is_worth_keeping_sparse", lambda *_: True)
    panel, scheme, keys = variants()[name]
    tables, summary = tables_of(make_model(panel, scheme, **PLAIN | keys))
    units = assert_adds_up(tables, summary, panel)
    if name not in ("strata", "across"):  # there, each stratum's count is split by itself
        endemic = np.nansum(panel.counts * summary.fitted["endemic"] / summary.fitted["mean"], axis=0)
        np.testing.assert_allclose(units["endemic"], endemic)


def test_tsir_splits_its_cases_by_the_infectives():
    data = stand_in.simulate(1)
    columns = {"x": Column(data.places.T[:1]), "y": Column(data.places.T[1:]), "births": Column(1.0 * data.births, 0)}
    panel = panel_of(
        data.counts[:130], calendar=Calendar(26), columns=columns, population=Column(data.population[None])
    )
    tables, summary = tables_of(make_model(panel, "1 / distance", family="tsir", network=True, reporting_rate=1))
    imported = np.nansum(panel.counts * summary.fitted["network"] / summary.fitted["mean"], axis=0)
    np.testing.assert_allclose(assert_adds_up(tables, summary, panel)["imported"], imported)


def test_a_negative_part_is_no_source():
    rng, counts = np.random.default_rng(3), np.full((200, 6), 20.0)
    for t in range(1, 200):
        counts[t] = rng.poisson(30 - 0.2 * counts[t - 1] @ LINKS)
    keys = {"family": "endemic_epidemic", "endemic": "1", "network": {"formula": "1", "link": "identity"}}
    with pytest.raises(InputError, match="cannot say where cases come from: a part of its mean is below 0"):
        netspread.fit(panel_of(counts, networks={"near": network(LINKS)}), keys, "near").sources()
