"""Reading a bulletin as its readers do: as text, and in Chromium on paper and on a phone."""

import html
import re
import shutil

import pytest

from netspread.results.files import read_json
from netspread.steps.report import _chapter

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
PHONE = {"width": 360, "height": 700}


def only_chapter(results):
    ((name, config),) = read_json(results / "provenance.json")["config"]["datasets"].items()
    return _chapter(results, name, config)


def words(page):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page.partition("<body>")[2])).split())


def layouts(*pages):
    """For each: its pages on A4 and on Letter, and whether it fits a phone's width."""
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    if not CHROMIUM:
        pytest.skip("Chromium is not on PATH")
    found = []
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=["--disable-gpu", "--disable-quic"])
        for text in pages:
            page = browser.new_page(offline=True, viewport=PHONE)
            page.set_content(text)
            fits = page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
            found.append((*(len(re.findall(rb"/Type /Page\b", page.pdf(format=x))) for x in ("A4", "Letter")), fits))
        browser.close()
    return found
