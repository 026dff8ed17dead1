"""The drafted formula, on simulated counts."""

import numpy as np
import pytest
from epidemics import weekly

import netspread
from netspread.drafting.models import draft_models
from netspread.drafting.settings import Settings


def panel_with(level, units=12):
    return weekly(1.0 * np.random.default_rng(1).poisson(level[:, None] * np.ones(units)))


def drafted(panel):
    settings = Settings()
    draft_models(settings, panel, ())
    return settings.content()["models"]["no_network"]


@pytest.mark.parametrize(("weeks", "has_season"), [(103, False), (104, True)])
def test_a_season_needs_two_years(weeks, has_season):
    assert ("season" in drafted(panel_with(np.full(weeks, 5)))["endemic"]) == has_season


@pytest.mark.parametrize("missing", [0, 0.1])
def test_a_sudden_epidemic_is_not_forecast_to_fall_back(missing):
    panel = panel_with(np.concatenate([np.full(110, 0.5), np.geomspace(0.5, 8, 8), np.full(6, 8)]))
    panel.counts[np.random.default_rng(2).random(panel.counts.shape) < missing] = np.nan
    outlook = netspread.fit(panel, drafted(panel)).outlook(4)
    last = outlook[(outlook["scope"] == "total") & (outlook["step"].astype(str) == "4")].iloc[0]
    assert last["q0.5"] == pytest.approx(8 * 12, rel=0.25)


def test_the_usual_wave_and_a_late_start_of_counting_are_no_epidemic():
    waves = panel_with(np.exp(3 * np.cos(2 * np.pi * np.arange(157) / 52)))
    late = panel_with(np.full(80, 20))
    late.counts[:40] = np.nan
    assert "lags" not in drafted(waves) | drafted(late)
