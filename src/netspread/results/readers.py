"""Reading the results back. Each table is read when it is first needed."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from netspread.arrays import Table
from netspread.results.catalogue import OF_A_DATASET, OF_A_RUN, Declared, details_of
from netspread.results.dataset import DatasetResults, Explosion, Row, Run, RunResults, rows_of
from netspread.results.files import read_json, read_table
from netspread.results.older import with_codes

FIGURE_LIST = "figures.json"
UNIT_DATA = "units.json"


def read_file(path: Path, declared: Declared) -> Table:
    """By its declaration among these, if it has one."""
    return declared[path.stem].read(path) if path.stem in declared else read_table(path)


class _Folder(Mapping[str, Table]):
    """A folder's tables that have rows."""

    def __init__(self, folder: Path, declared: Declared) -> None:
        self._paths, self._declared = {path.stem: path for path in sorted(folder.glob("[!.]*.csv"))}, declared
        self._read: dict[str, Table] = {}

    def __getitem__(self, name: str) -> Table:
        if name not in self._read:
            self._read[name] = read_file(self._paths[name], self._declared)
        if not len(next(iter(self._read[name].values()))):
            raise KeyError(name)
        return self._read[name]

    def __iter__(self) -> Iterator[str]:
        return (name for name in self._paths if name in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)


class _Rows(Mapping[str, list[Row]]):
    """A dataset's tables as lists of rows, with the codes that older results lack."""

    def __init__(self, tables: _Folder) -> None:
        self._tables = tables
        self._rows: dict[str, list[Row]] = {}

    def __getitem__(self, name: str) -> list[Row]:
        if name not in self._rows:
            self._rows[name] = rows_of(with_codes(name, self._tables[name]))
        return self._rows[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)


def read_dataset(tables: Path, config: dict[str, Any] | None = None) -> DatasetResults:
    summary = tables / "backtest.json"
    backtest = read_json(summary) if summary.exists() else {}
    rows = _Rows(_Folder(tables, OF_A_DATASET))
    return DatasetResults(read_json(tables / "dataset.json"), rows, config or {}, backtest)


def read_run(runs: Path, run: Run) -> RunResults:
    folder = runs.joinpath(*run)
    return RunResults(run, _Folder(folder, OF_A_RUN), _Folder(folder / "details", details_of(folder)))


def read_explosions(
    results: Path, dataset: str, runs: Iterable[Run], outdated: Collection[str] = ()
) -> list[Explosion]:
    """`outdated` has the paths, below `results`, that are not to be read."""
    found = []
    for run in runs:
        for file, in_backtest in (("horizon.json", False), ("backtest.json", True)):
            path = "/".join(["runs", dataset, *run, file])
            if path not in outdated and (results / path).exists() and (text := read_json(results / path)["explosion"]):
                found.append(Explosion(run, in_backtest, text))
    return found
