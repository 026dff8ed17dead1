"""Join the counts, units, covariates, strata and map of a dataset into a Panel."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from netspread.config.sources import DataSpec
from netspread.data.counts.reading import read_count_file
from netspread.data.covariates.strata import read_strata
from netspread.data.covariates.variables import Origin, covariate_columns, population_column, unit_columns
from netspread.data.formats.text import fold, shown
from netspread.data.implied import covariate_sources, with_sts_keys
from netspread.data.narrowing import group_names, matching_units, narrowed
from netspread.data.networks.reading import build_network
from netspread.data.panel import Column, Panel
from netspread.data.revisions.factors import usual_revisions
from netspread.data.signs.looking import look_again
from netspread.data.signs.seen import Seen
from netspread.data.tables.files import Files, open_units
from netspread.data.tables.ids import check_ids, loose
from netspread.data.tables.recoding import Recoding
from netspread.errors import InputError, Issue, listing, located


def load(spec: DataSpec, root: Path) -> Panel:
    """The panel with all its networks. Paths are relative to `root`, and every fault is an InputError."""
    return build_dataset(spec, Files(root))


def build_dataset(spec: DataSpec, files: Files) -> Panel:
    """The panel with all its networks. Paths are relative to `root`, and every fault is an InputError."""
    with files.reading("counts"):
        spec = with_sts_keys(spec, files)
    panel = build_panel(spec, files)
    networks = {}
    for name, source in spec.networks.items():
        with files.reading("networks", name):
            networks[name] = build_network(source, spec, panel, files.with_own_notes())
    panel = replace(panel, networks=networks)
    if spec.only:
        with files.reading("only"), located("only"):
            panel = narrowed(panel, matching_units(panel, spec.only), files.notes)
    if spec.groups is not None:
        with files.reading("groups"), located("groups"):
            panel = replace(panel, groups=group_names(panel, spec.groups))
    excluded = set(map(loose, spec.counts.exclude))
    if unused := [old for old in files.recoding.unused if loose(old) not in excluded]:
        files.notes.append(f"recode: no file has {listing(map(shown, unused))}; check the spelling")
    accepted = {*spec.accept, *spec.counts.accept}
    warnings = tuple(dict.fromkeys(each for each in files.warnings if each.code not in accepted))
    files.notes += [
        f"accepted [{each.code}]: {each.finding or each}" for each in files.warnings if each.code in accepted
    ]
    notes = (*warnings, *dict.fromkeys(files.notes))
    return replace(panel, notes=notes, warnings=warnings, revisions=usual_revisions(panel))


def _recoding(spec: DataSpec, files: Files) -> Recoding:
    if isinstance(spec.recode, dict):
        return Recoding(spec.recode)
    table = files.table(spec.recode, ("old", "new"))
    table.allow_roles(("old", "new"))
    old, new = table.need("old"), table.need("new")
    check_ids(old, "old")
    has_new = np.flatnonzero(~new.is_empty)
    check_ids(new.take(has_new), "new")
    return Recoding(((old.text(row), new.text(row)) for row in has_new.tolist()), table.name)


def build_panel(spec: DataSpec, files: Files) -> Panel:
    with files.reading("recode"):
        files.recoding = _recoding(spec, files)
    with files.reading("units"):
        units_table = open_units(spec.units, files) if spec.units else None
        listed = files.recoding.cells(units_table.need("unit")).texts if units_table else ()
    with files.reading("counts"):
        counts, reading = read_count_file(spec, files, listed)
        look_again(Seen(counts, reading, listed), files)
        del reading  # it holds the whole table
    panel = Panel(
        counts.values.sum(axis=2),
        counts.units,
        counts.calendar,
        strata=read_strata(counts, spec, files),
        versions=counts.versions,
        before_netting=counts.before_netting,
        ledger=counts.ledger,
    )

    columns, origins = {}, {}
    if spec.units and units_table:
        with files.reading("units"):
            columns = unit_columns(units_table, spec.units, spec, panel, files)
        origins = dict.fromkeys(columns, Origin(spec.units.file, ("units",)))
    if spec.counts.surveys:
        if "interval" in map(fold, columns):
            text = (
                f"{spec.units and spec.units.file}: 'surveys' makes the column 'interval'; "
                "rename this file's with 'columns: {NEW: interval}'"
            )
            raise InputError(Issue(text, place=("units",)))
        columns["interval"] = Column(np.diff(spec.counts.surveys, prepend=0.0)[:, None], 0)
        origins["interval"] = Origin("'surveys'", ("counts",))
    covariates: set[str] = set()
    for position, source in enumerate(covariate_sources(spec, files, columns)):
        # What an sts object brings beside its counts has no block of its own.
        origin = Origin(source.file, ("covariates", position) if position < len(spec.covariates) else ("counts",))
        with files.reading(*origin.place):
            read = covariate_columns(source, spec, panel, files)
        for name, column in read.items():
            if fold(name) in covariates:
                text = (
                    f"{source.file}: '{name}' is also in an earlier table of 'covariates'; "
                    f"rename one with 'columns: {{NEW: {name}}}'"
                )
                raise InputError(Issue(text, place=origin.place))
            for other in [other for other in columns if fold(other) == fold(name)]:
                files.notes.append(f"{source.file}: its '{name}' is used in place of the one in {origins[other].file}")
                columns[other], origins[other] = column, origin
            columns[name], origins[name] = column, origin
            covariates.add(fold(name))
    # A formula written for `herd_size` also works when the header is 'Herd size'.
    for name in [name for name in columns if fold(name) not in columns and fold(name).isidentifier()]:
        columns[fold(name)], origins[fold(name)] = columns[name], origins[name]

    if spec.map:
        from netspread.data.maps.places import read_places

        with files.reading("map"):
            places = read_places(spec.map, panel.units, files)
        panel = replace(panel, shapes=places.shapes)
        if not ({"x", "y"} <= columns.keys() or {"lon", "lat"} <= columns.keys()):
            centroids = places.centroids
            names = " and ".join(centroids)
            files.notes.append(f"{spec.map.file}: its centroids give {names}; 'coordinates' chooses degrees or planar")
            if clash := centroids.keys() & columns.keys():
                files.notes.append(f"{spec.map.file}: centroids left out, as {listing(clash)} is already a column")
            else:
                columns |= centroids
                origins |= dict.fromkeys(centroids, Origin(spec.map.file, ("map",)))

    panel = replace(panel, columns=columns)
    if spec.population is not None:
        with files.reading("only"), located("only"):
            kept = matching_units(panel, spec.only)
        with files.reading("population"):
            panel = replace(panel, population=population_column(spec.population, panel, origins, kept))
    return panel
