"""The papers' tables and figures, each with the runs that make it."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, Field, ValidationError, model_validator

from netspread.config.base import Block, KeyFault, Name
from netspread.config.document import read_document
from netspread.config.faults import explain
from netspread.config.study import is_simulated
from netspread.errors import suggestion
from netspread.validation.claims import QUANTITIES, Lookup


def _known_quantity(name: str) -> str:
    if name not in QUANTITIES:
        raise ValueError(f"unknown quantity '{name}'; {suggestion(name, QUANTITIES)}")
    return name


def _run_name(name: str) -> str:
    if name.count("/") != 2:
        raise ValueError(f"write the run '{name}' as model/weights/prior")
    return name


Quantity = Annotated[str, AfterValidator(_known_quantity)]
RunName = Annotated[str, AfterValidator(_run_name)]


class Column(Block):
    """Where a row has several runs, `of` chooses one. `decimals` are those that the paper prints."""

    quantity: Quantity
    decimals: int = Field(ge=0, le=10)
    of: str | None = None


class TableRow(Block):
    """`unchecked` has published values, by quantity, that the table of published numbers leaves out."""

    names: list[str]
    run: RunName | dict[str, RunName]
    against: RunName | None = None
    parameter: str = ""
    unchecked: dict[Quantity, float] = Field({})

    def lookup(self, column: Column) -> Lookup:
        run = self.run if isinstance(self.run, str) else self.run[column.of or ""]
        lookup = Lookup(column.quantity, run, parameter=self.parameter)
        return lookup._replace(null_run=self.against or "") if lookup.is_test_of_two else lookup


class PaperTable(Block):
    """`names` head the columns of words, and `columns` are those of numbers, by their headings."""

    names: list[str]
    columns: dict[str, Column] = Field(min_length=1)
    rows: list[TableRow] = Field(min_length=1)

    @model_validator(mode="after")
    def _check_rows(self) -> Self:
        for number, row in enumerate(self.rows, 1):
            if len(row.names) != len(self.names):
                raise KeyFault(("rows",), f"row {number} has {len(row.names)} names for {len(self.names)} headings")
            for heading, column in self.columns.items():
                if isinstance(row.run, dict) and column.of not in row.run:
                    raise KeyFault(("columns", heading), f"`of` must name one of the runs of row {number}")
                if row.lookup(column).is_test_of_two and not row.against:
                    raise KeyFault(("rows",), f"row {number} needs `against`, the other run of its test")
        return self


class PaperFigure(Block):
    """The arguments of `named_figure` in report/figures/catalogue.py."""

    name: str
    runs: list[RunName] = Field([])
    labels: list[str] = Field([])
    parameters: list[str] = Field([])
    most_units: int | None = Field(None, ge=1)

    @model_validator(mode="after")
    def _check_labels(self) -> Self:
        if self.labels and len(self.labels) != len(self.runs):
            raise KeyFault(("labels",), f"give one for each of the {len(self.runs)} runs")
        return self


class Analysis(Block):
    """One that cannot be repeated: the `example` that stands for it, and the data that it `needs`."""

    name: str
    example: str
    needs: str


class Piece(Block):
    """The `stand_in` is a simulated dataset, which is shown while the study lacks the `dataset`."""

    title: str
    caption: str
    dataset: Name | None = None
    stand_in: Name | None = None
    table: PaperTable | None = None
    figure: PaperFigure | None = None
    analyses: list[Analysis] = Field([])

    @model_validator(mode="after")
    def _check_content(self) -> Self:
        if sum(map(bool, (self.table, self.figure, self.analyses))) != 1:
            raise ValueError("give exactly one of table, figure and analyses")
        if not self.analyses and (not self.dataset or is_simulated(self.dataset)):
            raise KeyFault(("dataset",), "name the real dataset; a simulated one belongs under stand_in")
        if self.stand_in and not is_simulated(self.stand_in):
            raise KeyFault(("stand_in",), f"a stand-in's name must say so, as in {self.stand_in}_simulated")
        return self


class Paper(Block):
    """A piece's files are named after its paper's key and its own. `needs` describes data that are not bundled."""

    title: str
    about: str
    needs: dict[Name, str] = Field({})
    pieces: dict[Name, Piece]


class _Papers(Block):
    papers: dict[Name, Paper] = Field(min_length=1)


def read_pieces(file: Path) -> dict[str, Paper]:
    document = read_document(file, "papers")
    try:
        return _Papers.model_validate(document.content).papers
    except ValidationError as error:
        raise explain(error, document.content, document.where) from None
