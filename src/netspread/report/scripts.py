"""The page's scripts. They add the view of one unit; the answer and the tables need none of them."""

import base64
import hashlib
import zlib
from functools import cache
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

from markupsafe import Markup


def scripts() -> list[Markup]:
    """plotly.js, which opens with its licence notice, and the page's own. Python's plotly is not imported."""
    package = find_spec("plotly")
    if not package or not package.origin:
        raise ModuleNotFoundError("the report needs the package plotly")
    library = Path(package.origin).parent / "package_data" / "plotly.min.js"
    own = files("netspread.report") / "templates" / "explorer.js"
    return [Markup(file.read_text(encoding="utf-8")) for file in (library, own)]


@cache
def page_scripts() -> tuple[str, Markup, str]:
    """plotly.js as `packed` gives it, the page's own script, and the policy that allows both."""
    library, own = scripts()
    return packed(library.encode()), own, _script_policy([library, own])


def _script_policy(allowed: list[Markup]) -> str:
    """For the Content-Security-Policy: these very scripts may run, and none that a name might smuggle in."""
    digests = (base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in allowed)
    return " ".join(f"'sha256-{digest}'" for digest in digests)


def embedded(json: str) -> Markup:
    """JSON that no name can break out of: in it, < occurs only within strings."""
    return Markup(json.replace("<", "\\u003c"))


def packed(content: bytes) -> str:
    """Deflated, in base 64."""
    return base64.b64encode(zlib.compress(content, 1)).decode()


def unpacked(text: str) -> bytes:
    return zlib.decompress(base64.b64decode(text))
