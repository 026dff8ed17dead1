"""The tables of a fit: those of every family, and the details of the built-in ones."""

from netspread.results.table import SCOPE, TIME, UNIT, Flag, Number, ResultTable, Text, by_name

ESTIMATES = ResultTable(
    "estimates",
    "each parameter",
    [
        Text(
            "parameter",
            "`lambda`, `rho`, `size`, `sd`, `weights.<name>` or `<part>.<term>`; a named network term has "
            "`rho.<name>`, `network.<name>.<term>` and `weights.<name>.<parameter>`",
        ),
        Number("estimate se", "with its standard error, or the posterior mean and sd"),
        Number("lower upper", "the 95% Wald interval, or the posterior's 95% limits"),
        Number(
            "robust_se robust_lower robust_upper",
            "the same, [allowing for dependence](../methods/endemic_epidemic.md#robust-intervals) between units and "
            "over time; empty or absent where a fit has none",
        ),
    ],
)
FITTED = ResultTable(
    "fitted",
    "each fitted period and unit",
    [
        TIME,
        UNIT,
        Number("observed mean", "the count and its fitted mean"),
        Number("ar network network.<name> endemic", "the mean's parts"),
        Number("<part>", "a part that an added family names"),
        Number("residual", "Pearson's"),
    ],
)

_PART = Text("part", "the part of the model")
_NETWORK_PART = Text("part", "with named network terms: the term")
_LIMITS = Number("lower upper", "its 95% limits")
_SHARE = Number("estimate", "its share of the cases")
_LAG = Number("lag weight", "the lag in periods, and its weight")
_LINK = [
    Text("source target", "the units"),
    Number("weight", "the link's mean weight"),
    Number("cases share", "the expected cases that it carries, and their share of those of all links"),
    _NETWORK_PART,
]
_MOMENTS = Number("mean variance", "of the count")
_STEP = Number("step", "periods past the end of the data")
_CUMULATIVE = Number("cumulative_mean cumulative_variance", "of the sum over steps 1 to `step`")
_PHASE = Number("phase", "the place in the cycle; 1 is that of the data's first period")

DETAILS = by_name(
    ResultTable("spectral_radius", "each period", [TIME, Number("spectral_radius", "of the next-generation matrix")]),
    ResultTable(
        "units",
        "each unit",
        [
            UNIT,
            Number("stationary_mean", "of a maximum-likelihood fit"),
            Number("reproduction_number", "the cases that follow from one case in the unit"),
            Number("lower upper", "of a sampled fit: its 95% limits"),
        ],
    ),
    ResultTable("links", "the links with most fitted cases", _LINK),
    ResultTable(
        "unit_links",
        "each unit's 5 busiest links from other units and to them",
        [*_LINK, Number("source_cases target_cases", "the cases of all links from the source, and to the target")],
    ),
    ResultTable(
        "sources",
        "[where the counted cases come from](../guide/sources.md)",
        [
            SCOPE,
            UNIT,
            Number("cases", "those in the fitted cells: `own` + `endemic` + `imported`"),
            Number("own endemic", "from cases in the same unit, group or total, and from the background"),
            Number("imported exported", "from cases in others, and caused in others"),
            Number("between_units", "those of a group's or the total's `own` that went from one unit to another"),
            Number("local_reproduction", "`own` cases for each earlier case"),
        ],
    ),
    ResultTable(
        "flows",
        "each pair of units with at least 0.001 cases, most first",
        [Text("source target", "the units"), Number("cases", "the target's counted cases that came from the source")],
    ),
    ResultTable(
        "local_reproduction",
        "the reproduction number without imports, in each period that follows a case",
        [
            TIME,
            SCOPE,
            UNIT,
            Number("cases own", "as in `sources.csv`"),
            Number("estimate fitted", "`own` for each earlier case, which is noisy, and what the model expects of it"),
        ],
    ),
    ResultTable(
        "weights_by_distance",
        "linked pairs, in bins of distance",
        [
            Number("distance links", "the bin's mean distance and its number of links"),
            Number("mean lower upper", "their weights' mean, and 5% and 95% quantiles"),
            _NETWORK_PART,
        ],
    ),
    ResultTable(
        "seasonality",
        "each period of the cycle",
        [_PART, Text("unit", "`all`, a unit or a stratum"), Number("t factor", "the period, and its seasonal factor")],
    ),
    ResultTable("lags", "each lag", [_LAG]),
    ResultTable("lags_by_part", "the same, where parts have lags of their own", [_PART, _LAG]),
    ResultTable(
        "random_effects",
        "each effect and unit",
        [
            _PART,
            Text(
                "kind",
                "of effect; `bym2` is [the sum of that effect's two parts](../methods/latent.md#regional-effects)",
            ),
            UNIT,
            Number("estimate", "the effect"),
        ],
    ),
    ResultTable(
        "period_effects",
        "[what units share in a period](../methods/latent.md#what-units-share-in-a-period)",
        [_PART, TIME, Number("estimate", "the effect"), _LIMITS],
    ),
    ResultTable(
        "smooths",
        "[smooth terms](../methods/latent.md#smooth-terms)",
        [
            _PART,
            Text("term", "as in the formula"),
            Number("x", "the value of its variable"),
            Text("time", "of a trend: the period"),
            Number("estimate", "the curve, on the scale of its formula"),
            _LIMITS,
        ],
    ),
    ResultTable(
        "reproduction_number",
        "[over time](../methods/extensions.md#smooth-terms), where an `ar` or network rate has `smooth(t)` or a change "
        "point",
        [Text("part", "`ar` or `all`"), TIME, Number("estimate", "the reproduction number"), _LIMITS],
    ),
    ResultTable(
        "changepoint",
        "[of `changepoint(t)`](../methods/extensions.md#a-change-point)",
        [
            _PART,
            Flag("found", "whether there is a change"),
            Text("time lower upper", "its period, and the first and last of its interval"),
            Number("statistic p_value dispersion", "the test for a change, and the dispersion that it allows for"),
        ],
    ),
    ResultTable(
        "extra_zeros",
        "[with `zero`](../methods/extensions.md#extra-zeros)",
        [TIME, UNIT, Number("probability", "of an extra zero")],
    ),
    ResultTable(
        "moments",
        "[exact means and variances](../methods/extensions.md#moments)",
        [TIME, UNIT, _STEP, _MOMENTS, _CUMULATIVE],
    ),
    ResultTable("moments_total", "the same, of the sum over units", [TIME, _STEP, _MOMENTS, _CUMULATIVE]),
    ResultTable("stationary_moments", "each unit and period of the cycle", [_PHASE, TIME, UNIT, _MOMENTS]),
    ResultTable("stationary_moments_total", "the same, of the sum over units", [_PHASE, TIME, _MOMENTS]),
    ResultTable(
        "marginals",
        "posterior densities",
        [Text("parameter", "as in `estimates.csv`"), Number("x density", "a value, and the density there")],
    ),
    ResultTable("shares", "each part of the mean", [_PART, _SHARE, _LIMITS]),
    ResultTable("shares_by_time", "the same in each period", [_PART, TIME, _SHARE, _LIMITS]),
    ResultTable("reporting", "each unit", [UNIT, Number("reporting_rate", "the share of infections that is reported")]),
    ResultTable(
        "diagnostics",
        "each sampled parameter",
        [Text("parameter", "its name"), Number("r_hat effective_size", "of its chains")],
    ),
    ResultTable(
        "transmission",
        "who infects whom",
        [
            Text("source target", "the strata"),
            Number("estimate se", "the target's cases that follow from one of the source's, and the standard error"),
            _LIMITS,
            Number("cases share", "the expected cases, and their share of those that all sources give the target"),
        ],
    ),
    ResultTable("compartments", "each period", [TIME, Number("<compartment>", "its size, summed over units")]),
    ResultTable(
        "risk",
        "each unit",
        [UNIT, Number("probability", "of infection in the next period"), Number("within_<k>", "within k periods")],
    ),
    ResultTable(
        "undetected",
        "[hidden infections](../methods/point_si.md#notification-and-removal)",
        [
            UNIT,
            Text("state", "`at risk`, `notified` or `removed`"),
            Number("probability", "that a unit at risk is infected"),
            Number("infected_when_removed", "the same for one that was removed without notification"),
        ],
    ),
)
