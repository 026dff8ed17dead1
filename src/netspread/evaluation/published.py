"""Published numbers against recomputed ones."""

from typing import NamedTuple

REPRODUCED, DIFFERS, NEEDS_DATA, FAILED = "reproduced", "differs", "needs data", "failed"
EXPECTATIONS = ("reproduces", DIFFERS, NEEDS_DATA)


class Published(NamedTuple):
    """`target` is the published value or, where that is known not to come out, an independent recomputation."""

    target: float
    tolerance: float
    expected: str
    note: str


def judge(number: Published, value: float) -> tuple[str, str]:
    """The status of a recomputed value, and the reason for it."""
    gap = abs(value - number.target)
    if not gap <= number.tolerance:
        return FAILED, f"{value:.6g} is {gap:.3g} from {number.target:g}, and the tolerance is {number.tolerance:g}"
    return DIFFERS if number.expected == DIFFERS else REPRODUCED, number.note
