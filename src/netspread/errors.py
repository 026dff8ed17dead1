"""The one error that users can mend, the issues that callers act on, and help in wording them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from copy import copy
from difflib import get_close_matches
from typing import Any, Literal, NamedTuple, Self

# A path of keys in the config. A number is a position in a list.
Key = tuple[str | int, ...]

# Stands in the text of an Issue where its finding ends and the naming of keys begins. It is no character of any file.
ADVICE = "\ufdd0"

NO_CASES = "there are no cases, as every count is 0 or missing"

Code = Literal[
    # Opening a file
    "several_sheets",
    "several_members",
    "several_layers",
    "unknown_encoding",
    "rows_beyond_two_headers",
    "files_overlap",
    "file_filtered_out",
    "filter_on_dittos",
    "times_as_units",
    # Cells
    "empty_cell",
    "ditto_cell",
    "not_a_number",
    "ambiguous_decimal",
    "numbers_as_category",
    # Times
    "unreadable_time",
    "ambiguous_time",
    "ambiguous_weeks",
    "no_week_53",
    "calendar_years",
    "season_start",
    "weeks_wrap",
    "utc_days",
    "weeks_as_months",
    "empty_week_53",
    "incomplete_period",
    "unequal_periods",
    "stray_weekday",
    # Counts
    "absent_rows",
    "negative_count",
    "code_as_count",
    "falling_totals",
    "running_totals",
    "not_running_totals",
    "empty_or_zero",
    "counts_as_cases",
    "repeated_rows",
    "rows_of_several_kinds",
    "two_rows_differ",
    "sum_of_others",
    "moving_sums",
    "trailing_zeros",
    "empty_period",
    # Releases
    "falling_releases",
    "stray_release",
    "release_before_period",
    # Units
    "unknown_place",
    "time_as_unit",
    "two_parents",
    "named_total",
    "unlisted_unit",
    "similar_names",
    "rows_stop",
    "population_not_positive",
    "unmatched_features",
    "overlapping_features",
    "doubtful_coordinates",
    # Networks
    "unknown_link_end",
    "unlinked_unit",
    "no_neighbour_entry",
    "repeated_link",
    "unknown_order",
    "distances_as_weights",
    # Beyond the data
    "forecasts_left_out",
    "without_effect",
    "unmodelled_shocks",
    "uncertain_delay",
    "vague_priors",
    "rounded_kernel",
    "rough_posterior",
    "normal_tail",
]


class Remedy(NamedTuple):
    """A config key that may answer an issue, with values to try. A list or a mapping adds to what the key holds.

    The key lies in the block at the issue's `place`, unless it is one `of_dataset` itself. `instead_of` is another
    key of that block, with the names to take out of its list.
    """

    key: str
    choices: tuple[Any, ...] = ()
    of_dataset: bool = False
    instead_of: tuple[str, list[str]] | None = None


class Issue(str):
    """The text of an error, warning or note, which is for people, with the fields that code reads in its stead.

    `remedies` has the likeliest first. `place` is the dataset's block whose file has the issue, such as
    ("networks", "trade"). `column` is the role or header concerned, and `finding` the text up to `ADVICE`.
    Where the remedies are tried, those that work follow the finding in place of the rest.
    """

    code: Code | None
    remedies: tuple[Remedy, ...]
    place: Key
    column: str
    finding: str

    def __new__(
        cls,
        text: str,
        code: Code | None = None,
        *remedies: Remedy,
        place: Key = (),
        column: str = "",
        finding: str = "",
    ) -> Self:
        if ADVICE in text:
            finding, text = finding or text.partition(ADVICE)[0], text.replace(ADVICE, "")
        issue = super().__new__(cls, text)
        issue.code, issue.remedies, issue.place, issue.column, issue.finding = code, remedies, place, column, finding
        return issue

    @staticmethod
    def of(text: str) -> "Issue":
        """A plain text is an issue without a code."""
        return text if isinstance(text, Issue) else Issue(text)

    def worded(self, text: str) -> "Issue":
        return Issue(text, self.code, *self.remedies, place=self.place, column=self.column, finding=self.finding)

    def prefixed(self, name: str) -> "Issue":
        finding = self.finding and f"{name}: {self.finding}"
        return Issue(
            f"{name}: {self}", self.code, *self.remedies, place=self.place, column=self.column, finding=finding
        )

    def placed(self, place: Key) -> "Issue":
        """A place that is known already stays."""
        issue = copy(self)
        issue.place = self.place or place
        return issue

    def remedy(self, key: str) -> Remedy | None:
        return next((remedy for remedy in self.remedies if remedy.key == key), None)


class InputError(ValueError):
    """A fault in the config or the data. The message names the file, row or key, and is shown without a traceback."""

    @property
    def issue(self) -> Issue:
        return self.args[0] if self.args and isinstance(self.args[0], Issue) else Issue(str(self))


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(error.issue.prefixed(place)) from None


def listing(names: Iterable[object], most: int = 6) -> str:
    items = [str(name) for name in names]
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or else the choices."""
    choices = list(known)
    close = get_close_matches(name, choices, n=1) or get_close_matches(name.lower(), choices, n=1)
    if close:
        return f"did you mean '{close[0]}'?"
    return f"choose from {listing(choices, 20)}" if choices else "there are none to choose from"
