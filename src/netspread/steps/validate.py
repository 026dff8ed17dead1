"""Publish the table of recomputed numbers, and fail if one has drifted."""

import shutil
from types import SimpleNamespace

from netspread.results.files import replacing
from netspread.results.study_tables import VALIDATION
from netspread.validation.statuses import require_no_failure, tally


def main(given: SimpleNamespace) -> None:
    with replacing(given.table) as temporary:
        shutil.copyfile(given.recomputed, temporary)
    table = VALIDATION.read(given.table)
    print(*tally(table), sep="\n")
    require_no_failure(table, str(given.table))
