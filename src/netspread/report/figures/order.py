"""The order in which a reader expects names: age groups from young to old, and "unit 2" before "unit 10"."""

import re
from collections.abc import Sequence

_NUMBER = r"(\d+(?:\.\d+)?)"
_BELOW = re.compile(r"<|≤|(?<![a-z])(under|below|less|lt|le|up.?to)(?![a-z])", re.IGNORECASE)
_ABOVE = re.compile(r">|≥|\+|(?<![a-z])(over|above|more|gt|ge|plus)(?![a-z])", re.IGNORECASE)


def natural_order(names: Sequence[str]) -> list[int]:
    """The positions of the names, in order. Words that mark an open range, as in under1 and over20, do not sort."""

    def key(position: int) -> tuple[str, list[float], int]:
        name = names[position]
        pieces = re.split(_NUMBER, _ABOVE.sub("", _BELOW.sub("", name)))
        numbers = [float(piece) for piece in pieces[1::2]]
        if numbers and _BELOW.search(name):
            numbers.insert(-1, -1.0)  # "under 5" is the range from below 0 to 5
        stem = pieces[0].strip(" _-=") if numbers else name
        return stem.casefold(), numbers, position

    return sorted(range(len(names)), key=key)
