"""The names of a team and of its model, which a hub reads from the name of a file."""

import json
import re
from pathlib import Path

from netspread.errors import InputError

# Hubverse splits a file's name by this, whatever the hub's schema allows.
_IN_A_FILE_NAME = re.compile(r"[A-Za-z0-9_]+")
_USUAL_LENGTH = 16
_SCHEMA = "model-metadata-schema.json"


def model_id(team: str, model: str, tasks: Path) -> str:
    """The schema beside `tasks`, if there is one, has the hub's own limits."""
    for option, key, name in (("--team", "team_abbr", team), ("--model", "model_abbr", model)):
        longest, pattern = _limits(tasks.with_name(_SCHEMA), key)
        if not _IN_A_FILE_NAME.fullmatch(name):
            raise InputError(f"{option}: a hub takes only letters, digits and '_' here, not '{name}'")
        if len(name) > longest:
            raise InputError(f"{option}: '{name}' has {len(name)} characters, and the hub takes at most {longest}")
        if not pattern.search(name):
            raise InputError(f"{option}: '{name}' does not fit {pattern.pattern}, which {_SCHEMA} asks for")
    return f"{team}-{model}"


def _limits(schema: Path, key: str) -> tuple[int, re.Pattern[str]]:
    try:
        rule = json.loads(schema.read_bytes()).get("properties", {}).get(key, {}) if schema.is_file() else {}
        return int(rule.get("maxLength", _USUAL_LENGTH)), re.compile(rule.get("pattern", ""))
    except (OSError, ValueError, AttributeError, TypeError, re.error) as error:
        raise InputError(f"{schema} cannot be read as a hub's schema: {error}") from None
