"""A dataset's results in memory: the tables of docs/reference/results.md, and the ways to look things up in them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from netspread.arrays import Table

NONE = "none"
# In place of a file, for a figure that shows the counts themselves.
COUNTS = "counts"
Row = dict[str, Any]


class Run(NamedTuple):
    model: str
    weights: str
    prior: str

    @classmethod
    def of(cls, row: Row, prefix: str = "") -> "Run":
        return cls(*(str(row.get(prefix + key, NONE)) for key in cls._fields))


class Explosion(NamedTuple):
    """The warning that a run's paths explode: in its backtest, or else past the end of the data."""

    run: Run
    in_backtest: bool
    text: str


def rows_of(table: Table) -> list[Row]:
    return [dict(zip(table, row, strict=True)) for row in zip(*(c.tolist() for c in table.values()), strict=True)]


def as_number(value: Any) -> float:
    return float(value) if isinstance(value, int | float) else math.nan


def is_robust(estimate: Row) -> bool:
    """Whether it has an interval that allows for dependence between units and over time."""
    return not math.isnan(as_number(estimate.get("robust_lower")))


def trusted(estimate: Row) -> Row:
    """With the robust error and limits in place of the model's own, if it has them."""
    return estimate | {key: estimate[f"robust_{key}"] for key in ("se", "lower", "upper") if is_robust(estimate)}


@dataclass(frozen=True)
class Difference:
    """One run's mean score minus another's, so that below zero favours the first. ± `margin` is its 95% interval."""

    value: float
    margin: float
    p_value: float
    by_period: bool


@dataclass(frozen=True)
class RunResults:
    """A run's own tables by name (`fitted`, `forecasts`, ...), and those under `details`."""

    run: Run
    tables: Mapping[str, Table]
    details: Mapping[str, Table] = field(default_factory=dict)


@dataclass(frozen=True)
class DatasetResults:
    """`info` is dataset.json, `tables` the dataset's tables by name, and `config` its block of the resolved config.

    `backtest` is backtest.json, if there is one.
    """

    info: dict[str, Any]
    tables: Mapping[str, list[Row]]
    config: dict[str, Any] = field(default_factory=dict)
    backtest: dict[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return str(self.info["name"])

    @property
    def title(self) -> str:
        return str(self.info.get("title") or self.name)

    @property
    def simulated(self) -> bool:
        return bool(self.info.get("simulated"))

    def rows(self, table: str) -> list[Row]:
        return self.tables.get(table, [])

    def rows_by_run(self, table: str) -> dict[Run, list[Row]]:
        result: dict[Run, list[Row]] = {}
        for row in self.rows(table):
            result.setdefault(Run.of(row), []).append(row)
        return result

    @cached_property
    def runs(self) -> dict[Run, Row]:
        return {Run.of(row): row for row in self.rows("runs")}

    @cached_property
    def converged(self) -> list[Run]:
        return [run for run, row in self.runs.items() if row["converged"]]

    @cached_property
    def scores(self) -> dict[Run, Row]:
        """The ranked runs, best first."""
        return {Run.of(row): row for row in self.rows("scores") if not math.isnan(as_number(row["logs"]))}

    @cached_property
    def estimates(self) -> dict[Run, dict[str, Row]]:
        return {run: {row["parameter"]: row for row in rows} for run, rows in self.rows_by_run("estimates").items()}

    @cached_property
    def average_rates(self) -> dict[Run, dict[str, float]]:
        """Of the rates that follow a formula, by the name that a single rate would have."""
        return {Run(*run.split("/")): rates for run, rates in self.info.get("average_rates", {}).items()}

    @cached_property
    def heavy_tails(self) -> dict[Run, list[str]]:
        """The ranked runs whose mean or variance hangs on a far tail somewhere, with those units."""
        return {Run(*run.split("/")): self.named(units) for run, units in self.info.get("heavy_tails", {}).items()}

    def named(self, ids: Iterable[str]) -> list[str]:
        """As `Panel.named` gives them."""
        return [self.info.get("names", {}).get(unit, unit) for unit in ids]

    @property
    def main_parameters(self) -> dict[str, str]:
        """Those that the models' families declare and some run has estimated, each with its meaning."""
        owned: list[Mapping[str, Any]] = [*self.estimates.values(), *self.average_rates.values()]
        estimated = {name.partition(".")[0] for own in owned for name in own}
        declared = [facts.get("main_parameters", {}) for facts in self.info.get("models", {}).values()]
        return {name: meaning for own in declared for name, meaning in own.items() if name in estimated}

    def family(self, run: Run) -> str:
        return str(self.runs[run]["family"])

    def is_latent(self, run: Run) -> bool:
        """Whether the run's λ and ρ carry over a hidden log rate, and not cases."""
        return self.runs.get(run, {}).get("family") == "latent_ar"

    def networks(self, run: Run) -> list[str]:
        """The schemes in a run: those of its model's named terms, and its own."""
        named = self.info["models"][run.model]["networks"]
        return sorted({*named, run.weights} - {NONE})

    def has_network(self, run: Run) -> bool:
        return bool(self.networks(run))

    def scheme(self, run: Run) -> str:
        """One name for all the networks of a run."""
        return " + ".join(self.networks(run)) or NONE

    def network_parts(self, run: Run) -> dict[str, str]:
        """The scheme of each network part of the run's mean."""
        terms = self.info["models"][run.model].get("terms", {})
        own = {"network": run.weights} if run.weights != NONE else {}
        return own | {f"network.{term}": scheme for term, scheme in terms.items()}

    def model_title(self, model: str) -> str:
        return self._titles[0].get(model, model)

    def scheme_title(self, scheme: str) -> str:
        """Also of several, as `scheme` joins them."""
        return " + ".join(self._titles[1].get(name, name) for name in scheme.split(" + "))

    @cached_property
    def _titles(self) -> tuple[dict[str, str], dict[str, str]]:
        facts = self.info.get("models", {})
        schemes = {name: title for own in facts.values() for name, title in own.get("scheme_titles", {}).items()}
        return _told_apart({name: own.get("title") or name for name, own in facts.items()}), _told_apart(schemes)

    def label(self, run: Run) -> str:
        """The run's titles, without the axes that it does not use and without a prior that is the only one."""
        priors = {other.prior for other in self.runs} - {NONE}
        names = [self.scheme_title(run.weights), run.prior if len(priors) > 1 else NONE]
        return " / ".join([self.model_title(run.model), *(name for name in names if name != NONE)])

    def difference(self, run: Run, other: Run, score: str = "logs") -> Difference:
        row, sign = self._comparisons.get((score, run, other)), 1
        if row is None:
            row, sign = self._comparisons.get((score, other, run)), -1
        if row is None:
            return Difference(self.scores[run][score] - self.scores[other][score], math.nan, math.nan, False)
        by_period = not math.isnan(as_number(row.get("p_value_by_period")))
        p_value = as_number(row["p_value_by_period" if by_period else "p_value"])
        return Difference(sign * as_number(row["difference"]), as_number(row["margin"]), p_value, by_period)

    def likelihood_ratio(self, run: Run, null: Run) -> Row | None:
        pairs = ((Run.of(row), Run.of(row, "null_"), row) for row in self.rows("likelihood_ratios"))
        return next((row for full, nested, row in pairs if (full[:2], nested[:2]) == (run[:2], null[:2])), None)

    @cached_property
    def _comparisons(self) -> dict[tuple[str, Run, Run], Row]:
        return {(row["score"], Run.of(row), Run.of(row, "other_")): row for row in self.rows("comparisons")}


def _told_apart(titles: dict[str, str]) -> dict[str, str]:
    """A title that several have, as when a model is copied with a YAML anchor, is followed by the name."""
    given = list(titles.values())
    return {name: title if given.count(title) == 1 else f"{title} ({name})" for name, title in titles.items()}
