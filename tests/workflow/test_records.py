"""What jobs hand to each other, and what their code is taken to be."""

import ast
import json
import pickle

import numpy as np
import pytest
from helpers import stored

from netspread.config.registry import model_spec
from netspread.data.panel import Panel
from netspread.errors import InputError
from netspread.results.arrays import read_arrays, to_bytes
from netspread.study.fingerprint import PACKAGE, family_modules, fingerprint, imported_names


def test_the_imports_that_are_found_are_those_that_python_parses():
    for file in PACKAGE.rglob("*.py"):
        names = set()
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, file
                names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
        assert names <= imported_names(file), file


def test_the_samplers_version_counts_only_where_it_samples():
    assert (
        "nutpie"
        in fingerprint(
            "netspread.steps.fit", *family_modules(model_spec({"family": "endemic_epidemic_bayes", "endemic": "1"}))
        )[1]
    )
    assert set(
        fingerprint("netspread.steps.fit", *family_modules(model_spec({"family": "endemic_epidemic", "endemic": "1"})))[
            1
        ]
    ) == {"numpy", "scipy"}


def test_values_come_back_as_they_were():
    value = {"a": (1, 2.5, None, True), 3: [np.arange(6).reshape(2, 3).T, np.array(["ä", ""]), np.float64(np.inf)]}
    np.testing.assert_equal(stored(value), value)
    panel = stored(Panel(np.array([[1.0, np.nan]]), ("a", "b")))
    assert (panel.units, panel.n_periods) == (("a", "b"), 1)


@pytest.mark.parametrize(
    "content",
    [
        b"",
        pickle.dumps([1]),
        to_bytes(np.arange(9))[:-4],
        json.dumps({"array": ["|O", [1]]}).encode() + b"\n12345678",
        json.dumps({"object": ["subprocess", "Popen", {"dict": []}]}).encode(),
        json.dumps({"object": ["netspread.data.load", "Path", {"dict": []}]}).encode(),
    ],
)
def test_anything_else_is_refused(tmp_path, content):
    (tmp_path / "fit.arrays").write_bytes(content)
    with pytest.raises(InputError, match=r"fit\.arrays cannot be read"):
        read_arrays(tmp_path / "fit.arrays")
