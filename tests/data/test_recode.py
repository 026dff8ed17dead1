"""Units that merge or go by two names. All numbers are invented."""

import pytest
from published_files import epidemic, long_table, published
from saved_files import grid, notes, read, refused, same

UNITS = {"u.csv": published("merged-district-units")[0]}
KEYS = {"units": "u.csv", "population": "population"}


@pytest.mark.parametrize("recode", [{"B": "A"}, {"file": "u.csv", "columns": {"old": "unit", "new": "now_part_of"}}])
def test_a_district_becomes_part_of_another(recode):
    panel = read(published("merged-district"), UNITS, recode=recode, **KEYS)
    assert (panel.units, panel.counts.sum(), panel.counts.min()) == (("A", "C"), 431, 30)
    same(panel.population.values, [[160_000, 90_000]])
    assert "stop for good" not in notes(panel)


def test_rows_that_stop_and_names_that_nearly_agree_are_mentioned():
    assert "stop for good for 'B' after 2023-W03" in notes(read(published("merged-district", absent="zero")))
    cases = published("line-list-near-duplicate", layout="cases")
    assert "'Eastham.' and 'Eastham'" in notes(read(cases, aggregate="week"))
    assert read(cases, aggregate="week", recode={"Eastham.": "Eastham"}).units == ("Eastham", "North Vale", "Westby")
    with refused("""set 'recode: {"Borland, North": "North Borland"}'"""):
        read(grid(["a", '"Borland, North"']), {"u.csv": "unit\na\nNorth Borland\n"}, units="u.csv")


def test_a_city_that_is_split_in_one_file_only():
    recode = {"east": "city", "west": "city"}
    whole = {"u.csv": "unit,population\ncity,50\nland,9\n"}
    panel = read(grid(["east", "west", "land"]), whole, recode=recode, **KEYS)
    same(panel.counts, [[2, 1], [2, 1]])
    same(panel.population.values, [[50, 9]])

    files = {
        "u.csv": "unit,population,herds,age,kind\neast,10,1,20,x\nwest,40,2,45,y\nland,9,5,30,z\n",
        "c.csv": "time,unit,rain\n1,east,1\n1,west,3\n1,land,7\n2,east,2\n2,west,6\n2,land,8\n",
    }
    keys = KEYS | {"units": {"file": "u.csv", "totals": "herds"}, "covariates": "c.csv"}
    panel = read(grid(["city", "land"]), files, recode=recode, **keys)
    found = {name: column.values.tolist() for name, column in panel.columns.items()}
    assert found == {
        "population": [[50, 9]],
        "herds": [[3, 5]],
        "age": [[40, 30]],
        "kind": [["y", "z"]],
        "rain": [[2, 7], [4, 8]],
    }


def test_a_whole_is_not_added_to_its_own_parts():
    recode = {"east": "city", "west": "city"}
    with refused("u.csv row 2: this population is already the sum"):
        read(grid(["city"]), {"u.csv": "unit,population\ncity,50\neast,10\nwest,40\n"}, recode=recode, **KEYS)
    y = epidemic(1, units=5)
    y[:, 0] = y[:, 1] + y[:, 2]
    panel = read(long_table(y, ["city", "east", "west", "a", "b"]), recode=recode)
    assert "'city' is the sum of east, west" in panel.warnings[0]


def test_a_gap_in_one_part_is_a_gap_in_the_whole():
    text = grid("ab", (1, 2, 3)).replace("2,b,1\n", "")
    with refused("first unit 'b' at time 2"):
        read(text, recode={"b": "a"})
    same(read((text, {"absent": "missing"}), recode={"b": "a"}).counts[:, 0], [2, float("nan"), 2])
    with refused("repeats row"):
        read(grid("ab") + "1,b,4\n", recode={"b": "a"})


def test_populations_of_strata_are_merged():
    counts = "time,unit,stratum,count\n1,a,x,1\n1,a,y,2\n1,b,x,3\n1,b,y,4\n"
    files = {"p.csv": "unit,stratum,population\na,x,10\na,y,20\nb,x,30\nb,y,40\n"}
    strata = read(counts, files, strata="p.csv", recode={"b": "a"}).strata
    same(strata.counts, [[[4, 6]]])
    same(strata.population, [[40, 60]])


def test_chains_circles_splits_and_misspelt_keys():
    assert read(grid("abc"), recode={"a": "b", "b": "d"}).units == ("c", "d")
    assert read((grid("abc"), {"exclude": "d"}), recode={"a": "d", "b": "d"}).units == ("c",)
    assert "no file has 'z'" in notes(read(grid("ab"), recode={"z": "a"}))
    with refused("is a circle"):
        read(grid("ab"), recode={"a": "b", "b": "a"})
    with refused("r.csv: 'a' becomes both 'x' and 'y'"):
        read(grid("ab"), {"r.csv": "old,new\na,x\na,y\n"}, recode="r.csv")
