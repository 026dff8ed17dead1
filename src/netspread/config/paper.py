"""What the target `paper` shows of a dataset. No other job reads it."""

from collections.abc import Sequence

from pydantic import Field

from netspread.config.base import Block
from netspread.config.tables import Texts


class Paper(Block):
    runs: Texts | None = Field(
        None,
        min_length=1,
        description="As model, model/weights or model/weights/prior. The best run of each entry gets figures of its "
        "own. By default all runs, with figures for the best of each family and for the run of the "
        "report's links.",
    )
    parameters: Texts | None = Field(
        None,
        min_length=1,
        description="The rows of the tables of estimates, as in estimates.csv; a name up to a dot, such as rho, "
        "takes in all below it. By default all but endemic and predictor.",
    )


def names_of(run: Sequence[str]) -> list[str]:
    """Each way in which `runs` can name it."""
    return ["/".join(run[:length]) for length in (1, 2, 3)]
