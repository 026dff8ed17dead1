"""The tables of a nowcast, and of past ones."""

from netspread.results.table import SCOPE, TIME, UNIT, Number, ResultTable, Text

LEVELS = (0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975)
ESTIMATED, CUT_OFF, FEW_RELEASES, NO_COUNT = "estimated", "delays_cut_off", "too_few_releases", "no_count"
SKIPPED = "skipped_release"
DOUBTS = {
    FEW_RELEASES: "there are too few releases for a nowcast, which needs them in 5 recent periods, over at least "
    "15 days; the last counts are taken as reported",
    CUT_OFF: "counts were still changing at the longest delays that could be learnt; the nowcast leaves out what comes "
    "later, so its intervals may be too narrow",
    SKIPPED: "some units that usually report sent nothing in the last release (see status in the nowcast); they are "
    "taken to be late, so their nowcast is too high if they had nothing to report",
}

NOWCAST = ResultTable(
    "nowcast",
    "with `nowcast`: [what the last counts will come to](../guide/weekly.md#nowcasts)",
    [
        Text("as_of", "the day of the last release"),
        TIME,
        SCOPE,
        UNIT,
        Number("reported", "the count so far"),
        Number(" ".join(["mean", *(f"q{level:g}" for level in LEVELS)]), "of the final count"),
        Number("back window", "periods before the last one, and the periods up to `time` that are summed"),
        Text(
            "status",
            f"`{ESTIMATED}`; `{CUT_OFF}` if counts change for longer than the delays learnt; `{SKIPPED}` if a unit "
            f"in it is taken to be late; or why there is no nowcast: `{FEW_RELEASES}` or `{NO_COUNT}`",
        ),
    ],
)
NOWCAST_BACKTEST = ResultTable(
    "nowcast_backtest",
    "with `backtest` too: the nowcast of each origin's release",
    [*NOWCAST.columns, Number("observed", "the final count; empty if it is not yet settled")],
)
NOWCAST_SCORES = ResultTable(
    "nowcast_scores",
    "their mean scores",
    [
        SCOPE,
        Text("back", "periods before the last one, or `all`"),
        Number("n", "the nowcasts that were scored"),
        Number("wis wis_reported", "the weighted interval score, and that of taking the reported count as final"),
        Number("coverage_50 coverage_95", "the share of final counts within these intervals"),
    ],
)
