"""Encodings, separators, numbers and workbooks: the same panel as from a clean file, or a message."""

import re
from datetime import date, datetime

import numpy as np
import pytest
from saved_files import grid, labels, notes, read, refused, same, series, workbook

CLEAN = "time,unit,count\n2020,Bern,1200\n2020,Zürich,0\n2021,Bern,7\n2021,Zürich,\n"
LINES = CLEAN.splitlines()
ROWS = [["time", "unit", "count"], [2020, "Bern", 1200], [2020, "Zürich", 0], [2021, "Bern", 7], [2021, "Zürich"]]

SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without mark": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";"),
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "decimal commas": CLEAN.replace(",", ";").replace("1200", "1200,0"),
    "thousands commas": CLEAN.replace("1200", '"1,200"'),
    "thousands points": CLEAN.replace(",", ";").replace("1200", "1.200"),
    "thousands apostrophes": CLEAN.replace("1200", "1’200"),
    "thousands spaces": CLEAN.replace("1200", "1\u202f200"),
    "exponent": CLEAN.replace("1200", "1.2E+03"),
    "NA": CLEAN.replace("Zürich,\n", "Zürich,NA\n"),
    "titles": "Cases by year, all ages\nExported 2022-01-05,,\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,\n\n"),
    "empty columns": "".join(f",{line},,\n" for line in LINES),
    "stray spaces": CLEAN.replace(",", " ,\xa0"),
    "quotes": re.sub(r"([^,\n]+)", r'"\1"', CLEAN),
    "other headers": CLEAN.replace("time,unit,count", "YEAR,Unit,Cases"),
    "row order": "\n".join([LINES[0], *LINES[:0:-1]]),
    "column order": "\n".join(",".join(line.split(",")[::-1]) for line in LINES),
    "row numbers": "\n".join(f"{k or ''},{line}" for k, line in enumerate(LINES)),
    "xlsx": workbook(Cases=ROWS),
    "xlsx with notes": workbook(About=[["Source"], ["Our office"]], Cases=[["Cases by year"], [], *ROWS]),
}


def check(panel):
    assert (panel.units, labels(panel)) == (("Bern", "Zürich"), ["2020", "2021"])
    same(panel.counts, [[1200, 0], [7, np.nan]])


@pytest.mark.parametrize("form", SAVED)
def test_same_as_the_clean_file(form):
    check(read(SAVED[form]))


@pytest.mark.parametrize(
    ("content", "message", "keys"),
    [
        (CLEAN.replace("unit", "Kanton"), "'columns: {unit: Kanton}'", {"columns": {"unit": "kanton"}}),
        (CLEAN.replace("count", "Fälle"), "'columns: {count: HEADER}'", {"columns": {"count": "Fälle"}}),
        (CLEAN + "Total,,1207\n", "row 6: unit is empty.*'last_row'", {"last_row": 5}),
        (CLEAN.replace(",", ":"), "no column 'count'", {"separator": ":"}),
        (CLEAN.replace("Zürich,\n", "Zürich,<5\n"), "row 5: count is '<5'.*'missing'", {"missing": "<5"}),
        (CLEAN.replace("Zürich,\n", "Zürich,-99\n"), "row 5: count is '-99'.*'missing'", {"missing": -99}),
        (CLEAN.replace("1200", "1.200"), "row 2: count is '1.200'.*'decimal'", {"decimal": ","}),
        (workbook(Old=ROWS[:2], New=ROWS), r"several sheets .*\(Old, New\).*'sheet'", {"sheet": "new"}),
    ],
    ids=lambda value: ",".join(value) if isinstance(value, dict) else "",
)
def test_a_key_settles_what_the_file_leaves_open(content, message, keys):
    with refused(message):
        read(content)
    check(read((content, keys)))


@pytest.mark.parametrize(("name", "encoding"), [("Łódź", "cp1250"), ("Київ", "cp1251"), ("東京", "cp932")])
def test_other_code_pages_are_not_guessed(name, encoding):
    content = grid([name]).encode(encoding)
    with refused("row 2: not UTF-8.*'encoding'"):
        read(content)
    assert read((content, {"encoding": encoding})).units == (name,)


def test_what_was_assumed_is_said():
    assert "read as cp1252, giving 'Zürich'" in notes(read(SAVED["cp1252"]))
    assert "headers are in row 4" in notes(read(SAVED["titles"]))
    assert "read as thousands" in notes(read(SAVED["thousands points"]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        (LINES[0], "no rows below the headers"),
        (CLEAN.replace("Bern,7", '"Bern,7'), "row 4: a quote is not closed"),
        (CLEAN.replace("1200", "1,200"), "row 2: more cells than the 3 headers"),
        (CLEAN.replace("count", "count,Count"), "two columns are called 'count'"),
        (CLEAN.replace(",7", ",-1"), "row 4: count is '-1'"),
        (CLEAN.replace(",7", ",2.5"), "row 4: count is '2.5'; give whole numbers"),
        (CLEAN.replace(",7", ",inf"), "row 4: count is 'inf'"),
        (CLEAN.replace(",7", ",1e999"), "row 4: count is '1e999', which is too large"),
        ("Title\n\n" + CLEAN.replace(",7", ",x"), "row 6: count is 'x'"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "damaged or password-protected workbook"),
        (SAVED["xlsx"][:900], "not a readable xlsx workbook"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_faults_are_named_with_their_place(content, message):
    with refused("counts.csv.*" + message):
        read(content)


def test_misspelt_keys_get_a_suggestion():
    with refused("unknown key 'cout' in 'columns'; did you mean 'count'"):
        read((CLEAN, {"columns": {"cout": "count"}}))
    with refused("no column 'units' for 'columns.unit'; did you mean 'unit'"):
        read((CLEAN, {"columns": {"unit": "units"}}))
    with pytest.raises(ValueError, match="unknown key 'absend'; did you mean 'absent'"):
        read((CLEAN, {"absend": "zero"}))


def test_a_thousand_cases_are_not_one_case_nor_the_reverse():
    for content in (series([1, 2], ["1.000", "950"]), "time\tcount\n1\t3.000\n2\t12.000\n"):
        with refused("row 2: .* could be decimals or thousands"):
            read(content)
    same(read(series([1, 2], ["3.000", "12.000"])).counts, [[3], [12]])
    same(read("time\tcount\n1\t3.000\n2\t0.000\n").counts, [[3], [0]])


def test_other_amounts_tell_the_decimal_mark_but_times_do_not():
    def rain(table):
        return read(series(["2020-01", "2020-02"]), {"c.csv": table}, covariates="c.csv").columns["rain"].values

    same(rain("time;rain;wind\n2020-01;1.234;0,5\n2020-02;980;1\n"), [[1234], [980]])
    same(rain("time;rain;wind\n2020-01;1.234;0.5\n2020-02;980;1\n"), [[1.234], [980]])
    with refused("row 2: 'rain' is '1.234', which could be decimals or thousands; set 'decimal'"):
        rain("time;rain\n01.2020;1.234\n02.2020;980\n")


def test_typed_cells_of_a_workbook_keep_their_meaning():
    counts = [["date", "unit", "count"], [date(2020, 1, 2), 3401, 1.0], [datetime(2020, 1, 3, 9), 3401, "2"]]
    units = workbook(Units=[["unit", "rate", "as_text", "urban"], [3401, 1.234, "0,5", True]])
    panel = read(workbook({"B2": "00000", "B3": "00000"}, Cases=counts), {"u.xlsx": units}, units="u.xlsx")
    assert (panel.units, labels(panel)) == (("03401",), ["2020-01-02", "2020-01-03"])
    assert {name: c.values.item() for name, c in panel.columns.items()} == {"rate": 1.234, "as_text": 0.5, "urban": 1}
