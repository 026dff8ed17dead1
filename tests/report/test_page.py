"""The page, as text and in a browser."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest
from report.made_results import HOSTILE, NAN, dataset

from netspread.report.page import Chapter, render

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
PROVENANCE = {"config": {"seed": 1}}
# The page allows no script of its own, so it is measured from a frame around it, which also sets its width.
MEASURE = """<body><script>
function measure(frame) {
  const page = frame.contentDocument, all = selector => [...page.querySelectorAll(selector)];
  all("details").forEach(fold => fold.open = true);
  document.body.textContent = JSON.stringify({
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    scripts: all("script").length,
    heading: all("h2")[0].textContent,
    images: all("img").map(image => image.naturalWidth),
    addresses: all("[src], link").map(element => (element.src || element.href).split(":")[0]),
    dead: all("a").filter(link => !page.getElementById(link.getAttribute("href").slice(1))).length,
  });
}
</script><iframe width="%d" height="800" onload="measure(this)" srcdoc="%s"></iframe>"""


def test_names_stay_text(made_study):
    page = (made_study / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert all(name in html.unescape(page) for name in HOSTILE)


def test_every_table_of_a_simulated_dataset_says_so(made_study):
    article = (made_study / "report.html").read_text(encoding="utf-8").split("<article")[1]
    tables = article.split("<table>")[1:]
    assert len(tables) >= 5
    assert all("simulated data" in table.split("<thead>")[0] for table in tables)


def test_the_answer_comes_first_and_long_tables_fold():
    logs = {f"net/w{k}": 1 + k / 100 for k in range(39)} | {"local": 2.0}
    page = render([Chapter(dataset(logs, failed=["seasonal"]), faults=["A figure failed."])], [], PROVENANCE)
    assert page.index("cannot tell whether a network improves") < page.index("<table>")
    assert page.index("net / w9<") < page.index("The other 30 rows") < page.index("net / w10<")
    assert "did not converge" in page
    assert "A figure failed." in page
    assert "simulated" not in page.split("</style>")[1]


def test_a_failed_published_number_is_not_folded_away():
    row = {
        "source": "Paper",
        "dataset": "d",
        "model": "m",
        "quantity": "loglik",
        "published": -744.0,
        "tolerance": 0.06,
    }
    rows = [row | {"value": -750.25, "status": "failed", "reason": ""}]
    rows.append(row | {"value": NAN, "status": "needs data", "reason": "not public"})
    page = render([Chapter(dataset(failed=["local"]))], rows, PROVENANCE)
    unfolded = re.sub(r"<details.*?</details>", "", page, flags=re.DOTALL)
    assert "1 failed" in unfolded
    assert "−750.25" in unfolded
    assert "not public" in page


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on PATH")
@pytest.mark.parametrize("width", [360, 1200])
def test_in_a_browser(made_study, tmp_path, width):
    frame = tmp_path / "frame.html"
    page = (made_study / "report.html").read_text(encoding="utf-8")
    frame.write_text('<meta charset="utf-8">' + MEASURE % (width, html.escape(page)), encoding="utf-8")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", f"--user-data-dir={tmp_path / 'profile'}"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    shown = subprocess.run(
        [CHROMIUM, *flags, "--dump-dom", frame.as_uri()], capture_output=True, check=True, timeout=180
    )
    found = json.loads(html.unescape(re.search(r"<body>(.*)</body>", shown.stdout.decode(), re.DOTALL)[1]))
    assert (found["overflow"], found["scripts"], found["dead"]) == (0, 0, 0)
    assert found["heading"].startswith(" ".join(HOSTILE))
    assert len(found["images"]) == len(list(made_study.rglob("*.png")))
    assert min(found["images"]) > 0
    assert set(found["addresses"]) == {"data"}
