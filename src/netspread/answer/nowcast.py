"""Where the counts really stand, and how far past nowcasts could be trusted."""

from dataclasses import dataclass

from netspread.results.dataset import DatasetResults, Row
from netspread.results.nowcast_tables import DOUBTS, FEW_RELEASES, NO_COUNT

# 95% intervals that held less than this share of at least so many final counts are too narrow.
_LEAST_COVERAGE, _FEWEST_SCORED = 0.8, 10


@dataclass(frozen=True)
class Standing:
    """Rows are those of nowcast.csv. Each is the sum of `window` periods, and `time` is the last period.

    `whole` has the total, or the only unit, in each period. `latest` has each scope's nowcasts at `time`, the highest
    first; `missing` units have no count then. `doubts` are keys of DOUBTS. `scores` are those of nowcast_scores.csv
    by scope for the last period, and `overall` for all: most of these are settled, and easy to cover.
    """

    as_of: str
    time: str
    window: int
    whole: list[Row]
    latest: dict[str, list[Row]]
    missing: int
    doubts: list[str]
    scores: dict[str, Row]
    overall: dict[str, Row]

    @property
    def is_made(self) -> bool:
        return FEW_RELEASES not in self.doubts

    @property
    def headline(self) -> Row | None:
        """The last of `whole` that has a nowcast."""
        return next((row for row in self.whole[::-1] if row["status"] not in (NO_COUNT, FEW_RELEASES)), None)

    @property
    def too_narrow(self) -> list[Row]:
        """One row for each scope: that of the last period, or else that of all."""
        scored = (row for row in (*self.overall.values(), *self.scores.values()) if row["n"] >= _FEWEST_SCORED)
        return list({row["scope"]: row for row in scored if row["coverage_95"] < _LEAST_COVERAGE}.values())

    @property
    def is_no_better(self) -> bool:
        """Than the reported counts, for the units in the backtest."""
        row = self.overall.get("units")
        return row is not None and row["n"] >= _FEWEST_SCORED and row["wis"] > row["wis_reported"]


def standing(results: DatasetResults) -> Standing | None:
    """None for a dataset without `nowcast`."""
    if not (rows := results.rows("nowcast")):
        return None
    last, statuses = rows[-1], {row["status"] for row in rows}
    now = [row for row in rows if row["time"] == last["time"]]
    made = sorted((row for row in now if row["status"] not in (NO_COUNT, FEW_RELEASES)), key=lambda row: -row["mean"])
    return Standing(
        last["as_of"],
        last["time"],
        int(last["window"]),
        whole=[row for row in rows if row["scope"] == last["scope"] and row["unit"] == last["unit"]],
        latest={scope: [row for row in made if row["scope"] == scope] for scope in ("units", "group", "total")},
        missing=sum(row["scope"] == "units" and row["status"] == NO_COUNT for row in now),
        doubts=[status for status in DOUBTS if status in statuses],
        scores={row["scope"]: row for row in results.rows("nowcast_scores") if row["back"] == "0"},
        overall={row["scope"]: row for row in results.rows("nowcast_scores") if row["back"] == "all"},
    )
