"""The small inputs in data/cases/, with the keys that read each right and what they then give."""

from pathlib import Path
from typing import NamedTuple

import yaml

from netspread.config.sources import DataSpec
from netspread.data.load import load

FOLDER = Path(__file__).parent / "data" / "cases"


class Case(NamedTuple):
    """`counts` and `dataset` replace keys of the folder's config; None removes one."""

    cases: int
    units: int
    periods: int
    counts: dict = {}  # noqa: RUF012
    dataset: dict = {}  # noqa: RUF012
    missing: int = 0


CASES = {
    "comma-after-number": Case(365, 3, 6),
    "copied-rows": Case(117, 2, 5, {"duplicates": "drop"}),
    "count-header-says-week": Case(220, 2, 10),
    "dash-is-zero": Case(34, 3, 6, {"zero": ["-"]}, missing=1),
    "date-ranges": Case(114, 2, 6),
    "delay-increments-as-releases": Case(273, 2, 6, {"increments": True}),
    "exclude-only-stratum": Case(97, 2, 5, {"exclude": None}),
    "exclude-stratum-drops-units": Case(156, 3, 4, {"exclude": None, "where": {"sex": {"not": 3}}}),
    "flag-after-number": Case(121, 2, 5, {"flags": ["*", "p"]}),
    "headers-repeated": Case(83, 3, 6),
    "line-list-no-date": Case(14, 2, 4, {"where": {"onset": {"not": None}}}),
    "line-list-other-dates": Case(18, 2, 5),
    "line-list-outbreak-ends": Case(59, 3, 10),
    "mmwr-line-list-zero-week": Case(35, 2, 417, dataset={"weeks": "mmwr"}),
    "outside-code-offered-as-recode": Case(96, 3, 6, {"exclude": [7999]}, {"recode": None}),
    "parquet-utc-day": Case(334, 2, 4, {"time_zone": "Europe/Berlin"}),
    "period-end-offered-as-release": Case(180, 2, 8, {"columns": {"time": "period_start"}, "where": {"to_date": 0}}),
    "place-word-in-headers": Case(711, 3, 10),
    "recoded-and-excluded": Case(118, 2, 5),
    "regions-above-their-towns": Case(846, 9, 8, {"exclude": ["Upland", "Lowland", "Coast"]}),
    "rolling-sums": Case(442, 2, 5, {"rolling": 7}),
    "same-name-two-parents": Case(161, 4, 4, {"columns": {"unit": ["state", "county"]}, "absent": None}),
    "soft-hyphen-in-name": Case(26, 3, 4),
    "subtotals-among-gaps": Case(657, 4, 14, {"exclude": ["Upland", "Lowland"]}, missing=4),
    "tag-row-below-headers": Case(109, 2, 5),
    "total-row-and-column": Case(182, 3, 5, {"exclude": ["Total"]}),
    "trailing-empty-weeks": Case(189, 3, 8, dataset={"end": "2024-W08"}),
    "triangle-by-delay": Case(193, 2, 7, {"layout": "delays"}),
    "unknown-place-as-unit": Case(213, 3, 5, {"exclude": ["Unknown"]}),
    "week-ends-after-release": Case(449, 2, 6, dataset={"end": "2024-02-10"}),
    "week-files-read-as-months": Case(121, 2, 6, {"time_format": "week"}),
    "week-numbers-wrap": Case(466, 2, 33, {"season_start": 40}),
    "week-word-headers": Case(187, 3, 6),
    "weekly-reports-in-daily-rows": Case(470, 2, 6, {"empty": "zero"}),
    "wide-with-row-numbers": Case(210, 3, 6, {"exclude": [""]}),
    "wide-with-week-column": Case(90, 3, 8, {"exclude": ["week"]}),
}


def spec_of(name, counts=None, **dataset):
    """The dataset in the folder's config, with these keys in place of its own."""
    (block,) = yaml.safe_load((FOLDER / name / "config.yaml").read_text())["datasets"].values()
    own = block["counts"] if isinstance(block["counts"], dict) else {"file": block["counts"]}
    block |= dataset | {"counts": {key: value for key, value in (own | (counts or {})).items() if value is not None}}
    return DataSpec.model_validate({k: v for k, v in block.items() if k in DataSpec.model_fields and v is not None})


def read_case(name, counts=None, **dataset):
    return load(spec_of(name, counts, **dataset), FOLDER / name)


def read_right(name):
    return read_case(name, CASES[name].counts, **CASES[name].dataset)
