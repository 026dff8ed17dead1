"""A program written against the release. It saves what each name of the library gives, in the folder `library`."""

from pathlib import Path

import pandas as pd

import netspread

ids = {"unit": str, "source": str, "target": str}
panel = netspread.panel_from_frames(
    counts=pd.read_csv("data/measles/counts.csv", dtype=ids),
    units=pd.read_csv("data/measles/units.csv", dtype=ids),
    networks={"adjacency": {"frame": pd.read_csv("data/measles/adjacency.csv", dtype=ids), "directed": False}},
    population="population",
    frequency=52,
    end="2001-W30",
)
model = {"family": "endemic_epidemic", "distribution": "negbin", "ar": "1", "endemic": "1 + t"}
local = netspread.fit(panel, model, leave_out=0, seed=1)
linked = netspread.fit(panel, model | {"network": "1"}, weights="adjacency", prior=None)
forecast = linked.forecast(holdout=4, refit="every")
assert isinstance(panel, netspread.Panel) and isinstance(linked, netspread.Fitted)
assert isinstance(forecast, netspread.Forecast) and issubclass(netspread.InputError, ValueError)
assert linked.converged and forecast.converged and not forecast.in_sample
assert (panel.counts.shape, len(panel.units)) == ((30, 17), 17)
assert all(isinstance(text, str) for text in (*panel.notes, *linked.warnings, *forecast.warnings))

frames = {
    "estimates": linked.estimates,
    "fitted": linked.fitted,
    "statistics": pd.DataFrame([linked.statistics]),
    "forecasts": forecast.forecasts,
    "scores": forecast.scores,
    "in_sample": linked.in_sample(periods=4).scores,
    "horizon": linked.horizon(periods=2),
    "simulations": linked.simulate(draws=2, periods=3),
    **{f"details_{name}": frame for name, frame in linked.details.items()},
    **{f"compare_{name}": f for name, f in netspread.compare({"a": local.forecast(4), "b": forecast}, seed=1).items()},
}
Path("library").mkdir(exist_ok=True)
for name, frame in frames.items():
    frame.to_csv(f"library/{name}.csv", index=False)
