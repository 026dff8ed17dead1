"""Seeded properties of the readers: what was saved comes back, and damage gives a message, never a crash."""

import csv
import io
from collections import Counter
from contextlib import suppress
from datetime import date, timedelta

import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from saved_files import box, dense, geojson, grid, labels, read, same

from netspread.data.formats.save import csv_text
from netspread.errors import InputError


def seeded(examples):
    return settings(
        max_examples=examples, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
    )


IDS = ["03401", "7", "NA", "a,b", "c;d", 'say "x"', "Zürich", "1.5", "=1+1", "O'Neil", "x|y"]
units = st.lists(st.sampled_from(IDS), min_size=2, max_size=4, unique=True).map(sorted)
days = st.dates(date(1950, 1, 1), date(2060, 1, 1))


@st.composite
def saved(draw, header, rows):
    text = io.StringIO()
    writer = csv.writer(
        text,
        delimiter=draw(st.sampled_from(",;\t")),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
        lineterminator=draw(st.sampled_from(["\n", "\r\n"])),
    )
    writer.writerows([*draw(st.sampled_from([[], [["A title"], []]])), header, *draw(st.permutations(rows))])
    return text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))


@seeded(100)
@given(st.data(), units, days, st.sampled_from(["%Y-%m-%d", "%d %b %Y", "%G-W%V"]), st.booleans())
def test_counts_come_back_however_they_are_saved(data, ids, first, spelling, wide):
    row = st.lists(st.integers(0, 10**7), min_size=len(ids), max_size=len(ids))
    counts = data.draw(st.lists(row, min_size=2, max_size=4))
    times = [(first + timedelta(weeks=k)).strftime(spelling) for k in range(len(counts))]
    table = [[time, *values] for time, values in zip(times, counts, strict=True)]
    long = [[time, unit, value] for time, *values in table for unit, value in zip(ids, values, strict=True)]
    content = data.draw(saved(["Time", *ids], table) if wide else saved(["Time", "Unit", "Count"], long))
    panel = read((content, {"layout": "wide" if wide else "long"}))
    assert list(panel.units) == ids
    same(panel.counts, counts)


@seeded(60)
@given(st.data(), units, st.booleans())
def test_networks_come_back_however_they_are_saved(data, ids, as_matrix):
    n = len(ids)
    matrix = np.reshape(
        data.draw(st.lists(st.sampled_from([0, 1, 0.25, 1234.5]), min_size=n * n, max_size=n * n)), (n, n)
    )
    matrix[0, 1] = 3
    edges = [[ids[j], ids[i], matrix[j, i]] for j, i in np.argwhere(matrix)]
    rows = [[unit, *values] for unit, values in zip(ids, matrix, strict=True)]
    content = data.draw(saved(["", *ids], rows) if as_matrix else saved(["source", "target", "value"], edges))
    counts = csv_text({"time": np.ones(n), "unit": np.array(ids), "count": np.ones(n)})
    same(dense(read(counts, {"n.csv": content}, networks={"n": "n.csv"}).networks["n"], n), matrix)


PERIOD_OF = {
    "day": date.isoformat,
    "week": lambda day: day.strftime("%G-W%V"),
    "month": lambda day: day.strftime("%Y-%m"),
    "quarter": lambda day: f"{day.year}-Q{(day.month + 2) // 3}",
    "half_year": lambda day: f"{day.year}-H{(day.month + 5) // 6}",
    "year": lambda day: str(day.year),
}


@seeded(100)
@given(days, st.lists(st.integers(0, 700), min_size=1, max_size=20), st.sampled_from(list(PERIOD_OF)))
def test_each_case_falls_in_the_period_that_pythons_calendar_gives(first, offsets, span):
    cases = [first + timedelta(offset) for offset in offsets]
    panel = read(("date\n" + "\n".join(map(str, cases)), {"layout": "cases"}), aggregate=span)
    found = {label: count for label, count in zip(labels(panel), panel.counts[:, 0], strict=True) if count}
    assert found == Counter(map(PERIOD_OF[span], cases))


@seeded(100)
@given(
    st.lists(st.integers(-(10**10), 10**10), min_size=2, max_size=2),
    st.integers(0, 4),
    st.sampled_from([",.", ".,", " ,", "'."]),
)
def test_a_number_is_read_rightly_or_refused(digits, decimals, marks):
    values = [number / 10**decimals for number in digits]
    texts = [f"{value:,.{decimals}f}".translate(str.maketrans(",.", marks)) for value in values]
    files = {"u.csv": f"unit;size\na;{texts[0]}\nb;{texts[1]}\n"}
    same(read(grid("ab"), files, units={"file": "u.csv", "decimal": marks[1]}).columns["size"].values, [values])
    try:
        same(read(grid("ab"), files, units="u.csv").columns["size"].values, [values])
    except InputError as error:
        assert "could be decimals or thousands" in str(error)


FILES = {
    "counts.csv": grid("ab", ["2020-12-21", "2020-12-28", "2021-01-04"]),
    "wide.csv": "year,week,a,b\n2020,52,1,2\n2020,53,,4\n2021,1,5,6\n",
    "units.csv": "unit,size,kind,lon,lat\na,1.5,x,8,47\nb,2,y,9,46\n",
    "rain.csv": "time,unit,rain\n2020-12,a,1\n2020-12,b,2\n2021-01,a,3\n2021-01,b,4\n",
    "matrix.csv": ",a,b\na,0,1\nb,2,0\n",
    "moves.csv": "date,source,target,value\n21.12.2020,a,b,2\n05.01.2021,b,a,1\n",
    "map.json": geojson({"a": [box(0, 0, 1, 1)], "b": [box(1, 0, 2, 1)]}),
}
KEYS = {
    "wide.csv": {},
    "counts.csv": {},
    "units.csv": {"units": "units.csv", "population": "size"},
    "rain.csv": {"covariates": "rain.csv"},
    "matrix.csv": {"networks": {"n": "matrix.csv"}},
    "moves.csv": {"networks": {"n": {"file": "moves.csv", "layout": "records", "per_period": True}}},
    "map.json": {"map": "map.json", "networks": {"n": "map.json"}},
}
SCRAPS = [*',;\t\n\r"-./0159 aW[]{}:²\0é', "", "NA", "1e400", "9" * 30, "null", "time", "unit", ",,", "2020", "\n\n"]
edits = st.lists(st.tuples(st.integers(0, 400), st.integers(0, 12), st.sampled_from(SCRAPS)), min_size=1, max_size=3)


@seeded(500)
@given(st.sampled_from(list(FILES)), edits)
def test_a_damaged_file_gives_a_message_or_a_sound_panel(name, changes):
    text = FILES[name]
    for place, length, scrap in changes:
        at = place % (len(text) + 1)
        text = text[:at] + scrap + text[at + length :]
    files = FILES | {name: text}
    with suppress(InputError):
        panel = read((text, {"layout": "wide"}) if name == "wide.csv" else files["counts.csv"], files, **KEYS[name])
        known = panel.counts[~np.isnan(panel.counts)]
        assert panel.counts.shape[1] == len(set(panel.units)) and (known >= 0).all() and not (known % 1).any()
        assert (panel.population.window(0, panel.n_periods) > 0).all()
        assert all((network.values >= 0).all() for network in panel.networks.values())
