"""Makes stand_in_nuts.json: the exact forecast of 2009 for the simulated Coxiellosis stand-in, with relative trade.

The density is that of make_latent_nuts.py, with log(herds) as the offset. Only the data come from netspread.
Given a draw, a unit's next log rate is normal, and the forecast is the mixture of those normals over the draws.

Plain draws seldom reach the tail that carries the mean. With h the hub's log mean given a draw, and E_t the expectation
under the posterior times exp(t h), log E exp(h) is the integral of E_t h over t from 0 to 1. That is infinite, and it
shows: the chains of the larger tilts run off, so their figures are no estimates.
"""

import json
from pathlib import Path

import arviz
import numpy as np
import nutpie
from make_latent_nuts import describe, latent_states, log_posterior, unpack
from nutpie.compiled_pyfunc import from_pyfunc
from scipy import optimize, special

from netspread.stand_ins.coxiellosis import UNITS, simulate

NAMES = ["predictor.intercept", "lambda", "sd", "rho"]
CHAINS, DRAWS = 2, 2000
COUNTS = (0, 1, 4, 10, 100)
HUB = "R157"
TILTS, TILTED_DRAWS = 5, 500


def hub_log_mean(x, w, offset):
    """h and its gradient. `d_z` is the derivative of h by z, with the next period last."""
    p, e = unpack(x, NAMES, w)
    z, transition = latent_states(p, e, w)
    hub = UNITS.index(HUB)
    d_z = np.zeros((len(z) + 1, len(w)))
    d_z[-1, hub] = 1
    for t in range(len(z), 0, -1):
        d_z[t - 1] = transition @ d_z[t]
    d_lambda = np.vdot(d_z[1:], z) * (1 - p["lambda"] ** 2) / 2
    d_rho = np.vdot(d_z[1:], z @ w) * (1 - p["rho"] ** 2) / 2
    next_z = z[-1] @ transition[:, hub]
    value = offset[hub] + p["predictor.intercept"] + next_z + p["sd"] ** 2 / 2
    return value, np.append([1, d_lambda, next_z + p["sd"] ** 2, d_rho], p["sd"] * d_z[:-1])


def sample(y, w, offset, tilt=0.0, chains=CHAINS, draws=DRAWS):
    """(chains, draws, parameters and then each unit's expected log rate in the next period), and the divergences."""
    dimension = len(NAMES) + y.size

    def density(x):
        with np.errstate(all="ignore"):
            value, gradient = log_posterior(x, NAMES, y, w, offset)
            if tilt:
                h, d_h = hub_log_mean(x, w, offset)
                value, gradient = value + tilt * h, gradient + tilt * d_h
        return (value, gradient) if np.isfinite(value + gradient.sum()) else (-np.inf, np.zeros(dimension))

    def kept(x):
        p, e = unpack(x, NAMES, w)
        z, transition = latent_states(p, e, w)
        return {"x": np.append(list(p.values()), offset + p["predictor.intercept"] + z[-1] @ transition)}

    def start(seed):
        # A unit's weights sum to about 70, so any but a small rho overflows.
        return np.append([-8, 1, 0, 0], np.random.default_rng(seed).uniform(-0.5, 0.5, y.size))

    assert optimize.check_grad(lambda x: density(x)[0], lambda x: density(x)[1], start(0)) < 0.05
    shapes = [(len(NAMES) + len(w),)]
    model = from_pyfunc(
        dimension, lambda: density, lambda *seeds: kept, [np.dtype(float)], shapes, ["x"], make_initial_point_fn=start
    )
    trace = nutpie.sample(
        model, draws=draws, tune=400, target_accept=0.95, chains=chains, cores=1, seed=1, progress_bar=False
    )
    return trace.posterior["x"].to_numpy(), int(trace.sample_stats["diverging"].sum())


def tilted_means(y, w, offset):
    path = []
    for tilt in special.roots_sh_legendre(TILTS)[0]:
        draws, divergences = sample(y, w, offset, tilt, 1, TILTED_DRAWS)
        h = draws[..., len(NAMES) + UNITS.index(HUB)] + draws[..., NAMES.index("sd")] ** 2 / 2
        path.append({"tilt": tilt, "mean": h.mean(), "mcse": float(arviz.mcse(h)), "divergences": divergences})
    return path


def main():
    data = simulate(1)
    w = data.trade / data.cattle[:, None]
    np.fill_diagonal(w, 0)
    w /= w[w > 0].mean()
    draws, divergences = sample(data.counts[:-1], w, np.log(data.herds))
    sd, centres = draws[..., NAMES.index("sd"), None], draws[..., len(NAMES) :]
    means, hub = np.exp(centres + sd**2 / 2), UNITS.index(HUB)
    nodes, weights = special.roots_hermitenorm(80)
    rates = np.exp(centres[..., hub, None] + sd * nodes)
    result = {
        "about": f"NUTS (nutpie {nutpie.__version__}, {CHAINS} chains of {DRAWS} draws), by make_stand_in_nuts.py",
        "divergences": divergences,
        "parameters": {name: describe(draws[..., k]) for k, name in enumerate(NAMES)},
        "hub": HUB,
        "hub_cdf": {k: describe(special.pdtr(k, rates) @ weights / weights.sum()) for k in COUNTS},
        "hub_expected_log_rate": describe(centres[..., hub]),
        "hub_mean_by_chain": means[..., hub].mean(axis=1).tolist(),
        "hub_share_of_largest_draw": means[..., hub].max() / means[..., hub].sum(),
        "hub_log_mean_by_tilt": tilted_means(data.counts[:-1], w, np.log(data.herds)),
        "total_of_the_others": describe(np.delete(means, hub, axis=2).sum(axis=2)),
    }
    Path(__file__).with_name("stand_in_nuts.json").write_text(json.dumps(result, indent=1) + "\n")


if __name__ == "__main__":
    main()
