"""The table of alarms against a normal year."""

from netspread.results.table import TIME, UNIT, Flag, Number, ResultTable, Text

LINKED = "linked"
JUDGED, NO_COUNT, SHORT_HISTORY = "judged", "no_count", "short_history"
# From this `swing` of the total, past years are too unlike for a few of them to vouch for the level.
WIDE_SWING = 1.25

ALARMS = ResultTable(
    "alarms",
    "with `alarms`: each of the last counts [against a normal year](../guide/weekly.md#alarms)",
    [
        TIME,
        Text("scope", "`units`, `group`, `total`, or `linked` for the sum of a unit and its linked units"),
        UNIT,
        Number("observed", "the count, as reported"),
        Number("expected upper", "its mean in a normal year, and the highest count that raises no alarm"),
        Number("excess", "`estimated` minus `expected`"),
        Number(
            "p_value",
            "the chance in a normal year of a count so high, after one so high in the period before; periods over two "
            "weeks are judged alone. For `linked`, cases are weighted by 1 / sd, the unit's own three times. `upper` "
            "is for this period before and this mix of members",
        ),
        Number("q_value", "Benjamini and Hochberg's, among the rows of this period and scope"),
        Flag("alarm", "`p_value` is at most `level`. The `alarm` of forecasts.csv is another: a surprise to a model"),
        Text("since", "the first period of an unbroken run of alarms; a missing count does not break it"),
        Number("duration", "the periods from `since` to this one"),
        Flag("discovery", "`q_value` is at most `fdr`"),
        Number("estimated", "the mean of the final count if it is nowcast, and otherwise `observed`"),
        Number("members", "the units that were counted. A sum leaves out those without a count or enough history"),
        Text("linked_with", "for an alarm of the scope `linked`: the other units, parted by `;`"),
        Number("level", "as in the config"),
        Text("status", f"`{JUDGED}`; or why there is no p-value: `{SHORT_HISTORY}` or `{NO_COUNT}`"),
        Number("swing", "the highest past year over the lowest, beyond trend, outbreaks and chance"),
    ],
)


def swing_caution(swing: float) -> str | None:
    if not swing >= WIDE_SWING:
        return None
    return (
        f"Past years differ by a factor of {swing:.1f} beyond trend and chance, so the limits are unsure: a large or "
        "early season can raise alarms in many units at once, more often than the level says."
    )
