"""The key `accept`, and the codes of the warnings that it takes."""

from typing import Annotated, get_args

from pydantic import AfterValidator

from netspread.config.tables import Texts
from netspread.errors import Code, suggestion

WARNINGS: dict[Code, str] = {
    "running_totals": "of 10 or more changes, at most a tenth are falls",
    "not_running_totals": "with `cumulative: true`, 30% or more are falls",
    "moving_sums": "each number seems to sum the last few periods",
    "code_as_count": "a count such as 9999 is far above all others",
    "sum_of_others": "a unit or stratum is the sum of all or some others",
    "trailing_zeros": "all series drop to 0, and stay there",
    "empty_period": "no unit has a case, between busy periods",
    "empty_or_zero": "there are empty cells, and no 0",
    "counts_as_cases": "a line list looks like a table of counts",
    "rows_of_several_kinds": "rows are added up that differ in a column, such as the disease",
    "unequal_periods": "rows cover periods of different lengths",
    "stray_weekday": "a few dates lie on another weekday",
    "calendar_years": "a week at the turn of the year seems to have the wrong year",
    "weeks_wrap": "weeks or months without a year seem to span New Year",
    "weeks_as_months": "months stand under a name that says weeks",
    "empty_week_53": "a week 53 that MMWR weeks lack has no rows",
    "utc_days": "times in UTC seem to be midnights elsewhere",
    "falling_releases": "numbers fall from release to release",
    "stray_release": "a release lies a year or more from the others",
    "release_before_period": "a release holds a period that was not over",
    "unknown_place": "a unit is called Unknown or the like, or is a heading or note",
    "time_as_unit": "a unit's counts name the period or the row, or never change",
    "two_parents": "a name lies in two states, or the like",
    "times_as_units": "the units look like times",
    "files_overlap": "files that are added up share most rows",
    "file_filtered_out": "`where` keeps no row of one file",
    "filter_on_dittos": "`where` tests a column whose blanks may mean 'as above'",
    "ambiguous_decimal": "points in a table of units or links may group thousands",
    "numbers_as_category": "a column of numbers with signs is read as a category",
    "overlapping_features": "features of the map overlap",
    "doubtful_coordinates": "coordinates may be degrees or planar",
    "unlinked_unit": "a unit has no links, and a name like its own was left out",
    "no_neighbour_entry": "a file of neighbours lacks a unit",
    "distances_as_weights": "the values of links may be distances",
}


def _known(codes: list[str]) -> list[str]:
    for code in codes:
        if code not in get_args(Code):
            raise ValueError(f"unknown code '{code}'; {suggestion(code, WARNINGS)}")
    return codes


Accepted = Annotated[Texts, AfterValidator(_known)]
