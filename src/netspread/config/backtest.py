"""The config of a backtest."""

from pathlib import Path

from pydantic import Field

from netspread.config.base import Block
from netspread.config.filenames import in_order, matching_files
from netspread.config.sources import CountsSource, Moment
from netspread.config.tables import Texts

MAX_STEPS = 520
_FORECAST_FILES = (".csv", ".csv.gz", ".parquet")


class HubKeys(Block):
    """How a hub's forecasts map to a dataset."""

    location: str | None = Field(
        default=None,
        description="The column of the units table with the hub's location codes; by default the ids. Other "
        "locations are left out, with a note.",
    )
    total: str | None = Field(
        default=None,
        description="The hub's code for the sum of all units, such as US. It is refused if the hub has locations "
        "that you lack.",
    )
    target: str | None = Field(default=None, description="The hub's target, if the files hold several.")
    first_horizon: int | None = Field(
        default=None,
        strict=True,
        description="The hub's horizon that is step 1, the first period whose count the forecasters did not know. By "
        "default 0 if that is the round's own period, and otherwise the first that the release before the round lacks.",
    )


class Others(HubKeys):
    """Other people's quantile forecasts, in hubverse files."""

    shorthand = "files"
    files: Texts = Field(
        min_length=1,
        description="CSV or Parquet files, patterns or folders, such as a hub's model-output. A model is named by "
        "the column model_id, or else by the file's name without its date.",
    )

    def paths(self, root: Path) -> list[str]:
        """Relative to `root`. A name that matches nothing stands for itself, so that it is reported as absent."""
        paths = []
        for name in self.files:
            inside = (Path(name, file.relative_to(root / name)) for file in (root / name).rglob("[!.]*"))
            found = [file.as_posix() for file in inside if file.name.lower().endswith(_FORECAST_FILES)]
            paths += in_order(found) or matching_files(root, name)
        return list(dict.fromkeys(paths))


class Schedule(Block):
    """When forecasts are made, and from what. An origin is the period in which one is made, and is its step 1."""

    steps: int = Field(
        default=4, ge=1, le=MAX_STEPS, strict=True, description="The number of periods forecast from each origin."
    )
    start: Moment | None = Field(
        default=None,
        description="The first origin, such as 2023-10-14 or 2023-W41; a date names the period that holds it. By "
        "default every release is an origin, or without releases the last quarter of the periods, at "
        "most 52.",
    )
    end: Moment | None = Field(default=None, description="The last origin.")
    known_ahead: Texts = Field(
        default=[],
        description="Covariates and networks whose later values were known in advance, such as holidays. All others "
        "keep the last value that they had before the origin.",
    )


class Backtest(Schedule):
    truth: CountsSource | None = Field(
        default=None,
        description="The final counts to score against, which may reach past the dataset's; by default the latest "
        "values in `counts`; with `nowcast`, without those still expected to change by over 10%.",
    )
    others: Others | None = Field(
        default=None,
        description="Forecasts in hubverse files, to rank beside the runs. They need all 23 levels, and are placed by "
        "target_end_date and horizon. Changing them or `truth` refits nothing.",
    )

    @property
    def schedule(self) -> Schedule:
        return Schedule(**{key: getattr(self, key) for key in Schedule.model_fields})

    def paths(self, root: Path) -> list[str]:
        return [file for source in (self.truth, self.others) if source for file in source.paths(root)]
