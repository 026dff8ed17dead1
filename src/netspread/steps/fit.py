"""Fit one run, and write its estimates, fitted values and tables."""

from pathlib import Path

import numpy
import scipy

from netspread import __version__
from netspread.attribution import source_tables
from netspread.config.registry import is_built_in, model_spec
from netspread.errors import InputError
from netspread.models.tables import fitted_table
from netspread.results.arrays import write_arrays
from netspread.results.files import replacing, write_json, write_table
from netspread.results.fit_tables import DETAILS, ESTIMATES, FITTED
from netspread.steps import Given
from netspread.steps.record import readable
from netspread.steps.run import RunSettings, prepared_model


class Settings(RunSettings):
    left_out: int


def main(
    given: Given[Settings], *, data: Path, summary: Path, estimates: Path, fitted: Path, details: Path, state: Path
) -> None:
    settings, simulated = given.settings, given.settings["simulated"]
    model = prepared_model(given, data)
    fit = model.fit(model.panel.n_periods - settings["left_out"])
    found = model.summarise(fit)
    write_arrays(state, fit)
    # An added family's tables are its own, and no declaration binds them.
    is_declared = is_built_in(settings["model"]["family"])
    (ESTIMATES.write if is_declared else write_table)(estimates, found.estimates, simulated)
    FITTED.write(fitted, fitted_table(model.panel, found.fitted), simulated)
    tables, spec, why_not = dict(found.tables), model_spec(settings["model"]), {}
    if settings["weights"] or spec.own_schemes:
        try:
            tables |= source_tables(model, fit, spec.family)
        except InputError as error:
            why_not = {"why_no_sources": str(error)}
    with replacing(details) as folder:
        folder.mkdir()
        for name, table in tables.items():
            (DETAILS[name].write if is_declared else write_table)(folder / f"{name}.csv", table, simulated)
    warnings = (*fit.warnings, *found.warnings)
    outcome = {"converged": fit.converged, "warnings": warnings, "periods": fit.periods}
    record = {
        "simulated": simulated,
        "settings": readable(settings),
        "versions": {"netspread": __version__, "numpy": numpy.__version__, "scipy": scipy.__version__},
    }
    write_json(summary, {"family": settings["model"]["family"], **outcome, **found.statistics, **why_not, **record})
    print("converged" if fit.converged else "not converged", *warnings, sep="\n")
