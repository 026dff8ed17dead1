"""Where today's results differ from a release's on purpose. Each entry says why."""

QUANTILES = {f"q{level}" for level in (0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975, 0.99)}
OF_THE_SPREAD = {"logs", "rps", "dss"}
# By release and by the end of a file's path, the columns or keys that differ on purpose.
CORRECTED = {
    "25a9f9e": {
        # One estimate of the autocorrelation made these tests and bands too sure.
        "comparisons.csv": {"se", "p_value_by_period", "margin"},
        "details/changepoint.csv": {"statistic", "p_value", "dispersion"},
        "salmonella/curve/none/none/details/smooths.csv": {"lower", "upper"},
        # Shocks that the model lacks get a warning.
        **{f"{name}/runs.csv": {"warnings"} for name in ("monthly", "salmonella", "strata", "towns_simulated")},
        **{f"{run}/none/none/fit.json": {"warnings"} for run in ("monthly/local", "moments", "step", "by_age")},
        "by_age/none/none/forecast.json": {"warnings"},
        "tsir/gravity/none/fit.json": {"warnings"},
        "towns_simulated/answer.json": {"headline", "forecasts"},  # only the same model can judge a network
        "latent_named/none/default/horizon.json": {"explosion"},  # it gives the unit's name, too
        "herds_simulated/answer.json": {"headline"},  # links that pass may only share a cause
        # A latent fit warns of shocks that its units share.
        "measles/runs.csv": {"warnings"},
        "bym2/none/default/fit.json": {"warnings"},
        "bym2/none/default/forecast.json": {"warnings"},
        "half_reported/none/none/fit.json": {"warnings"},  # one under-reported series cannot show lasting shocks
        "measles/answer.json": {
            "verdict",
            "headline",
            "forecasts",
        },  # its network was judged against an unrelated model
    }
}
CORRECTED["e72940b"] = {
    "comparisons.csv": {"se", "p_value_by_period"},  # the release took the periods as independent
    "measles/runs.csv": {"warnings"},  # of shocks that the model lacks
    # Stratified fits had no spectral radius, and drew their parameters in a way of their own.
    "strata/runs.csv": {"spectral_radius", "warnings"},  # nor did they warn of shocks that strata share
    "matrix/none/none/horizon.csv": {"value"},
    "separate/none/none/horizon.csv": {"value"},
    # Forecasts of totals took the strata as independent, and were too narrow. Their means stay.
    **{f"{run}/none/none/forecasts.csv": {"sd", *QUANTILES} for run in ("matrix", "separate")},
    **{
        f"{run}/none/none/scores.csv": {*OF_THE_SPREAD, "sd", "pit_lower", "pit_upper", "covered_90"}
        for run in ("matrix", "separate")
    },
    "strata/calibration.csv": {"intercept", "slope", "statistic", "p_value"},
    "strata/comparisons.csv": {"difference", "p_value"},
    "strata/pit.csv": {"height"},
    "strata/scores.csv": {*OF_THE_SPREAD, "coverage_90"},
    "strata/scores_by_count.csv": OF_THE_SPREAD,
    "library/statistics.csv": {"terms"},  # labels for finding nested models
    # TSIR took count / reporting rate for the infections, which doubled the background of the under-reported towns.
    "tsir/gravity/none/details/compartments.csv": {"susceptible"},
    "tsir/gravity/none/details/links.csv": {"source", "target", "weight", "cases", "share"},
    "tsir/gravity/none/details/seasonality.csv": {"factor"},
    "tsir/gravity/none/details/weights_by_distance.csv": {"mean", "lower", "upper"},
    "tsir/gravity/none/estimates.csv": {"estimate", "se", "lower", "upper"},
    "tsir/gravity/none/fitted.csv": {"mean", "ar", "network", "endemic", "residual"},
    "tsir/gravity/none/forecasts.csv": {"mean", "sd", *QUANTILES},
    "tsir/gravity/none/horizon.csv": {"value"},
    "tsir/gravity/none/scores.csv": {
        *("ses", "logs", "rps", "dss", "ses_sqrt"),
        *("sd", "pit_lower", "pit_upper", "covered_90"),
    },
    "towns_simulated/calibration.csv": {"intercept", "slope", "statistic", "p_value"},
    "towns_simulated/estimates.csv": {"estimate", "se", "lower", "upper"},
    "towns_simulated/pit.csv": {"height"},
    "towns_simulated/runs.csv": {"loglik", "aic", "warnings"},
    "towns_simulated/scores.csv": {"ses", "logs", "rps", "dss", "ses_sqrt", "coverage_90"},
    "towns_simulated/scores_by_count.csv": {"ses", "logs", "rps", "dss"},
}

_ESTIMATES = {"estimate", "se", "lower", "upper"}
# TSIR had no variance for its arrivals, and lowered the background in its place. `size_per_arrival` is a new row.
_LINKS, _SCORES = {"source", "target", "weight", "cases", "share"}, {"ses", "ses_sqrt", *OF_THE_SPREAD}
_TOWNS = {
    "tsir/gravity/none/details/compartments.csv": {"susceptible"},
    "tsir/gravity/none/details/links.csv": _LINKS,
    "tsir/gravity/none/details/unit_links.csv": _LINKS,
    "tsir/gravity/none/details/seasonality.csv": {"factor"},
    "tsir/gravity/none/details/weights_by_distance.csv": {"mean", "lower", "upper"},
    "tsir/gravity/none/estimates.csv": {"parameter", *_ESTIMATES, "data"},
    "tsir/gravity/none/fit.json": {"n_parameters"},
    "tsir/gravity/none/fitted.csv": {"mean", "ar", "network", "endemic", "residual"},
    "tsir/gravity/none/forecasts.csv": {"mean", "sd", *QUANTILES},
    "tsir/gravity/none/horizon.csv": {"value"},
    "tsir/gravity/none/scores.csv": {
        *(*_SCORES, "sd", "pit_lower", "pit_upper", "logs_null_third_moment"),
        *(f"{score}_null_{moment}" for score in OF_THE_SPREAD for moment in ("mean", "variance")),
    },
    "towns_simulated/calibration.csv": {
        *("intercept", "slope", "statistic", "p_value", "logs_pooled_skewness"),
        *(f"{score}_{test}" for score in OF_THE_SPREAD for test in ("z", "p_value", "pooled_z", "pooled_p_value")),
    },
    "towns_simulated/estimates.csv": {"model", "weights", "prior", "parameter", *_ESTIMATES, "data"},
    "towns_simulated/pit.csv": {"height"},
    "towns_simulated/runs.csv": {"n_parameters"},
    "towns_simulated/scores.csv": {*_SCORES, "central_50"},
    "towns_simulated/scores_by_count.csv": _SCORES,
}
# TSIR's regression put the towns' reporting rates a tenth too high. They are now fitted to the counts.
for _end, _more in {
    "tsir/gravity/none/details/reporting.csv": {"reporting_rate"},
    "tsir/gravity/none/details/unit_links.csv": {"data"},  # it has one more row
    "tsir/gravity/none/fit.json": {"loglik", "aic"},
    "tsir/gravity/none/scores.csv": {"covered_90", "covered_95"},
    "towns_simulated/runs.csv": {"loglik", "aic"},
    "towns_simulated/scores.csv": {"central_80", "coverage_90", "coverage_95"},
}.items():
    _TOWNS[_end] = _TOWNS.get(_end, set()) | _more
# Risks that rest on an open delay get a warning.
_FARMS = {"sinr/cauchy/default/fit.json": {"warnings"}, "farms_simulated/runs.csv": {"warnings"}}
# Their chains take other steps, so the same posterior has another Monte Carlo error.
_FARMS["sinr/cauchy/default/fit.json"] |= {"draws", "max_r_hat", "min_effective_size"}
_FARMS |= {
    "sinr/cauchy/default/details/diagnostics.csv": {"r_hat", "effective_size"},
    "sinr/cauchy/default/details/risk.csv": {"probability"},
    "sinr/cauchy/default/details/undetected.csv": {"probability"},
    "sinr/cauchy/default/estimates.csv": _ESTIMATES,
    "sinr/cauchy/default/fitted.csv": {"mean", "network", "endemic", "residual"},
    "sinr/cauchy/default/horizon.csv": {"value"},
    "farms_simulated/estimates.csv": _ESTIMATES,
}
for _columns in CORRECTED.values():
    _columns |= {end: own | _columns.get(end, set()) for end, own in (_TOWNS | _FARMS).items()}
_TOWNS_AND_FARMS = [
    *(r"^(F\d+|spread|notified_infectivity|delay|undetected) \|", "It sums to 13.0 over the 142 units"),
    *(r"^T\d+ \|", r"^(sinr / cauchy|tsir / gravity) \|", "2.196", "^All estimates of tsir"),
    r"^(transmission\.\S+|alpha|susceptible|background|coupling|size_per_infective|reporting_rate) \|",
    *(r"^theta \|", r"^(weights.decay \| 1.24|size \| 147) ", "^Every run converged, without warnings"),
]

# The fit of the controls takes other steps to the same maximum, and stops within this much log-likelihood of it.
SAME_MAXIMUM = {"measles/evidence.csv": {"gain": 5e-4}, "measles/placebos.csv": {"gain": 5e-4}}
# Wide cells have a coarser grid, which moves forecasts by 1e-8, and with that one quantile from 8,773 to 8,774.
SAME_MAXIMUM["latent_named/none/default/forecasts.csv"] = {"q0.99": 1}

# The model with this name has gained the member `growth`: its own files, and its rows in others, have new numbers.
REMADE = "preset"
_OF_THE_PRESET = [r"^preset \|", "“preset”", "All estimates of preset", r"^(5to20|1to5|over20|under1) \| \d+ \| \d+ \("]
_OF_THE_PRESET += [r"^(iid|ar1)\w*: ", r"^parameter \| estimate \| se"]  # its estimates follow its rank

# The ends of the paths of tables that have gained rows after the old ones.
LONGER = ("evidence.csv", "placebos.csv", "power.csv")  # the questions `timing` and `arrival`
# By a text's file, patterns for those of its old lines that were reworded or dropped. New lines need no entry.
_HEADLINES = ["No network that was tried improves", "The links of “moves” matter", "there is no ranked run without one"]
REWORDED = {
    "closing.txt": [*_HEADLINES, "2.1960  tsir", "  preset/none/none$", "paths explode in 03457"],
    "report.txt": [
        *_HEADLINES,
        *_TOWNS_AND_FARMS,
        *_OF_THE_PRESET,
        # The warning has the unit's name, and follows the verdict.
        *("paths explode in (03457|over20)", "^Forecasts of .* explode"),
        "runs/monthly/blend/none/none/(backtest|horizon).csv",  # they mark explosions, and steps without skill
        "Mean score minus that of the run",  # its data are the numbers that it draws
        "These are the 10 units with the highest forecast",  # units that tie at 0 are left out
        # The run that is judged now has a twin.
        *("^“lags / neighbours”, with mean", "The two runs also differ in lags"),
        # Nothing is called spread unless that is shown.
        *("Links that carry most spread", "of all network spread", "of all spread between", "may not stop the spread"),
        *("^Against no network$", "No run without a network was ranked", "The 40 busiest links"),
        "its links are found to matter",
        "A placebo has the real weights",  # the figure has its floor
        "Each term's busiest links",  # they are those of the table
        "Each dot is a forecast",  # the score regression quotes its own test
        *(
            "Residuals, and their correlation",
            "on its own scale",
            "most cases first",
        ),  # a smooth, and all units in order
        # A latent model's rates are no cases, and have their own labels, table and panels.
        *("own past \\(λ\\)", "In a latent model, λ and ρ", "In the shaded region", "Posterior means with 95%"),
        *(r"^latent_named \| – \| – \| 0", r"^cases through borders \(ρ\) \| 0\.261"),
        r"^[\w /]+ \| [\d.]+ \([\d.]+ to .*\) \| – \|$",  # main estimates: the column sd went with the latent model
        # Tests and main estimates allow for dependence, and what does not says so.
        *(r"± [\d.]+ (in mean log score|\|)", r"^[\w /]+( \| [\d.]+%){6} \|", "It takes the units of one period as"),
        *(r"^[\w /]+ \| .*\([\d.]+ to [\d.]+\) \|", r"The rate of cases from other units \(ρ\) is"),
        *("Each part's share of all cases", "With so few periods", "Differences between runs are not tested"),
        *("^In the backtest, “preset” forecasts best", r"^(step|by_age) \| ranked", "The band takes the curve's"),
        *("^background: the rate at which", "^alpha: the mixing exponent"),
        "^Every run converged, without warnings",  # the BYM2 run warns of shared shocks
        "Lower is better. Compare a criterion",  # the table has the marginal likelihood
    ],
}
# `init --from` drafts a fair contest: one scale for all schemes, a distance kernel beside networks, and the preset.
DRAFTED_SCALE = "source"
ADDED_TO_DRAFTS = {"weights": {"distance_kernel"}, "models": {"forecast", "forecast_no_network"}}
# A new study stops at a suspected misreading.
DRAFTED_STUDY_KEYS = {"strict": True}
