"""Fit one run, and write its estimates, fitted values and tables."""

from types import SimpleNamespace

import numpy
import scipy

from netspread import __version__
from netspread.config.registry import is_built_in
from netspread.models.tables import fitted_table
from netspread.results.arrays import write_arrays
from netspread.results.files import replacing, write_json, write_table
from netspread.results.fit_tables import DETAILS, ESTIMATES, FITTED
from netspread.steps.record import readable
from netspread.steps.run import prepared_model


def main(given: SimpleNamespace) -> None:
    settings, simulated = given.settings, given.settings["simulated"]
    model = prepared_model(given.panel, given.links, settings)
    fit = model.fit(model.panel.n_periods - settings["left_out"])
    summary = model.summarise(fit)
    write_arrays(given.state, fit)
    # An added family's tables are its own, and no declaration binds them.
    is_declared = is_built_in(settings["model"]["family"])
    (ESTIMATES.write if is_declared else write_table)(given.estimates, summary.estimates, simulated)
    FITTED.write(given.fitted, fitted_table(model.panel, summary.fitted), simulated)
    with replacing(given.details) as folder:
        folder.mkdir()
        for name, table in summary.tables.items():
            (DETAILS[name].write if is_declared else write_table)(folder / f"{name}.csv", table, simulated)
    outcome = {"converged": fit.converged, "warnings": fit.warnings, "periods": fit.periods}
    record = {
        "simulated": simulated,
        "settings": readable(settings),
        "versions": {"netspread": __version__, "numpy": numpy.__version__, "scipy": scipy.__version__},
    }
    write_json(given.summary, {"family": settings["model"]["family"], **outcome, **summary.statistics, **record})
    print("converged" if fit.converged else "not converged", *fit.warnings, sep="\n")
