"""Read a dataset's files into a Panel. Paths are relative to `root`, and every fault is an InputError."""

from dataclasses import replace
from pathlib import Path

from netspread.config.sources import DataSpec
from netspread.data.assemble import build_panel
from netspread.data.files import Files
from netspread.data.networks import build_network
from netspread.data.panel import Network, Panel


def read_panel(spec: DataSpec, root: Path) -> Panel:
    """The panel without its networks."""
    return build_panel(spec, Files(root))


def read_network(spec: DataSpec, name: str, panel: Panel, root: Path) -> Network:
    return build_network(spec.networks[name], spec, panel, Files(root))


def load(spec: DataSpec, root: Path) -> Panel:
    """The panel with all its networks."""
    panel = read_panel(spec, root)
    return replace(panel, networks={name: read_network(spec, name, panel, root) for name in spec.networks})
