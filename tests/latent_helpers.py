"""Data for the tests of the latent family: the Swiss notifications, and simulations with known truth."""

from functools import cache

import numpy as np
from helpers import EXTERNAL, make_model, network, panel_of

from netspread.config.sources import DataSpec
from netspread.data.load import load

SWISS_SCHEMES = {
    "none": None,
    "adjacency": "adjacency",
    "cattle_adjacency": {"expression": "adjacency * source.cattle", "scale": "mean"},
}


def latent(panel, scheme=None, prior=None, **keys):
    return make_model(panel, scheme, prior, "latent_ar", **({"ar": True, "network": scheme is not None} | keys))


@cache
def swiss(aggregate=None):
    spec = {
        "counts": "counts.csv",
        "units": "units.csv",
        "population": "farms",
        "networks": {"adjacency": {"file": "adjacency.csv", "directed": False}},
    }
    if aggregate:
        columns = {"time": "publication_date", "unit": "district_id"}
        spec |= {"counts": {"file": "notifications.csv", "layout": "cases", "columns": columns}, "aggregate": aggregate}
    return load(DataSpec.model_validate(spec), EXTERNAL / "coxiellosis_2009_2025")


def directed_weights(n, rng, share=0.2):
    """w[source, target], far from symmetric; a unit receives a weight of about 1."""
    w = (rng.random((n, n)) < share) * rng.lognormal(0, 0.7, (n, n)) * (1 - np.eye(n))
    return w * n / w.sum()


def latent_path(transition, sd, periods, rng):
    z = sd * rng.standard_normal((periods, len(transition)))
    for t in range(1, periods):
        z[t] += z[t - 1] @ transition
    return z


def simulated_panel(n, periods, seed=1, level=1.0, share=0.3, **more):
    """Simulated with lambda 0.4, rho 0.3 and sd 0.5, on the directed network `trade`."""
    rng = np.random.default_rng(seed)
    w = directed_weights(n, rng, share)
    z = latent_path(0.4 * np.eye(n) + 0.3 * w, 0.5, periods, rng)
    return panel_of(rng.poisson(np.exp(level + z)), networks={"trade": network(w)}, **more)
