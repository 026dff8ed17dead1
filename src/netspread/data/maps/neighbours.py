"""Which outlines meet, allowing for the overlaps and slivers that simplifying and rounding leave."""

from dataclasses import dataclass

import numpy as np
import shapely

from netspread.arrays import Array
from netspread.data.maps.antimeridian import TURN, moved
from netspread.data.maps.outlines import Outlines

# Shares of a unit's width, the square root of its area: of the median unit, and of the smaller unit of a pair.
DEFAULT_SHARE = 0.002
_MOST_OF_SMALLER = 0.02
# Beside a mere corner, two outlines are within a distance d of each other for about 2 d.
_BORDER_LENGTHS = 10
_FINEST_SHARE = 1e-7  # of the map's extent: the error of coordinates that were meant to be equal
_FILLED = 1 / 3
_METRES_IN_A_DEGREE = 111_195.0


@dataclass(frozen=True)
class Contacts:
    """Pairs (k, 2) of unit positions, lower first. Those that are `bridged` have a gap within the tolerance.

    Of the pairs that are `nested`, one lies mostly on top of the other.
    """

    pairs: Array
    bridged: Array
    nested: Array
    tolerance: float


def contacts(outlines: Outlines, need_border: bool, tolerance: float | None) -> Contacts:
    """`tolerance` is in metres where the map's unit is known."""
    ground = _Ground(outlines)
    widths = np.sqrt(shapely.area(ground.shapes) * ground.scales.prod(axis=1))
    own = widths[: len(outlines.units)]
    widest = DEFAULT_SHARE * float(np.median(own[own > 0])) if tolerance is None else tolerance
    first, second = ground.near(max(widest, ground.finest))
    one, other = ground.shapes[first], ground.shapes[second]
    relations = shapely.relate(one, other).astype(str)
    overlap = np.char.startswith(relations, "2")
    meet = np.array([relation[:2] + relation[3:5] != "FFFF" for relation in relations], bool)
    linked = np.array([relation[4] == "1" for relation in relations], bool) if need_border else meet.copy()
    for k in np.flatnonzero(~linked):
        cap = _MOST_OF_SMALLER * min(widths[first[k]], widths[second[k]]) if tolerance is None else np.inf
        pair = _Pair(ground, first[k], second[k], max(min(widest, cap), ground.finest))
        linked[k] = pair.share_a_border() if need_border else pair.nearly_touch()
    shared = np.zeros(len(first))
    shared[overlap] = shapely.area(shapely.intersection(one[overlap], other[overlap]))
    nested = shared > np.minimum(shapely.area(one), shapely.area(other)) / 2
    pairs = np.sort(ground.owners[np.column_stack([first, second])], axis=1)
    apart = linked & ~meet
    apart[apart] = ~shapely.dwithin(one[apart], other[apart], ground.finest / ground.scales.max())
    return Contacts(np.unique(pairs[linked], axis=0), pairs[apart], pairs[nested], widest)


class _Ground:
    """All features, the units first. `owners` is -1 for the others, and `scales` (features, 2) turn x, y into metres.

    On a map in degrees, features at the western edge come again at the eastern.
    """

    def __init__(self, outlines: Outlines) -> None:
        self.shapes = np.concatenate([outlines.units, outlines.others])
        self.owners = np.append(np.arange(len(outlines.units)), np.full(len(outlines.others), -1))
        boxes = shapely.bounds(self.shapes)
        own = boxes[: len(outlines.units)]
        extent = (own[:, 2:].max(axis=0) - own[:, :2].min(axis=0)).max()
        self.scales = np.full((len(boxes), 2), outlines.system.metres or 1.0)
        if outlines.system.is_degrees:
            parallels = np.cos(np.radians((boxes[:, 1] + boxes[:, 3]) / 2)).clip(0.01)
            self.scales = _METRES_IN_A_DEGREE * np.column_stack([parallels, np.ones(len(boxes))])
            again = np.flatnonzero(boxes[:, 0] + TURN <= boxes[:, 2].max() + 1)
            self.shapes = np.concatenate([self.shapes, moved(self.shapes[again], TURN)])
            self.owners = np.append(self.owners, self.owners[again])
            self.scales = np.vstack([self.scales, self.scales[again]])
        self.finest = float(_FINEST_SHARE * extent * self.scales.max())
        self.tree = shapely.STRtree(self.shapes)

    def near(self, distance: float) -> tuple[Array, Array]:
        first, second = self.tree.query(self.shapes, "dwithin", distance / self.scales.min(axis=1))
        one, other = self.owners[first], self.owners[second]
        wanted = (one >= 0) & (one < other)
        return first[wanted], second[wanted]


class _Pair:
    """Two units where they come near each other, in metres, with the features around them."""

    def __init__(self, ground: _Ground, first: int, second: int, tolerance: float) -> None:
        self._ground, self._ends, self._tolerance = ground, [first, second], tolerance
        self._scale = ground.scales[self._ends].mean(axis=0)
        boxes, margin = shapely.bounds(ground.shapes[self._ends]), 4 * tolerance / self._scale
        self._window = shapely.box(*(boxes[:, :2].max(axis=0) - margin), *(boxes[:, 2:].min(axis=0) + margin))
        self._one, self._other = self._local(ground.shapes[self._ends])

    def nearly_touch(self) -> bool:
        gap = self._one.distance(self._other)
        if not gap <= self._tolerance:
            return False
        if gap <= self._ground.finest:
            return True
        middle = shapely.shortest_line(self._one, self._other).centroid
        return not any(shapely.dwithin(self._around(), middle, gap / 10)) or self._nothing_between(self._tolerance)

    def share_a_border(self) -> bool:
        """Whether they run together for much longer than they are apart, or than they overlap, at some scale."""
        common = self._one.intersection(self._other)
        depth = min(2 * common.area / common.length if common.area else 0.0, self._tolerance)
        lines = self._local(shapely.boundary(self._ground.shapes[self._ends]))
        scales = {max(self._tolerance * share, self._ground.finest) for share in (0, 0.01, 0.1, 0.3, 1)}
        for scale in sorted(scales):
            beside = shapely.intersection(lines, shapely.buffer([self._other, self._one], scale, quad_segs=2))
            long = np.nan_to_num(shapely.length(beside)).max() > _BORDER_LENGTHS * max(scale, depth)
            if long and (scale == self._ground.finest or depth or self._nothing_between(scale)):
                return True
        return False

    def _nothing_between(self, distance: float) -> bool:
        """A gap that a third feature fills is real, however narrow."""
        one, other = shapely.buffer([self._one, self._other], distance, quad_segs=2)
        gap = one.intersection(other).difference(self._one).difference(self._other)
        return bool(shapely.area(shapely.intersection(self._around(), gap)).sum() <= _FILLED * gap.area)

    def _around(self) -> Array:
        return self._local(self._ground.shapes[np.setdiff1d(self._ground.tree.query(self._window), self._ends)])

    def _local(self, shapes: Array) -> Array:
        scaled = shapely.transform(shapely.intersection(shapes, self._window), lambda points: points * self._scale)
        return np.asarray(shapely.make_valid(scaled, method="structure"))
