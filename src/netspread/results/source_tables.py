"""The tables that gather all runs' sources of cases, and their forecasts of who is next with their scores."""

from netspread.results import fit_tables, forecast_tables
from netspread.results.table import RUN, Number, ResultTable, Text

SOURCES = ResultTable(
    "sources",
    "[where the counted cases come from](../guide/sources.md), by every run that can tell",
    [RUN, *fit_tables.DETAILS["sources"].columns],
)
FLOWS = ResultTable("flows", "the same by pair of units", [RUN, *fit_tables.DETAILS["flows"].columns])
WITHOUT_SOURCES = ResultTable(
    "without_sources", "the other runs with a network", [RUN, Text("reason", "why it has no rows in these tables")]
)
NEXT = ResultTable(
    "next", "with `horizon`: [who is next](../guide/sources.md#who-is-next)", [RUN, *forecast_tables.NEXT.columns]
)
_SPAN = Number("step", "the forecasts are of a case by this step")
NEXT_BACKTEST = ResultTable(
    "next_backtest",
    "with `backtest`: how well each run told [who is next](../guide/sources.md#who-is-next)",
    [
        RUN,
        _SPAN,
        Number("n first_cases expected", "the forecasts, those that came true, and the sum of their probabilities"),
        Number("auc", "how often, at one origin, a unit with a case was ranked above one without; 0.5 is chance"),
        Number("auc_distance", "the same of a ranking by the distance to the nearest recent case"),
        Number("brier brier_constant", "the mean squared error, and that of the best single probability in hindsight"),
    ],
)
NEXT_CALIBRATION = ResultTable(
    "next_calibration",
    "the same forecasts in bins of their probability",
    [
        RUN,
        _SPAN,
        Number("lower upper n", "the bin's ends, and its number of forecasts"),
        Number("probability observed", "their mean, and the share that came true"),
    ],
)
