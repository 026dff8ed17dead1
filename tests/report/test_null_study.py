"""The real workflow on simulated counts that follow their own past and no network."""

import html
import re

import numpy as np
import pandas as pd
import pytest
from helpers import lattice
from studies import planned_jobs, read, succeed

from netspread.results.files import read_json

pytestmark = pytest.mark.xdist_group("null study")
CONFIG = """\
datasets:
  null_simulated:
    counts: counts.csv
    frequency: 12
    holdout: 20
    refit: once
    figures: [local]
    networks: {borders: borders.csv}
    weights:
      near: {expression: borders, scale: source, title: Shared borders}
    models:
      local: {family: endemic_epidemic, ar: "1", endemic: "1", title: <b>Alone</b>}
      linked: {family: endemic_epidemic, ar: 1 + season(1), network: 1 + t, endemic: "1", title: With neighbours}
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("null"), np.random.default_rng(1)
    counts = [rng.poisson(10, 12)]
    for _ in range(119):
        counts.append(rng.poisson(6 + 0.4 * counts[-1]))
    time, unit = np.indices((120, 12)).reshape(2, -1)
    table = pd.DataFrame({"time": time + 1, "unit": [f"u{k}" for k in unit], "count": np.ravel(counts)})
    table["count"] = table["count"].astype("Int64").mask(table.index == 100)  # one count is missing
    table.to_csv(folder / "counts.csv", index=False)
    ends = [[f"u{k}" for k in end] for end in np.nonzero(lattice(3, 4))]
    pd.DataFrame({"source": ends[0], "target": ends[1]}).to_csv(folder / "borders.csv", index=False)
    (folder / "config.yaml").write_text(CONFIG)
    succeed(folder, "netspread", "run", "--cores", "1")
    return folder


def page(study):
    return (study / "results/report.html").read_text(encoding="utf-8").partition('id="files"')[0]


def test_no_link_is_offered_to_act_on(study):
    assert "None is listed. No network did clearly better than its placebos" in page(study)
    links = read_json(study / "results/figures/null_simulated/units.json")["links"]
    assert not links or not any(part["supported"] for part in links["parts"])


def test_a_rate_with_a_formula_has_its_average(study):
    rates = read_json(study / "results/tables/null_simulated/dataset.json")["average_rates"]["linked/near/none"]
    fitted, counts = read(study / "results/runs/null_simulated/linked/near/none/fitted.csv"), read(study / "counts.csv")
    before = counts.assign(time=(counts["time"].astype(int) + 1).astype(str))
    cells = fitted.merge(before, on=["time", "unit"]).dropna(subset="count")
    assert rates["lambda"] == pytest.approx(cells["ar"].sum() / cells["count"].sum())
    assert rates == pytest.approx({"lambda": 0.4, "rho": 0}, abs=0.06)
    assert f"{rates['lambda']:.3f} on average" in page(study)


def test_central_coverage_is_that_of_the_forecasts_quantiles(study):
    scores = read(study / "results/tables/null_simulated/scores.csv").set_index("model").loc["local"]
    forecasts = read(study / "results/runs/null_simulated/local/none/none/forecasts.csv")
    for level, lower, upper in ((50, "q0.25", "q0.75"), (80, "q0.1", "q0.9"), (95, "q0.025", "q0.975")):
        inside = forecasts["observed"].between(forecasts[lower], forecasts[upper])
        assert scores[f"central_{level}"] == pytest.approx(inside.mean())
    assert scores["coverage_90"] == pytest.approx((forecasts["observed"] <= forecasts["q0.9"]).mean())
    assert "at or below the 90% limit" in page(study)


def test_titles_stand_for_names_and_changing_them_refits_nothing(study):
    cells = {html.unescape(cell) for cell in re.findall(r"<td>([^<]*)</td>", page(study))}
    assert {"<b>Alone</b>", "With neighbours / Shared borders"} <= cells
    assert not cells & {"local", "linked / near", "near"}
    (study / "config.yaml").write_text(CONFIG.replace("Shared borders", "Borders").replace("With neigh", "Neigh"))
    jobs = {job.split()[0] for job in planned_jobs(study, "netspread", "run")}
    assert {"plot", "report"} <= jobs <= {"compare", "answer", "plot", "report", "all"}


def test_every_unit_keeps_its_links(study):
    """Here no unit has more than 5 neighbours, so these are all links."""
    found = read(study / "results/runs/null_simulated/linked/near/none/details/unit_links.csv")
    assert sorted(found[["source", "target"]].values.tolist()) == sorted(read(study / "borders.csv").values.tolist())
    for end in ("source", "target"):
        assert found[f"{end}_cases"].tolist() == pytest.approx(found.groupby(end).cases.transform("sum").tolist())
