"""What an `sts` object brings beside its counts, unless the config gives that itself."""

from collections.abc import Collection, Iterator

from netspread.config.geography import NetworkSource
from netspread.config.sources import ADJACENCY, CovariateSource, DataSpec
from netspread.data.formats.text import fold
from netspread.data.tables.files import Files

POPULATION = "population"


def with_sts_keys(spec: DataSpec, files: Files) -> DataSpec:
    objects = files.sts_objects(spec.counts)
    if not objects:
        return spec
    keys: dict[str, object] = {}
    if not objects[0].has_dates and spec.frequency is None:
        keys["frequency"] = objects[0].frequency
    if POPULATION not in spec.model_fields_set and all(sts.has_population for sts in objects):
        keys[POPULATION] = POPULATION
        files.notes.append(f"{spec.counts.file}: 'population' is the offset; 'population: null' fits without one")
    if spec.implied_networks and objects[0].has_neighbours:
        counts = spec.counts
        first = counts.paths(files.root)[0]
        own = NetworkSource(
            file=first, layout="edges", member=counts.member, encoding=counts.encoding, unknown_units="ignore"
        )
        keys["networks"] = {**spec.networks, ADJACENCY: own}
    return spec.model_copy(update=keys)


def covariate_sources(spec: DataSpec, files: Files, columns: Collection[str]) -> Iterator[CovariateSource]:
    """Those of the config, and then the object's population if `columns` has none by that time."""
    yield from spec.covariates
    objects = files.sts_objects(spec.counts)
    if objects and POPULATION not in map(fold, columns) and all(sts.has_population for sts in objects):
        yield CovariateSource(file=spec.counts.file, member=spec.counts.member, encoding=spec.counts.encoding)
