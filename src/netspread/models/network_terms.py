"""A model's network terms: the part `network` with the run's weights, and `network.<name>` for each of `networks`."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array, Table, stacked
from netspread.config.family import ModelSpec
from netspread.errors import InputError, located
from netspread.expressions.jet import Jet
from netspread.models.interface import Problem
from netspread.weights.weights import Weights

NETWORK = "network"


def is_network(part: str) -> bool:
    return part.partition(".")[0] == NETWORK


@dataclass(frozen=True)
class NetworkWeights:
    """`own` is where the weights' parameters lie among those of all terms."""

    part: str
    weights: Weights
    own: slice

    @property
    def suffix(self) -> str:
        """What follows `rho` and `weights` in results: nothing, or a dot and the term's name."""
        return self.part.removeprefix(NETWORK)

    @property
    def key(self) -> str:
        """Where it is written in a model's config."""
        return f"networks{self.suffix}" if self.suffix else NETWORK

    @property
    def names(self) -> list[str]:
        return [f"weights{self.suffix}.{name}" for name in self.weights.names]

    def links(self, parameters: Array, derivatives: bool = False) -> Jet:
        """The weights at the parameters of all terms, with derivatives numbered as those are."""
        jet, shift = self.weights.at(parameters[self.own], derivatives), self.own.start
        first = {a + shift: slope for a, slope in jet.first.items()}
        return Jet(jet.value, first, {(a + shift, b + shift): bend for (a, b), bend in jet.second.items()})

    def named_in_errors(self) -> AbstractContextManager[None]:
        return located(self.key) if self.suffix else nullcontext()

    def require(self, periods: range) -> None:
        with self.named_in_errors():
            self.weights.require(periods.start, periods.stop)


def network_terms(spec: ModelSpec, problem: Problem) -> dict[str, NetworkWeights]:
    """By the name of their part."""
    if spec.uses_weights and problem.weights is None:
        raise InputError("network needs a weight scheme")
    weights = {NETWORK: problem.weights} if spec.uses_weights and problem.weights else {}
    for name, term in spec.named_terms.items():
        with located(f"networks.{name}"):
            weights[f"{NETWORK}.{name}"] = problem.weights_for(term.weights)
    terms, used = {}, 0
    for part, own in weights.items():
        terms[part] = NetworkWeights(part, own, slice(used, used + len(own.names)))
        used += len(own.names)
    if len(within := [term.key for term in terms.values() if term.weights.scheme.within]) > 1:
        raise InputError(
            f"the weights of {' and '.join(within)} have within: true, but there is one own-lag part to multiply; "
            "keep it in one of them"
        )
    return terms


def tables_of_terms(by_part: dict[str, dict[str, Table]]) -> dict[str, Table]:
    """Each term's tables as one of each name, which has a column `part` if any term is named."""
    if list(by_part) == [NETWORK]:
        return by_part[NETWORK]
    pieces: dict[str, list[Table]] = {}
    for part, tables in by_part.items():
        for name, table in tables.items():
            pieces.setdefault(name, []).append(table | {"part": np.full(len(next(iter(table.values()))), part)})
    return {name: stacked(tables) for name, tables in pieces.items()}
