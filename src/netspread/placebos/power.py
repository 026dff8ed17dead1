"""Could these data have told? Counts are simulated from the user's fit, with the network carrying a given share."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from netspread.arrays import Array
from netspread.models.endemic_epidemic.config import EndemicEpidemic, Part
from netspread.models.endemic_epidemic.maximum_likelihood.model import MaximumLikelihoodModel
from netspread.models.endemic_epidemic.process import History, Process
from netspread.models.interface import Problem
from netspread.placebos.evidence import PlaceboTest
from netspread.placebos.findings import LEVEL, Obstacle, Question, Simulations
from netspread.placebos.scope import questions
from netspread.weights.weights import Weights

SHARES = (0.1, 0.25, 0.5)
WORLDS = 40
_CALIBRATION_ROUNDS = 60
_CALIBRATED = 0.005
_NEGLIGIBLE_SHARE = 1e-3
_NOT_FITTED = Obstacle("not_converged", "the fit from which to simulate did not converge")
_NOT_CALIBRATED = Obstacle("not_converged", "no rates were found with which the network carries that share")


def power(
    test: PlaceboTest, placebos: int, seed: int, worlds: int = WORLDS, only: Collection[Question] | None = None
) -> list[Simulations]:
    """Every simulated world gets the whole test. A p-value above the level only says that it is above."""
    fitted, results = FittedWorld(test.spec, test.weights), []
    # The simulated worlds have an endemic part in every unit, so none is one outbreak.
    only = [question for question in only or questions(test.panel) if question != "arrival"]
    asked = [question for question in questions(test.panel) if only is None or question in only]
    for share, rng in zip(SHARES, np.random.default_rng(seed).spawn(len(SHARES)), strict=True):
        if not (factors := fitted.converged and fitted.factors_for(share)):
            code, note = _NOT_CALIBRATED if fitted.converged else _NOT_FITTED
            results.append(Simulations(share, np.nan, np.nan, {question: [] for question in asked}, note, code))
            continue
        p_values: dict[Question, list[float]] = {}
        from_network = cases = 0.0
        for _ in range(worlds):
            counts, totals = fitted.path(factors, rng)
            from_network += totals["network"]
            cases += sum(totals.values())
            world = Problem(replace(test.panel, counts=counts))
            simulated = PlaceboTest(test.spec, world.weights_for(test.weights.scheme))
            for finding in simulated.findings(placebos, int(rng.integers(2**32)), give_up_above=LEVEL, only=only):
                p_values.setdefault(finding.question, []).append(finding.p_value)
        results.append(Simulations(share, from_network / cases, cases / worlds, p_values))
    return results


class FittedWorld:
    """The model of the test with the scheme as its network part, fitted to the counts. Each part takes a factor."""

    def __init__(self, spec: EndemicEpidemic, weights: Weights) -> None:
        self._counts = weights.panel.counts
        model = MaximumLikelihoodModel(spec.model_copy(update={"network": Part()}), Problem(weights.panel, weights))
        fit = model.fit(len(self._counts))
        self.converged = fit.converged
        self._structure = structure = model.fitted(fit).structure
        self._periods = range(structure.first_period, len(self._counts))
        self._used = model.count_model.observations.used
        self._cases = float(self._counts[self._used].sum())
        parameters = fit.parameters.copy()
        fitted_share = self._network_cases(parameters) / self._cases
        self._rest = max(1 - fitted_share, _NEGLIGIBLE_SHARE)
        if not fitted_share > _NEGLIGIBLE_SHARE:
            # A network part of 0 has told nothing about its weights.
            parameters[structure.layout.indices_of("network")] = 0.0
            for name, start in zip(weights.names, weights.start, strict=True):
                parameters[structure.layout.names.index(f"weights.{name}")] = start
        self._network_share = self._network_cases(parameters) / self._cases
        self._process = Process(structure, parameters, self._periods)

    def factors_for(self, share: float) -> dict[str, float] | None:
        """Factors with which the network is expected to carry this share, of as many cases as were counted, if any."""
        factors = dict.fromkeys(self._structure.parts, (1 - share) / self._rest)
        factors["network"] = share / self._network_share
        for _ in range(_CALIBRATION_ROUNDS):
            totals = self.path(factors)[1]
            cases = sum(totals.values())
            excess = {"network": totals["network"] / cases / share, "endemic": cases / self._cases}
            if all(abs(ratio - 1) < _CALIBRATED for ratio in excess.values()):
                return factors
            for name, ratio in excess.items():
                # Half steps, as each part feeds the others.
                factors[name] /= float(np.clip(ratio, 0.1, 10)) ** 0.5
        return None

    def path(self, factors: dict[str, float], rng: np.random.Generator | None = None) -> tuple[Array, dict[str, float]]:
        """Simulated counts with the gaps of the real ones, and each part's cases. Without `rng`, their expectation."""
        counts = np.nan_to_num(self._structure.past)
        history = History(self._structure, self._periods.start, 1)
        totals = dict.fromkeys(factors, 0.0)
        for period in self._periods:
            parts = self._process.parts_after(history)
            parts = {name: factors[name] * part[0] for name, part in parts.items()}
            mean = np.minimum(np.sum(list(parts.values()), axis=0), 1e6 * self._cases)
            counts[period] = self._process.distribution_after(history).draw(rng, mean) if rng else mean
            history.append(counts[None, period])
            for name, part in parts.items():
                totals[name] += float(part @ self._used[period])
        return np.where(np.isnan(self._counts), np.nan, counts), totals

    def _network_cases(self, parameters: Array) -> float:
        mean = self._structure.given_past(parameters, self._periods).parts["network"]
        return float(mean[self._used[self._periods.start :]].sum())
