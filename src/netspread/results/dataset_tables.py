"""The tables that put a dataset's runs and networks side by side."""

from netspread.results import fit_tables
from netspread.results.forecast_tables import BACKTEST_CELL, ROOT_SCORE, SCOPE, SCORE_COLUMNS
from netspread.results.table import RUN, TIME, UNIT, Flag, Number, ResultTable, Text

_N = Number("n", "the number of cells")
_HEAVY_TAIL = Flag(
    "heavy_tail",
    "a cell has a [heavy tail](../methods/evaluation.md#heavy-tails), which can decide `ses`, `ses_sqrt` and `dss`",
)

RUNS = ResultTable(
    "runs",
    "every run",
    [
        RUN,
        Text("family", "of its model"),
        Flag("converged", "the fit and all its refits did"),
        Number("n_obs n_parameters loglik aic dic waic effective_parameters spectral_radius", "as in `fit.json`"),
        Text("warnings", "of the fit and its refits"),
        Number("network_share", "of the cases"),
        Number("n_forecasts", "the cells that it was scored on"),
        Text(
            "code", "`crashed`, `not_converged`, or `no_forecasts` if no held-out count could be forecast; else empty"
        ),
        Number("marginal_loglik", "as in `fit.json`; of a latent model, the log evidence"),
    ],
)
ESTIMATES = ResultTable("estimates", "each run's estimates", [RUN, *fit_tables.ESTIMATES.columns])
SCORES = ResultTable(
    "scores",
    "the mean scores of ranked runs, best `logs` first",
    [
        RUN,
        _N,
        SCORE_COLUMNS,
        ROOT_SCORE,
        Number("coverage_90 coverage_95 coverage_99", "the share of counts at or below that quantile"),
        Number("alarms", "the number of counts above the 99% quantile"),
        Number("central_50 central_80 central_95", "the share in the central interval, ends included"),
        _HEAVY_TAIL,
    ],
)
PRIORS = ResultTable(
    "priors",
    "how far the prior moves each result, for models that converged under several",
    [
        Text("model weights", "the runs"),
        Text("quantity", "a parameter, or `logs` for the mean log score"),
        Number("priors", "how many gave a value"),
        Number("least greatest", "of those values"),
        Text("least_prior greatest_prior", "the priors that gave them"),
    ],
)
COMPARISONS = ResultTable(
    "comparisons",
    "each pair of ranked runs once, for each score",
    [
        Text("score", "`ses`, `logs`, `rps` or `dss`"),
        RUN,
        Text("other_model other_weights other_prior", "the other run, which is the lower ranked"),
        _N,
        Number("difference se", "the run's mean score minus the other's, and its standard error"),
        Number("p_value", "from swapping single cells"),
        Number("p_value_by_period", "allows for dependence between units and between periods; empty below 8 periods"),
        Number(
            "margin",
            "`difference ± margin` is the 95% interval; below 8 periods it and `se` take the cells as independent",
        ),
        Flag("heavy_tail", "the score is `ses` or `dss`, and either run has a heavy tail"),
    ],
)
SCORES_IN_SAMPLE = ResultTable(
    "scores_in_sample",
    "with `in_sample: true`: mean in-sample scores",
    [*SCORES.columns[:-1], Text("sample", "says `in-sample`"), _HEAVY_TAIL],
)
CALIBRATION = ResultTable(
    "calibration",
    "each ranked run",
    [
        RUN,
        Number("intercept slope statistic p_value", "the score regression"),
        Number(
            "logs_z logs_p_value rps_z rps_p_value dss_z dss_p_value",
            "[the calibration tests](../methods/evaluation.md)",
        ),
        Number(
            "logs_pooled_z logs_pooled_p_value rps_pooled_z rps_pooled_p_value dss_pooled_z dss_pooled_p_value",
            "their pooled form",
        ),
        Number("logs_pooled_skewness", "of `logs_pooled_z`, if the forecasts are right"),
        Flag("heavy_tail", "a cell has a heavy tail, which can decide the regression and the tests of `rps` and `dss`"),
        Number(
            "logs_p_value_by_period",
            "of the pooled test of `logs`, allowing for dependence between units and periods; empty below 8 periods",
        ),
    ],
)
PIT = ResultTable("pit", "PIT histograms", [RUN, Number("lower upper height", "a bin's ends and its height")])
SCORES_BY_COUNT = ResultTable(
    "scores_by_count",
    "mean scores by the size of the count",
    [RUN, Text("observed", "a count or a range"), _N, SCORE_COLUMNS, _HEAVY_TAIL],
)
LIKELIHOOD_RATIOS = ResultTable(
    "likelihood_ratios",
    "nested maximum-likelihood fits",
    [
        Text("model weights", "the larger fit"),
        Text("null_model null_weights", "the one nested in it"),
        Number("statistic df", "twice the gain in log-likelihood, and the further parameters"),
        Number("p_value", "χ²; conservative where the null lies on a boundary (a rate of 0, no overdispersion)"),
    ],
)

_FORECASTER = [Text("kind", "`run`, `baseline` or `other`"), Text("model weights prior", "the forecaster")]
_INTERVAL_SCORES = [
    Number("wis dispersion overprediction underprediction", "the weighted interval score and its parts"),
    Number("wis_log dispersion_log overprediction_log underprediction_log", "the same for log(count + 1)"),
    Number("coverage_50 coverage_95", "of the central intervals"),
]
BACKTEST = ResultTable(
    "backtest",
    "with `backtest`: mean scores, best first",
    [
        *_FORECASTER,
        SCOPE,
        Text("step", "`all` or a number"),
        Flag("ranked", "it shares enough cells with the rest"),
        _N,
        Number("relative_wis relative_wis_log", "relative to the baseline's"),
        *_INTERVAL_SCORES,
    ],
)
BACKTEST_COMPARISONS = ResultTable(
    "backtest_comparisons",
    "each pair of ranked forecasters once, over all units and steps",
    [
        *_FORECASTER,
        Text("other_kind other_model other_weights other_prior", "the other, which is the lower ranked"),
        Number("origins", "how many were scored"),
        Number("difference", "the forecaster's mean `wis` minus the other's"),
        Number("margin p_value", "as `margin` and `p_value_by_period` of `comparisons.csv`; empty below 8 origins"),
    ],
)
BACKTEST_SCORES = ResultTable(
    "backtest_scores",
    "those scores for each forecaster and cell",
    [*_FORECASTER, *BACKTEST_CELL, Number("observed", "the final count"), *_INTERVAL_SCORES],
)
BACKTEST_COUNTS = ResultTable("backtest_counts", "the final counts", [TIME, UNIT, Number("observed", "the count")])

LEDGER = ResultTable(
    "ledger",
    "what became of the counts file; the other rows add up to the last",
    [
        Text("step", "`file`, then each that changed anything, such as `filtered`, `excluded` or `zeros`, and `left`"),
        Text("key", "the config key that caused it"),
        Number("rows", "the change in the file's rows that are in use"),
        Number("counts cases", "the change in how many counts are not missing, and in their sum"),
    ],
)
NETWORKS = ResultTable(
    "networks",
    "each network and weight scheme",
    [
        Text("kind name", "`network` or `weights`, and its name"),
        Number("pairs zeros", "ordered pairs of different units, and those without a link"),
        Number("min q1 median mean q3 max", "of the positive values"),
    ],
)
STATIONARITY = ResultTable(
    "stationarity",
    "where all eigenvalues of `lambda I + rho W'` lie in the unit circle",
    [Text("weights", "the scheme"), Number("lambda rho_min rho_max", "the range of `rho` at each `lambda`")],
)
