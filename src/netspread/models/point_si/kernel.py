"""The weights between individuals, computed once for each class of links that must have the same weight."""

import ast
from collections.abc import Iterator
from typing import Any

import numpy as np

from netspread.arrays import Array
from netspread.expressions.jet import Jet
from netspread.expressions.syntax import parse, variables
from netspread.weights.pairs import PairEvaluator
from netspread.weights.weights import Weights

# A part with more distinct values, such as the distance between scattered units, is rounded to this relative step.
_MOST_LEVELS, _STEP = 100_000, 0.0025
LARGEST_ERROR = 0.005


class Kernel:
    """w[source, target] = multiples[source, target] * values[classes[source, target]]; the last value, 0, is no link.

    The multiples are the scheme's factors without a parameter. Plants on a grid have millions of pairs but only
    hundreds of distances, and rounding leaves scattered units a few thousand.
    """

    def __init__(self, weights: Weights | None, n_units: int) -> None:
        self.weights, self.n_units = weights, n_units
        self.start = weights.start if weights else np.zeros(0)
        self._sizes = np.zeros(1)
        self.classes = np.broadcast_to(np.int32(0), (n_units, n_units))
        self.multiples = np.broadcast_to(0.0, (n_units, n_units))
        if weights is None:
            return
        keys = weights.source * n_units + weights.target
        if weights.scheme.scale not in ("none", "mean"):
            self._set_classes(weights, np.arange(len(keys)), np.ones(len(keys)))
            return
        whole, evaluator = parse(weights.scheme.expression), PairEvaluator(weights.panel, keys, None, weights.names)
        fixed, self._tree = _factors(whole, set(weights.names))
        with np.errstate(all="ignore"):
            multiples = evaluator.number(fixed).value.ravel() * np.ones(len(keys))
        if not (np.isfinite(multiples) & (multiples > 0)).all():
            multiples, self._tree = np.ones(len(keys)), whole
        for most_levels in (_MOST_LEVELS, len(keys)):
            first, links = _alike(self._tree, evaluator, most_levels)
            self._evaluator = PairEvaluator(weights.panel, keys[first], None, weights.names)
            self._set_classes(weights, links, multiples)
            if not self.error(self.start) > LARGEST_ERROR:
                break

    def _set_classes(self, weights: Weights, links: Array, multiples: Array) -> None:
        self._sizes = np.append(np.bincount(links, multiples), 0.0)
        self.classes = np.full(self.classes.shape, len(self._sizes) - 1, dtype=np.int32)
        self.multiples = np.zeros(self.classes.shape)
        self.classes[weights.source, weights.target], self.multiples[weights.source, weights.target] = links, multiples

    @property
    def n_classes(self) -> int:
        return len(self._sizes)

    def error(self, parameters: Array) -> float:
        """The absolute errors from rounding, summed over the links, as a share of the summed weights."""
        assert self.weights
        exact, links = self.weights.at(parameters).value[0], (self.weights.source, self.weights.target)
        with np.errstate(all="ignore"):
            ours = self.at(parameters[None])[0][0, self.classes[links]] * self.multiples[links]
            return float(np.abs(ours / self.n_units - exact / exact.sum()).sum())

    def tally(self, sources: Array, targets: Array, counted: Array | bool = True, by_target: bool = False) -> Any:
        """A sparse (sources or targets, classes). Times the values, it sums the weights of the `counted` pairs."""
        from scipy.sparse import csr_array

        pairs = np.ix_(sources, targets)
        multiples, classes = self.multiples[pairs] * counted, self.classes[pairs]
        multiples, classes = (multiples.T, classes.T) if by_target else (multiples, classes)
        kept = multiples > 0
        rows = np.nonzero(kept)[0].astype(np.int32)
        return csr_array((multiples[kept], (rows, classes[kept])), shape=(len(classes), self.n_classes))

    def at(self, parameters: Array) -> tuple[Array, Array]:
        """For parameters (sets, p): values (sets, classes) whose weights sum to 1 for the average individual, and the
        factors (sets,) that turn the scheme's weights into those. The factor is NaN where the weights are not valid.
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
            # The prior ends at 0: beyond it a Gaussian kernel has its mirror image, and an exponential one grows.
            valid &= (parameters * self.start >= 0).all(axis=1)
            values *= factor[:, None]
        values[~valid] = 0
        if weights.scheme.scale == "mean":
            factor = np.full(len(parameters), self.n_units / len(weights.source))
        return values, np.where(valid, factor, np.nan)


def _factors(node: ast.expr, parameters: set[str]) -> tuple[ast.expr, ast.expr]:
    """Two trees whose product is this one. The first has no parameter."""
    if not variables(node) & parameters:
        return node, ast.Constant(1)
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult | ast.Div):
        left, right = _factors(node.left, parameters), _factors(node.right, parameters)
        return ast.BinOp(left[0], node.op, right[0]), ast.BinOp(left[1], node.op, right[1])
    return ast.Constant(1), node


def _alike(tree: ast.expr, evaluator: PairEvaluator, most_levels: int) -> tuple[Array, Array]:
    """One link of each class, and each link's class: links agree in every part of the tree without a parameter."""
    first, classes = np.zeros(1, dtype=int), np.zeros(len(evaluator.keys), dtype=int)
    for node in _fixed_parts(tree, set(evaluator.parameters)):
        with np.errstate(all="ignore"):
            values = evaluator.evaluate(node).value
        if values.size > 1:
            levels, codes = np.unique(values.ravel(), return_inverse=True)
            if len(levels) > most_levels:
                with np.errstate(all="ignore"):
                    steps = np.round(np.log(np.abs(levels)) / _STEP)
                codes = np.append(0, np.cumsum((steps[1:] != steps[:-1]) | (levels[1:] * levels[:-1] < 0)))[codes]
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
