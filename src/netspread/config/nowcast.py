"""The config of a nowcast."""

from typing import Annotated

from pydantic import Field

from netspread.config.base import Block, Switched

_MOST_PERIODS = 1000


class Nowcast(Block):
    back: int = Field(default=8, ge=1, le=_MOST_PERIODS, strict=True, description="The number of last periods.")
    window: int = Field(
        default=1,
        ge=1,
        le=_MOST_PERIODS,
        strict=True,
        description="Each is summed with those before it to this many periods, such as 7 days.",
    )


NowcastOrNone = Annotated[Nowcast | None, Switched()]
