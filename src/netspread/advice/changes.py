"""A change to the keys of a dataset, which are held as plain data."""

from collections.abc import Iterable, Iterator
from copy import deepcopy
from typing import Any, NamedTuple

from netspread.config.sources import DataSpec
from netspread.config.tables import as_list
from netspread.errors import Issue, Key

Keys = dict[str, Any]

MOST_CHOICES = 8


class Change(NamedTuple):
    """Of a `key` in the block at `place`. A list or mapping adds to what the key holds.

    None removes a list or mapping, and {not: NAMES} takes these out of a list.
    """

    place: Key
    key: str
    value: Any

    def overrides(self, other: "Change") -> bool:
        if (self.place, self.key) != (other.place, other.key):
            return False
        if self.key == "columns":
            return any(other.value.get(role) for role, header in self.value.items() if header)
        return not isinstance(self.value, list | dict) or self == other


def keys_of(spec: DataSpec) -> Keys:
    """Those that were given, with each shorthand spelt out."""
    return spec.model_dump(mode="json", include=set(DataSpec.model_fields), exclude_unset=True)


def candidates(issue: Issue) -> Iterator[tuple[Change, ...]]:
    for remedy in issue.remedies:
        place = () if remedy.of_dataset else issue.place
        removal = [Change(place, remedy.instead_of[0], {"not": remedy.instead_of[1]})] if remedy.instead_of else []
        for choice in remedy.choices[:MOST_CHOICES]:
            yield Change(place, remedy.key, choice), *removal


def block_at(keys: Keys, place: Key) -> Keys:
    """A LookupError if the config has no such block, as for the network that an sts object brings."""
    block: Any = keys
    for name in place:
        block = block[name]
    if not isinstance(block, dict):
        raise LookupError(place)
    return block


def applied(keys: Keys, changes: Iterable[Change]) -> Keys:
    keys = deepcopy(keys)
    for place, key, value in changes:
        block = block_at(keys, place)
        held = block.get(key)
        if isinstance(held, list) and (value is None or isinstance(value, dict)):
            block[key] = [name for name in held if value and name not in value["not"]]
            if not block[key]:
                del block[key]
        elif isinstance(held, dict) and value is None:
            del block[key]
        else:
            block[key] = _added(held, value)
    return keys


def _added(held: Any, value: Any) -> Any:
    if isinstance(value, list) and held:
        return list(dict.fromkeys([*as_list(held), *value]))
    if not (isinstance(value, dict) and isinstance(held, dict)):
        return value
    return held | {name: _narrowed(held.get(name), own) for name, own in value.items()}


def _narrowed(held: Any, value: Any) -> Any:
    """A further {not: VALUES} on a column keeps the condition that it has."""
    if not (held and isinstance(value, dict) and "not" in value):
        return value
    cells = [cell or "" for cell in as_list(value["not"]) or [""]]
    if isinstance(held, dict):
        return {"not": list(dict.fromkeys([*(as_list(held["not"]) or [""]), *cells]))}
    return [cell for cell in as_list(held) if cell not in cells]
