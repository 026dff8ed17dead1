"""The keys of what describes the units: their table, covariates, the population and the map."""

from collections.abc import Sequence, Set

from netspread.data.formats.text import fold
from netspread.drafting import words
from netspread.drafting.columns import Column, distinct_rows, overlap, share_in
from netspread.drafting.opening import MapFile, TableFile
from netspread.drafting.settings import Settings, choices
from netspread.drafting.sorting import MATCHING, FileProfile
from netspread.drafting.timing import set_times


def id_column(profile: FileProfile, units: Set[str]) -> Column | None:
    """The column that matches the units best."""
    columns = [each for each in profile.rest if each.may_be_ids or (each.is_whole and each is profile.file.columns[0])]
    matching = [each for each in columns if overlap(each.ids, units) >= MATCHING]
    return max(matching, key=lambda each: (len(each.ids & units), words.UNIT.are_in(each.header)), default=None)


def draft_variables(
    dataset: Settings, counts: FileProfile, tables: Sequence[FileProfile], units: Set[str]
) -> list[TableFile]:
    """Sets `units`, `covariates`, `strata.population` and `population`. Returns the tables that it has used."""
    named = set(words.words_in(counts.file.stem))
    by_name = sorted(tables, key=lambda each: -len(named.intersection(words.words_in(each.file.stem))))
    used: list[FileProfile] = []
    populations: dict[str, str] = {}
    for profile in by_name:
        if profile.periods_across or not (ids := id_column(profile, units)):
            continue
        strata = [each for each in profile.labels if words.STRATUM.are_in(each.header) and not ids.determines(each)]
        own = [each for each in profile.rest if each.is_population]
        if strata:
            if len(own) != 1 or not any(each.ids == strata[0].ids for each in counts.labels):
                continue
            keys = dataset.below("strata", "population")
            keys.add(profile.file.keys)
            keys.set("columns", {"unit": ids.name, "stratum": strata[0].name, "population": own[0].name})
        else:
            is_first = ids.is_unique and not dataset.below("units").get("file")
            keys = dataset.below("units") if is_first else dataset.below("covariates", len(used))
            _describe(keys, profile, ids, by_time=not ids.is_unique)
            populations |= {fold(each.header): each.header for each in own}
        used.append(profile)
    own = [each for each in counts.rest if each.is_population]
    ids = id_column(counts, units) if own and not (populations or counts.periods_across) else None
    is_long = dataset.below("counts").get("layout") is None
    if ids and is_long and distinct_rows([ids, *counts.timing.key]) == len(counts.file.table):
        keys = dataset.below("covariates", len(used))
        _describe(keys, counts, ids, by_time=True)
        keys.set("file", keys.value("file"), "the table of counts also has the population")
        populations = {fold(each.header): each.header for each in own}
    _set_population(dataset, list(populations.values()))
    return [profile.file for profile in used]


def draft_series(dataset: Settings, profile: FileProfile, position: int) -> None:
    """A covariate by time alone."""
    keys = dataset.below("covariates", position)
    keys.add(profile.file.keys)
    set_times(keys, profile.timing, profile.file)


def _describe(keys: Settings, profile: FileProfile, ids: Column, by_time: bool) -> None:
    keys.add(profile.file.keys)
    columns = keys.below("columns")
    columns.set("unit", ids.name)
    if by_time:
        set_times(keys, profile.timing, profile.file)
    for role, kind in words.COORDINATES.items():
        found = [each for each in profile.rest if each.is_numeric and kind.make_up(each.header)]
        if len(found) == 1 and fold(found[0].header) != role:
            columns.set(role, found[0].name)


def _set_population(dataset: Settings, headers: list[str]) -> None:
    if len(headers) == 1:
        dataset.set("population", headers[0], "the offset: cases from elsewhere are in proportion to it")
    elif headers:
        question = f"Which column is the population at risk? Write null for none. Found: {choices(headers)}"
        dataset.ask("population", question, None)


def map_properties(file: MapFile, units: Set[str]) -> list[str]:
    """Those that hold most of the units' ids."""
    shares = {name: share_in(units, set(file.texts(name))) for name in file.layer.properties}
    return [name for name, share in shares.items() if share > 0 and share == max(shares.values())]


def draft_map(keys: Settings, file: MapFile, units: Set[str]) -> None:
    keys.add(file.keys)
    best = map_properties(file, units)
    agree = all(file.texts(name) == file.texts(best[0]) for name in best)
    if best and agree and not all(map(words.ROW_NUMBER.are_in, best)):
        keys.set("id", best[0], "this property holds the units of the counts")
        return
    names = best + [name for name in file.layer.properties if name not in best]
    found = "; ".join(f"{choices([name])} ({choices(file.layer.values(name)[:3])})" for name in names)
    keys.ask("id", f"Which property holds the units of the counts? Found: {found}", names[0] if names else "unit")


def has_outlines(file: MapFile) -> bool:
    features = len(file.texts(file.layer.properties[0])) if file.layer.properties else 0
    try:
        return any((shape := file.layer.geometry(k)) is not None and shape.area for k in range(features))
    except ValueError:
        return True  # the reader of maps says what is damaged
