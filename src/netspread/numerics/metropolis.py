"""Adaptive Metropolis-Hastings proposals for several chains that move in step."""

from collections.abc import Callable

import numpy as np

from netspread.arrays import Array

_TAIL_DF = 5
_ADAPT_EVERY = 25
_WALK_ACCEPTANCE = 0.3
_ADAPTATION_RATE = 0.2


def adapted(step: float, taken: float, wanted: float) -> float:
    """A longer step if more than the `wanted` share of chains has `taken` the last one, and else a shorter one."""
    return float(step * np.exp(_ADAPTATION_RATE * (taken - wanted)))


class Proposals:
    """A random walk and an independent t distribution, both shaped like the warm-up's draws; at first by `scales`.

    `propose` takes new positions and the log of Hastings's correction. It writes those that it accepts into
    `position` (chains, p), and gives their share.
    """

    def __init__(
        self, position: Array, propose: Callable[[Array, Array | float], float], scales: Array, rng: np.random.Generator
    ) -> None:
        self.position, self.propose, self.rng = position, propose, rng
        self.step = 1.0
        self.centre: Array | None = None
        self.root = np.diag(0.1 * scales)

    def adapt_shape(self, positions: Array, step: int, warmup: int) -> None:
        if not 2 * _ADAPT_EVERY <= step <= warmup or step % _ADAPT_EVERY:
            return
        pooled = positions[step // 3 : step].reshape(-1, positions.shape[-1])
        covariance = np.cov(pooled.T) + 0.01 * min(self.step, 1) ** 2 * self.root @ self.root.T
        self.centre = pooled.mean(axis=0)
        self.root = np.linalg.cholesky(covariance)

    def move(self, adapt: bool) -> None:
        noise = self.rng.standard_normal((2, *self.position.shape)) @ self.root.T
        taken = self.propose(self.position + self.step * noise[0], 0.0)
        if adapt:
            self.step = adapted(self.step, taken, _WALK_ACCEPTANCE)
        if self.centre is not None:
            new = self.centre + noise[1] / np.sqrt(self.rng.chisquare(_TAIL_DF, (len(self.position), 1)) / _TAIL_DF)
            self.propose(new, self._log_density(self.position) - self._log_density(new))

    def _log_density(self, position: Array) -> Array:
        distance = (np.linalg.solve(self.root, (position - self.centre).T) ** 2).sum(axis=0)
        return np.asarray(-(_TAIL_DF + len(self.root)) / 2 * np.log1p(distance / _TAIL_DF))
