"""Numbers and notes in tables of units, links, covariates, strata and contacts."""

import pytest
from saved_files import grid, notes, read

from netspread.errors import InputError


def with_column(header, cells, population=None, **keys):
    units = "abcdef"[: len(cells)]
    table = f"unit,{header}\n" + "".join(f'{unit},"{cell}"\n' for unit, cell in zip(units, cells, strict=True))
    return read(grid(units), {"u.csv": table}, units={"file": "u.csv", **keys}, population=population)


def with_links(table, **keys):
    return read(grid("abc"), {"l.csv": table}, networks={"n": {"file": "l.csv", **keys}})


def values(panel, name):
    return panel.columns[name].values[0].tolist()


def followed(issue):
    """The keys of its first remedy."""
    return {issue.remedies[0].key: issue.remedies[0].choices[0]}


def refusal(reader, *given):
    with pytest.raises(InputError) as caught:
        reader(*given)
    return caught.value.issue


@pytest.mark.parametrize(
    ("header", "population", "cells", "right"),
    [
        ("population", None, ["125.000", "48.200", "950"], [125_000, 48_200, 950]),
        ("people", "people", ["125.317", "48.213"], [125_317, 48_213]),
        ("herds", None, ["1.200", "85", "0"], [1200, 85, 0]),
    ],
)
def test_points_that_may_group_thousands_are_asked_about(header, population, cells, right):
    (warning,) = with_column(header, cells, population).warnings
    assert (warning.code, warning.place) == ("ambiguous_decimal", ("units",))
    settled = with_column(header, cells, population, **followed(warning))
    assert (values(settled, header), settled.warnings) == (right, ())
    assert not with_column(header, cells, population, decimal=".").warnings


@pytest.mark.parametrize(
    ("header", "cells", "right"),
    [
        ("lat", ["48.125", "47.500", "49"], [48.125, 47.5, 49]),
        ("population", ["0.125", "1.250"], [0.125, 1.25]),
        ("population", ["125.000", "48.2"], [125, 48.2]),
        ("population", ["1.250.000", "48.200"], [1_250_000, 48_200]),
        ("population", ["1 250", "950"], [1250, 950]),
        ("warmth", ["12.345", "9.100"], [12.345, 9.1]),
        ("share", ["91%", "12.5 %", "0"], [91, 12.5, 0]),
        ("share", ["91 %", "12,5 %", "%7"], [91, 12.5, 7]),
        ("age", ["<5", "5-14", "15+"], ["<5", "5-14", "15+"]),
        ("zone", ["1", "2", "north", "south", "east"], ["1", "2", "north", "south", "east"]),
        ("code", ["01", "02", "2A"], ["01", "02", "2A"]),
    ],
)
def test_columns_with_one_likely_reading_give_no_warning(header, cells, right):
    panel = with_column(header, cells)
    assert (values(panel, header), panel.warnings) == (right, ())
    assert ("percentage points" in notes(panel)) == (header == "share")


@pytest.mark.parametrize("cells", [["7", "12", "<5", "<5", "-"], ["91%", "87%", "unknown"], ["5", "8", "?", "?", "?"]])
def test_gaps_do_not_make_a_category_without_a_word(cells):
    (warning,) = with_column("rate", cells).warnings
    assert warning.code == "numbers_as_category"
    settled = with_column("rate", cells, **followed(warning))
    assert values(settled, "rate")[:2] == [float(cell.rstrip("%")) for cell in cells[:2]]
    assert not settled.warnings
    assert not with_column("rate", cells, text="rate").warnings


@pytest.mark.parametrize("cells", [["91%", "87%", "0.9"], ["12 km", "7 km"], ["$5", "$7"], ["12*", "7*", "9"]])
def test_nor_do_signs_beside_the_numbers(cells):
    (warning,) = with_column("rate", cells).warnings
    assert followed(warning) == {"text": ["rate"]}


def test_a_comma_before_three_digits_is_asked_about():
    assert refusal(with_column, "population", ["1,250", "950"]).code == "ambiguous_decimal"


def test_links_get_the_same_care():
    table = "source,target,value\na,b,1.200\nb,c,950\n"
    (warning,) = with_links(table).warnings
    assert with_links(table, **followed(warning)).networks["n"].values.tolist() == [[1200, 950]]
    assert with_links("source,target,value\na,b,12%\nb,c,2.5%\n").networks["n"].values.tolist() == [[12, 2.5]]
    assert "'share' holds numbers" in refusal(with_links, "source,target,share\na,b,12%\nb,c,2.5%\n")


@pytest.mark.parametrize("gap", ["-", "<5", "NA"])
def test_a_gap_among_links_can_be_left_out_as_advised(gap):
    table = f"source,target,value\na,b,12\nb,a,{gap}\nb,c,7\n"
    network = with_links(table, **followed(refusal(with_links, table))).networks["n"]
    assert network.values.tolist() == [[12, 7]]
    assert ("as 0" if gap == "-" else "as no link") in " ".join(network.notes)


def test_marks_and_copies_are_read_as_advised():
    for cells, right in ((["1200*", "950", "70"], [1200, 950, 70]), (["12", "–", "7"], [12, 0, 7])):
        assert values(with_column("n", cells, **followed(refusal(with_column, "n", cells))), "n") == right
    assert values(with_column("n", ["x*", "-"], zero="-", flags="*"), "n") == ["x*", "-"]
    flagged, copied = "source,target,value\na,b,12 (e)\nb,c,7\n", "source,target,value\na,b,12\nb,c,7\na,b,12\n"
    assert with_links(flagged, **followed(refusal(with_links, flagged))).networks["n"].values.tolist() == [[12, 7]]
    assert refusal(with_links, copied).remedy("duplicates").choices == ("drop",)
    assert with_links(copied, duplicates="drop").networks["n"].values.tolist() == [[12, 7]]

    def with_copy(**keys):
        return read(grid("ab"), {"u.csv": "unit,n\na,1\nb,2\na,1\n"}, units={"file": "u.csv", **keys})

    assert values(with_copy(**followed(refusal(with_copy))), "n") == [1, 2]


def test_totals_of_a_matrix_can_be_left_out_as_advised():
    table = ",a,b,c,Total\na,–,1,2,3\nb,4,–,0,4\nc,0,5,–,5\nTotal,4,6,2,12\n"
    assert with_links(table, **followed(refusal(with_links, table))).networks["n"].values.tolist() == [[1, 2, 4, 5]]


def test_populations_of_strata_and_contacts_get_the_same_care():
    counts = "time,unit,stratum,count\n" + "".join(f"{t},a,{s},{t}\n" for t in (1, 2, 3) for s in "xy")
    files = {"p.csv": "unit,stratum,population\na,x,1.200\na,y,950\n", "c.csv": ",x,y\nx,1.200,2.310\ny,3.125,4.000\n"}
    (warning,) = read(counts, files, strata={"population": "p.csv", "contacts": "c.csv"}).warnings
    assert (warning.code, warning.place) == ("ambiguous_decimal", ("strata", "population"))


@pytest.mark.parametrize(
    "note", ["Source: census", "Flows of under ten people are left out. " * 8, '"See:\nthe annex"']
)
def test_a_note_below_the_links_is_named_as_such(note):
    table = f"source,target,value\na,b,12\nb,c,7\n,,\n{note},,\n"
    keys = followed(refusal(with_links, table))
    assert keys == {"last_row": 3}
    assert with_links(table, **keys).networks["n"].values.tolist() == [[12, 7]]


def test_a_link_without_its_target_is_no_note():
    assert "target is empty" in refusal(with_links, "source,target,value\na,b,12\nc,,\n")
