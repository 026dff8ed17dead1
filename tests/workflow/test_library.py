import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT

import netspread


@pytest.fixture
def series():
    counts = np.random.default_rng(8).poisson(6, 40)
    return counts, netspread.panel_from_frames(pd.DataFrame({"time": range(40), "unit": "a", "count": counts}))


def test_the_documented_example_runs(monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {}
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs/guide/library.md").read_text(), re.DOTALL)[1], names)
    assert set(names["tables"]["scores"].model) == {"local", "linked"}
    assert {"lambda", "rho", "size"} <= set(names["linked"].estimates.parameter)
    assert set(names["ahead"].horizon) == {1, 2, 3, 4}


def test_a_constant_poisson_forecasts_the_mean_so_far(series):
    counts, panel = series
    fitted = netspread.fit(panel, {"family": "endemic_epidemic", "endemic": "1"})
    for refit, ends in (("every", [36, 37, 38, 39]), (2, [36, 36, 38, 38]), ("once", [36] * 4)):
        means = fitted.forecast(4, refit).forecasts["mean"]
        assert list(means) == pytest.approx([counts[1:end].mean() for end in ends], rel=1e-5)
    assert list(fitted.in_sample(2).forecasts["mean"]) == pytest.approx([counts[1:].mean()] * 2, rel=1e-5)
    assert fitted.simulate(200)["count"].mean() == pytest.approx(counts[1:].mean(), abs=0.1)
    with pytest.raises(netspread.InputError, match="in-sample"):
        netspread.compare({"seen": fitted.in_sample(4), "unseen": fitted.forecast(4)})


@pytest.mark.parametrize(
    ("model", "message"),
    [({"endemik": "1"}, "did you mean 'endemic'"), ({"network": "1"}, "needs a weight scheme")],
)
def test_bad_settings_are_input_errors(series, model, message):
    with pytest.raises(netspread.InputError, match=message):
        netspread.fit(series[1], {"family": "endemic_epidemic", **model})


@pytest.mark.parametrize(
    ("module", "heavy"),
    [("cli", "numpy pydantic snakemake"), ("steps.fit", "pandas matplotlib formulaic scipy.stats")],
)
def test_start_up_imports_nothing_heavy(module, heavy):
    script = f"import sys, netspread.{module}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert f"netspread.{module}" in loaded
    assert not set(heavy.split()) & set(loaded)


def test_settings_without_effect_are_named(series):
    model = {"family": "endemic_epidemic", "endemic": "1"}
    with pytest.warns(UserWarning, match="weights has no effect"):
        assert "weights has no effect" in netspread.fit(series[1], model, weights="adjacency").warnings[0]
    with pytest.warns(UserWarning, match="does not read log_lag, log_size$"):
        netspread.fit(series[1], {"family": "latent_ar", "ar": True}, prior={"fixed": 9, "log_lag": 1, "log_size": 1})
