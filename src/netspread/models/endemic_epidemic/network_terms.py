"""The network terms of a model: the plain `network`, with the run's weights, and those named in `networks`."""

from dataclasses import dataclass

from netspread.arrays import Array
from netspread.errors import InputError, located
from netspread.expressions.jet import Jet
from netspread.models.endemic_epidemic.config import EndemicEpidemicKeys
from netspread.models.interface import Problem
from netspread.weights.weights import Weights

NETWORK = "network"


def is_network(part: str) -> bool:
    return part.partition(".")[0] == NETWORK


@dataclass(frozen=True)
class Term:
    """`own` is where the weights' parameters lie among those of the exposure."""

    part: str
    weights: Weights
    own: slice

    @property
    def suffix(self) -> str:
        """What follows `rho` and `weights` in results: nothing, or a dot and the term's name."""
        return self.part.removeprefix(NETWORK)

    @property
    def names(self) -> list[str]:
        return [f"weights{self.suffix}.{name}" for name in self.weights.names]

    def links(self, parameters: Array, derivatives: bool = False) -> Jet:
        """The weights at the exposure's parameters, with derivatives numbered as those are."""
        jet, shift = self.weights.at(parameters[self.own], derivatives), self.own.start
        first = {a + shift: slope for a, slope in jet.first.items()}
        return Jet(jet.value, first, {(a + shift, b + shift): bend for (a, b), bend in jet.second.items()})

    def require(self, periods: range) -> None:
        if not self.suffix:
            self.weights.require(periods.start, periods.stop)
            return
        with located(f"networks{self.suffix}"):
            self.weights.require(periods.start, periods.stop)


def network_terms(spec: EndemicEpidemicKeys, problem: Problem) -> dict[str, Term]:
    """By the name of their part."""
    weights = {NETWORK: problem.weights} if spec.network and problem.weights else {}
    for name, term in spec.networks.items():
        with located(f"networks.{name}"):
            weights[f"{NETWORK}.{name}"] = problem.weights_for(term.weights)
    if len(within := [config_key(part) for part, own in weights.items() if own.scheme.within]) > 1:
        raise InputError(
            f"the weights of {' and '.join(within)} have within: true, but there is one own-lag part to multiply; "
            "keep it in one of them"
        )
    terms, used = {}, 0
    for part, own in weights.items():
        terms[part] = Term(part, own, slice(used, used + len(own.names)))
        used += len(own.names)
    return terms


def config_key(part: str) -> str:
    """Where a part is written in a model's config."""
    return part.replace(f"{NETWORK}.", "networks.", 1)
