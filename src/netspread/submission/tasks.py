"""What a hub's tasks.json asks for."""

import json
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel, Field, ValidationError

from netspread.errors import InputError, listing, suggestion

QUANTILE, SAMPLE = "quantile", "sample"
_USUAL_SAMPLES = 100
_DATE_COLUMNS = ("reference_date", "origin_date")
_OTHER_UNITS = re.compile(r"percent|proportion|fraction|%|/ ?10|\bper(\b|\d)|\brates?\b")
_OTHER_TARGET = re.compile(r"\b(cum|cumulative|rates?|prop|perc|pct)\b")


class Values(BaseModel):
    required: list[str | int | float] | None = None
    optional: list[str | int | float] | None = None

    @property
    def allowed(self) -> list[Any]:
        return list(dict.fromkeys([*(self.required or ()), *(self.optional or ())]))


class _Bounds(BaseModel):
    type: str = "double"
    minimum: float = -float("inf")
    maximum: float = float("inf")


class _Sampling(BaseModel):
    min_samples_per_task: int = 1
    max_samples_per_task: int = 1_000_000
    max_length: int | None = None
    compound_taskid_set: list[str] | None = None
    is_required: bool | None = None

    @property
    def number(self) -> int:
        return min(max(_USUAL_SAMPLES, self.min_samples_per_task), self.max_samples_per_task)


class _OutputType(BaseModel):
    output_type_id: Values = Field(default_factory=Values)
    output_type_id_params: _Sampling = Field(default_factory=_Sampling)
    is_required: bool | None = None
    value: _Bounds = Field(default_factory=_Bounds)

    @property
    def must_be_given(self) -> bool:
        """Before version 4 of the schema, its ids said so."""
        by_ids = self.output_type_id.required or self.output_type_id_params.is_required
        return bool(by_ids if self.is_required is None else self.is_required)


class _Metadata(BaseModel):
    target_id: str = ""
    target_units: str = ""
    time_unit: str | None = None


class _ModelTask(BaseModel):
    task_ids: dict[str, Values]
    output_type: dict[str, _OutputType]
    target_metadata: list[_Metadata] = []

    def values(self, column: str) -> Values:
        return self.task_ids.get(column) or Values()

    @property
    def targets(self) -> list[str]:
        return self.values("target").allowed or [each.target_id for each in self.target_metadata[:1]] or [""]


class _Round(BaseModel):
    round_id_from_variable: bool
    round_id: str
    model_tasks: list[_ModelTask]
    submissions_due: dict[str, Any] = {}


class _Tasks(BaseModel):
    rounds: list[_Round] = Field(min_length=1)


@dataclass(frozen=True)
class Task:
    """Quantiles or samples of one target by horizon, in one of the file's rounds."""

    round: _Round
    own: _ModelTask
    target: str

    @property
    def columns(self) -> list[str]:
        """The task ids of the whole round, as one file holds all its targets."""
        return list(dict.fromkeys(column for task in self.round.model_tasks for column in task.task_ids))

    def values(self, column: str) -> Values:
        return self.own.values(column)

    @property
    def date_column(self) -> str:
        if self.round.round_id_from_variable:
            return self.round.round_id
        return next((column for column in _DATE_COLUMNS if column in self.own.task_ids), _DATE_COLUMNS[0])

    def output(self, kind: str) -> _OutputType:
        return self.own.output_type.get(kind) or _OutputType()

    def output_types(self, with_samples: bool) -> list[str]:
        """Those to write: quantiles if the hub takes them, and samples if it needs them or they are asked for."""
        taken = self.own.output_type
        if with_samples and SAMPLE not in taken:
            raise InputError(f"--samples: the hub takes no samples of '{self.target}'")
        with_samples = with_samples or QUANTILE not in taken or self.output(SAMPLE).must_be_given
        return [QUANTILE] * (QUANTILE in taken) + [SAMPLE] * with_samples

    @property
    def sampling(self) -> _Sampling:
        return self.output(SAMPLE).output_type_id_params

    @property
    def compound_columns(self) -> list[str]:
        """The task ids in which the rows of one sample agree. Without a word from the hub, all of them."""
        named = self.sampling.compound_taskid_set
        return [column for column in self.columns if named is None or column in named]

    @property
    def levels(self) -> list[float]:
        return sorted(self.output(QUANTILE).output_type_id.allowed)

    @property
    def metadata(self) -> _Metadata:
        listed = self.own.target_metadata
        return next((each for each in listed if each.target_id == self.target), listed[0] if listed else _Metadata())

    @property
    def is_of_counts(self) -> bool:
        """Of each period: neither rates nor running totals, which the hub's rules could not tell from them."""
        units, name = (text.lower().replace("_", " ") for text in (self.metadata.target_units, self.target))
        largest = min(self.output(kind).value.maximum for kind in (QUANTILE, SAMPLE))
        return largest > 1 and not (_OTHER_UNITS.search(units) or _OTHER_TARGET.search(name))

    def demands_beside(self, given: Collection[str]) -> list[str]:
        """What the hub requires beside these output types of this target."""
        demands = [name for name, kind in self.own.output_type.items() if name not in given and kind.must_be_given]
        for task in self.round.model_tasks:
            if any(kind.must_be_given for kind in task.output_type.values()):
                demands += [str(target) for target in task.values("target").required or () if target != self.target]
        return demands


def read_tasks(file: Path, target: str | None) -> list[Task]:
    """The target in each round that has it. By default it is the only one of counts."""
    try:
        rounds = _Tasks.model_validate(json.loads(file.read_bytes())).rounds
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror}") from None
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"])) or "the top"
        raise InputError(f"it is not a hub's tasks.json; at {place}: {fault['msg']}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not JSON: {error}") from None
    tasks = [
        Task(each, own, name)
        for each in rounds
        for own in each.model_tasks
        for name in own.targets
        if {QUANTILE, SAMPLE} & set(own.output_type) and own.values("horizon").allowed
    ]
    names = list(dict.fromkeys(task.target for task in tasks if task.is_of_counts))
    if not names:
        raise InputError("the hub takes no quantiles of counts by horizon; rates and running totals are not exported")
    if target is None and len(names) > 1:
        raise InputError(f"the hub has several targets; choose with --target from {listing(names, 20)}")
    if target is not None and target not in names:
        raise InputError(f"the hub takes no quantiles of counts for '{target}'; {suggestion(target, names)}")
    tasks = [task for task in tasks if task.target == (target or names[0])]
    for task in tasks:
        if not all(isinstance(horizon, int) for horizon in task.values("horizon").allowed):
            raise InputError(f"the horizons of '{task.target}' must be whole numbers")
        levels = task.output(QUANTILE).output_type_id.allowed
        are_shares = levels and all(isinstance(level, int | float) and 0 <= level <= 1 for level in levels)
        if QUANTILE in task.own.output_type and not are_shares:
            raise InputError(f"the quantile levels of '{task.target}' must be numbers from 0 to 1")
    return tasks
