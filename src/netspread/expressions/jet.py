"""Arrays that carry their exact first and second derivatives with respect to a few parameters."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from netspread.arrays import Array


def _add(into: dict[Any, Array], key: Any, value: Array) -> None:
    into[key] = into[key] + value if key in into else value


@dataclass(frozen=True)
class Jet:
    """`first[a]` is d value / d parameter a, and `second[a, b]` is kept for a <= b. Absent entries are zero."""

    value: Array
    first: dict[int, Array] = field(default_factory=dict)
    second: dict[tuple[int, int], Array] = field(default_factory=dict)

    @classmethod
    def of(cls, value: Any) -> "Jet":
        return cls(np.asarray(value, dtype=float))

    @classmethod
    def parameter(cls, index: int, value: float) -> "Jet":
        return cls(np.asarray(value, dtype=float), {index: np.asarray(1.0)})

    def linear(self, function: Callable[[Array], Array]) -> "Jet":
        """Apply a linear map."""
        return Jet(
            function(self.value),
            {a: function(d) for a, d in self.first.items()},
            {ab: function(d) for ab, d in self.second.items()},
        )

    def bilinear(self, other: "Jet", product: Callable[[Array, Array], Array]) -> "Jet":
        """Apply a map that is linear in each argument, by the product rule."""
        result = self.linear(lambda d: product(d, other.value))
        for b, d in other.first.items():
            _add(result.first, b, product(self.value, d))
            for a, own in self.first.items():
                cross = product(own, d)
                _add(result.second, (min(a, b), max(a, b)), 2 * cross if a == b else cross)
        for ab, d in other.second.items():
            _add(result.second, ab, product(self.value, d))
        return result

    def chain(self, value: Array, slopes: Callable[[], tuple[Array, Array]]) -> "Jet":
        """Apply a function, given its value and a way to get its first two derivatives."""
        if not self.first:
            return Jet(value)
        slope, curvature = slopes()
        second = {ab: slope * d for ab, d in self.second.items()}
        for a, da in self.first.items():
            for b, db in self.first.items():
                if a <= b:
                    _add(second, (a, b), curvature * da * db)
        return Jet(value, {a: slope * d for a, d in self.first.items()}, second)

    def moved(self, shift: Array) -> "Jet":
        """At the parameters plus a tiny `shift`, by Taylor's expansion."""
        first = dict(self.first)
        for (a, b), d in self.second.items():
            _add(first, a, d * shift[b])
            if a != b:
                _add(first, b, d * shift[a])
        # Along a parabola, the mean slope is that of its two ends.
        change = sum((self.first.get(a, 0.0) + d) * (shift[a] / 2) for a, d in first.items())
        return Jet(self.value + change, first, self.second)

    def fill(self, where: Array, constant: float) -> "Jet":
        if not np.any(where):
            return self
        result = self.linear(lambda d: np.where(where, 0.0, d))
        return Jet(np.where(where, constant, self.value), result.first, result.second)

    def __add__(self, other: "Jet") -> "Jet":
        first, second = dict(self.first), dict(self.second)
        for a, d in other.first.items():
            _add(first, a, d)
        for ab, d in other.second.items():
            _add(second, ab, d)
        return Jet(self.value + other.value, first, second)

    def __neg__(self) -> "Jet":
        return self.linear(np.negative)

    def __mul__(self, other: "Jet") -> "Jet":
        return self.bilinear(other, np.multiply)

    def __truediv__(self, other: "Jet") -> "Jet":
        """By the quotient rule, as powers of the divisor overflow where a kernel's sum is tiny."""
        value, first, second = self.value / other.value, dict(self.first), dict(self.second)
        for a, d in other.first.items():
            _add(first, a, -value * d)
        first = {a: d / other.value for a, d in first.items()}
        for ab, d in other.second.items():
            _add(second, ab, -value * d)
        for a, d in other.first.items():
            for b, own in first.items():
                _add(second, (min(a, b), max(a, b)), (-2 if a == b else -1) * own * d)
        return Jet(value, first, {ab: d / other.value for ab, d in second.items()})

    def power(self, p: Any) -> "Jet":
        x = self.value
        return self.chain(x**p, lambda: (p * x ** (p - 1), p * (p - 1) * x ** np.where(p == 1, 0, p - 2)))

    def exp(self) -> "Jet":
        value = np.exp(self.value)
        return self.chain(value, lambda: (value, value)).fill(np.isneginf(self.value), 0.0)

    def log(self) -> "Jet":
        return self.chain(np.log(self.value), lambda: (1 / self.value, -1 / self.value**2))

    def log1p(self) -> "Jet":
        return self.chain(np.log1p(self.value), lambda: (1 / (1 + self.value), -1 / (1 + self.value) ** 2))

    def sqrt(self) -> "Jet":
        return self.power(0.5).fill(self.value == 0, 0.0)

    def abs(self) -> "Jet":
        return self.chain(np.abs(self.value), lambda: (np.sign(self.value), np.zeros(())))
