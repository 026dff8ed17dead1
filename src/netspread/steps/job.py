"""What every step does alike: named arguments in, and the user's faults out without a traceback."""

import json
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path

from netspread.errors import InputError


def arguments(*paths: str, lists: tuple[str, ...] = (), optional: tuple[str, ...] = ()) -> Namespace:
    """Parse `--name PATH` for each name, and `--settings JSON`; `--settings -` reads it from standard input."""
    parser = ArgumentParser(allow_abbrev=False)
    for name in paths:
        parser.add_argument(f"--{name}", type=Path, required=True)
    for name in lists:
        parser.add_argument(f"--{name}", type=Path, nargs="*", default=[])
    for name in optional:
        parser.add_argument(f"--{name}", type=Path, nargs="?")
    parser.add_argument(
        "--settings", default={}, type=lambda text: json.loads(sys.stdin.read() if text == "-" else text)
    )
    return parser.parse_args()


def job(main: Callable[[], None]) -> None:
    try:
        main()
    except InputError as error:
        sys.exit(f"error: {error}")
