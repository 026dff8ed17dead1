"""Follow netspread's advice as a user would: by the lines that it prints."""

import io
import re
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml

from netspread.advice.reading import load_advised
from netspread.cli import main
from netspread.config.sources import DataSpec
from netspread.data.panel import Panel
from netspread.drafting.study import draft_study
from netspread.errors import InputError

_OFFER = re.compile(r"(?m)^  - (.*)\n((?:      .*\n?)+)")


class Ending(NamedTuple):
    """Where following the `offers`, one from each message, leads: to a panel without a warning, or else to a stop.

    `was_asked` says whether any of the messages had other offers too, and `warned` has the codes of the warnings.
    """

    keys: dict
    panel: Panel | None
    offers: tuple[str, ...] = ()
    was_asked: bool = False
    warned: tuple[str, ...] = ()

    @property
    def cases(self):
        return self.panel and int(np.nansum(self.panel.counts))


def offers_in(message):
    """Each offer's sentence, with the keys in the lines below it."""
    return [(sentence, yaml.safe_load(lines)) for sentence, lines in _OFFER.findall(message)]


def endings(keys, root, depth=4):
    """Of a strict study of the dataset with these keys, for every way of following the advice."""
    try:
        panel = load_advised(
            DataSpec.model_validate({k: v for k, v in keys.items() if k in DataSpec.model_fields}), root
        )
        message = panel.warnings[0] if panel.warnings else None
        codes = (message.code,) if message else ()
    except InputError as error:
        message, codes = str(error), ()
    if message is None:
        return [Ending(keys, panel)]
    offers = offers_in(message) if depth else []
    return [
        end._replace(
            offers=(sentence, *end.offers), was_asked=end.was_asked or len(offers) > 1, warned=(*codes, *end.warned)
        )
        for sentence, lines in offers
        for end in endings(keys | lines, root, depth - 1)
    ] or [Ending(keys, None)]


def drafted(files):
    """The datasets that `init --from` drafts for these files of one folder, with the first answer to each question.

    Gives each one's keys, and the names of those that are left to the user.
    """
    settings = draft_study({Path(file.name): file for file in files}).settings
    return [
        (keys, [key[2:] for key, own in settings.by_key.items() if own.is_open and key[:2] == ("datasets", name)])
        for name, keys in settings.content()["datasets"].items()
    ]


def command(folder, *arguments):
    """The exit code of `netspread` in this process, and all that it printed."""
    with chdir(folder), redirect_stdout(io.StringIO()) as printed, redirect_stderr(printed):
        return main(list(arguments)), printed.getvalue()
