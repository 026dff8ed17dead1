"""What the pieces are made from. Only the config's own runs count, whatever else lies among the results."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from netspread.results.dataset import Row
from netspread.validation.claims import Claim, Lookup
from netspread.validation.omissions import Scope
from netspread.validation.pieces import Piece
from netspread.validation.recomputing import Numbers


@dataclass(frozen=True)
class Sources:
    """`scope` includes the simulated datasets. `validation` has the row of validation.csv for each of the `claims`."""

    results: Path
    scope: Scope
    claims: list[Claim]
    validation: list[Row]

    @cached_property
    def checks(self) -> dict[tuple[str, Lookup], Row]:
        return {(claim.dataset, claim.lookup): row for claim, row in zip(self.claims, self.validation, strict=True)}

    @cached_property
    def numbers(self) -> Numbers:
        return Numbers(self.results)

    def stand_in(self, piece: Piece) -> str | None:
        return piece.stand_in if piece.dataset not in self.scope.runs and piece.stand_in in self.scope.runs else None

    def lack(self, dataset: str, runs: list[str]) -> str:
        """Why these runs give no result, if so."""
        if omission := self.scope.absence(dataset, runs):
            return omission.reason
        if not (self.results / "tables" / dataset / "runs.csv").exists():
            return f"a job of {dataset} crashed"
        return next((f"{run} crashed or did not converge" for run in runs if not self.numbers.fit(dataset, run)), "")
