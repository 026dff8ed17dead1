"""Factors a sparse positive definite matrix in dense blocks, and gives its inverse on the same pattern.

The variables are eliminated group by group (the multifrontal method). A group's panel holds its rows of the matrix,
in the columns of the group itself and of its boundary, the later variables in which those rows have filled in by then.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack

from netspread.arrays import Array

# What the interpreter spends on a group, in floating-point operations.
_GROUP_OVERHEAD = 1.5e6
_SMALL_TRIANGLE = 64
_ROUTINES = {
    np.dtype(np.float64): (lapack.dpotrf, lapack.dtrtri, lapack.dlauum, blas.dtrmm),
    np.dtype(np.float32): (lapack.spotrf, lapack.strtri, lapack.slauum, blas.strmm),
}


@dataclass
class _Front:
    """A group of variables in the elimination tree."""

    own: slice
    boundary: Array
    storage: slice
    children: list[int]
    is_diagonal: bool
    # Where the boundary lies among the parent's columns; None if it is exactly the parent's own group.
    indices: Array | None = None

    @property
    def size(self) -> int:
        return int(self.own.stop - self.own.start)

    def panel(self, buffer: Array) -> Array:
        return buffer[self.storage].reshape(self.size, -1)


class SparsePattern:
    """The symbolic factorisation of all matrices with off-diagonal entries at (rows[e], columns[e]), each pair once.

    `storage` counts the floats of a factor, and `work` the floating-point operations of making and inverting it.
    """

    def __init__(self, groups: list[Array], rows: Array, columns: Array) -> None:
        sizes = np.array([len(group) for group in groups], dtype=int)
        self.order = np.concatenate([np.zeros(0, int), *groups])
        self.rank = np.argsort(self.order)
        owner = np.repeat(np.arange(len(groups)), sizes)
        stops = np.cumsum(sizes)
        one, other = np.concatenate([self.rank, self.rank[rows]]), np.concatenate([self.rank, self.rank[columns]])
        early, late = np.minimum(one, other), np.maximum(one, other)
        by_group = np.argsort(owner[early], kind="stable")
        entries = np.split(by_group, np.cumsum(np.bincount(owner[early]))[:-1])
        positions = np.empty(len(early), int)
        column = np.empty(len(owner), int)
        self.fronts: list[_Front] = []
        self.storage, self.work = 0, 0.0
        waiting: dict[int, list[int]] = {}
        for index, (size, stop) in enumerate(zip(sizes.tolist(), stops.tolist(), strict=True)):
            mine = entries[index]
            children = waiting.pop(index, [])
            start = stop - size
            filled = np.concatenate([late[mine], *(self.fronts[child].boundary for child in children)])
            boundary = stop + np.flatnonzero(np.bincount(filled[filled >= stop] - stop))
            width = size + len(boundary)
            column[start:stop], column[boundary] = np.arange(size), np.arange(size, width)
            positions[mine] = self.storage + (early[mine] - start) * width + column[late[mine]]
            for child in children:
                indices = column[self.fronts[child].boundary]
                self.fronts[child].indices = None if len(indices) == size == indices[-1] + 1 else indices
            storage = slice(self.storage, self.storage + size * width)
            is_diagonal = not children and bool((late[mine] < stop).sum() == size)
            self.fronts.append(_Front(slice(start, stop), boundary, storage, children, is_diagonal))
            self.storage = storage.stop
            self.work += size * (2.0 * size**2 + 4 * size * len(boundary) + 3 * len(boundary) ** 2) + _GROUP_OVERHEAD
            if len(boundary):
                waiting.setdefault(int(owner[boundary[0]]), []).append(index)
        self.diagonal, self.off_diagonal = np.split(positions, [len(owner)])

    def factor(self, diagonal: Array, off_diagonal: Array) -> "SparseFactor":
        """In the float type of `off_diagonal`. Raises LinAlgError unless the matrix is positive definite."""
        buffer = np.zeros(self.storage, off_diagonal.dtype)
        buffer[self.diagonal], buffer[self.off_diagonal] = diagonal, off_diagonal
        return SparseFactor(self, buffer)


class SparseFactor:
    """Turns each panel [A, B] into [A⁻¹, A⁻¹B], after subtracting the updates of earlier groups (Schur complements)."""

    def __init__(self, pattern: SparsePattern, buffer: Array) -> None:
        self._pattern = pattern
        self._panels = [front.panel(buffer) for front in pattern.fronts]
        self._dtype = buffer.dtype
        potrf, _, lauum, trmm = _ROUTINES[buffer.dtype]
        pivots = np.empty(len(pattern.order))
        updates: dict[int, Array] = {}
        for index, (front, panel) in enumerate(zip(pattern.fronts, self._panels, strict=True)):
            size = front.size
            from_children = None
            for child in front.children:
                if (indices := pattern.fronts[child].indices) is None:
                    panel[:, :size] -= updates.pop(child)
                else:
                    from_children = _add_at(from_children, panel.shape[1], indices, updates.pop(child))
            if from_children is not None:
                panel -= from_children[:size]
            # A diagonal child's update can cancel all entries off the diagonal, as an unobserved end of a series does.
            elif front.is_diagonal or (
                any(pattern.fronts[k].is_diagonal for k in front.children) and _make_diagonal(panel[:, :size])
            ):
                pivots[front.own], updates[index] = _eliminate_diagonal(panel)
                continue
            root, failed = potrf(panel[:, :size].T, lower=1, clean=1)
            if failed:
                raise np.linalg.LinAlgError("the precision matrix is not positive definite")
            pivots[front.own] = root.diagonal()
            # BLAS multiplies by a triangle twice as fast as it solves with one.
            inverse = _invert_triangle(root)
            if len(front.boundary):
                half = trmm(1.0, inverse, panel[:, size:].T, side=1, lower=1, trans_a=1)
                updates[index] = half @ half.T
                if from_children is not None:
                    updates[index] += from_children[size:, size:]
                panel[:, size:] = trmm(1.0, inverse, half, side=1, lower=1, overwrite_b=1).T
            half = lauum(inverse, lower=1, overwrite_c=1)[0]
            np.add(half, half.T, out=panel[:, :size])
            np.fill_diagonal(panel, half.diagonal())
        self.log_determinant = 2 * float(np.log(pivots).sum())

    def solve(self, right: Array) -> Array:
        """`right` is (variables, columns)."""
        result = right[self._pattern.order].astype(self._dtype, copy=False)
        steps = list(zip(self._pattern.fronts, self._panels, strict=True))
        for front, panel in steps:
            product = panel.T @ result[front.own]
            result[front.own] = product[: front.size]
            result[front.boundary] -= product[front.size :]
        for front, panel in reversed(steps):
            result[front.own] -= panel[:, front.size :] @ result[front.boundary]
        return np.asarray(result[self._pattern.rank], float)

    def draw(self, noise: Array) -> Array:
        """Turn standard normals (variables, draws) into draws whose precision is the matrix."""
        for front, panel in zip(reversed(self._pattern.fronts), reversed(self._panels), strict=True):
            own = np.linalg.cholesky(panel[:, : front.size]) @ noise[front.own]
            noise[front.own] = own - panel[:, front.size :] @ noise[front.boundary]
        return np.asarray(noise[self._pattern.rank])

    def inverse_diagonal(self) -> Array:
        return np.asarray(self._inverse[self._pattern.diagonal], float)

    def inverse_off_diagonal(self, entries: slice) -> Array:
        return np.asarray(self._inverse.take(self._pattern.off_diagonal[entries]), float)

    @cached_property
    def _inverse(self) -> Array:
        """Takahashi's recursion, from the last group back to the first."""
        buffer = np.empty(self._pattern.storage, self._dtype)
        fronts = self._pattern.fronts
        outer: dict[int, Array] = {}
        for index, front in reversed(list(enumerate(fronts))):
            size = front.size
            panel, result = self._panels[index], front.panel(buffer)
            known = outer.pop(index, None)
            if known is None:
                result[:] = panel
            else:
                cross = panel[:, size:] @ known
                np.negative(cross, out=result[:, size:])
                if front.is_diagonal:
                    np.fill_diagonal(result, panel.diagonal() + np.einsum("ij,ij->i", cross, panel[:, size:]))
                else:
                    np.add(panel[:, :size], cross @ panel[:, size:].T, out=result[:, :size])
            whole = result
            if known is not None and any(fronts[child].indices is not None for child in front.children):
                whole = np.empty((panel.shape[1],) * 2, self._dtype)
                whole[:size], whole[size:, :size], whole[size:, size:] = result, result[:, size:].T, known
            for child in front.children:
                indices = fronts[child].indices
                outer[child] = result[:, :size] if indices is None else whole.take(indices, 0).take(indices, 1)
        return buffer


def _eliminate_diagonal(panel: Array) -> tuple[Array, Array]:
    """The pivots of a panel whose own block is diagonal, and its update to its boundary."""
    size = len(panel)
    diagonal = panel.diagonal().copy()
    if not (diagonal > 0).all():
        raise np.linalg.LinAlgError("the precision matrix is not positive definite")
    half = panel[:, size:] / np.sqrt(diagonal)[:, None]
    panel[:, size:] /= diagonal[:, None]
    np.fill_diagonal(panel, 1 / diagonal)
    return np.sqrt(diagonal), half.T @ half


def _make_diagonal(block: Array) -> bool:
    """Clears the entries above the diagonal, if they are no more than rounding errors."""
    diagonal = block.diagonal().copy()
    if np.abs(np.triu(block, 1)).max() > max(1e-13, 2 * np.finfo(block.dtype).eps) * diagonal.min():
        return False
    block[:] = np.diag(diagonal)
    return True


def _invert_triangle(lower: Array) -> Array:
    """In place and by halves, which is faster than LAPACK's own way."""
    _, trtri, _, trmm = _ROUTINES[lower.dtype]
    if len(lower) <= _SMALL_TRIANGLE:
        lower[:] = trtri(lower, lower=1)[0]
    else:
        k = len(lower) // 2
        first, second = _invert_triangle(lower[:k, :k]), _invert_triangle(lower[k:, k:])
        lower[k:, :k] = trmm(-1.0, second, trmm(1.0, first, lower[k:, :k], side=1, lower=1), lower=1)
    return lower


def _add_at(total: Array | None, width: int, indices: Array, block: Array) -> Array:
    total = np.zeros((width, width), block.dtype) if total is None else total
    np.add.at(total.ravel(), (indices[:, None] * width + indices).ravel(), block.ravel())
    return total


class TridiagonalPattern:
    """For n independent series: the off-diagonal entry t * n + i joins the variables t * n + i and (t + 1) * n + i."""

    def __init__(self, periods: int, n: int) -> None:
        self.shape = (periods, n)
        self.storage = 2 * periods * n
        self.work = 20.0 * periods * n

    def factor(self, diagonal: Array, off_diagonal: Array) -> "TridiagonalFactor":
        return TridiagonalFactor(self.shape, diagonal, off_diagonal)


class TridiagonalFactor:
    def __init__(self, shape: tuple[int, int], diagonal: Array, off_diagonal: Array) -> None:
        self._shape = shape
        self._diagonal = self._by_unit(diagonal)
        self._off_diagonal = self._by_unit(np.concatenate([off_diagonal, np.zeros(shape[1])]))[:-1]
        self._pivots, self._ratios, failed = lapack.dpttrf(self._diagonal, self._off_diagonal)
        if failed:
            raise np.linalg.LinAlgError("the precision matrix is not positive definite")
        self.log_determinant = float(np.log(self._pivots).sum())

    def solve(self, right: Array) -> Array:
        return self._by_time(lapack.dpttrs(self._pivots, self._ratios, self._by_unit(right))[0])

    def draw(self, noise: Array) -> Array:
        right = noise * np.sqrt(self._pivots)[:, None]
        right[1:] += self._ratios[:, None] * right[:-1]
        return self.solve(self._by_time(right))

    def inverse_diagonal(self) -> Array:
        return self._by_time(self._variances)

    def inverse_off_diagonal(self, entries: slice) -> Array:
        return self._by_time(np.append(-self._ratios * self._variances[1:], 0))[: -self._shape[1]][entries]

    @cached_property
    def _variances(self) -> Array:
        backward = lapack.dpttrf(self._diagonal[::-1], self._off_diagonal[::-1])[0][::-1]
        return np.asarray(1 / (self._pivots + backward - self._diagonal))

    def _by_unit(self, values: Array) -> Array:
        return values.reshape(*self._shape, -1).swapaxes(0, 1).reshape(values.shape)

    def _by_time(self, values: Array) -> Array:
        return values.reshape(*self._shape[::-1], -1).swapaxes(0, 1).reshape(values.shape)
