"""Every declared table, by the folder in which it lies."""

from pathlib import Path
from types import ModuleType

from netspread.config.registry import is_built_in
from netspread.results import (
    alarm_tables,
    dataset_tables,
    evidence_tables,
    fit_tables,
    forecast_tables,
    nowcast_tables,
    scenario_tables,
    source_tables,
    study_tables,
)
from netspread.results.files import read_json
from netspread.results.table import ResultTable, by_name

Declared = dict[str, ResultTable]


def _declared_in(*modules: ModuleType) -> Declared:
    return by_name(*(each for module in modules for each in vars(module).values() if isinstance(each, ResultTable)))


OF_A_RUN = _declared_in(fit_tables, forecast_tables)
DETAILS = fit_tables.DETAILS
OF_A_DATASET = _declared_in(
    evidence_tables, dataset_tables, source_tables, scenario_tables, alarm_tables, nowcast_tables
)
OF_THE_STUDY = _declared_in(study_tables)


def details_of(run: Path) -> Declared:
    """The declared details of the run in this folder. An added family's are its own, whatever their names."""
    summary = run / "fit.json"
    return DETAILS if not summary.exists() or is_built_in(read_json(summary)["family"]) else {}
