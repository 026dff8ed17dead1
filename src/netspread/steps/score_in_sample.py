"""Score one run's predictions of periods that its fit has seen, as forecasts are scored."""

from netspread.steps.score import main

__all__ = ["main"]
