"""A weight scheme with one thing changed. With e[j, i] the value of its expression, which is scaled afterwards:

scale_source, scale_target, scale_mean   e[j, i], with that scale instead
sqrt                                     sqrt(e[j, i])
presence                                 1 where e[j, i] > 0
reversed                                 e[i, j]
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from netspread.config.weights import WeightScheme
from netspread.data.panel import Network, Panel
from netspread.data.sparse import SparseRows
from netspread.weights.weights import Weights

# A text or a column, which stay as they are; the end of a link before its column; a name that is no function.
_WORD = re.compile(
    r"""'[^']*'|"[^"]*"|\.\s*(?:`[^`]+`|\w+)|\b(?P<end>source|target)(?=[\s)]*\.)|(?P<name>`[^`]+`|\w+\b(?!\s*\())"""
)


def varied(weights: Weights) -> Iterator[tuple[str, WeightScheme, Panel]]:
    """By name, each with the panel that it is to be built on. Some may equal the scheme.

    They leave out `within`, which changes no weight between units.
    """
    scheme, panel = weights.scheme, weights.panel

    def changed(**keys: Any) -> WeightScheme:
        return scheme.model_copy(update=keys | {"within": False})

    for scale in ("source", "target", "mean"):
        yield f"scale_{scale}", changed(scale=scale), panel
    yield "sqrt", changed(expression=f"sqrt({scheme.expression})"), panel
    used = {name: network for name, network in panel.networks.items() if name in scheme.names()}
    links = np.count_nonzero(weights.source != weights.target)
    # A kernel that underflows at its starting values still links all pairs, so that its presence is uniform.
    if links < panel.n_units * (panel.n_units - 1) or any(network.first is not None for network in used.values()):
        # A parameter that starts at 0 may be the weight of a network, whose links count too.
        fixed = _reworded(scheme.expression, "name", {name: f"({x or 1})" for name, x in scheme.estimate.items()})
        yield "presence", changed(expression=f"({fixed}) > 0", estimate={}), panel
    turned = replace(panel, networks={name: _reversed(network) for name, network in used.items()})
    expression = _reworded(scheme.expression, "end", {"source": "target", "target": "source"})
    yield "reversed", changed(expression=expression), turned


def _reworded(expression: str, kind: str, words: Mapping[str, str]) -> str:
    return _WORD.sub(lambda found: words.get((found[kind] or "").strip("`"), found[0]), expression)


def _reversed(network: Network) -> Network:
    order, values = np.lexsort((network.source, network.target)), network.values
    if isinstance(values, SparseRows):
        values = SparseRows.summed(values.row, np.argsort(order)[values.column], values.value, values.shape)
    else:
        values = values[:, order]
    return replace(network, source=network.target[order], target=network.source[order], values=values)
