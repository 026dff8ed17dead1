"""Contact matrices, and strata that only a population table names."""

import numpy as np
import pytest

from netspread.config.sources import DataSpec
from netspread.data.load import load
from netspread.errors import InputError

MATRIX = [[5, 2, 1], [1, 4, 2], [0.5, 1.5, 0]]
EDGES = "source,target,value\n" + "".join(
    f"{a},{b},{MATRIX[i][j]}\n" for i, a in reversed(list(enumerate("abc"))) for j, b in enumerate("abc")
)
FILES = {
    "counts.csv": "time,stratum,count\n1,a,1\n1,b,2\n1,c,3\n2,a,0\n2,b,1\n2,c,4\n",
    "people.csv": "stratum,population\na,10\nb,30\nc,60\n",
    "groups.csv": "stratum,group\na,young\nb,young\nc,old\n",
}


def read(folder, text, counts=FILES["counts.csv"], **keys):
    for name, content in (FILES | {"contacts.csv": text, "counts.csv": counts}).items():
        (folder / name).write_text(content)
    strata = {"population": "people.csv", "contacts": "contacts.csv"} | keys
    spec = DataSpec.model_validate({"counts": "counts.csv", "strata": strata})
    assert "contacts.csv" in spec.panel_files(folder)
    return load(spec, folder)


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        (EDGES, "source"),
        (";c;a;b\na;1;5;2\nb;2;1;4\nc;0;0,5;1,5\n", "source"),
        (",a,b,c\na,5,1,.5\nb,2,4,1.5\nc,1,2,0\n", "target"),
    ],
)
def test_lists_and_matrices_are_matched_by_name(tmp_path, text, rows):
    assert read(tmp_path, text, contacts={"file": "contacts.csv", "rows": rows}).strata.contacts.tolist() == MATRIX


@pytest.mark.parametrize("text", [EDGES, ",young,old\nyoung,5.5,1.75\nold,2,0\n"])
def test_groups_sum_over_targets_and_average_over_sources(tmp_path, text):
    strata = read(tmp_path, text, groups="groups.csv").strata
    assert strata.names == ("old", "young")
    assert strata.contacts == pytest.approx(np.array([[0, 2], [(10 * 1 + 30 * 2) / 40, (10 * 7 + 30 * 5) / 40]]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (EDGES.replace("a,b,2", "a,bb,2"), "no value from stratum 'a' to 'b'"),
        (EDGES + "a,b,3\n", "row 11: the same source and target as contacts.csv row 9"),
        (EDGES.replace("a,b,2", "a,b,-2"), "row 9: value is '-2'"),
        ("source,target\na,b\nb,a\n", "no column 'value'"),
        (",a,b,c\na,1,1,1\nb,0,0,0\nc,1,1,1\n", "stratum 'b' has no contacts"),
        (",a,b,c\na,NA,1,1\nb,1,1,1\nc,1,1,1\n", "row 2, column 'a'"),
        ("source,target,value\nx,y,1\n", "such as a, b, c"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_totals_without_a_stratum_column_keep_their_counts(tmp_path):
    panel = read(tmp_path, EDGES, counts="time,count\n1,6\n2,5\n")
    assert panel.counts.tolist() == [[6], [5]]
    assert panel.strata.population.tolist() == [[10, 30, 60]]
    assert np.isnan(panel.strata.counts).all()
