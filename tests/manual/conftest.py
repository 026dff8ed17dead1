import re
import shlex
from types import SimpleNamespace

import matplotlib
import pytest
from helpers import ROOT
from matplotlib import pyplot
from studies import succeed


def edited(config, diff):
    """The lines marked - give way to those marked +. A line in the config may end in a comment."""
    old, new = ([line[1:] for line in diff.splitlines() if line.startswith(mark)] for mark in "-+")
    text, found = re.subn("".join(rf"{re.escape(line)}(?: +#.*)?\n" for line in old), "\n".join([*new, ""]), config)
    assert found == 1
    return text


@pytest.fixture(scope="session")
def tutorial(tmp_path_factory):
    """Follows the page: its folder in the end, and each block of output or config with what was really there."""
    folder, output, shown = tmp_path_factory.mktemp("tutorial"), "", []
    page = (ROOT / "docs/guide/tutorial.md").read_text(encoding="utf-8")
    for kind, block in re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL):
        config = folder / "config.yaml"
        if kind == "sh":
            for words in map(shlex.split, block.splitlines()):
                if words[0] == "cd":
                    folder = folder / words[1]
                else:
                    output = succeed(folder, *words)
        elif kind == "diff":
            config.write_text(edited(config.read_text(), block))
        else:
            shown.append((block, {"text": output, "yaml": config.read_text()}[kind]))
    return SimpleNamespace(folder=folder, shown=shown, text=" ".join(page.split()))


@pytest.fixture
def figures():
    matplotlib.use("agg")
    yield
    pyplot.close("all")
