"""The weights between individuals, computed once for each class of links that must have the same weight."""

import ast
from collections.abc import Iterator

import numpy as np

from netspread.arrays import Array
from netspread.expressions.jet import Jet
from netspread.expressions.syntax import parse, variables
from netspread.weights.pairs import PairEvaluator
from netspread.weights.weights import Weights


class Kernel:
    """`classes[source, target]` is the index of a pair's weight among the values; the last is 0, for no link.

    Plants on a grid have millions of pairs but only hundreds of distances.
    """

    def __init__(self, weights: Weights | None, n_units: int) -> None:
        self.weights, self.n_units = weights, n_units
        self.start = weights.start if weights else np.zeros(0)
        self._sizes = np.zeros(1)
        self.classes = np.broadcast_to(np.int32(0), (n_units, n_units))
        if weights is None:
            return
        self._tree = parse(weights.scheme.expression)
        keys = weights.source * n_units + weights.target
        links = np.arange(len(keys))
        if weights.scheme.scale in ("none", "mean"):
            first, links = _alike(self._tree, PairEvaluator(weights.panel, keys, None, weights.names))
            self._evaluator = PairEvaluator(weights.panel, keys[first], None, weights.names)
        self._sizes = np.append(np.bincount(links), 0.0)
        self.classes = np.full((n_units, n_units), len(self._sizes) - 1, dtype=np.int32)
        self.classes[weights.source, weights.target] = links

    @property
    def n_classes(self) -> int:
        return len(self._sizes)

    def at(self, parameters: Array) -> tuple[Array, Array]:
        """For parameters (sets, p): weights (sets, classes) that sum to 1 for the average individual, and the factors
        (sets,) that turn the scheme's weights into those. The factor is NaN where the weights are not valid.
        """
        values = np.zeros((len(parameters), self.n_classes))
        if (weights := self.weights) is None:
            return values, np.ones(len(parameters))
        with np.errstate(all="ignore"):
            if weights.scheme.scale in ("none", "mean"):
                self._evaluator.current = {name: Jet(parameters[:, [k]]) for k, name in enumerate(weights.names)}
                values[:, :-1] = self._evaluator.number(self._tree).value
            else:
                values[:, :-1] = [weights.at(row).value[0] for row in parameters]
            factor = self.n_units / (values @ self._sizes)
            valid = np.isfinite(factor) & (factor > 0) & (values.min(axis=1) >= 0)
            values *= factor[:, None]
        values[~valid] = 0
        if weights.scheme.scale == "mean":
            factor = np.full(len(parameters), self.n_units / len(weights.source))
        return values, np.where(valid, factor, np.nan)


def _alike(tree: ast.expr, evaluator: PairEvaluator) -> tuple[Array, Array]:
    """One link of each class, and each link's class: links agree in every part of the tree without a parameter."""
    first, classes = np.zeros(1, dtype=int), np.zeros(len(evaluator.keys), dtype=int)
    for node in _fixed_parts(tree, set(evaluator.parameters)):
        with np.errstate(all="ignore"):
            values = evaluator.evaluate(node).value
        if values.size > 1:
            levels, codes = np.unique(values.ravel(), return_inverse=True)
            _, first, classes = np.unique(classes * len(levels) + codes, return_index=True, return_inverse=True)
    return first, classes


def _fixed_parts(node: ast.expr, parameters: set[str]) -> Iterator[ast.expr]:
    if not variables(node) & parameters:
        yield node
        return
    children = (
        [*node.args, *(k.value for k in node.keywords)] if isinstance(node, ast.Call) else ast.iter_child_nodes(node)
    )
    for child in children:
        if isinstance(child, ast.expr):
            yield from _fixed_parts(child, parameters)
