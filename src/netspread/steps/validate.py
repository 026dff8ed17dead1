"""Publish the table of recomputed numbers, and fail if one has drifted."""

import shutil
from pathlib import Path

from netspread.results.files import replacing
from netspread.results.study_tables import VALIDATION
from netspread.steps import Given
from netspread.validation.statuses import require_no_failure, tally


def main(given: Given[object], *, recomputed: Path, table: Path) -> None:
    with replacing(table) as temporary:
        shutil.copyfile(recomputed, temporary)
    checks = VALIDATION.read(table)
    print(*tally(checks), sep="\n")
    require_no_failure(checks, str(table))
