"""From what the readers refuse or warn of to the key that answers it."""

from netspread.drafting import words
from netspread.drafting.counts import ask_where
from netspread.drafting.quoting import flow
from netspread.drafting.settings import Settings, choices
from netspread.drafting.sorting import FileProfile
from netspread.errors import Code, Issue, Remedy

# The issues whose remedies are asked about, with what to write where the issue's own text does not say so.
_ASKED: dict[Code, str] = {
    "empty_cell": "",
    "ditto_cell": "",
    "not_a_number": "",
    "ambiguous_decimal": 'Write "." or ","',
    "unreadable_time": "",
    "ambiguous_time": "",
    "ambiguous_weeks": "",
    "no_week_53": "",
    "calendar_years": "",
    "season_start": "",
    "absent_rows": "",
    "negative_count": "Write net (totals stay right), zero or missing",
    "falling_totals": "",
    "running_totals": "",
    "empty_or_zero": "",
    "repeated_rows": "Write sum, or error",
    "unlisted_unit": "",
    "similar_names": "",
    "rows_stop": "",
    "population_not_positive": "Then name it here, or write null for no offset",
    "unmatched_features": "",
    "unknown_link_end": "Write ignore to leave such links out, or error",
    "unlinked_unit": "",
    "repeated_link": "Write records, or edges",
    "unknown_order": "",
    "distances_as_weights": "",
}
# Keys that list several things, and what holds of those.
_LISTS = {"missing": "if these cells are unknown numbers", "fill_down": "if so"}
_MIDYEAR_WEEK = 27


def ask_about(issue: Issue, dataset: Settings, keys: Settings, counts: FileProfile) -> bool:
    """Open the key that answers an issue of the table with these `keys`. Returns whether that changed anything."""
    before = dict(dataset.by_key)
    if keys.prefix == ("counts",):
        _about_counts(issue, keys, counts)
    if issue.code in _ASKED:
        for remedy in issue.remedies:
            if dataset.by_key == before:
                _ask_remedy(issue, remedy, _ASKED[issue.code], dataset if remedy.of_dataset else keys)
    return dataset.by_key != before


def is_asked(warning: Issue, dataset: Settings) -> bool:
    """Whether an open key stands for this warning already."""
    if warning.remedy("exclude") or warning.remedy("recode"):
        setting = dataset.below("counts").get("exclude") if warning.remedy("exclude") else dataset.get("recode")
        return bool(setting and setting.is_open)
    return any(warning in setting.reasons for setting in dataset.by_key.values())


def ask_exclude(keys: Settings, names: list[str], reason: str) -> None:
    earlier = keys.get("exclude")
    known = list(earlier.value) if earlier else []
    if set(names) <= set(known):
        return
    listed = list(dict.fromkeys(known + names))
    kept = [] if earlier is None or earlier.is_open else known
    advice = f"Write {flow(listed)} to leave out, or {flow(kept)} to keep"
    keys.ask_because("exclude", [*(earlier.reasons if earlier else ()), reason], advice, listed)


def _about_counts(issue: Issue, keys: Settings, counts: FileProfile) -> None:
    if issue.code in ("rows_of_several_kinds", "two_rows_differ"):
        _about_kinds(issue, keys, counts)
    elif (exclude := issue.remedy("exclude")) and not issue.remedy("recode"):
        ask_exclude(keys, exclude.choices[0], issue.finding or issue)
    elif issue.code == "files_overlap":
        keys.ask_because("file", [issue], f"Found: {choices(counts.file.names)}", counts.file.names[-1])
    elif issue.code == "empty_cell" and issue.column in ("time", "unit"):
        name = keys.below("columns").value(issue.column)
        if isinstance(name, str) and not keys.below("where").get(name):
            advice = "Write {not: null} to leave out all rows where it is empty, with their cases"
            keys.below("where").ask_because(name, [issue], advice, {"not": None})


def _about_kinds(issue: Issue, keys: Settings, counts: FileProfile) -> None:
    columns = keys.below("columns")
    column = next((each for each in counts.rest if each.header == issue.column), None)
    if column is None or (column in counts.amounts and issue.code == "two_rows_differ"):
        return
    if words.STRATUM.are_in(column.header) and not columns.get("stratum") and "" not in column.cells.texts:
        columns.set("stratum", column.name, f"models see the sum over {choices(sorted(column.values))}")
    elif not keys.below("where").get(column.name):
        ask_where(keys, counts, column)
        if keys.value("layout") != "cases" and not keys.get("duplicates") and words.STRATUM.are_in(column.header):
            keys.ask("duplicates", "Write sum if 'where' lists several values to be added up, else error", "error")


def _ask_remedy(issue: Issue, remedy: Remedy, advice: str, keys: Settings) -> None:
    key, earlier = remedy.key, keys.get(remedy.key)
    if key in ("exclude", "where"):  # asked of the counts alone
        return
    if key == "recode":
        _ask_recode(issue, remedy.choices[0] if remedy.choices else {}, keys)
    elif key in _LISTS:
        listed = list(dict.fromkeys([*(keys.value(key) or []), *remedy.choices[0]]))
        if listed != keys.value(key):
            keys.ask_because(key, [issue], f"Write {flow(listed)} {_LISTS[key]}", listed)
    else:
        trial = _MIDYEAR_WEEK if key == "season_start" else remedy.choices[0]
        # Each faulty row would move `last_row` further up, until no data are left.
        if not earlier or (key != "last_row" and (not earlier.is_open or earlier.value != trial)):
            keys.ask_because(key, [issue], advice, trial)


def _ask_recode(issue: Issue, pair: dict[str, str], dataset: Settings) -> None:
    earlier = dataset.get("recode")
    if earlier and (not pair or {*pair, *pair.values()} & earlier.value.keys()):
        return
    pairs = (earlier.value if earlier else {}) | pair
    advice = f"Write {flow(pairs) if pairs else '{OLD: NEW}'} for names of one unit, or {{}} if there are none"
    dataset.ask_because("recode", [*(earlier.reasons if earlier else ()), issue], advice, pairs)
