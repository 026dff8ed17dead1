"""Do the models that `netspread init --from` drafts forecast as well as a flat line?

Each data set is read through its drafted config, and cut to the 20 units with most cases. At each of 8 origins, evenly
spread over its last two thirds, the models are drafted anew and fitted to the counts before it. The cells give the WIS
over 4 steps relative to a flat line's, for the units and for their total, and the units' coverage at 95%.
"""

import tempfile
import warnings
from argparse import ArgumentParser
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from blends import EXTERNAL, STEPS, sudden_epidemic

import netspread
from netspread.arrays import Array
from netspread.backtesting.baseline import baseline_quantiles
from netspread.backtesting.known import known_panel
from netspread.backtesting.origins import Origin
from netspread.backtesting.rolling import past_forecasts
from netspread.backtesting.truth import final_counts, observed_at
from netspread.config.backtest import Schedule
from netspread.config.priors import Prior
from netspread.config.registry import model_spec
from netspread.config.weights import WeightScheme
from netspread.data.scopes import Scopes
from netspread.drafting.models import draft_models
from netspread.drafting.settings import Settings
from netspread.evaluation.intervals import interval_scores
from netspread.models.paths import HUB_LEVELS
from netspread.outlook.recipe import Recipe
from netspread.scaffold import start_from_files

BUNDLED = Path(__file__).resolve().parents[1] / "data"
UNITS, ORIGINS, FEWEST_PERIODS = 20, 8, 6
COLUMNS = {"preset": "preset", "linked": "with a network", "formula": "formula"}
_ANSWERS = {"population: CHOOSE": "population: cattle", "directed: CHOOSE": "directed: true"}
_SIMULATED = {"simulated_stays": 2001, "simulated_falls": 2002, "simulated_fades": 2003}


def _files(data: Path) -> dict[str, list[Path]]:
    folders = {
        BUNDLED / "influenza": "counts units adjacency",
        BUNDLED / "measles": "counts units adjacency",
        BUNDLED / "meningococcal": "counts units",
        BUNDLED / "salmonella": "counts",
        data / "coxiellosis_2009_2025": "counts units adjacency",
        data / "flu_boarding_school_1978": "counts units",
        data / "flusight": "counts units",
        data / "hubs" / "covid_hub": "counts units",
        data / "hubs" / "nowcast_de": "counts units",
        data / "hubs" / "respicast": "counts",
        data / "measles_ew_40": "counts units",
        data / "noro_berlin": "counts units adjacency",
        data / "notifiable_de": "pertussis",
        data / "outbreaks" / "england_delta": "counts units commuting",
        data / "outbreaks" / "pedv": "counts units shipments",
        data / "outbreaks" / "spain_covid": "counts units mobility",
        data / "outbreaks" / "wuhan_outflow": "counts units flows",
    }
    return {
        folder.name: [file for stem in stems.split() for file in folder.glob(f"{stem}.csv*")]
        for folder, stems in folders.items()
    }


def _read(files: list[Path], study: Path) -> netspread.Panel:
    start_from_files(study, files)
    config = study / "config.yaml"
    text = config.read_text(encoding="utf-8")
    for question, answer in _ANSWERS.items():
        text = text.replace(question, answer)
    config.write_text(text, encoding="utf-8")
    if (panel := netspread.load_dataset(study)).n_units <= UNITS:
        return panel
    largest = [panel.units[unit] for unit in np.argsort(-np.nansum(panel.counts, axis=0), kind="stable")[:UNITS]]
    config.write_text(f"{text}    only: {{unit: {largest}}}\n", encoding="utf-8")
    return netspread.load_dataset(study)


def _simulated(seed: int) -> tuple[netspread.Panel, int]:
    counts, onset = sudden_epidemic(seed)
    weeks = pd.date_range("2020-01-06", periods=len(counts), freq="7D").strftime("%Y-%m-%d")
    table = pd.DataFrame(counts, weeks).melt(var_name="unit", value_name="count", ignore_index=False)
    return netspread.panel_from_frames(table.reset_index(names="time")), onset


def _quantiles(panel: netspread.Panel, origin: Origin) -> Iterator[tuple[str, Array]]:
    """The preset with a network gets the first scheme. Without any scheme, `forecast` is the one without."""
    known, settings, schedule = known_panel(panel, origin, Schedule()), Settings(), Schedule(steps=STEPS)
    draft_models(settings, known, known.networks)
    draft = settings.content()
    models, schemes = draft["models"], list(map(WeightScheme.model_validate, draft.get("weights", {}).values()))
    runs = {"formula": ("no_network", None), "preset": ("forecast_no_network" if schemes else "forecast", None)}
    for column, (name, scheme) in (runs | ({"linked": ("forecast", schemes[0])} if schemes else {})).items():
        recipe = Recipe(model_spec(models[name]), scheme, Prior(), seed=1)
        yield column, past_forecasts(recipe, panel, [origin], schedule).quantiles[0]


def _row(panel: netspread.Panel, first: int) -> list[str]:
    origins = [
        Origin(int(period)) for period in np.unique(np.linspace(first, panel.n_periods - STEPS, ORIGINS).round())
    ]
    observed = observed_at(final_counts(panel, None), Scopes(panel), origins, STEPS)
    flat = interval_scores(baseline_quantiles(panel, origins, STEPS), HUB_LEVELS, observed)["wis"]
    made, cells = [dict(_quantiles(panel, origin)) for origin in origins], dict.fromkeys(COLUMNS, "")
    for column in made[0]:
        scores = interval_scores(np.array([own[column] for own in made]), HUB_LEVELS, observed)
        wis = np.array([scores["wis"], flat])
        own, baseline = np.where(np.isnan(wis).any(axis=0), 0, wis).sum(axis=(1, 2))
        units, failed = slice(panel.n_units), np.isnan(scores["wis"]).all(axis=(1, 2)).sum()
        cells[column] = (
            f"{own[units].sum() / baseline[units].sum():.2f}, {own[-1] / baseline[-1]:.2f} "
            f"({np.nanmean(scores['coverage_95'][..., units]):.0%})" + f", {failed} failed" * bool(failed)
        )
    return list(cells.values())


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="rows; by default all")
    parser.add_argument("--data", type=Path, default=EXTERNAL, help="default: ../shared/data/external")
    given = parser.parse_args()
    print("| data |", " | ".join(COLUMNS.values()), "|\n|---|---|---|---|")
    files = _files(given.data)
    for name in given.names or [*files, *_SIMULATED]:
        if name in _SIMULATED:
            panel, first = _simulated(_SIMULATED[name])
        else:
            with tempfile.TemporaryDirectory() as folder:
                panel = _read(files[name], Path(folder))
            first = max(panel.n_periods // 3, FEWEST_PERIODS)
        print(f"| {name} |", " | ".join(_row(panel, first)), "|", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    main()
