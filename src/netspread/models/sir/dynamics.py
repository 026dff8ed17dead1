"""The SIR process in n populations, as differential equations and as an exact stochastic process."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array


@dataclass(frozen=True)
class Dynamics:
    """Rates (sets, 1) for several sets of parameters at once, and the population (n,).

    `coupling` gives a period's matrices (sets or 1, n, n), from source in rows to target in columns.
    """

    beta: Array
    gamma: Array
    background: Array
    population: Array
    coupling: Callable[[int], Array] | None = None
    time_varying: bool = False


@dataclass(frozen=True)
class Trajectory:
    """Compartments (sets, periods + 1, n) at the start and at the end of each period; infections (sets, periods, n)."""

    susceptible: Array
    infectious: Array
    recovered: Array
    infections: Array


def solve(dynamics: Dynamics, susceptible: Array, infectious: Array, periods: int) -> Trajectory:
    """From the state (sets, n) at time 0; NaN if the solver fails.

    All sets take the same steps, so differences between them are smooth. The unknown in place of S is the cumulative
    force, from which a few infections in a large population follow without cancellation.
    """
    from scipy.integrate import solve_ivp

    shape = (3, *infectious.shape)

    def time_derivative(_: float, state: Array, matrices: Array | None) -> Array:
        """d / dt of the cumulative force, of I and of R."""
        cumulative, current, _recovered = state.reshape(shape)
        prevalence = current / dynamics.population
        if matrices is not None:
            prevalence = prevalence + (prevalence[:, None] @ matrices)[:, 0]
        force = dynamics.beta * prevalence + dynamics.background
        recoveries = dynamics.gamma * current
        return np.concatenate([force, force * susceptible * np.exp(-cumulative) - recoveries, recoveries]).ravel()

    states = np.full((periods + 1, *shape), np.nan)
    states[0] = [np.zeros(infectious.shape), infectious, dynamics.population - susceptible - infectious]
    tolerance = 1e-11 * np.stack(np.broadcast_arrays(1 / dynamics.population, np.ones(shape[1:]), 1e3)).ravel()
    length = 1 if dynamics.time_varying else max(periods, 1)
    for begin in range(0, periods, length):
        matrices = dynamics.coupling(begin) if dynamics.coupling else None
        times = begin + np.arange(length + 1)
        with np.errstate(all="ignore"):
            if not np.isfinite(time_derivative(begin, states[begin], matrices)).all():
                break
            span = (begin, times[-1])
            first = states[begin].ravel()
            result = solve_ivp(
                time_derivative, span, first, "DOP853", times[1:], args=(matrices,), rtol=1e-9, atol=tolerance
            )
        if not result.success:
            break
        states[times[1:]] = result.y.T.reshape(-1, *shape)
    cumulative, current, recovered = states.transpose(1, 2, 0, 3)
    left = susceptible[:, None] * np.exp(-cumulative)
    infections = -left[:, :-1] * np.expm1(-np.maximum(np.diff(cumulative, axis=1), 0))
    return Trajectory(left, np.maximum(current, 0), recovered, infections)


def gillespie(
    dynamics: Dynamics, sets: Array, susceptible: Array, infectious: Array, periods: range, rng: np.random.Generator
) -> Trajectory:
    """One path, event by event, from each row of the whole-numbered state (draws, n), under the parameters `sets`."""
    draws, n = infectious.shape
    state = np.stack([susceptible, infectious, np.round(dynamics.population) - susceptible - infectious]).astype(float)
    history = [state.copy()]
    beta, gamma, background = dynamics.beta[sets], dynamics.gamma[sets], dynamics.background[sets]
    for period in periods:
        # What one infectious individual of the row's unit adds to the prevalence that each unit meets.
        matrices = np.eye(n) + (dynamics.coupling(period) if dynamics.coupling else np.zeros((1, 1, 1)))
        matrices = matrices / dynamics.population[:, None]
        own = sets % len(matrices)
        met = np.zeros((draws, n))
        for k, matrix in enumerate(matrices):
            met[own == k] = state[1, own == k] @ matrix
        running = np.arange(draws)
        clock = np.zeros(draws)
        while len(running):
            left, current = state[0, running], state[1, running]
            force = beta[running] * np.maximum(met[running], 0) + background[running]
            rates = np.cumsum(np.concatenate([force * left, gamma[running] * current], axis=1), axis=1)
            with np.errstate(divide="ignore", over="ignore"):
                clock = clock + rng.standard_exponential(len(running)) / rates[:, -1]
            # Waiting times have no memory, so an event that falls after the period can be drawn afresh.
            running, rates, clock = running[clock < 1], rates[clock < 1], clock[clock < 1]
            kind, unit = np.divmod((rates > rng.random((len(running), 1)) * rates[:, -1:]).argmax(axis=1), n)
            state[kind, running, unit] -= 1
            state[kind + 1, running, unit] += 1
            met[running] += (1 - 2 * kind[:, None]) * matrices[own[running], unit]
        history.append(state.copy())
    left, current, recovered = np.stack(history, axis=2)
    return Trajectory(left, current, recovered, left[:, :-1] - left[:, 1:])
