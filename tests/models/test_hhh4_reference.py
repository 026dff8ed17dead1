"""The endemic-epidemic family against the output of R's surveillance::hhh4."""

import re

import numpy as np
import pytest
from helpers import bundled, column, make_model, mean_scores, reference

from netspread.models.forecasting import in_sample_forecasts, rolling_forecasts

SHARE = "population / 2465229"
SEASON = "1 + t + season(1)"
VACCINATION = f"{SEASON} + log(1 - vaccinated_once)"
GRAVITY = f"1 + log({SHARE})"
FLU = "1 + I((t - 208) / 100) + season(3)"
BY_SOURCE = {"expression": "adjacency", "scale": "source"}
POWER_LAW = {"expression": "order(adjacency) ** -d", "estimate": {"d": 2}, "scale": "source"}
UP_TO_FIVE = POWER_LAW | {"expression": "(order(adjacency) <= 5) * order(adjacency) ** -d"}
SECOND = POWER_LAW | {"expression": "(order(adjacency) == 1) + exp(d) * (order(adjacency) == 2)", "estimate": {"d": 0}}


def measles(scheme="adjacency", endemic=SEASON, network="1", random=None, distribution="negbin"):
    return make_model(
        bundled("measles", "population"),
        scheme,
        distribution=distribution,
        ar={"random": random},
        network={"formula": network, "random": random},
        endemic={"formula": endemic, "offset": SHARE, "random": random},
    )


def influenza(scheme=BY_SOURCE, network=None, endemic=None):
    parts = {"ar": "1", "network": {"random": network}, "endemic": {"formula": FLU, "random": endemic}}
    return make_model(bundled("influenza", "population_share"), scheme, distribution="negbin", **parts)


CASES = {
    "measles_basic": measles,
    "measles_poisson": lambda: measles(distribution="poisson"),
    "measles_vaccination": lambda: measles(endemic=VACCINATION),
    "measles_gravity": lambda: measles("adjacency", VACCINATION, GRAVITY),
    "measles_power_law": lambda: measles(UP_TO_FIVE, VACCINATION, GRAVITY),
    "measles_second_order": lambda: measles(SECOND, VACCINATION, GRAVITY),
    "measles_random": lambda: measles(UP_TO_FIVE, VACCINATION, GRAVITY, "iid"),
    "influenza_fixed": influenza,
    "influenza_random": lambda: influenza(network="correlated", endemic="correlated"),
    "influenza_icar": lambda: influenza(endemic="icar"),
    "influenza_power_law": lambda: influenza(POWER_LAW),
}
PARTS = {"ar": "ar", "ne": "network", "end": "endemic", "neweights": "weights"}
TERMS = {"1": "intercept", "log(S)": "log(1 - vaccinated_once)", "log(P)": f"log({SHARE})"}


def our_name(name):
    part, term = name.split(".", 1)
    term = re.sub(r"(sin|cos)\((\d) \* pi \* t/52\)", lambda m: f"{m[1]}{int(m[2]) // 2}", term)
    term = "intercept" if term.startswith("ri(") else TERMS.get(term, term.replace(")/100", ") / 100"))
    return f"{PARTS[part]}.{term}"


@pytest.mark.parametrize(("name", "expected"), reference("surveillance_hhh4").items(), ids=list(CASES))
def test_matches_hhh4(name, expected):
    model = CASES[name]()
    fit = model.fit(model.panel.n_periods)
    assert fit.converged
    assert not fit.warnings
    summary, random = model.summarise(fit), "penalised_loglik" in expected
    for key in {"loglik", "penalised_loglik", "marginal_loglik"} & set(expected):
        assert summary.statistics[key] == pytest.approx(expected[key], abs=0.1 if random else 0.01)
    assert summary.statistics["aic"] == (None if random else pytest.approx(expected["aic"], abs=0.02))
    estimate, se = column(summary), column(summary, "se")
    for theirs, value in expected["estimate"].items():
        if theirs == "overdisp":
            ours = 1 / estimate["size"], se["size"] / estimate["size"] ** 2
        else:
            ours = estimate[our_name(theirs)], se[our_name(theirs)]
        assert ours[0] == pytest.approx(value, abs=(0.05 if random else 0.01) * expected["se"][theirs]), theirs
        assert ours[1] == pytest.approx(expected["se"][theirs], rel=0.02), theirs
    assert summary.statistics["spectral_radius_range"] == pytest.approx(expected["dominant_eigenvalue_range"], rel=2e-3)
    if random and name != "influenza_icar":
        sd = [estimate[PARTS[effect.split(".")[0]] + ".sd_iid"] for effect in expected["random_effect_order"]]
        assert np.square(sd) == pytest.approx(np.diag(expected["random_effect_covariance"]), rel=0.01)
    if forecast := expected.get("forecast"):
        periods = range(forecast["first_row"] - 1, forecast["last_row"])
        rolling = forecast["refit"] == "rolling"
        scores = mean_scores(
            model.panel, rolling_forecasts(model, periods) if rolling else in_sample_forecasts(model, periods, fit)
        )
        for score, value in forecast["mean_scores"].items():
            assert scores[score] == pytest.approx(value, rel=0.002)
