"""Fits each recipe of docs/guide/inla.md as it stands there, on simulated counts."""

import re
from functools import cache

import numpy as np
import pytest
import yaml
from helpers import ROOT, lattice, network, panel_of

import netspread
from netspread.data.calendar import Calendar
from netspread.data.panel import Column

PAGE = (ROOT / "docs/guide/inla.md").read_text()
EVERY_PRIOR_APPLIES = {"ar": True, "predictor": {"random": "bym2"}}


def recipes(heading):
    """Each row's keys, and the parameters that it names."""
    section = PAGE.split(f"## {heading}\n")[1].split("\n## ")[0]
    rows = [line.split("|") for line in section.splitlines() if line.startswith("| `")]
    assert rows
    return [(row[2].strip(" `"), re.findall("`(.+?)`", row[3])) for row in rows]


@cache
def panel():
    rng = np.random.default_rng(1)
    columns = {"x": Column(rng.normal(size=(13, 6)), 0), "expected": Column(1 + rng.random((1, 6)))}
    counts = rng.poisson(np.exp(1 + rng.normal(0, 0.5, (12, 6)) + rng.normal(0, 0.5, 6) + rng.normal(0, 0.5, (12, 1))))
    networks = {"adjacency": network(lattice(2, 3)), "roads": network(lattice(1, 6))}
    return panel_of(counts, columns=columns, networks=networks, calendar=Calendar(frequency=4))


def estimates(model, prior=None):
    fitted = netspread.fit(panel(), {"family": "latent_ar"} | model, prior=prior)
    assert fitted.converged
    assert not any("does not read" in warning for warning in fitted.warnings)
    return dict(zip(fitted.estimates["parameter"], fitted.estimates["estimate"], strict=True))


@cache
def with_default_priors():
    return estimates(EVERY_PRIOR_APPLIES)


def test_the_opening_example():
    config = yaml.safe_load(PAGE.split("```yaml")[1].split("```")[0])
    assert "predictor.phi_bym2" in estimates(config["models"]["mapping"], config["priors"]["pc"])


@pytest.mark.parametrize(("keys", "parameters"), recipes("The model"))
def test_a_model_has_the_parameters_that_are_named(keys, parameters):
    found = estimates(yaml.safe_load(keys))
    assert found.keys() == {"predictor.intercept", *parameters}
    assert np.isfinite(list(found.values())).all()


@pytest.mark.parametrize(("keys", "parameters"), recipes("The priors"))
def test_a_prior_moves_the_parameters_that_are_named(keys, parameters):
    found = estimates(EVERY_PRIOR_APPLIES, yaml.safe_load(keys))
    for name in parameters:
        assert found[name] != pytest.approx(with_default_priors()[name], rel=0.01), name
