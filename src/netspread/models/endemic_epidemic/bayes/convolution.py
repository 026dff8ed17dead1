"""A change of variables for a part with both iid and ICAR effects, of which the data see only the sum.

Along each eigenvector of the graph, the two standardised effects are turned into one that makes up the sum and one
that the data never see. The turn follows the two standard deviations, so these can trade off while the sum stays.
At the reference standard deviations nothing changes.
"""

from collections.abc import Callable

import numpy as np

from netspread.arrays import Array
from netspread.models.endemic_epidemic.layout import Layout
from netspread.numerics.bordered import Inverse

Backward = Callable[[Array, Array], tuple[Array, Array, Array]]


class Convolution:
    """`iid` and `icar` are the effects' places; `sd` and `covariance` are the reference's, for every parameter."""

    def __init__(self, layout: Layout, iid: Array, icar: Array, sd: Array, covariance: Inverse) -> None:
        self.iid, self.icar = iid, icar
        name = f"{layout.effects[iid[0]].predictor}.intercept"
        # The intercept, if there is one, gives way as the mean of the iid effects moves with their sd.
        self.intercept, self.iid_sd = np.flatnonzero(np.array(layout.names) == name), sd[iid[0]]
        basis = np.array([layout.effects[place].regressor.loading for place in icar])
        self._lengths = np.linalg.norm(basis, axis=1)
        self._vectors = basis / self._lengths[:, None]
        self._sum_sd, self._turn = self._polar(sd[[iid[0], icar[0]]])
        self._centring = np.empty(len(icar))
        for k, vector in enumerate(self._vectors):
            seen = np.zeros(len(sd))
            seen[iid], seen[icar[k]] = vector, self._lengths[k]
            self._centring[k] = np.clip(1 - seen @ (covariance @ seen) / self._sum_sd[k] ** 2, 0, 1)

    def _polar(self, sds: Array) -> tuple[Array, Array]:
        pair = sds[0] + 1j * sds[1] * self._lengths
        length = np.abs(pair)
        return length, pair / length

    def __call__(self, iid: Array, icar: Array, log_sds: Array) -> tuple[Array, Array, float, Backward]:
        """The standardised effects, the log Jacobian, and the map of gradients back to the three arguments.

        A pair of effects is held as a complex number, so that turning it is a product.
        """
        sum_sd, turn = self._polar(np.exp(log_sds))
        log_stretch = self._centring * np.log(self._sum_sd / sum_sd)
        stretch, along = np.exp(log_stretch), self._vectors @ iid
        turned = (along + 1j * icar) / self._turn
        turned.real *= stretch
        pair = turned * turn

        def backward(by_iid: Array, by_icar: Array) -> tuple[Array, Array, Array]:
            by_along = self._vectors @ by_iid
            by_turned = (by_along + 1j * by_icar) / turn
            by_log_sum_sd = -self._centring * (by_turned.real * turned.real + 1)
            through_turn = (by_turned * turned.conj()).imag @ (turn.real * turn.imag)
            by_log_sds = [by_log_sum_sd @ turn.real**2 - through_turn, by_log_sum_sd @ turn.imag**2 + through_turn]
            by_turned.real *= stretch
            by_pair = by_turned * self._turn
            return by_iid + (by_pair.real - by_along) @ self._vectors, by_pair.imag, np.array(by_log_sds)

        return iid + (pair.real - along) @ self._vectors, pair.imag, log_stretch.sum(), backward
