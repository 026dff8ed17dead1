"""What the target `paper` shows of a dataset. No other job reads it."""

from collections.abc import Sequence

from pydantic import Field

from netspread.config.base import Block
from netspread.config.tables import Texts


class Paper(Block):
    runs: Texts | None = Field(
        None, min_length=1, description="As model, model/weights or model/weights/prior; by default all."
    )
    parameters: Texts | None = Field(
        None,
        min_length=1,
        description="As in estimates.csv, or up to a dot, such as endemic; by default all but endemic and predictor.",
    )


def names_of(run: Sequence[str]) -> list[str]:
    """Each way in which `runs` can name it."""
    return ["/".join(run[:length]) for length in (1, 2, 3)]
