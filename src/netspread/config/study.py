"""The whole config: datasets, each with its weights, priors and models."""

from itertools import product
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, SerializeAsAny, ValidationInfo, field_validator, model_validator

from netspread.config.alarms import AlarmsOrNone
from netspread.config.backtest import Backtest
from netspread.config.base import NONE, Block, KeyFault, Name
from netspread.config.evidence import Evidence
from netspread.config.family import ModelSpec, Refit
from netspread.config.members import axes, with_members
from netspread.config.nowcast import NowcastOrNone
from netspread.config.paper import Paper, names_of
from netspread.config.priors import Prior
from netspread.config.registry import model_spec
from netspread.config.scenarios import LeversOrNone, Scenario
from netspread.config.sources import DataSpec
from netspread.config.tables import Texts
from netspread.config.weights import WeightScheme
from netspread.errors import suggestion

MAX_HORIZON = 520
Count = Annotated[int, Field(ge=0, strict=True)]
Threshold = Annotated[float, Field(ge=0, strict=True, allow_inf_nan=False)]
Seed = Annotated[int, Field(ge=0, lt=2**32, strict=True)]


class StandIn(Block):
    kind: Literal["coxiellosis", "tsir"] = Field(description="Which simulated dataset to make.")
    seed: Seed = Field(1, description="Seeds the simulation.")


class Simulate(Block):
    shorthand = "draws"
    draws: Count = Field(ge=1, description="The number of paths.")
    periods: Count | None = Field(None, ge=1, description="Simulate only this many last periods; by default all.")


def _evidence(value: Any) -> Any:
    if value is False or isinstance(value, Evidence):
        return value
    if value is True or isinstance(value, dict):
        return Evidence.model_validate({} if value is True else value)
    raise ValueError("evidence is false, or a mapping with placebos, model, power and variants")


class Dataset(DataSpec):
    title: str | None = Field(None, max_length=200, description="The heading in the report.")
    holdout: Count = Field(
        0,
        description="The number of last periods that are each forecast one step ahead. With 0 there are no one-step "
        "scores.",
    )
    fit_on: Literal["all", "training"] = Field(
        "all",
        description="`training` leaves the holdout out of the reported fit. Forecasts never see their own period "
        "either way.",
    )
    refit: Refit = Field("every", description="Refit at every forecast origin, at every k-th, or once.")
    horizon: Count = Field(
        0,
        le=MAX_HORIZON,
        description="Periods to forecast past the end of the data, by 2,000 paths with parameter uncertainty from a "
        "fit on all of it.",
    )
    threshold: Threshold | None = Field(
        None, description="A count. The outlook gives the probability of more, for each unit, group and the total."
    )
    backtest: Backtest | None = Field(None, description="Forecast several steps from past origins, and score that.")
    scenarios: dict[Name, Scenario] = Field({}, description="Measures by name, to see how many cases each averts.")
    levers: LeversOrNone = Field(
        None, description="`true` ranks the units by the cases that cutting off each would avert over the `horizon`."
    )
    in_sample: bool = Field(
        False,
        description="Also score predictions of the last `holdout` fitted periods, or all, from the fit that has seen "
        "them.",
    )
    simulate: Simulate | None = Field(None, description="Simulate paths over the data, at each fit's estimates.")
    figures: Literal["best", "all"] | list[str] = Field(
        "best",
        description="The runs to draw: the `best` converged run of each family (at most 3) and of the backtest; or "
        "`all` models, or those listed, with each of their weights under the first prior that converged. "
        "`best` also draws a run with the credited scheme, and each model's reproduction number, change "
        "point, smooth terms and period effects. Of over 16 units, the 16 with most cases get a panel.",
    )
    paper: Paper = Field(Paper(), description="The runs and parameters that the target `paper` shows.")
    evidence: Annotated[Evidence | Literal[False], BeforeValidator(_evidence)] = Field(
        Evidence(), description="Test each weight scheme against placebo networks; false turns that off."
    )
    requires: Texts = Field([], description="Files without which this dataset is left out.")
    stand_in: StandIn | None = Field(
        None,
        description="Simulate the dataset's files into results/simulated/DATASET/, where its paths then point. Its "
        "name must have the word `simulated`.",
    )
    weights: dict[Name, WeightScheme] = Field({}, description="Weight schemes by name.")
    priors: dict[Name, Prior] = Field(
        {"default": Prior()}, min_length=1, description="Sets of priors by name. They replace the one named `default`."
    )
    models: dict[Name, Annotated[SerializeAsAny[ModelSpec], BeforeValidator(model_spec)]] = Field(
        min_length=1, description="Models by name; each runs with all weights and priors that it can use."
    )
    alarms: AlarmsOrNone = Field(None, description="`true` judges the last counts against a normal year.")
    nowcast: NowcastOrNone = Field(
        None,
        description="`true` estimates what the last counts will come to, from their releases. The `horizon`, the "
        "`backtest` and `alarms` then start from that.",
    )

    @field_validator("alarms", mode="before")
    @classmethod
    def _look_up_scheme(cls, alarms: Any, given: ValidationInfo) -> Any:
        schemes = given.data.get("weights", {})
        if isinstance(alarms, dict) and isinstance(name := alarms.get("weights"), str) and name in schemes:
            return alarms | {"weights": schemes[name]}
        return alarms

    @field_validator("models", mode="before")
    @classmethod
    def _look_up_schemes(cls, models: Any, given: ValidationInfo) -> Any:
        if not isinstance(models, dict):
            return models
        schemes = given.data.get("weights", {})
        models = {name: _with_schemes(model, schemes) for name, model in models.items()}
        return with_members(models, schemes, given.data.get("priors", {}))

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        for key in ("weights", "priors", "models", "networks"):
            _distinct_folders(key, list(getattr(self, key)))
        for key in ("weights", "priors"):
            known = list(getattr(self, key))
            if NONE in known:
                raise KeyFault((key, NONE), f"that name is kept for models that use no {key}; choose another")
            for name, model in self.models.items():
                if getattr(model, key) is not None:
                    _all_known(("models", name, key), getattr(model, key), known)
        for name, model in self.models.items():
            if model.uses_weights and not self.weights and not model.weights_are_optional:
                raise KeyFault(("models", name), "needs a weight scheme; add one such as weights: {near: adjacency}")
        if self.evidence and self.evidence.model:
            _all_known(("evidence", "model"), [self.evidence.model], list(self.models))
        if self.levers and not self.horizon:
            raise KeyFault(("levers",), "needs a horizon, the number of periods over which cases are averted")
        networks = [*self.weights, *(term for model in self.models.values() for term in model.named_terms), "network"]
        for name, scenario in self.scenarios.items():
            if scenario.networks:
                _all_known(("scenarios", name, "networks"), scenario.networks, networks)
        if isinstance(self.figures, list):
            _all_known(("figures",), self.figures, list(self.models))
        if self.paper.runs:
            runs = (
                run
                for name, model in self.models.items()
                for run in product([name], *axes(model, list(self.weights), list(self.priors)))
            )
            _all_known(
                ("paper", "runs"), self.paper.runs, list(dict.fromkeys(x for run in runs for x in names_of(run)))
            )
        return self


class Validation(Block):
    published: str = Field(description="The table of published numbers.")
    runs: str = Field(description="The table that says which run recomputes each.")
    pieces: str | None = Field(
        None, description="The file that says which runs make each table and figure of results/reproduction.html."
    )
    dropped: Texts | None = Field(
        None,
        description="The datasets, or runs as dataset/model[/weights[/prior]], whose published numbers this study "
        "drops on purpose. With this key, even as [], any other absent dataset is an error and not just a warning.",
    )

    @property
    def tables(self) -> dict[str, str]:
        return {"published": self.published, "runs": self.runs}

    @property
    def files(self) -> dict[str, str]:
        return self.tables | ({"pieces": self.pieces} if self.pieces else {})


class Study(Block):
    seed: Seed = Field(1, description="Seeds every sampler, simulation, placebo and permutation test.")
    strict: bool = Field(
        False,
        description="A warning that data may be misread stops `check` and `run`, until the config settles it. So "
        "does a name that Windows cannot give to a folder, such as aux.",
    )
    datasets: dict[Name, Dataset] = Field(min_length=1, description="Datasets by name.")
    validation: Validation | None = Field(None, description="Compare the results with published numbers.")

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        _distinct_folders("datasets", list(self.datasets))
        for name, dataset in self.datasets.items():
            if dataset.stand_in and not is_simulated(name):
                raise KeyFault(("datasets", name), f"a stand-in's name must say so, as in {name}_simulated")
        return self


def is_simulated(dataset: str) -> bool:
    return "simulated" in dataset.lower().replace("-", "_").split("_")


def _with_schemes(model: Any, schemes: dict[str, WeightScheme]) -> Any:
    """The model as written, but where a named term gives the name of one of the dataset's schemes, with that scheme."""
    if not isinstance(model, dict) or not isinstance(model.get("networks"), dict):
        return model
    terms = dict(model["networks"])
    for name, written in terms.items():
        term = written if isinstance(written, dict) else {"weights": written}
        if isinstance(term.get("weights"), str) and term["weights"] in schemes:
            terms[name] = term | {"weights": schemes[term["weights"]]}
    return model | {"networks": terms}


def _distinct_folders(key: str, names: list[str]) -> None:
    seen: dict[str, str] = {}
    for name in names:
        if seen.setdefault(name.casefold(), name) != name:
            raise KeyFault((key, name), f"differs from '{seen[name.casefold()]}' by case only, as folders may not")


def _all_known(key: tuple[str, ...], names: list[str], known: list[str]) -> None:
    if not names:
        raise KeyFault(key, "the list is empty; leave the key out to use the default")
    for name in names:
        if name not in known:
            raise KeyFault(key, f"unknown name '{name}'; {suggestion(name, known)}")
