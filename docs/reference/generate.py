"""Writes the declared keys, tables, refusals and commands between the marks of this folder's pages: `make reference`.

Only netspread's own declarations are read: no added family, and no study.
"""

import re
from argparse import Action, ArgumentParser
from collections.abc import Iterable, Iterator, Sequence
from inspect import getdoc
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

import yaml
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from netspread.cli import _parser
from netspread.config.accepting import WARNINGS
from netspread.config.base import Block
from netspread.config.family import ModelSpec
from netspread.config.formula import formula_text
from netspread.config.registry import families, is_built_in, spec_class
from netspread.config.study import Study
from netspread.models.endemic_epidemic import combinations
from netspread.results.catalogue import DETAILS, OF_A_DATASET, OF_A_RUN, OF_THE_STUDY, Declared
from netspread.results.table import Columns, Flag, ResultTable, Text

PAGES = sorted(Path(__file__).parent.glob("*.md"))
MARKED = re.compile(r"(<!-- generated: ([\w ]+) -->\n).*?(<!-- end -->)", re.DOTALL)
# By page, the heading of each block of the config. The keys of a base class without one stand with those of its heirs.
HEADINGS = {
    "config": {
        "Study": "Study",
        "Dataset": "Dataset",
        "WeightScheme": "Weight scheme",
        "Prior": "Priors",
        "CoefficientPrior": "`coefficients`",
        "GammaPrior": "`precision`",
        "PCSd": "`pc_sd`",
        "PCMixing": "`pc_mixing`",
        "PCAutoregression": "`pc_ar`",
        "Evidence": "`evidence`",
        "Backtest": "`backtest`",
        "Others": "`others`",
        "Scenario": "A scenario",
        "Levers": "`levers`",
        "Alarms": "`alarms`",
        "Nowcast": "`nowcast`",
        "Simulate": "`simulate`",
        "Paper": "`paper`",
        "StandIn": "`stand_in`",
        "Validation": "`validation`",
    },
    "sources": {
        "DataSpec": "A dataset's data",
        "TableSource": "Any table",
        "CountsSource": "Counts",
        "UnitsSource": "Units",
        "CovariateSource": "Covariates",
        "StrataSpec": "Strata",
        "ContactsSource": "Contacts",
        "NetworkSource": "Network",
        "MapSource": "Map",
    },
    "models": {
        "ModelSpec": "Every model",
        "EndemicEpidemicKeys": "Endemic-epidemic models",
        "Part": "Part",
        "NetworkPart": "Named network part",
        "ZeroPart": "`zero`",
        "Lags": "`lags`",
        "EndemicEpidemic": "`endemic_epidemic`",
        "EndemicEpidemicBayes": "`endemic_epidemic_bayes`",
        "Stratified": "`stratified`",
        "LatentAR": "`latent_ar`",
        "Predictor": "`predictor`",
        "NetworkTerm": "Named network term",
        "TSIR": "`tsir`",
        "SIR": "`sir`",
        "PointSI": "`point_si`",
        "Delay": "`delay`",
        "Preset": "`preset`",
        "Ensemble": "`ensemble`",
    },
}
_PLACES = {name: (page, heading) for page, blocks in HEADINGS.items() for name, heading in blocks.items()}
_WRITTEN_AS_TEXT = {"Member"}
_KINDS = {bool: "true or false", int: "whole number", float: "number", str: "text"}
_BOUNDS = {"gt": "above", "ge": "from", "lt": "below", "le": "up to"}
_FOLDERS = {"run": OF_A_RUN, "details": DETAILS, "dataset": OF_A_DATASET, "study": OF_THE_STUDY}
_COLUMN_TYPES: dict[type, str] = {Text: " (text)", Flag: " (true or false)"}


def renewed(page: str) -> str:
    """The page with what stands between each pair of marks written anew."""
    return MARKED.sub(lambda marked: "\n".join([marked[1], _generated(marked[2]).strip(), "", marked[3]]), page)


def _generated(mark: str) -> str:
    match mark.split():
        case ["keys", page]:
            blocks = _blocks()
            return "\n\n".join(_section(blocks[name], heading) for name, heading in HEADINGS[page].items())
        case ["tables", folder]:
            return _table(["table", "holds", "columns"], _result_rows(_FOLDERS[folder]))
        case ["warnings"]:
            return _table(["code", "sign"], ((f"`{code}`", sign) for code, sign in WARNINGS.items()))
        case ["refusals"]:
            return combinations.reference_table()
        case ["commands"]:
            return "\n\n".join(_commands())
    raise ValueError(f"nothing is generated for the mark '{mark}'")


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def _blocks() -> dict[str, type[Block]]:
    """All that a config can hold, and their base classes, by name."""
    found: dict[str, type[Block]] = {}

    def visit(annotation: Any) -> None:
        if _is_block(annotation) and annotation.__name__ not in found:
            found.update({annotation.__name__: annotation})
            for each in (*annotation.__bases__, *(field.annotation for field in annotation.model_fields.values())):
                visit(each)
        for argument in get_args(annotation):
            visit(argument)

    for block in (Study, *map(spec_class, filter(is_built_in, families()))):
        visit(block)
    return found


def _is_block(annotation: Any) -> bool:
    return get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, Block)


def _link(block: type) -> str:
    if block.__name__ not in _PLACES:
        raise ValueError(f"give {block.__name__} its place in HEADINGS")
    page, heading = _PLACES[block.__name__]
    anchor = re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")
    return f"[{heading[0].lower()}{heading[1:]}]({page}.md#{anchor})"


def _section(block: type[Block], heading: str) -> str:
    bases = [base for base in block.__bases__ if base.__name__ in _PLACES and issubclass(base, Block)]
    inherited = {"family", *(key for base in bases for key in base.model_fields)}
    about = [" ".join((getdoc(block) or "").split())] if block.__doc__ and block is not ModelSpec else []
    if bases:
        about.append(f"It takes the keys under {' and '.join(map(_link, bases))} too.")
    if block.shorthand:
        about.append(f"A bare value stands for `{block.shorthand}`.")
    rows = [_key_row(block, key, field) for key, field in block.model_fields.items() if key not in inherited]
    table = _table(["key", "takes", "default", "meaning"], rows) if rows else ""
    return "\n\n".join(filter(None, [f"## {heading}", " ".join(about), table]))


def _key_row(block: type[Block], key: str, field: FieldInfo) -> list[str]:
    if not field.description:
        raise ValueError(f"give {block.__name__}.{key} a description")
    bounds = [
        f"{word} {getattr(constraint, name):,}"
        for name, word in _BOUNDS.items()
        for constraint in field.metadata
        if getattr(constraint, name, None) is not None
    ]
    takes = " ".join([_takes(field.annotation), *bounds])
    return [f"`{field.alias or key}`", takes, _default(field), field.description]


def _takes(annotation: Any) -> str:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if _is_block(annotation):
        return "text" if annotation.__name__ in _WRITTEN_AS_TEXT else _link(annotation)
    if origin is Literal:
        return ", ".join(map(_code, arguments))
    if origin is Annotated:
        return _takes(arguments[0])
    if origin is tuple:
        return "formula"
    if origin is list:
        return f"list of {_takes(arguments[0])}"
    if origin is dict:
        return f"by name: {inner}" if "](" in (inner := _takes(arguments[1])) else "mapping"
    if arguments:
        return ", ".join(_takes(each) for each in arguments if each is not type(None))
    return _KINDS[annotation]


def _default(field: FieldInfo) -> str:
    default = field.default
    if field.is_required():
        return "required"
    if isinstance(default, tuple):
        return f"`{formula_text(default)}`"
    if isinstance(default, BaseModel):
        default = default.model_dump(exclude_unset=True)
    return "" if default is None or isinstance(field.default, list | dict) or default == {} else _code(default)


def _code(value: Any) -> str:
    return f"`{yaml.safe_dump([value], default_flow_style=True, sort_keys=False).strip()[1:-1]}`"


def _result_rows(tables: Declared) -> Iterator[list[str]]:
    earlier: list[ResultTable] = []
    for table in tables.values():
        yield [f"`{table.file}`", table.about, "<br>".join(_columns(table, earlier))]
        earlier.append(table)


def _columns(table: ResultTable, earlier: list[ResultTable]) -> list[str]:
    """A table with all the columns of a long earlier one names that, and its own."""
    for other in earlier:
        if len(other.columns) > 3 and set(other.columns) <= set(table.columns):
            return [f"those of `{other.file}`", *(_line(each) for each in table.columns if each not in other.columns)]
    return [_line(each) for each in table.columns]


def _line(columns: Columns) -> str:
    return f"`{', '.join(columns.names.split())}`{_COLUMN_TYPES.get(type(columns), '')}: {columns.meaning}"


def _commands() -> Iterator[str]:
    """argparse has no public way to list what was added to a parser, and its own help differs between Pythons."""
    commands: Any = next(action for action in _parser()._actions if isinstance(action.choices, dict))
    for listed in commands._choices_actions:
        parser: ArgumentParser = commands.choices[listed.dest]
        yield f"## `netspread {listed.dest}`"
        yield parser.description or f"{listed.help[0].upper()}{listed.help[1:]}."
        if rows := [[_usage(action), action.help or ""] for action in parser._actions if action.dest != "help"]:
            yield _table(["argument", "meaning"], rows)


def _usage(action: Action) -> str:
    value = [] if action.nargs == 0 else [str(action.metavar or action.dest.upper())]
    words = [*action.option_strings, *value, *(["..."] if action.nargs == "+" else [])]
    return f"`{' '.join(words)}`" + (" (required)" if action.required else "")


if __name__ == "__main__":
    for file in PAGES:
        file.write_text(renewed(file.read_text(encoding="utf-8")), encoding="utf-8", newline="\n")
