"""What stands out against a normal year in the latest period that could be judged."""

from collections import Counter
from dataclasses import dataclass

from netspread.results.alarm_tables import JUDGED, SHORT_HISTORY
from netspread.results.dataset import DatasetResults, Row

# From this multiple of the level, the units' alarms over all periods are more than chance and a few outbreaks give.
_MANY = 3


@dataclass(frozen=True)
class Unusual:
    """Rows are those of alarms.csv at `time`, which is None if no period was judged. `latest` ends the data.

    `alarms` are by scope, the lowest p-value first. `judged` counts each scope's series, and `units` all units by
    their status. `share` is that of the units' counts, in all the judged `periods`, which raised an alarm.
    `swing` is that of the total, or of the only unit.
    """

    time: str | None
    latest: str
    level: float
    alarms: dict[str, list[Row]]
    judged: dict[str, int]
    units: dict[str, int]
    total: Row | None
    periods: int
    share: float
    swing: float

    @property
    def by_chance(self) -> float:
        """The most units that raise an alarm in a normal period, on average."""
        return self.level * self.judged.get("units", 0)

    @property
    def discoveries(self) -> list[Row]:
        return [row for row in self.alarms.get("units", []) if row["discovery"]]

    @property
    def lacks_history(self) -> int:
        return self.units.get(SHORT_HISTORY, 0)

    @property
    def has_many(self) -> bool:
        return self.periods > 1 and self.judged.get("units", 0) > 1 and self.share > _MANY * self.level


def unusual(results: DatasetResults) -> Unusual | None:
    """None for a dataset without `alarms`."""
    if not (rows := results.rows("alarms")):
        return None
    judged, latest = [row for row in rows if row["status"] == JUDGED], rows[-1]["time"]
    time = judged[-1]["time"] if judged else None
    now = sorted((row for row in judged if row["time"] == time), key=lambda row: row["p_value"])
    scopes = Counter(row["scope"] for row in now)
    of_units = [row["alarm"] for row in judged if row["scope"] == "units"]
    total = next((row for row in now if row["scope"] == "total"), None)
    return Unusual(
        time,
        latest,
        rows[0]["level"],
        alarms={scope: [row for row in now if row["alarm"] and row["scope"] == scope] for scope in scopes},
        judged=scopes,
        units=Counter(row["status"] for row in rows if (row["time"], row["scope"]) == (time or latest, "units")),
        total=total,
        periods=len({row["time"] for row in judged}),
        share=sum(of_units) / max(len(of_units), 1),
        swing=(total or now[0])["swing"] if now else 1.0,
    )
