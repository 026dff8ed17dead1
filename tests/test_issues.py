"""An issue is a text wherever a text is expected, and keeps its fields on the way."""

import copy
import json
import pickle

import pandas as pd
import pytest
from helpers import stored

from netspread.data.frames import panel_from_frames
from netspread.errors import InputError, Issue, Remedy, located
from netspread.results.arrays import to_bytes


def issue():
    remedies = Remedy("exclude", (["US"],)), Remedy("recode", ({"a": "b"},), of_dataset=True)
    return Issue("twice; mend it", "sum_of_others", *remedies, place=("covariates", 1), column="unit", finding="twice")


@pytest.mark.parametrize("passed", [stored, copy.copy, copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
def test_an_issue_keeps_its_fields_and_its_bytes(passed):
    found = passed(issue())
    assert (type(found), found, vars(found)) == (Issue, "twice; mend it", vars(issue()))
    assert found.remedy("recode").of_dataset
    assert to_bytes(found) == to_bytes(issue())


def test_json_has_the_text():
    assert json.dumps([issue()]) == '["twice; mend it"]'


def test_an_error_keeps_its_issue_when_located_and_pickled():
    with pytest.raises(InputError, match=r"^a: b: twice; mend it$") as caught, located("a"), located("b"):
        raise InputError(issue())
    error = pickle.loads(pickle.dumps(caught.value))
    assert vars(error.issue) == vars(issue()) | {"finding": "a: b: twice"}
    assert (InputError("plain").issue, InputError("plain").issue.code) == ("plain", None)


def test_an_issue_names_the_block_that_was_read():
    counts = pd.DataFrame({"time": [1, 1, 2, 2], "unit": list("abab"), "count": [1, None, 2, 3]})
    with pytest.warns(UserWarning, match="cells are empty"):
        (warning,) = panel_from_frames(counts).warnings
    assert (warning.code, warning.place) == ("empty_or_zero", ("counts",))
    links = pd.DataFrame({"source": ["a", "a"], "target": ["b", "z"]})
    with pytest.raises(InputError) as caught:
        panel_from_frames(counts, networks={"near": {"frame": links, "unknown_units": "ignore"}, "far": links})
    assert (caught.value.issue.code, caught.value.issue.place) == ("unknown_link_end", ("networks", "far"))
