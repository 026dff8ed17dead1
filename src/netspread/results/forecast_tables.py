"""The tables of one run that follow its fit: forecasts, their scores, and simulations."""

from netspread.results.table import SCOPE, TIME, UNIT, Flag, Number, ResultTable, Text

_STRATUM = Text("stratum", "the stratum's name")
_HEAVY_TAIL = Flag("heavy_tail", "the mean or variance [hangs on a far tail](../methods/evaluation.md#heavy-tails)")
_FORECAST = [
    Number("observed", "the count"),
    Number("mean sd", "of the forecast"),
    Number("q0.025 q0.1 q0.25 q0.5 q0.75 q0.9 q0.95 q0.975 q0.99", "its quantiles"),
    Flag("alarm", "`observed` is above `q0.99`"),
    _HEAVY_TAIL,
]
SCORE_COLUMNS = Number(
    "ses logs rps dss", "the squared error, and the logarithmic, ranked probability and Dawid-Sebastiani scores"
)
ROOT_SCORE = Number("ses_sqrt", "the squared error of square roots")
_SCORE = [
    SCORE_COLUMNS,
    ROOT_SCORE,
    Number("observed sd", "the count, and the forecast's sd"),
    Number("pit_lower pit_upper", "the forecast's cdf below the count, and at it"),
    Flag("covered_90 covered_95 covered_99", "the count is at or below that quantile"),
    Number(
        "logs_null_mean logs_null_variance rps_null_mean rps_null_variance dss_null_mean dss_null_variance "
        "logs_null_third_moment",
        "for the calibration tests: the score's moments if the forecast is right",
    ),
    _HEAVY_TAIL,
]
BACKTEST_CELL = [
    Text("origin", "the first period that is forecast"),
    Text("as_of", "the date of the release that the forecast saw, if the counts have releases"),
    Number("step", "1 is the origin"),
    TIME,
    SCOPE,
    UNIT,
]

FORECASTS = ResultTable("forecasts", "the held-out periods, each one step ahead", [TIME, UNIT, *_FORECAST])
SCORES = ResultTable("scores", "those forecasts whose count is known", [TIME, UNIT, *_SCORE])
FORECASTS_BY_STRATUM = ResultTable(
    "forecasts_by_stratum",
    "of a [stratified model](../methods/strata.md): forecasts of each stratum",
    [TIME, UNIT, _STRATUM, *_FORECAST],
)
SCORES_BY_STRATUM = ResultTable("scores_by_stratum", "their scores. Never ranked", [TIME, UNIT, _STRATUM, *_SCORE])
SCORES_IN_SAMPLE = ResultTable(
    "scores_in_sample",
    "with `in_sample: true`: predictions from a fit that has seen the counts. Never ranked",
    SCORES.columns,
)
HORIZON = ResultTable(
    "horizon",
    "with `horizon`: quantiles past the end of the data, in hubverse's columns and `time`",
    [
        Text("model_id", "the run"),
        Text("reference_date", "the end of the data's last period"),
        Text("target", "`count`"),
        Number("horizon", "periods past the end of the data"),
        Text("location target_end_date", "the unit, and the end of the period"),
        Text("output_type", "`quantile`"),
        Number("output_type_id value", "the level, and the quantile"),
        TIME,
    ],
)
OUTLOOK = ResultTable(
    "outlook",
    "with `horizon`: [the counts to expect](../guide/forecasting.md#groups-totals-and-thresholds), from the same paths",
    [
        SCOPE,
        UNIT,
        Text("step", "periods past the end of the data, or `sum` for all of them together"),
        Text("time", "the period; of a `sum`, its last"),
        Number("mean", "of the forecast"),
        Number("q0.025 q0.1 q0.25 q0.5 q0.75 q0.9 q0.95 q0.975 q0.99", "its quantiles"),
        Number("p_rise p_above", "the probability of a count above the last, and above the dataset's `threshold`"),
        Number(
            "last",
            "the last count, or the mean of the nowcast in its place; for a `sum`, the sum of as many",
        ),
    ],
)
NEXT = ResultTable(
    "next",
    "with `horizon`: the units without a case in the last 4 periods, the likeliest to have one first",
    [
        UNIT,
        Number("step probability", "periods past the end of the data, and the probability of a case by then"),
        TIME,
        Text("last_case", "the period of the unit's last case, if it had any"),
    ],
)
BACKTEST = ResultTable(
    "backtest",
    "with [`backtest`](../guide/forecasting.md): forecasts from past origins",
    [*BACKTEST_CELL, Number("q<level>", "the 23 quantiles `q0.01` to `q0.99`")],
)
SIMULATIONS = ResultTable(
    "simulations",
    "with `simulate`: simulated paths",
    [Number("draw", "the path"), TIME, UNIT, Number("count", "the simulated count")],
)
