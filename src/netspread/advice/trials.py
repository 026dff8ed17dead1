"""Read a dataset with each key that may answer an issue, and keep those that do."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from netspread.advice.changes import Change, Keys, applied, candidates
from netspread.config.sources import DataSpec
from netspread.data.load import load
from netspread.data.panel import Panel
from netspread.errors import InputError, Issue, Key

_LONGEST_CHAIN = 6
# The readings that one issue may take, and the bytes of counts that they may add up to.
_FEWEST_READINGS, _MOST_READINGS, _MOST_BYTES = 4, 60, 200e6
_NEED_COLUMNS = ("population", "only", "groups")


@dataclass(frozen=True)
class Offer:
    """`changes` to a dataset's keys, the `keys` that they make, and the `panel` that these give.

    There is a `next_issue` only if no key gives a panel without one. If it is an error, there is no panel.
    """

    changes: tuple[Change, ...]
    keys: Keys
    panel: Panel | None
    next_issue: Issue | None = None

    @property
    def cases(self) -> float:
        return float(np.nansum(self.panel.counts)) if self.panel else 0.0


def offers_for(issue: Issue, keys: Keys, root: Path, now: Panel | None = None) -> list[Offer]:
    """The readings that answer an issue of the dataset with these keys. `now` is its panel, unless that is an error.

    A key that leads to a further issue is offered together with the keys that answer that one. Of a warning, one
    offer always keeps the data as they are read.
    """
    trials = _Trials(issue, keys, root, now)
    first_steps = [offer for changes in candidates(issue) if (offer := trials.read(changes))]
    offers = [trials.shortened(offer) for step in first_steps for offer in trials.completed(step)]
    if not offers:
        offers = [step for step in first_steps if step.next_issue != issue and not _cuts_rows(step)]
    offers = _distinct(offers, issue)
    # Rows below a faulty one are no footnotes if another key can read them.
    most = max((offer.cases for offer in offers if not _cuts_rows(offer)), default=0.0)
    offers = [offer for offer in offers if not _cuts_rows(offer) or offer.cases >= most]
    # Nor are rows dropped for an empty cell that can mean 'as above'.
    if issue.code == "ditto_cell":
        offers = [offer for offer in offers if offer.changes[0].key == "fill_down"] or offers
    if now and issue in now.warnings and not any(_is_alike(offer.panel, now, issue) for offer in offers):
        accept = (Change((), "accept", [issue.code]),)
        offers.append(Offer(accept, applied(keys, accept), now))
    return offers


@dataclass
class _Trials:
    """`set_aside` are other blocks with faults of their own, which the error at hand has hidden so far."""

    issue: Issue
    keys: Keys
    root: Path
    now: Panel | None
    set_aside: list[Key] = field(default_factory=list)
    done: dict[str, Offer | None] = field(default_factory=dict)

    def read(self, changes: tuple[Change, ...]) -> Offer | None:
        """None if the config refuses these keys."""
        if repr(changes) not in self.done:
            try:
                keys = applied(self.keys, changes)
                self.done[repr(changes)] = Offer(changes, keys, *self._outcome(keys))
            except (LookupError, ValidationError):
                self.done[repr(changes)] = None
        return self.done[repr(changes)]

    def completed(self, offer: Offer) -> Iterator[Offer]:
        if offer.next_issue is None:
            yield offer
            return
        if offer.next_issue == self.issue or len(offer.changes) >= _LONGEST_CHAIN:
            return
        further = [new for new in candidates(offer.next_issue) if not any(map(new[0].overrides, offer.changes))]
        # Rows that repeat once their blanks are filled speak against filling them.
        if offer.changes[-1].key == "fill_down":
            further = [new for new in further if (new[0].key, new[0].value) != ("duplicates", "sum")]
        # A second faulty cell is taken as the first was.
        alike = [new for new in further if new[0][:2] == offer.changes[-1][:2]]
        for changes in (offer.next_issue.code == self.issue.code and alike) or further:
            if len(self.done) < self._most_readings() and (longer := self.read((*offer.changes, *changes))):
                yield from self.completed(longer)

    def shortened(self, offer: Offer) -> Offer:
        """Without the first keys, if they only led the way to the last. A filter may merely miss the faulty cell."""
        if len({change[:2] for change in offer.changes}) == 1 or offer.changes[-1].key == "where":
            return offer
        last = self.read(offer.changes[-1:])
        return last if last and last.next_issue is None and _is_alike(last.panel, offer.panel, self.issue) else offer

    def _most_readings(self) -> float:
        paths = [self.root / path for path in DataSpec.model_validate(self.keys).counts.paths(self.root)]
        size = sum(path.stat().st_size for path in paths if path.is_file())
        return float(np.clip(_MOST_BYTES / max(size, 1), _FEWEST_READINGS, _MOST_READINGS))

    def _outcome(self, keys: Keys) -> tuple[Panel | None, Issue | None]:
        try:
            panel = load(DataSpec.model_validate(_without(keys, self.set_aside)), self.root)
        except InputError as error:
            place = error.issue.place
            if self.now or place in (self.issue.place, ("counts",), (), *self.set_aside):
                return None, error.issue
            self.set_aside.append(place)
            return self._outcome(keys)
        return panel, next((warning for warning in map(Issue.of, panel.warnings) if self._is_new(warning)), None)

    def _is_new(self, warning: Issue) -> bool:
        if self.now is None:
            return warning.place == self.issue.place
        others = [Issue.of(old) for old in self.now.warnings if old != self.issue]
        if warning.code == self.issue.code:
            return warning not in others
        return not any((old.code, old.place) == (warning.code, warning.place) for old in others)


def _without(keys: Keys, places: Sequence[Key]) -> Keys:
    keys = dict(keys)
    for block, *names in places:
        if block == "networks" and names:
            keys["networks"] = {name: own for name, own in keys.get("networks", {}).items() if name != names[0]}
        else:
            keys = {key: own for key, own in keys.items() if key not in (block, *_NEED_COLUMNS)}
    return keys


def _cuts_rows(offer: Offer) -> bool:
    return any(change.key == "last_row" for change in offer.changes)


def _distinct(offers: list[Offer], issue: Issue) -> list[Offer]:
    """Of those that give the same, the first with the fewest keys."""
    kept: list[Offer] = []
    for offer in offers:
        same = [
            k for k, other in enumerate(kept) if other.keys == offer.keys or _is_alike(other.panel, offer.panel, issue)
        ]
        if not same:
            kept.append(offer)
        elif len(offer.changes) < len(kept[same[0]].changes):
            kept[same[0]] = offer
    return kept


def _is_alike(one: Panel | None, other: Panel | None, issue: Issue) -> bool:
    if one is None or other is None:
        return False
    # Counts that are the same are one reading, whichever of their columns is taken for a release.
    parts: tuple[str, ...] = ("counts", "units", "calendar", "strata")
    if issue.place != ("counts",):
        parts += ("columns", "population", "networks", "shapes")
    return all(are_equal(getattr(one, part), getattr(other, part)) for part in parts)


def are_equal(one: Any, other: Any) -> bool:
    """Of parts of panels. Missing values are equal, and notes do not count."""
    if type(one) is not type(other):
        return False
    if isinstance(one, np.ndarray):
        return np.array_equal(one, other, equal_nan=one.dtype.kind == other.dtype.kind == "f")
    if is_dataclass(one):
        return are_equal(vars(one) | {"notes": ()}, vars(other) | {"notes": ()})
    if isinstance(one, dict):
        return one.keys() == other.keys() and all(are_equal(own, other[key]) for key, own in one.items())
    if isinstance(one, list):
        return len(one) == len(other) and all(map(are_equal, one, other))
    return bool(one == other)
