"""Read a dataset's files into a Panel. Paths are relative to `root`, and every fault is an InputError."""

from pathlib import Path

from netspread.config.sources import DataSpec
from netspread.data.assemble import build_dataset
from netspread.data.panel import Panel
from netspread.data.tables.files import Files


def load(spec: DataSpec, root: Path) -> Panel:
    """The panel with all its networks."""
    return build_dataset(spec, Files(root))
