"""Makes latent_nuts.json: simulated sparse counts, and the latent model's exact posterior for them by NUTS.

The density is written out here and imports nothing from netspread. With the default priors, it is

    y[t] ~ Poisson or NegBin(mean = exp(intercept + z[t]), size)
    z[0] = sd * e[0],  z[t] = lambda * z[t - 1] + rho * z[t - 1] @ w + noise_sd * e[t],  e standard normal

where noise_sd is sd with a network, and sd * sqrt(1 - lambda²) without one. The sampler moves in e, the intercept,
logit((lambda + 1) / 2), the same of rho, log(sd) and log(size).
"""

import json
from pathlib import Path

import arviz
import numpy as np
import nutpie
from nutpie.compiled_pyfunc import from_pyfunc
from scipy import optimize, special

ROWS = COLUMNS = 10
UNITS = ROWS * COLUMNS
PERIODS = 6
CHAINS = 4
DRAWS = 3000
TRUTH = {
    "own_lag": {"predictor.intercept": -1.7, "lambda": 0.8, "sd": 1.4},
    "network": {"predictor.intercept": -1.7, "lambda": 0.6, "sd": 0.9, "rho": 0.25},
    "negbin": {"predictor.intercept": -1.2, "lambda": 0.85, "sd": 1.4, "size": 1.5},
}


def directed_grid(rng):
    """w[source, target]: each way between two neighbours on a grid is a link of weight 1/2 with probability 1/2."""
    x, y = np.divmod(np.arange(UNITS), COLUMNS)
    neighbours = np.abs(x - x[:, None]) + np.abs(y - y[:, None]) == 1
    return 0.5 * neighbours * (rng.random(neighbours.shape) < 0.5)


def noise_sd(p):
    return p["sd"] if "rho" in p else p["sd"] * np.sqrt(1 - p["lambda"] ** 2)


def latent_states(p, e, w):
    """z (periods, units), and the transition matrix."""
    transition = p["lambda"] * np.eye(len(w)) + p.get("rho", 0.0) * w
    z = noise_sd(p) * e
    z[0] = p["sd"] * e[0]
    for t in range(1, len(e)):
        z[t] += z[t - 1] @ transition
    return z, transition


def simulate(p, w, rng):
    mean = np.exp(p["predictor.intercept"] + latent_states(p, rng.standard_normal((PERIODS, UNITS)), w)[0])
    return rng.poisson(mean * rng.gamma(p["size"], 1 / p["size"], mean.shape) if "size" in p else mean)


def unpack(x, names, w):
    inverse_link = {"predictor.intercept": float, "sd": np.exp, "size": np.exp}
    p = {name: inverse_link.get(name, lambda v: np.tanh(v / 2))(v) for name, v in zip(names, x, strict=False)}
    return p, x[len(names) :].reshape(-1, len(w))


def log_posterior(x, names, y, w, offset=0.0):
    """Up to a constant, and its gradient. `d_a` is the derivative of the log likelihood by a."""
    p, e = unpack(x, names, w)
    free = dict(zip(names, x, strict=False))
    z, transition = latent_states(p, e, w)
    log_mean = offset + p["predictor.intercept"] + z
    mean = np.exp(log_mean)
    gradient = {}
    if "size" in p:
        size = p["size"]
        total = size + mean
        log_odds = np.log(size / total)
        value = (special.gammaln(y + size) - special.gammaln(size) + size * log_odds + y * np.log(mean / total)).sum()
        d_z = size * (y - mean) / total
        d_size = (special.digamma(y + size) - special.digamma(size) + log_odds + (mean - y) / total).sum()
        value -= (free["size"] - 2) ** 2 / 18
        gradient["size"] = size * d_size - (free["size"] - 2) / 9
    else:
        value = (y * log_mean - mean).sum()
        d_z = y - mean
    value -= p["predictor.intercept"] ** 2 / 2000 + (e**2).sum() / 2
    gradient["predictor.intercept"] = d_z.sum() - p["predictor.intercept"] / 1000

    for t in range(len(y) - 1, 0, -1):
        d_z[t - 1] += transition @ d_z[t]
    d_log_noise_sd = noise_sd(p) * np.vdot(d_z[1:], e[1:])
    # 1 / sd² has the prior Gamma(0.1, 0.001).
    value -= 0.2 * free["sd"] + 0.001 / p["sd"] ** 2
    gradient["sd"] = p["sd"] * d_z[0] @ e[0] + d_log_noise_sd - 0.2 + 0.002 / p["sd"] ** 2
    d_rates = {"lambda": np.vdot(d_z[1:], z[:-1])}
    if "rho" in p:
        d_rates["rho"] = np.vdot(d_z[1:], z[:-1] @ w)
    else:
        d_rates["lambda"] -= d_log_noise_sd * p["lambda"] / (1 - p["lambda"] ** 2)
    for name, d_rate in d_rates.items():
        value -= free[name] ** 2 / 10
        gradient[name] = d_rate * (1 - p[name] ** 2) / 2 - free[name] / 5
    d_e = noise_sd(p) * d_z
    d_e[0] = p["sd"] * d_z[0]
    return value, np.concatenate([[gradient[name] for name in names], (d_e - e).ravel()])


def parameters_and_forecast(x, names, w):
    """The parameters of one draw, and then each unit's expected count in the next period."""
    p, e = unpack(x, names, w)
    z, transition = latent_states(p, e, w)
    return np.append(list(p.values()), np.exp(p["predictor.intercept"] + z[-1] @ transition + noise_sd(p) ** 2 / 2))


def sample(names, y, w):
    dimension = len(names) + y.size

    def density(x):
        with np.errstate(all="ignore"):
            value, gradient = log_posterior(x, names, y, w)
        return (value, gradient) if np.isfinite(value + gradient.sum()) else (-np.inf, np.zeros(dimension))

    def start(seed):
        return np.random.default_rng(seed).uniform(-0.5, 0.5, dimension)

    assert optimize.check_grad(lambda x: density(x)[0], lambda x: density(x)[1], start(0)) < 0.01
    model = from_pyfunc(
        dimension,
        lambda: density,
        lambda *seeds: lambda x: {"x": parameters_and_forecast(x, names, w)},
        [np.dtype(float)],
        [(len(names) + UNITS,)],
        ["x"],
        make_initial_point_fn=start,
    )
    trace = nutpie.sample(model, draws=DRAWS, tune=500, chains=CHAINS, cores=1, seed=1, progress_bar=False)
    return trace.posterior["x"].to_numpy(), int(trace.sample_stats["diverging"].sum())


def describe(draws):
    """`draws` is (chains, draws). `mcse` is a Monte Carlo standard error."""
    summary = {
        "mean": draws.mean(),
        "sd": draws.std(),
        "mcse_mean": arviz.mcse(draws, method="mean"),
        "mcse_sd": arviz.mcse(draws, method="sd"),
        "rhat": arviz.rhat(draws),
    }
    return {key: round(np.asarray(value).item(), 5) for key, value in summary.items()}


def make_case(truth):
    rng = np.random.default_rng(1)
    w = directed_grid(rng)
    y = simulate(truth, w, rng)
    draws, divergences = sample(list(truth), y, w)
    parameters = {name: draws[..., k] for k, name in enumerate(truth)}
    if "size" in truth:
        # The prior's long right tail leaves the mean of the size itself beyond any sampler.
        size = parameters.pop("size")
        parameters["log_size"] = np.log(size)
    forecasts = draws[..., len(truth) :]
    return {
        "truth": truth,
        "divergences": divergences,
        "parameters": {name: describe(values) for name, values in parameters.items()},
        "forecast_total": describe(forecasts.sum(axis=2)),
        "forecast_means": forecasts.mean(axis=(0, 1)).round(4).tolist(),
        "counts": y.tolist(),
        "links": [[int(j), int(i), w[j, i]] for j, i in np.argwhere(w)] if "rho" in truth else [],
    }


def main():
    about = f"NUTS (nutpie {nutpie.__version__}, {CHAINS} chains of {DRAWS} draws), by make_latent_nuts.py"
    cases = ",\n".join(
        f' "{name}": {{\n' + ",\n".join(f'  "{k}": {json.dumps(v)}' for k, v in make_case(truth).items()) + "\n }"
        for name, truth in TRUTH.items()
    )
    Path(__file__).with_name("latent_nuts.json").write_text(f'{{"about": "{about}", "cases": {{\n{cases}\n}}}}\n')


if __name__ == "__main__":
    main()
