"""Every pair of model keys, in each of the three families: it fits, and both keys count, or it is refused by name."""

import zlib
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from epidemics import by_time, by_unit, epidemic, weekly
from helpers import make_model, network

import netspread
from netspread.config.family import ModelSpec
from netspread.config.registry import model_spec, spec_class
from netspread.config.study import Dataset
from netspread.config.unused import without_effect
from netspread.data.panel import Strata
from netspread.errors import InputError
from netspread.models.endemic_epidemic import combinations as table
from netspread.models.endemic_epidemic.bayes import posterior
from netspread.models.endemic_epidemic.combinations import REFUSED, Feature, reference_table
from netspread.models.endemic_epidemic.config import Part

T, N = 20, 3
CHAIN = np.diag([1.0, 0.6], 1)
RNG = np.random.default_rng(5)
BY_STRATUM = np.dstack([epidemic(T, N, 3.0, 0.4, 0.3, CHAIN, size=6, seed=seed) for seed in (1, 2)])
BY_STRATUM[8, 0] = np.nan
COLUMNS = {"rain": by_time(RNG.normal(size=(T + 2, N))), "herds": by_unit([1.0, 1.5, 2.0])}
PANEL = replace(
    weekly(BY_STRATUM.sum(axis=2), **COLUMNS),
    networks={"trade": network(CHAIN), "adjacency": network(CHAIN + CHAIN.T), "ring": network(1 - np.eye(N))},
    strata=Strata(("a", "b"), BY_STRATUM, RNG.uniform(1, 2, (N, 2)), np.array([[3.0, 1], [1, 2]])),
)
NEGBIN, NETWORK = {"distribution": "negbin"}, {"network.formula": "1"}
ENDEMIC = {"family": "endemic_epidemic", "endemic": "1"}
# Each key with what it needs. A dot leads into a part.
KEYS = {
    "negbin": NEGBIN,
    "dispersion": NEGBIN | {"dispersion": "unit"},
    "size": NEGBIN | {"size": "herds"},
    "network": NETWORK,
    "networks": {"networks": {"near": {"weights": "adjacency"}}},
    "lag 0": NETWORK | {"network.lag": 0},
    "lags": {"lags": {"weights": [2, 1]}},
    "free lags": NETWORK | {"network.lags": {"kind": "free", "max": 2}},
    "offset": {"ar.offset": "herds"},
    "identity ar": {"ar.link": "identity"},
    "identity": {"endemic.link": "identity"},
    "random": {"endemic.random": "icar"},
    "graph": {"graph": "ring"},
    "period effect": {"endemic.period_effect": "iid"},
    "zero": {"zero": "1"},
    "smooth": {"endemic.formula": "smooth(t)"},
    "change point": {"endemic.formula": "changepoint(t)"},
    "past counts": {"endemic.formula": "log1p(lag(count, 1))"},
    "start": {"likelihood_start": 5},
    "reporting": {"reporting": 0.6},
    "fill": {"missing_lags": "fill"},
    "moments": {"moments": 2},
}
OWN_KEYS = {
    "endemic_epidemic": {"joint mode": {"joint_mode": True}, "effect in ar": {"ar.period_effect": "iid"}},
    "endemic_epidemic_bayes": {},
    "stratified": {
        "estimated": {"transmission": "estimated"},
        "power": {"transmission": "contacts", "power": 2},
        "across areas": NETWORK | {"across_areas": "contacts"},
        "totals": {"likelihood": "totals"},
        "size by stratum": NEGBIN | {"dispersion": "stratum"},
    },
}
BASE = {
    "endemic_epidemic": {"search": False},
    "endemic_epidemic_bayes": {"chains": 2},
    "stratified": {"transmission": "homogeneous"},
}
# What one key cannot be, or the keys above cannot make.
REFUSED_ELSEWHERE = {Feature.OTHER_DISTRIBUTION, Feature.SECOND_CHANGE_POINT}


def together(one, other):
    """None if they are two values of one key. Formulas add up."""
    both = one | other
    for key in one.keys() & other.keys():
        if one[key] != other[key] and not key.endswith("formula"):
            return None
        both[key] = one[key] if one[key] == other[key] else f"{one[key]} + {other[key]}"
    return None if "network.lag" in both and "network.lags" in both else both


def outcome(family, keys):
    """The log-likelihood where each parameter has a value that follows from its name, what the fit gives, and last
    the keys of which the user is told that they have no effect."""
    config = {"ar": {}, "endemic": {}} | BASE[family]
    for key, value in keys.items():
        part, _, own = key.partition(".")
        config[part] = config.get(part, {}) | {own: value} if own else value
    model = make_model(PANEL, "trade" if "network" in config else None, family=family, **config)
    model.check(T)
    fit = model.fit(T)
    assert fit.converged, fit.warnings
    tables = model.summarise(fit).tables
    assert (model.forecast(fit, T).mean > 0).all()
    assert (model.simulate(fit, range(T, T + 2), 1, np.random.default_rng(1)) >= 0).all()
    count_model = model.at(T, T // 2 if model.spec.change_part else None)
    point = np.array([0.05 + zlib.crc32(name.encode()) % 1000 / 4000 for name in count_model.structure.layout.names])
    value = count_model.filled(point, T).likelihood(T).value_and_gradient(point)[0]
    assert np.isfinite(value)
    is_at_mode = any("joint_mode" in warning for warning in fit.warnings)
    return (round(value, 6), "moments" in tables, is_at_mode), set(model.spec.keys_without_effect)


def misreported(label, added, found, without):
    """The user must be warned of the `added` keys if, and only if, they change nothing."""
    is_ignored, is_told = found[0] == without[0], bool(found[1] & added.keys())
    return [] if is_ignored == is_told else [f"{label}: {added} {'is ignored' if is_ignored else 'has an effect'}"]


@pytest.fixture
def without_chains(monkeypatch):
    """A few draws from the normal approximation stand in for the sampler, which has its own tests."""

    def sample(density, size, spec, seed):
        assert np.isfinite(density(np.zeros(size))[1]).all()
        return posterior.Chains(np.random.default_rng(seed).normal(0, 0.01, (2, 2, size)), 0)

    monkeypatch.setattr(posterior, "sample", sample)
    monkeypatch.setattr(posterior, "r_hat", lambda draws: 1.0)
    monkeypatch.setattr(posterior, "effective_size", lambda draws: 1000.0)
    monkeypatch.setattr(posterior, "find_spec", lambda name: True)


def test_each_pair_fits_with_both_its_keys_or_is_refused_with_its_reason(without_chains):
    messages = {f"{b} is not supported with {a}: {why}": (a, b) for a in REFUSED for b, why in REFUSED[a].items()}
    met, faults = set(), []

    def tried(family, name, keys):
        try:
            return outcome(family, keys)
        except (ValueError, AssertionError) as error:
            pairs = {pair for message, pair in messages.items() if message in str(error)}
            met.update(pairs)
            faults.extend([] if pairs else [f"{family}, {name}: {error}"])

    for family, own in OWN_KEYS.items():
        keys, plain = KEYS | own, outcome(family, {})
        alone = {name: found for name in keys if (found := tried(family, name, keys[name]))}
        for name, found in alone.items():
            faults += misreported(f"{family}, {name}", keys[name], found, plain)
        for one, other in combinations(alone, 2):
            both, label = together(keys[one], keys[other]), f"{one} with {other}"
            if both not in (None, keys[one], keys[other]) and (found := tried(family, label, both)):
                faults += misreported(f"{family}, {label}", keys[one], found, alone[other])
                faults += misreported(f"{family}, {label}", keys[other], found, alone[one])
    assert not faults, "\n".join(faults)
    assert met == {(a, b) for a, b in messages.values() if b not in REFUSED_ELSEWHERE}


@pytest.mark.parametrize("family", OWN_KEYS)
def test_the_walk_has_every_key(family):
    walked = {"ar", "endemic"} | {
        name for keys in (KEYS | OWN_KEYS[family]).values() for key in keys for name in key.split(".")
    }
    kind = spec_class(family)
    assert {*kind.model_fields, *Part.model_fields} - {*ModelSpec.model_fields, *kind.technical_keys} <= walked


@pytest.mark.parametrize("name", ["network", "networks", "lags", "zero", "period effect"])
def test_the_filter_rejects_what_it_does_not_read_even_without_the_table(name, monkeypatch):
    monkeypatch.setattr(table, "REFUSED", {})
    with pytest.raises(InputError, match="the filter for unreported cases has no place for"):
        outcome("endemic_epidemic", KEYS[name] | KEYS["reporting"])


@pytest.mark.parametrize(
    ("keys", "unread"),
    [
        ({"family": "latent_ar", "graph": "adjacency"}, ["graph"]),
        ({"family": "latent_ar", "graph": "trade", "predictor": {"random": "bym2"}}, []),
        ({"endemic": "1", "missing_lags": "fill", "joint_mode": False}, ["missing_lags"]),
        ({"ar": "1", "lags": {"weights": [2, 1], "max": 4}}, ["lags.max"]),
        ({"networks": {"a": {"weights": "1", "lags": {"weights": [1], "max": 2}}}}, ["networks.a.lags.max"]),
        (
            {"family": "ensemble", "members": [{"model": ENDEMIC}, {"model": ENDEMIC | {"joint_mode": True}}]},
            ["members.2.joint_mode"],
        ),
    ],
)
def test_keys_without_effect_are_named_in_all_families(keys, unread):
    assert list(model_spec({"family": "endemic_epidemic"} | keys).keys_without_effect) == unread


def test_users_of_a_study_and_of_the_library_are_warned():
    keys, text = ENDEMIC | {"joint_mode": True}, "joint_mode has no effect, as no part has a period_effect"
    dataset = Dataset.model_construct(models={"plain": model_spec(keys)}, priors={})
    assert list(without_effect(dataset)) == [f"models.plain.{text}"]
    with pytest.warns(UserWarning, match=text):
        netspread.fit(PANEL, keys)


def test_the_manual_gets_a_row_for_each_refusal():
    rows = reference_table().splitlines()
    assert len(rows) == 2 + sum(map(len, REFUSED.values())) and {row.count("|") for row in rows} == {4}
