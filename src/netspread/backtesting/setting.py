"""All of a study's backtest that does not depend on a run: its cells, the final counts and others' forecasts."""

from dataclasses import dataclass
from pathlib import Path

from netspread.arrays import Array
from netspread.backtesting.known import assumptions, check_known_ahead
from netspread.backtesting.origins import origins_of
from netspread.backtesting.others import read_others
from netspread.backtesting.tables import Cells, Forecaster
from netspread.backtesting.truth import observed_at, scored_counts
from netspread.config.backtest import Backtest
from netspread.config.sources import DataSpec
from netspread.data.load import load
from netspread.data.panel import Column, Panel
from netspread.data.scopes import Scopes
from netspread.data.tables.files import Files
from netspread.errors import located

# The dataset's keys that apply to the final counts too.
_SHARED_KEYS = {"units", "frequency", "weeks", "aggregate", "start", "end", "recode", "accept"}


@dataclass(frozen=True)
class Setting:
    """`suspicions` are signs that the final counts were misread."""

    cells: Cells
    final: Column
    observed: Array
    others: dict[Forecaster, Array]
    notes: list[str]
    warnings: tuple[str, ...]
    suspicions: list[str]


def read_truth(data: DataSpec, backtest: Backtest, root: Path) -> Panel | None:
    if not backtest.truth:
        return None
    with located("truth"):
        return load(DataSpec(counts=backtest.truth, **{key: getattr(data, key) for key in _SHARED_KEYS}), root)


def read_setting(panel: Panel, data: DataSpec, backtest: Backtest, root: Path, nowcast: bool) -> Setting:
    check_known_ahead(panel, backtest)
    cells = Cells(panel, origins_of(panel, backtest), backtest.steps)
    notes, truth = assumptions(panel, backtest), read_truth(data, backtest, root)
    if backtest.truth:
        notes.append(f"forecasts are scored against {backtest.truth.file}")
    elif panel.versions is not None:
        notes.append("forecasts are scored against the latest release of each count")
    final, left_out, warnings = scored_counts(panel, truth, cells.origins, cells.steps, nowcast)
    notes += left_out
    observed = observed_at(final, Scopes(panel), cells.origins, cells.steps)
    others: dict[str, Array] = {}
    if backtest.others:
        with located("others"):
            others, more = read_others(cells, backtest.others, backtest.others.paths(root), Files(root))
        notes += more
    named = {Forecaster("other", name): quantiles for name, quantiles in others.items()}
    return Setting(cells, final, observed, named, notes, warnings, list(truth.warnings if truth else ()))
