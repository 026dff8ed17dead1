"""The keys of a dataset block that say where its data are and how to read them."""

from pydantic import Field

from netspread.config.base import Block, Name


class TableSource(Block):
    shorthand = "file"
    file: str = Field(description="Path, relative to the config.")


class NetworkSource(TableSource):
    directed: bool = True


class DataSpec(Block):
    counts: TableSource
    units: TableSource | None = None
    map: TableSource | None = None
    population: str | None = None
    frequency: int | None = None
    networks: dict[Name, NetworkSource] = {}

    def panel_files(self) -> list[str]:
        """Every file that the panel is read from, the networks' files aside."""
        return [source.file for source in (self.counts, self.units, self.map) if source]

    def network_files(self, name: str) -> list[str]:
        """The files that one network is read from, beyond the panel's."""
        return [self.networks[name].file]
