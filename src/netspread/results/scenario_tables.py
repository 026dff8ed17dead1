"""The tables of the scenarios and of the levers."""

from netspread.results.forecast_tables import SCOPE
from netspread.results.table import RUN, TIME, UNIT, Flag, Number, ResultTable, Text

_SCENARIO = Text("scenario", "its name")
_LIMITS = Number("lower upper", "95% limits of the expected `averted`")
_EVIDENCE = Text(
    "evidence",
    "`spread_shown` if it was for all of `networks`, else `spread_not_shown`, `not_tested` or `no_network`. Unless "
    "shown, the numbers are what would follow if the network were the route",
)
_BASIS = [
    Text("networks", "the schemes that are cut, or else all of the run"),
    Text(
        "caution",
        "any of [`shared_shocks`, `undetermined`, `growth` and `depletion`](../guide/scenarios.md#how-far-to-trust-it)",
    ),
]
_EFFECT = [
    Number("baseline cases averted", "expected cases without and with the measure, and their difference"),
    _LIMITS,
]
_NAME = Text("name", "from the units' column of that name, or else the id")

SCENARIOS = ResultTable(
    "scenarios",
    "with `scenarios`: [what each averts](../guide/scenarios.md) over its whole span",
    [
        _SCENARIO,
        RUN,
        SCOPE,
        UNIT,
        *_EFFECT,
        _EVIDENCE,
        *_BASIS,
        Number("future_<column>_lower future_<column>_upper", "ahead: the 95% range of a single future"),
    ],
)
SCENARIOS_BY_TIME = ResultTable(
    "scenarios_by_time",
    "the same by period, for the groups and the total",
    [_SCENARIO, RUN, SCOPE, UNIT, TIME, *_EFFECT, _EVIDENCE, *_BASIS],
)
MEASURES = ResultTable(
    "measures",
    "the scenarios as they were read",
    [
        _SCENARIO,
        Flag("past", "it asks about counted cases"),
        Text("first last from until", "the span over which cases are summed, and that of the measure"),
        Number("units links outgoing incoming own endemic", "the number of its units, and its factors"),
    ],
)
LEVERS = ResultTable(
    "levers",
    "with `levers`: the units by what cutting off each alone averts over the horizon",
    [
        RUN,
        UNIT,
        Number("averted", "expected cases, in all units"),
        _LIMITS,
        Number("rank order_in_best_set", "alone, and in the order in which the best set was chosen"),
        _NAME,
        _EVIDENCE,
        *_BASIS,
    ],
)
LEVER_SETS = ResultTable(
    "lever_sets",
    "the same for growing sets of units",
    [
        RUN,
        Text("choice", "`best`, `most_cases`, `most_trade`, or the mean of `random` ones"),
        Number("size", "of the set"),
        Text("unit", "the one that it adds"),
        Number("baseline averted", "expected cases without a cut, and those averted"),
        _LIMITS,
        _NAME,
        _EVIDENCE,
        *_BASIS,
    ],
)
UNANSWERED = ResultTable(
    "unanswered",
    "the runs that cannot answer",
    [Text("scenario", "empty for the levers"), RUN, Text("reason", "why not")],
)
