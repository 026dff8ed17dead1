"""Which periods are forecast and scored."""

from typing import Any

from netspread.errors import InputError
from netspread.models.interface import Fit, Model


def held_out(model: Model[Any], holdout: int) -> range:
    end = model.panel.n_periods
    if not 0 < holdout < end:
        raise InputError(f"holdout: {holdout} must be at least 1 and leave some of the {end} periods to fit")
    return range(end - holdout, end)


def seen(model: Model[Any], fit: Fit, holdout: int) -> range:
    """The periods of in-sample predictions: the last `holdout` of those fitted, or all if that is 0."""
    return range(max(model.first_period, fit.periods - holdout if holdout else 0), fit.periods)
