"""Publish the table of recomputed numbers, and fail if one has drifted."""

import shutil
from collections import Counter
from types import SimpleNamespace

from netspread.errors import InputError
from netspread.evaluation.published import FAILED
from netspread.results.files import replacing
from netspread.results.study_tables import VALIDATION


def main(given: SimpleNamespace) -> None:
    with replacing(given.table) as temporary:
        shutil.copyfile(given.recomputed, temporary)
    table = VALIDATION.read(given.table)
    print(", ".join(f"{count} {status}" for status, count in Counter(table["status"].tolist()).items()))
    rows = zip(*(table[name] for name in ("status", "dataset", "model", "quantity", "reason")), strict=True)
    if failed := [f"  {', '.join(names)}: {reason}" for status, *names, reason in rows if status == FAILED]:
        raise InputError("\n".join([f"{len(failed)} published numbers failed; see {given.table}", *failed[:20]]))
