"""A latent model with named networks, beside an endemic-epidemic one."""

import numpy as np
from report.made_results import dataset, run_of, with_evidence

from netspread.answer.priors import prior_ranges
from netspread.answer.verdict import answer
from netspread.data.panel import Panel
from netspread.report.figures.catalogue import named_figure
from netspread.report.figures.figure_data import FigureData
from netspread.report.tables import estimate_tables, prior_tables, ranking_tables
from netspread.results.dataset import rows_of

ESTIMATES = {
    "net/trade": {"lambda": 0.2, "rho": 0.1},
    "pm/trade/a": {"lambda": 0.7, "rho.near": 0.3, "rho.herds": 0.02},
    "pm/trade/b": {"lambda": 0.6, "rho.near": 0.4, "rho.herds": 0.01},
}


def made():
    results = dataset(dict(zip(ESTIMATES, (1.0, 1.1, 1.2), strict=True)))
    results.tables["estimates"] = [
        run_of(run)._asdict() | {"parameter": name, "estimate": x, "se": 0.1, "lower": x / 2, "upper": 2 * x}
        for run, own in ESTIMATES.items()
        for name, x in own.items()
    ]
    for facts in results.info["models"].values():
        facts["main_parameters"] = {"lambda": "own", "rho": "other"}
    return results


def test_the_range_over_priors_has_each_networks_rate():
    rows = {row["quantity"]: list(row.values())[3:] for row in rows_of(prior_ranges(made()))}
    assert rows["rho.herds"] == [2, 0.01, 0.02, "b", "a"]
    assert rows["logs"] == [2, 1.1, 1.2, "a", "b"]
    (table,) = prior_tables(made())
    assert dict(zip(table.header, table.rows[0], strict=True))["latent ρ: near"] == "0.300 to 0.400"


def test_latent_rates_share_no_column_and_no_axis_with_cases():
    cases, latent, *_ = estimate_tables(answer(made()))
    assert [len(cases.rows), len(latent.rows)] == [1, 2]
    assert not any("cases" in name for name in latent.header)
    figure_data = FigureData(Panel(np.zeros((2, 1)), ("a",)), made())
    panels = named_figure("rates", figure_data).figure.axes
    marks = {axes.get_title("left"): axes.lines[-1].get_xdata().tolist() for axes in panels}
    assert (marks["unit's own past (λ)"], marks["latent λ: own log rate"]) == ([0.2], [0.7])
    assert all(axes.get_ylim() == (0.5, -0.5) for axes in panels)  # no empty rows


def test_the_marginal_likelihood_is_in_the_table_of_fits():
    results = made()
    results.runs[run_of("pm/trade/a")]["marginal_loglik"] = -123.44
    fits = ranking_tables(answer(results))[1]
    assert [row[fits.header.index("marginal log-likelihood")] for row in fits.rows] == ["–", "−123.4", "–"]


def test_figures_and_links_follow_the_scheme_of_the_headline():
    results = dataset({"net/near": 1.0, "net/trade": 1.1, "local": 1.4})
    with_evidence(results, near=(0.01,), trade=(0.005,))
    for row in results.rows("evidence"):
        row["gain"] = 20.0 if row["weights"] == "trade" else 10.0
    found = answer(results)
    assert found.weights == "trade"
    assert found.runs.featured("best")[:1] == found.runs.with_supported_links[:1] == [run_of("net/trade")]
