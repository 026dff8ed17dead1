"""Put the files together: a dataset for each table of counts, with the other files that share its units."""

import shutil
from collections.abc import Mapping, Set
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from netspread.checking import check_dataset
from netspread.config.document import Document
from netspread.config.plan import StudyPlan
from netspread.config.sources import ADJACENCY
from netspread.config.study import Study
from netspread.data.panel import Panel
from netspread.drafting import words
from netspread.drafting.counts import draft_counts
from netspread.drafting.draft_check import DraftCheck
from netspread.drafting.models import draft_models
from netspread.drafting.networks import draft_links, links_units, network_name, set_direction, unused_name
from netspread.drafting.opening import Input, Inputs, open_inputs
from netspread.drafting.places import draft_map, draft_series, draft_variables, has_outlines, map_properties
from netspread.drafting.settings import Settings
from netspread.drafting.sorting import FileProfile, Sorted, sort_tables
from netspread.drafting.writing import Draft
from netspread.errors import InputError, Issue, listing

_KEY_ORDER = (
    *("counts", "aggregate", "frequency", "weeks", "start", "end", "recode", "units", "covariates", "strata"),
    *("population", "map", "networks", "holdout", "refit", "weights", "models"),
)
_FOUND_ANYWAY = ("time", "unit", "stratum", "count", "source", "target", "value")


def draft_study(destinations: Mapping[Path, Path]) -> Draft:
    """Each file by its path from the config. They are read elsewhere, so a failure leaves nothing."""
    with TemporaryDirectory() as temporary:
        for destination, file in destinations.items():
            Path(temporary, destination).parent.mkdir(parents=True, exist_ok=True)
            try:
                shutil.copyfile(file, Path(temporary, destination))
            except OSError as error:
                raise InputError(f"cannot read {file}: {error.strerror}") from None
        return _draft([destination.as_posix() for destination in destinations], Path(temporary))


def _draft(names: list[str], root: Path) -> Draft:
    inputs = open_inputs(names, root)
    tables = sort_tables(inputs.tables, root)
    if not tables.counts:
        seen = [f"{each.file.names[0]} has {listing(each.file.table.header, 12)}" for each in tables.others]
        lead = "none of the files holds counts: that takes times, and whole numbers or a row for each case"
        advice = "Add such a file, or start from the example of `netspread init DIR`"
        raise InputError(". ".join([lead, *inputs.unread, *seen, advice]))
    draft = Draft(problems=[f"not read: {message}" for message in inputs.unread])
    draft.settings.set("seed", 1)
    draft.settings.set("strict", True, "a suspected misreading stops the study until the config settles it")
    datasets: list[str] = []
    used: set[str] = set()
    for counts in tables.counts:
        datasets.append(unused_name(_dataset_name(counts.file), datasets))
        dataset, files_tried = _draft_dataset(datasets[-1], counts, tables, inputs, root, draft)
        draft.settings.below("datasets", datasets[-1]).add(dataset)
        used |= files_tried
    files = [*(profile.file for profile in tables.others), *inputs.maps, *inputs.neighbours]
    if unused := [file.names[0] for file in files if file.names[0] not in used]:
        draft.problems.append(f"not used, as no role was found beside these counts: {listing(unused, 30)}")
    return draft


def _dataset_name(file: Input) -> str:
    parts = [word for word in words.words_in(file.stem) if word.isalnum()]
    return "_".join(word for word in parts if len(file.names) == 1 or not word.isdigit())[:60] or "counts"


def _draft_dataset(
    name: str, counts: FileProfile, tables: Sorted, inputs: Inputs, root: Path, draft: Draft
) -> tuple[Settings, set[str]]:
    """Also returns the files that were given a role, even if they then had to be left out."""
    known = [ids for profile in tables.others for ids in profile.ids]
    known += [set(file.texts(key)) for file in inputs.maps for key in file.layer.properties]
    dataset = Settings()
    units = draft_counts(dataset, counts, known)
    networks = _add_other_files(dataset, counts, units, tables, inputs)
    files = {str(file) for key, own in dataset.by_key.items() if key[-1] == "file" for file in np.ravel(own.value)}
    check = DraftCheck(dataset, counts, root)
    panel = check.run()
    for key, file in networks.items():
        if panel and key in panel.networks and file not in (*inputs.maps, *inputs.neighbours):
            set_direction(dataset.below("networks", key), file, panel.networks[key], panel.n_units)
    draft_models(dataset, panel, networks)
    if panel:
        draft.remarks += _remarks(name, dataset, panel)
        check.problems += (
            _faults_of_models(name, dataset.without(check.faulty), panel, root) if not check.faulty else []
        )
    draft.problems += [f"{name}: {problem}" if len(tables.counts) > 1 else problem for problem in check.problems]
    return _tidied(dataset), files


def _tidied(dataset: Settings) -> Settings:
    """In the order of the docs, and without the names of columns that the readers find by themselves."""
    needed = {
        key: own
        for key, own in dataset.by_key.items()
        if own.is_open or key[-2:] != ("columns", own.value) or own.value not in _FOUND_ANYWAY
    }
    return Settings(dict(sorted(needed.items(), key=lambda item: _KEY_ORDER.index(str(item[0][0])))))


def _add_other_files(
    dataset: Settings, counts: FileProfile, units: Set[str], tables: Sorted, inputs: Inputs
) -> dict[str, Input]:
    """Returns the networks by name. Beside the only table of counts, a map or network counts even if its ids differ."""
    is_only = len(tables.counts) == 1
    links = [each for each in tables.others if each.has_named_ends or each.is_matrix or links_units(each, units)]
    variables = [each for each in tables.others if each not in links]
    used = draft_variables(dataset, counts, variables, units)
    for position, profile in enumerate(variables, len(used) + 1):
        if is_only and profile.file not in used and profile.timing.roles and profile.rest and not profile.labels:
            draft_series(dataset, profile, position)
    networks: dict[str, Input] = {}
    if len(units) < 2:
        return networks

    def new_network(stem: str, file: Input) -> Settings:
        name = network_name(stem, networks)
        networks[name] = file
        return dataset.below("networks", name)

    for profile in links:
        between_strata = any(ids == each.ids for each in counts.labels for ids in profile.ids if ids != units)
        if links_units(profile, units) or (is_only and not between_strata):
            draft_links(new_network(profile.file.stem, profile.file), profile, units)
    for neighbours in inputs.neighbours:
        new_network(neighbours.stem, neighbours).add(neighbours.keys)
    if maps := [file for file in inputs.maps if map_properties(file, units)] or inputs.maps * is_only:
        draft_map(dataset.below("map"), maps[0], units)
        if has_outlines(maps[0]):
            draft_map(new_network(ADJACENCY, maps[0]), maps[0], units)
    return networks


def _remarks(name: str, dataset: Settings, panel: Panel) -> list[str]:
    label = panel.calendar.label
    read = f"{name}: {panel.n_periods:,} periods from {label(0)} to {label(panel.n_periods - 1)}"
    # A total that rests on trial answers would look like a finding.
    if any(own.is_open and key[0] in ("counts", "recode", "end") for key, own in dataset.by_key.items()):
        return []
    notes = [note for note in panel.notes if Issue.of(note).code == "incomplete_period"]
    return [f"{read}; units: {panel.n_units:,}; cases: {np.nansum(panel.counts):,.0f}", *notes]


def _faults_of_models(name: str, dataset: Settings, panel: Panel, root: Path) -> list[str]:
    plan = StudyPlan(Study.model_validate({"datasets": {name: dataset.content()}}), root, Document("config.yaml"))
    try:
        return [line.strip() for line in check_dataset(plan, name, panel) if Issue.of(line).code == "without_effect"]
    except InputError as error:
        return [str(error)]
