"""Names that are nearly the same, for suggestions. Nothing is matched by them."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from difflib import get_close_matches

_SHORTEST_WITH_A_SLIP = 6
_RARER_BY = 5


def _words(name: str) -> list[str]:
    plain = "".join(c for c in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(c))
    return re.findall(r"\w+", plain)


def _bare(name: str) -> str:
    """Without accents, punctuation and the order of words; numbers keep theirs."""
    words = _words(name)
    return " ".join(words if any(map(str.isdigit, words)) else sorted(words))


def near_matches(name: str, candidates: Iterable[str]) -> list[str]:
    """Up to three, the nearest first."""
    by_bare = {_bare(candidate): candidate for candidate in candidates}
    own = _bare(name)
    if own in by_bare:
        return [by_bare[own]]
    close = get_close_matches(own, by_bare, n=3, cutoff=0.75)
    within = [bare for bare in by_bare if bare and set(own.split()) and _one_holds_the_other(own, bare)]
    return [by_bare[bare] for bare in dict.fromkeys(close + within)][:3]


def _one_holds_the_other(one: str, other: str) -> bool:
    return set(one.split()) <= set(other.split()) or set(other.split()) <= set(one.split())


def nearly_equal_pairs(rows: Mapping[str, int]) -> Iterator[tuple[str, str]]:
    """Names that differ in punctuation, accents or word order, or by one slip in the far rarer. The rarer is first."""
    groups: dict[str, set[str]] = defaultdict(set)
    for name in rows:
        groups[bare := _bare(name)].add(name)
        if len(bare) >= _SHORTEST_WITH_A_SLIP and not any(map(str.isdigit, bare)):
            for k in range(1, len(bare)):
                groups[bare[:k] + bare[k + 1 :]].add(name)
    pairs = set()
    for names in groups.values():
        usual, *others = sorted(names, key=lambda name: (-rows[name], name))
        pairs |= {(o, usual) for o in others if _bare(o) == _bare(usual) or _RARER_BY * rows[o] <= rows[usual]}
    yield from sorted(pairs)
