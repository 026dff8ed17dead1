"""Does this network explain, and help to forecast, how the disease spreads?

The names in `__all__` are the library; see docs/guide/library.md and docs/guide/notebook.md. `netspread.family` is for
packages that add a model family. All other modules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from netspread.data.frames import panel_from_frames
    from netspread.data.panel import Panel
    from netspread.errors import InputError
    from netspread.library import Backtest, Fitted, Forecast, alarms, compare, compare_backtests, evidence, fit, nowcast
    from netspread.notebook.datasets import load_dataset
    from netspread.notebook.plots import plot_fit, plot_forecast
    from netspread.notebook.results import Results, read_results
    from netspread.scaffold import snakefile

__version__ = "0.1.0"
__all__ = [
    "Backtest",
    "Fitted",
    "Forecast",
    "InputError",
    "Panel",
    "Results",
    "alarms",
    "compare",
    "compare_backtests",
    "evidence",
    "fit",
    "load_dataset",
    "nowcast",
    "panel_from_frames",
    "plot_fit",
    "plot_forecast",
    "read_results",
    "snakefile",
]

# Loaded on first use, since every job and `--help` import this package too.
_HOMES = {
    "panel_from_frames": "data.frames",
    "Panel": "data.panel",
    "InputError": "errors",
    "snakefile": "scaffold",
    "load_dataset": "notebook.datasets",
    "plot_fit": "notebook.plots",
    "plot_forecast": "notebook.plots",
    "read_results": "notebook.results",
    "Results": "notebook.results",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'netspread' has no attribute '{name}'")
    return getattr(import_module(f"netspread.{_HOMES.get(name, 'library')}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
