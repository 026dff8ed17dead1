"""The profiles of a run: those asked for, and the workflow's defaults with the study's own laid over them."""

import re
from argparse import Namespace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import yaml
from snakemake.cli import get_profile_dir

from netspread.config.document import read_document
from netspread.errors import InputError
from netspread.scaffold import PROFILE, workflow_home

# A study's profile comes with its folder. Other keys can name programs, and Snakemake evaluates resources as Python.
_HARMLESS_KEYS = re.compile(
    r"cores|jobs|local-cores|max-threads|executor|scheduler|keep-going|keep-incomplete|rerun-incomplete|rerun-triggers"
    r"|nolock|retries|restart-times|latency-wait|max-jobs-per-timespan|max-status-checks-per-second"
    r"|groups|group-components|resources|default-resources|set-resources|set-threads"
    r"|quiet|verbose|printshellcmds|nocolor|show-failed-logs|dry-?run"
)
_PLAIN_VALUE = re.compile(r"[\w.:=/-]*")


def profiles_for(given: Namespace, temporary: Path) -> list[str]:
    """Their folders, of which a later one wins. The merged profile is written into `temporary`."""
    asked = [given.profile] if isinstance(given.profile, str) else given.profile or []
    profiles = [_slurm() if name == "slurm" else name for name in asked if name != "none"]
    if given.workflow_profile == "none":
        return profiles
    defaults = read_document(workflow_home() / PROFILE).content
    folder = Path(given.directory or "")
    if name := given.workflow_profile:
        chosen = [str(folder / "profiles" / name) if (folder / "profiles" / name).exists() else str(name)]
    else:
        chosen = []
        defaults |= _own_profile(folder / PROFILE.parent)
    (temporary / PROFILE.name).write_text(yaml.safe_dump(defaults), encoding="utf-8")
    return [*profiles, str(temporary), *chosen]


def _slurm() -> str:
    if not find_spec("snakemake_executor_plugin_slurm"):
        raise InputError("--profile slurm needs its executor: pip install snakemake-executor-plugin-slurm")
    return str(workflow_home() / "workflow" / "profiles" / "slurm")


def _own_profile(folder: Path) -> dict[str, Any]:
    if not (found := folder.is_dir() and get_profile_dir(str(folder))):
        return {}
    document = read_document(Path(found[1]))
    for key, value in document.content.items():
        if not (_HARMLESS_KEYS.fullmatch(key) and _is_plain(value)):
            raise InputError(
                f"{document.where((key,))}: {key} is not taken from a study's folder, as it might run code; "
                f"if you trust this profile, add --workflow-profile {folder}"
            )
    return dict(document.content)


def _is_plain(value: Any) -> bool:
    if isinstance(value, dict):
        return all(map(_is_plain, [*value, *value.values()]))
    return all(map(_is_plain, value)) if isinstance(value, list) else bool(_PLAIN_VALUE.fullmatch(str(value)))
