"""Set each published number beside the study's own."""

from types import SimpleNamespace

from netspread.results.study_tables import VALIDATION
from netspread.validation.claims import read_claims
from netspread.validation.omissions import Scope
from netspread.validation.recomputing import recomputed


def main(given: SimpleNamespace) -> None:
    claims = read_claims(*(given.root / given.settings["tables"][key][0] for key in ("published", "runs")))
    VALIDATION.write(given.table, recomputed(claims, Scope(**given.settings["scope"]), given.results))
