"""What the configs of the families with susceptibles share."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

COUPLING_MEANING = {"coupling": "what a case in another unit counts for, against one at home, at a weight of 1"}


def _reporting_rate(value: Any) -> Any:
    if value == "estimate" or (type(value) in (int, float) and 0 < value <= 1):
        return value
    raise ValueError("reporting_rate is 'estimate' or a number above 0 and at most 1")


ReportingRate = Annotated[Literal["estimate"] | float, BeforeValidator(_reporting_rate)]
