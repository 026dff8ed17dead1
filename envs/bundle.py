"""A build hook that puts the workflow and the bundled study into a wheel, but not into an editable install."""

from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# Named one by one, so that data which a user has added to a checkout never travel in a wheel.
DATA = (
    *("salmonella", "meningococcal", "measles", "measles_2005"),
    *("README.md", "published.csv", "published_runs.csv", "published_pieces.yaml"),
)
FILES = ("Snakefile", "config.yaml", "workflow", "profiles", "envs/conda.yaml", *(f"data/{name}" for name in DATA))


class Bundle(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version != "editable":
            build_data["force_include"] |= {name: f"netspread/bundle/{name}" for name in FILES}
