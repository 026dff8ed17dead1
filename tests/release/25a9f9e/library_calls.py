"""A program written against the release. It saves what each new name of the library gives, in the folder `library`."""

from pathlib import Path

import numpy as np
import pandas as pd

import netspread

herds, monthly = (netspread.load_dataset(".", name) for name in ("herds_simulated", "monthly"))
model = {"family": "endemic_epidemic", "distribution": "negbin", "ar": "1", "endemic": "0 + unit"}
local, no_memory = netspread.fit(monthly, model), netspread.fit(monthly, model | {"ar": None})
backtest = local.backtest(steps=2, start="1988-10")
ranking = netspread.compare_backtests({"local": backtest, "no_memory": no_memory.backtest(2, "1988-10")})
results = netspread.read_results(".", "herds_simulated")
assert isinstance(backtest, netspread.Backtest) and not backtest.failed
assert isinstance(results, netspread.Results) and results.current and results.answer["weights"] == "moves"
assert all(isinstance(text, str) for text in (*backtest.warnings, *backtest.notes, *results.warnings))
assert Path(netspread.snakefile()).is_file()

# The study's real series has no change point, so here is a made-up one that has.
counts = pd.DataFrame({"time": range(1, 61), "unit": "town", "count": [4, 7, 3, 5, 6] * 6 + [15, 11, 19, 14, 12] * 6})
stepped = netspread.fit(
    netspread.panel_from_frames(counts), {"family": "endemic_epidemic", "endemic": "changepoint(t)"}
)
assert stepped.details["changepoint"].found.all()


def drawn(axes):
    """The points of a plot's lines, and the corners of its bands."""
    shapes = [line.get_xydata() for line in axes.lines]
    shapes += [path.vertices for band in axes.collections for path in band.get_paths()]
    return pd.DataFrame(np.concatenate(shapes), columns=["x", "y"])


frames = {
    "step_changepoint": stepped.details["changepoint"],
    "step_estimates": stepped.estimates,
    "evidence": netspread.evidence(herds, model, "moves", placebos=19, seed=2),
    "results_runs": pd.DataFrame({"run": results.runs}),
    "results_links": results.table("links", run="linked"),
    "plot_fit": drawn(netspread.plot_fit(results.table("fitted", run="linked/moves"), "A")),
    "plot_forecast": drawn(netspread.plot_forecast(local.horizon(2), monthly.units[0], past=monthly)),
    **{f"backtest_{name}": getattr(backtest, name) for name in ("summary", "scores", "forecasts")},
    **{f"compare_backtests_{name}": frame for name, frame in ranking.items()},
    **{f"moments_{name}": getattr(local.moments(2), name) for name in ("units", "total", "covariance")},
    **{f"stationary_{name}": getattr(local.stationary_moments(), name) for name in ("units", "total", "covariance")},
}
Path("library").mkdir(exist_ok=True)
for name, frame in frames.items():
    frame.to_csv(f"library/{name}.csv", index=False)
