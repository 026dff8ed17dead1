"""The report as one HTML page. It needs no other file and no connection, and scripts only to show single units."""

import base64
import json
import struct
from collections import Counter
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from netspread.answer.verdict import Answer, answer
from netspread.report import calibration, tables, wording
from netspread.report.actions import actions
from netspread.report.answer import headlines
from netspread.report.backtest import backtest_findings, backtest_notes, backtest_tables
from netspread.report.evidence_tables import evidence_tables
from netspread.report.forecast_gain import forecast_cautions, forecast_findings
from netspread.report.links import explanations_table, link_findings
from netspread.report.scenarios import scenario_notes, scenario_tables
from netspread.report.scripts import embedded, page_scripts
from netspread.report.tables import TextTable
from netspread.results.dataset import DatasetResults, Explosion, Row, Run
from netspread.validation.statuses import counted_once

_HEADINGS = {
    "warnings": "Warnings",
    "scenarios": "What would a measure avert?",
    "evidence": "Placebo tests",
    "ranking": "Ranking",
    "backtest": "Backtest: how good were past forecasts?",
    "estimates": "Estimates",
    "calibration": "Calibration",
    "fits": "Fits and forecasts",
    "maps": "Maps and spread",
    "priors": "Prior sensitivity",
    "networks": "Networks",
    "ledger": "Ledger of the cases",
}


@dataclass(frozen=True)
class Figure:
    """`data` is the path of its table among the results, or "counts" for the dataset's own counts."""

    title: str
    caption: str
    section: str
    run: Run | None
    png: bytes
    data: str = ""

    @property
    def address(self) -> str:
        return "data:image/png;base64," + base64.b64encode(self.png).decode()

    @property
    def size(self) -> tuple[int, ...]:
        return struct.unpack(">II", self.png[16:24])


@dataclass(frozen=True)
class Chapter:
    """One dataset. `faults` name the figures that could not be drawn, and `explosions` the paths that explode.

    `units` is the JSON from which single units are drawn, and `fonts` says which to install for the figures.
    """

    results: DatasetResults
    figures: list[Figure] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    explosions: list[Explosion] = field(default_factory=list)
    shortlists: dict[str, Any] = field(default_factory=dict)
    units: str = ""
    fonts: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Section:
    key: str
    heading: str
    notes: list[str]
    tables: list[TextTable]
    figures: list[Figure]
    figures_by_run: dict[str, list[Figure]]
    is_open: bool


def template(name: str) -> Template:
    return _environment().get_template(name)


def compile_templates() -> None:
    """Ahead of their use."""
    for name in _environment().list_templates(["html", "css"]):
        template(name)


@cache
def _environment() -> Environment:
    return Environment(
        loader=PackageLoader("netspread.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,  # optimising a template takes longer than rendering it once
    )


def render(
    chapters: list[Chapter],
    validation: list[Row],
    provenance: dict[str, Any],
    failed: dict[str, str] | None = None,
    files: dict[str, str] | None = None,
) -> str:
    """`files` are the figures' tables that a reader can save, by path, each as `scripts.packed` gives it."""
    tally = Counter(row["status"] for row in counted_once(validation))
    library, scripts, policy = {}, [], "'none'"
    if any(each.units for each in chapters):
        plotly, own, policy = page_scripts()
        library, scripts = {"plotly.js": plotly}, [own]
    return template("report.html").render(
        scripts=scripts,
        files=embedded(json.dumps((files or {}) | library)),
        script_policy=policy,
        fonts=list(dict.fromkeys(text for each in chapters for text in each.fonts)),
        datasets=[_dataset(each) for each in chapters],
        validation=tables.validation_tables(validation),
        tally=tally,
        has_reproduction=bool((provenance["config"].get("validation") or {}).get("pieces")),
        failed=failed or {},
        skipped=provenance.get("skipped") or {},
        provenance=_provenance_tables(provenance),
        seed=provenance["config"].get("seed"),
        config=json.dumps(provenance["config"], indent=1, ensure_ascii=False),
    )


def _dataset(chapter: Chapter) -> dict[str, Any]:
    results, found = chapter.results, answer(chapter.results)
    opening = {"results": results, "facts": _facts(results), "answer": found, "headlines": headlines(found)}
    if not found.has_cases:
        notes = Section(
            "warnings",
            "How the data were read",
            results.info.get("notes", []),
            tables.ledger_tables(results),
            [],
            {},
            True,
        )
        return opening | {"explosions": [], "sections": [notes] if notes.notes or notes.tables else []}
    outlook = chapter.shortlists.get("outlook")
    return opening | {
        "figures": [figure for figure in chapter.figures if figure.section == "answer"],
        "explanations": explanations_table(found),
        "link_findings": link_findings(found),
        "forecast_findings": forecast_findings(found),
        "cautions": forecast_cautions(found),
        "backtest_findings": backtest_findings(found, Run(*outlook["run"]) if outlook else None),
        "explosions": _explosions(chapter),
        "actions": actions(found, chapter.shortlists, chapter.explosions),
        "all_figures": chapter.figures,
        "units": embedded(chapter.units),
        "sections": _sections(chapter, found),
    }


def _facts(results: DatasetResults) -> str:
    info = results.info
    facts = [
        wording.counted(info["units"], "unit"),
        f"{wording.counted(info['periods'], 'period')} from {info['first']} to {info['last']}",
        wording.counted(info["cases"], "case"),
        *([wording.counted(info["missing"], "missing count")] if info["missing"] else []),
        wording.counted(len(results.runs), "run"),
    ]
    return " · ".join(facts)


def _explosions(chapter: Chapter) -> list[str]:
    return [f"{chapter.results.label(each.run)}: {wording.explosion_text(each)}" for each in chapter.explosions]


def _sections(chapter: Chapter, found: Answer) -> list[Section]:
    results = chapter.results
    by_section = {
        "scenarios": scenario_tables(found),
        "evidence": evidence_tables(results),
        "ranking": tables.ranking_tables(found),
        "backtest": backtest_tables(found),
        "estimates": tables.estimate_tables(found),
        "calibration": calibration.calibration_tables(results),
        "priors": tables.prior_tables(results),
        "networks": tables.network_tables(results),
        "ledger": tables.ledger_tables(results),
        "warnings": tables.warning_tables(found),
    }
    of_backtest = [f"In the backtest, {text}" for text in results.backtest.get("warnings", ())]
    notes = [
        *_explosions(chapter),
        *of_backtest,
        *results.info.get("warnings", ()),
        *chapter.faults,
    ]
    has_warnings = bool(notes or by_section["warnings"])
    notes += ["Every run converged, without warnings."] * (not has_warnings) + list(results.info.get("notes", ()))
    notes_by_section = {"warnings": notes, "backtest": backtest_notes(results), "scenarios": scenario_notes(found)}
    sections = []
    for key, heading in _HEADINGS.items():
        own: list[Figure] = []
        by_run: dict[str, list[Figure]] = {}
        for figure in chapter.figures:
            if figure.section == key:
                (by_run.setdefault(results.label(figure.run), []) if figure.run else own).append(figure)
        is_open = key == "warnings" and has_warnings
        section = Section(key, heading, notes_by_section.get(key, []), by_section.get(key, []), own, by_run, is_open)
        if section.notes or section.tables or own or by_run:
            sections.append(section)
    return sections


def _provenance_tables(provenance: dict[str, Any]) -> list[TextTable]:
    listed = (("Versions", "versions", ["package", "version"]), ("Input files", "inputs", ["file", "SHA-256"]))
    return [
        TextTable(title, header, [[name, str(value)] for name, value in provenance[key].items()], names=2, shown=0)
        for title, key, header in listed
        if provenance.get(key)
    ]
