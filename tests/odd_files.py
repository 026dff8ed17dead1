"""A simulated panel, written in a random layout, language and spelling, with or without the oddities of the docs.

`python tests/odd_files.py FIRST LAST` prints the rates of docs/validation/reading.md for these seeds.
"""

import csv
import io
import sys
from collections import Counter
from copy import deepcopy
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from following import drafted, endings

from netspread.errors import InputError


class Language(NamedTuple):
    date: str
    year: str
    week: str
    month: str
    unit: str
    parent: str
    count: str
    release: str
    sex: str
    disease: str
    total: str
    unknown: str
    source: str
    day_format: str


LANGUAGES = [
    Language(*words.split("|"))
    for words in (
        "Date|Year|Week|Month|County|State|Cases|Report date|Sex|Disease|Total|Unknown|Source|%m/%d/%Y",
        "Datum|Jahr|Woche|Monat|Landkreis|Bundesland|Fälle|Datenstand|Geschlecht|Krankheit|Insgesamt|Unbekannt|Quelle"
        "|%d.%m.%Y",
        "Date|Année|Semaine|Mois|Département|Région|Nombre de cas|Date de publication|Sexe|Maladie|Ensemble"
        "|Non renseigné|Source|%d/%m/%Y",
        "Fecha|Año|Semana|Mes|Municipio|Provincia|Casos|Fecha de publicación|Sexo|Enfermedad|Total general|No consta"
        "|Fuente|%d/%m/%Y",
        "Data|Anno|Settimana|Mese|Comune|Regione|Casi|Data di aggiornamento|Sesso|Malattia|Totale|Non noto|Fonte"
        "|%d/%m/%Y",
    )
]
PLACES = (
    "Ashby Brückfeld Corvara Dunmore Épinal Fuentes Glenrock Hohenau Isola Jarnac Kestrel Lindau Montalto "
    "Navarre Oakham Peñalba Quimper Rovigo Selkirk Tudela Urbino Vernon Wexford Yarrow"
)
PARENTS = ("Upland", "Lowland", "Seaboard")

_TABLES = ("long", "wide", "across")
_REPORTS = ("releases", "increments", "delays")
_BY_ROW = ("long", "strata", "daily")
LAYOUTS = (*_TABLES, *_TABLES, "cases", "strata", "daily", *_REPORTS)
# Each with the layouts that can have it.
ODDITIES = {
    "total": (*_TABLES, "strata", "daily", *_REPORTS),
    "subtotals": _TABLES,
    "unknown_place": LAYOUTS,
    "copies": (*_BY_ROW, "wide", "across"),
    "dashes": (*_TABLES, "strata"),
    "blanks": (*_TABLES, "strata"),
    "no_zero_rows": _BY_ROW,
    "flags": (*_TABLES, "strata"),
    "suppressed": _TABLES,
    "running_totals": (*_TABLES, "daily"),
    "moving_sums": ("daily",),
    "unreported_end": _TABLES,
    "two_diseases": ("long", "cases", "across"),
    "total_stratum": ("strata",),
    "sum_over_time": ("wide", "across"),
    "period_column": ("wide",),
    "two_parents": ("long", "cases"),
    "no_date": ("cases",),
    "utc": ("daily",),
    "footnote": LAYOUTS,
    "title": LAYOUTS,
    "repeated_headers": LAYOUTS,
    "row_numbers": LAYOUTS,
}
# Of each group a file has at most one, since together they leave the truth open.
_RIVALS = (
    {"dashes", "blanks", "no_zero_rows", "suppressed", "running_totals", "moving_sums"},
    {"unreported_end", "suppressed", "running_totals", "no_zero_rows"},
    {"two_parents", "subtotals"},
    {"two_parents", "total"},
    {"two_parents", "unknown_place"},
    {"copies", "row_numbers"},
    {"sum_over_time", "running_totals"},
)
_DELAYS = 3


@dataclass
class OddFile:
    """`first_keys` name the file's layout and columns. `answers` are what its owner replies if asked for a key."""

    seed: int
    layout: str = ""
    oddities: set = field(default_factory=set)
    answers: dict = field(default_factory=dict)

    def __post_init__(self):
        self.rng = rng = np.random.default_rng(self.seed)
        self.words, self.layout = self._any(LANGUAGES), self._any(LAYOUTS)
        fitting = [name for name, layouts in ODDITIES.items() if self.layout in layouts]
        for name in rng.permutation(fitting)[: self._any([0, 1, 2, 3])].tolist():
            if not any(name in group and group & self.oddities for group in _RIVALS):
                self.oddities.add(name)
        self.is_monthly = self.layout in (*_TABLES, "strata") and rng.random() < 0.25
        periods, units = self._any([10, 16, 30, 60]), self._any([4, 6, 12, 24])
        start = date(int(rng.integers(2015, 2024)), int(rng.integers(1, 13)), 1)
        if self.is_monthly:
            months = 12 * start.year + start.month - 1 + np.arange(periods + 5)
            self.starts = [date(month // 12, month % 12 + 1, 1) for month in months.tolist()]
        else:
            self.starts = [start + timedelta(7 * k - start.weekday()) for k in range(periods + 5)]
        level = self._any([2, 8] if self.layout == "cases" else [2, 10, 60, 900]) * rng.lognormal(0, 0.6, units)
        wave = np.exp(0.7 * np.sin(np.arange(periods) / 6 + rng.uniform(0, 6)))
        self.counts = rng.poisson(rng.gamma(8, wave[:, None] * level / 8))
        self.known = self.counts.astype(float)
        self.units = rng.permutation(PLACES.split())[:units].tolist()
        self.separator = self._any([",", ";", "\t", "|"])
        self.first_keys = {"counts": {"file": "counts.csv", "columns": {}}}

    def _any(self, choices):
        return choices[self.rng.integers(len(choices))]

    def has(self, oddity):
        return oddity in self.oddities

    def _key(self, *path, value, is_first=False):
        self.answers[path] = value
        if is_first:
            _set(self.first_keys, path, value)

    def _role(self, role, header):
        self._key("counts", "columns", role, value=header, is_first=True)

    def write(self, folder):
        names, values = self._with_other_units()
        self._key("counts", "cumulative", value=self.has("running_totals"))
        header, *rows = getattr(self, f"_as_{self.layout}")(names, values)
        if self.has("copies"):
            rows += [rows[k] for k in self.rng.choice(len(rows), 2, replace=False)]
        if self.has("row_numbers"):
            header, rows = ["", *header], [[k, *row] for k, row in enumerate(rows, 1)]
        if self.has("repeated_headers"):
            rows.insert(len(rows) // 2, header)
        title = [[f"{self.words.disease} X, {self.starts[0].year}"], []] * self.has("title")
        note = [[], [f"{self.words.source}: Institute of Public Health, 2024"]] * self.has("footnote")
        text = io.StringIO()
        csv.writer(text, delimiter=self.separator).writerows([*title, header, *rows, *note])
        file = folder / "counts.csv"
        file.write_bytes(text.getvalue().encode(self._any(["utf-8", "utf-8", "utf-8-sig", "utf-16"])))
        return file

    def _with_other_units(self):
        columns = list(zip(self.units, self.counts.T, strict=True))
        if self.has("subtotals"):
            half, grouped = len(columns) // 2, []
            for parent, own in zip(PARENTS, (columns[:half], columns[half:]), strict=False):
                grouped += [(parent, sum(values for _, values in own)), *own]
            columns = grouped
        unplaced = self.rng.poisson(1 + 0.02 * self.counts.sum(axis=1)) * self.has("unknown_place")
        columns += [(self.words.unknown, unplaced)] * self.has("unknown_place")
        if self.has("total"):
            name = self._any([self.words.total, "Freedonia"])
            columns.insert(self._any([0, len(columns)]), (name, self.counts.sum(axis=1) + unplaced))
        return [name for name, _ in columns], np.column_stack([values for _, values in columns])

    def _cells(self, values, names):
        """The texts of (periods, names), with the periods that were not yet reported."""
        if self.has("running_totals"):
            values = values.cumsum(axis=0)
        mark = self._any(["", "", "." if self.separator == ";" else ",", " "])
        cells = np.array([f"{value:,}".replace(",", mark) for value in values.flat], object).reshape(values.shape)
        if self.has("flags"):
            cells[self.rng.random(cells.shape) < 0.08] += self._any(["*", " p", " (e)"])
        if self.has("suppressed"):
            cells[(values > 0) & (values < 3)] = "<3"
            self.known[(self.counts > 0) & (self.counts < 3)] = np.nan
        zero = self._any(["-", "–"]) if self.has("dashes") else "" if self.has("blanks") else "0"
        cells[values == 0] = zero
        if self.has("unreported_end"):
            cells = np.vstack([cells, np.full((4, len(names)), zero, object)])
        return cells

    def _day_format(self):
        if self.rng.random() < 0.5:
            return "%Y-%m-%d"
        self._key("counts", "time_format", value="mdy" if self.words.day_format[1] == "m" else "dmy")
        return self.words.day_format

    def _times(self, in_one_cell=False):
        """The headers, and the cells of each period."""
        words, kind = self.words, "month" if self.is_monthly else "week"
        parts = [(day.year, day.month) if self.is_monthly else day.isocalendar()[:2] for day in self.starts]
        way = self._any(["label", "label", "first day", "last day", "range"] + ["parts"] * 2 * (not in_one_cell))
        if way == "parts":
            self._role("year", words.year)
            self._key("counts", "columns", "time", value=None)
            self._role(kind, getattr(words, kind))
            return [words.year, getattr(words, kind)], [list(own) for own in parts]
        if way == "label":
            header = getattr(words, kind)
            forms = ["{0}-{1:02}", "{1:02}/{0}"] if self.is_monthly else ["{0}-W{1:02}", "KW {1}/{0}", "{0}{1:02}"]
            form = self._any(forms)
            self._key("counts", "time_format", value=kind)
            cells = [form.format(*own) for own in parts]
        else:
            header, form = words.date, self._day_format()
            ends = [(day - timedelta(1)).strftime(form) for day in self.starts[1:]]
            firsts = [day.strftime(form) for day in self.starts[:-1]]
            ranges = [f"{first} - {last}" for first, last in zip(firsts, ends, strict=True)]
            cells = {"first day": firsts, "last day": ends, "range": ranges}[way]
        if self.layout != "across":
            self._role("time", header)
        return [header], [[cell] for cell in cells]

    def _places(self, names):
        """The headers, and the cells of each unit."""
        self._role("unit", self.words.unit)
        if not self.has("two_parents"):
            return [self.words.unit], [[name] for name in names]
        self._key("counts", "columns", "unit", value=[self.words.parent, self.words.unit])
        twins = [names[0], names[0], *names[2:]]
        return [self.words.parent, self.words.unit], [[PARENTS[k % 2], name] for k, name in enumerate(twins)]

    def _with_diseases(self, header, rows):
        if not self.has("two_diseases"):
            return [header, *rows]
        self._key("counts", "where", self.words.disease, value="Measles")
        others = [["Mumps", *row] for row in rows[:: 1 + (self.layout == "cases")]]
        if self.layout != "cases":
            others = [[*row[:-1], int(self.rng.integers(9))] for row in others]
        return [[self.words.disease, *header], *(["Measles", *row] for row in rows), *others]

    def _by_rows(self, times, places, cells):
        rows = [[*times[t], *places[k], cell] for (t, k), cell in np.ndenumerate(cells)]
        self._role("count", self.words.count)
        self._key("counts", "layout", value="long")
        return [row for row in rows if row[-1] != "0" or not self.has("no_zero_rows")]

    def _as_long(self, names, values):
        (when, times), (where, places) = self._times(), self._places(names)
        rows = self._by_rows(times, places, self._cells(values, names))
        return self._with_diseases([*when, *where, self.words.count], rows)

    def _as_strata(self, names, values):
        (when, times), (where, places) = self._times(), self._places(names)
        women = self.rng.binomial(values, 0.5)
        strata = {"F": women, "M": values - women} | ({"T": values} if self.has("total_stratum") else {})
        self._role("stratum", self.words.sex)
        rows = []
        for stratum, own in strata.items():
            rows += self._by_rows(times, [[*place, stratum] for place in places], self._cells(own, names))
        return [[*when, *where, self.words.sex, self.words.count], *rows]

    def _as_wide(self, names, values):
        (when, times), cells = self._times(), self._cells(values, names)
        self._key("counts", "layout", value="wide", is_first=True)
        if self.has("period_column") and when == [self.words.date]:
            when = [*when, self.words.month if self.is_monthly else self.words.week]
            numbers = [day.month if self.is_monthly else day.isocalendar().week for day in self.starts]
            times = [[*own, number] for own, number in zip(times, numbers, strict=False)]
        rows = [[*time, *own] for time, own in zip(times, cells, strict=False)]
        rows += [[self.words.total, *[""] * (len(when) - 1), *values.sum(axis=0)]] * self.has("sum_over_time")
        return [[*when, *names], *rows]

    def _as_across(self, names, values):
        times, cells = self._times(in_one_cell=True)[1], self._cells(values, names)
        self._key("counts", "layout", value="wide", is_first=True)
        self._role("unit", self.words.unit)
        header = [self.words.unit, *(time[0] for time in times[: len(cells)])]
        rows = [[name, *own] for name, own in zip(names, cells.T, strict=True)]
        if self.has("sum_over_time"):
            header.append(self.words.total)
            rows = [[*row, total] for row, total in zip(rows, values.sum(axis=0), strict=True)]
        return self._with_diseases(header, rows)

    def _by_day(self, values):
        self._key("aggregate", value="week", is_first=True)
        self._role("time", self.words.date)
        daily = self.rng.multinomial(values, np.ones(7) / 7).transpose(0, 2, 1).reshape(-1, values.shape[1])
        return [self.starts[0] + timedelta(k) for k in range(len(daily))], daily

    def _as_daily(self, names, values):
        (days, daily), (where, places) = self._by_day(values), self._places(names)
        if self.has("moving_sums"):
            daily = np.array([daily[max(k - 6, 0) : k + 1].sum(axis=0) for k in range(len(daily))])
        if self.has("utc"):
            times = [[f"{day - timedelta(1)}T23:00:00Z"] for day in days]
        else:
            form = self._day_format()
            times = [[day.strftime(form)] for day in days]
        return [[self.words.date, *where, self.words.count], *self._by_rows(times, places, self._cells(daily, names))]

    def _as_cases(self, names, values):
        (days, daily), (where, places), form = self._by_day(values), self._places(names), self._day_format()
        self._key("counts", "layout", value="cases", is_first=True)
        self._key("counts", "columns", "count", value=None)
        rows = [[days[t].strftime(form), *places[k]] for (t, k), cases in np.ndenumerate(daily) for _ in range(cases)]
        if self.has("no_date"):
            rows.insert(len(rows) // 3, ["", *places[-1]])
        return self._with_diseases([self.words.date, *where], rows)

    def _reports(self, names, values):
        """The headers, and for each period and unit its cells and its new reports by delay."""
        (when, times), (where, places) = self._times(), self._places(names)
        reports = self.rng.multinomial(values, [0.6, 0.3, 0.1])
        rows = [(t, [*times[t], *places[k]], reports[t, k].tolist()) for t, k in np.ndindex(values.shape)]
        return [*when, *where], rows

    def _as_delays(self, names, values):
        header, rows = self._reports(names, values)
        self._key("counts", "layout", value="delays")
        form = self._any(["d{}", "delay_{}", "{}w"])
        return [[*header, *map(form.format, range(_DELAYS))], *([*labels, *own] for _, labels, own in rows)]

    def _as_releases(self, names, values):
        header, rows = self._reports(names, values)
        self._role("count", self.words.count)
        self._key("counts", "columns", "as_of", value=self.words.release)
        self._key("counts", "increments", value=self.layout == "increments")
        released = [
            [*labels, self.starts[t + 1 + delay] + timedelta(2), number]
            for t, labels, own in rows
            for delay, number in enumerate(own if self.layout == "increments" else np.cumsum(own))
        ]
        return [[*header, self.words.release, self.words.count], *released]

    _as_increments = _as_releases

    def is_known(self, panel):
        """The same series in the same periods. Outer periods and units without a case leave no row in some files."""
        if panel is None or not panel.calendar.has_dates:
            return False
        known, first = self.known, 0
        if self.layout == "cases" or self.has("no_zero_rows"):
            busy = np.flatnonzero(known.any(axis=1))
            known, first = known[busy[0] : busy[-1] + 1, known.any(axis=0)], busy[0]
        series = [sorted(np.nan_to_num(each, nan=-1).T.tolist()) for each in (known, panel.counts)]
        return series[0] == series[1] and panel.calendar.days(np.arange(1))[0][0] == _day(self.starts[first])


def _day(day):
    return (day - date(1970, 1, 1)).days


def _set(keys, path, value):
    for name in path[:-1]:
        keys = keys.setdefault(name, {})
    keys[path[-1]] = value


def routes(odd, folder):
    """The endings from the keys that name the columns, and from a draft whose questions the owner has answered."""
    file = odd.write(folder)
    found = {"config": endings(odd.first_keys, folder)}
    try:
        ((keys, asked),) = drafted([file])
    except InputError:
        return found | {"draft": []}
    keys = deepcopy(keys)
    for path in asked:
        if path in odd.answers:
            _set(keys, path, odd.answers[path])
    # Whether days are wanted as weeks is a choice, and no reading.
    keys |= {key: value for key, value in odd.first_keys.items() if key == "aggregate"}
    return found | {"draft": endings(keys, folder)}


def outcome(odd, ends):
    """A wrong panel is a misreading unless the way to it was one of several that were offered."""
    if any(end.panel and not end.was_asked and not odd.is_known(end.panel) for end in ends):
        return "misread"
    if not any(odd.is_known(end.panel) for end in ends):
        return "no right offer"
    return "right"


def false_warnings(odd, ends):
    """Of a file without oddities, beyond those that its layout calls for."""
    if odd.oddities:
        return []
    return [code for end in ends if odd.is_known(end.panel) for code in end.warned if code != "falling_releases"]


def main(first, last):
    tally = Counter()
    for seed in range(first, last + 1):
        odd = OddFile(seed)
        with TemporaryDirectory() as folder:
            for route, ends in routes(odd, Path(folder)).items():
                found, warned = outcome(odd, ends), false_warnings(odd, ends)
                tally.update([(route, found), *[(route, "without oddities")] * (not odd.oddities)])
                tally[route, "false warning"] += bool(warned)
                if found != "right" or warned:
                    print(seed, route, found, odd.layout, sorted(odd.oddities), *warned)
    for (route, what), files in sorted(tally.items()):
        print(f"{route}: {what}: {files}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
