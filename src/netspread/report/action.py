"""A section of the page that an officer acts on."""

from collections.abc import Callable
from dataclasses import dataclass, field

from netspread.report.tables import TextTable
from netspread.results.dataset import Row


class UnitCell(str):
    """A unit's name in a table, which leads to that unit where scripts run."""

    position: int

    def __new__(cls, position: int, name: str) -> "UnitCell":
        cell = super().__new__(cls, name)
        cell.position = position
        return cell


@dataclass(frozen=True)
class Action:
    """It also shows the figures of the catalogue's `section`."""

    heading: str
    lead: str
    tables: list[TextTable] = field(default_factory=list)
    warning: str = ""
    section: str = ""


def unit_cell(key: str = "unit") -> Callable[[Row], str]:
    return lambda row: UnitCell(*row[key])
