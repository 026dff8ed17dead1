"""A reader clicks through the page in headless Chromium. The units' names hold HTML and quotes."""

import csv
import shutil

import pytest
from report.made_results import HOSTILE

from netspread.results.files import read_table

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on PATH")
playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
RUN = "runs/made_simulated/pm/a/z"


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        started = driver.chromium.launch(executable_path=CHROMIUM, args=["--disable-gpu", "--disable-quic"])
        yield started
        started.close()


@pytest.fixture(scope="module")
def opened(browser, made_study):
    """The page, and what must never happen on it: errors, dialogs, and requests for anything but itself."""
    page, faults, address = browser.new_page(offline=True), [], (made_study / "report.html").as_uri()
    page.on("pageerror", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda sent: sent.url.startswith((address, "data:", "blob:")) or faults.append(sent.url))
    page.goto(address)
    page.wait_for_selector(".fit .main-svg")
    return page, faults


@pytest.fixture
def page(opened):
    page, faults = opened
    page.set_viewport_size({"width": 1000, "height": 800})
    yield page
    assert faults == []


def chosen(page):
    return page.text_content(".explorer .name")


def rows_of_unit(made_study, name, unit):
    table = read_table(made_study / RUN / f"{name}.csv")
    return {column: values[table["unit"] == unit] for column, values in table.items()}


def saved(page, selector):
    with page.expect_download() as download:
        page.click(selector)
    return download.value.path()


def test_a_unit_is_found_by_name_in_the_list_and_on_the_map(page):
    for text, position in (("</SCRIPT>", 0), ('"quoted" & \'so', 2), ("007", 5)):
        page.fill(".picker input", text)
        assert chosen(page) == HOSTILE[position]
    page.fill(".picker input", "nowhere")
    assert page.text_content(".matches") == "No unit has that name"
    page.click("[data-place='0']")
    assert (chosen(page), page.input_value(".picker input")) == (HOSTILE[0], "")
    assert page.text_content(".readout").startswith(HOSTILE[0])
    page.select_option(".picker select", "3")
    assert chosen(page) == HOSTILE[3]


def test_links_lead_from_source_to_target(page):
    """Each unit of the made study sends cases to the one before it."""
    page.click("[data-place='1']")
    came_from, went_to = (page.locator(f".origins table:has-text('{text} ') bdi") for text in ("Came", "Went"))
    assert (came_from.text_content(), went_to.text_content()) == (HOSTILE[2], HOSTILE[0])
    went_to.click()
    assert chosen(page) == HOSTILE[0]
    first = page.locator(".action:has-text('Busiest links') tbody tr").first.locator("bdi")
    assert first.all_text_contents() == [HOSTILE[6], HOSTILE[5]]
    first.last.click()
    assert chosen(page) == HOSTILE[5]


def test_hovering_shows_a_period_s_values(page, made_study):
    page.click("[data-place='2']")
    page.locator(".fit .scatterlayer .point").nth(10).hover(force=True)
    own = rows_of_unit(made_study, "fitted", HOSTILE[2])
    label = page.locator(".fit .hoverlayer")
    for text in (own["time"][10], f"observed : {own['observed'][10]:.0f}", f"own past : {own['ar'][10]:.3g}"):
        playwright.expect(label).to_contain_text(text)


@pytest.mark.parametrize(
    ("chart", "table", "column", "tolerance"), [("fit", "fitted", "ar", 0.006), ("forecast", "forecasts", "q0.99", 0)]
)
def test_a_unit_s_saved_data_are_the_results(page, made_study, chart, table, column, tolerance):
    """Fitted means are rounded to three digits."""
    page.click("[data-place='2']")
    with saved(page, f".{chart} button").open(encoding="utf-8-sig", newline="") as file:
        rows = {row["time"]: row for row in csv.DictReader(file)}
    own = rows_of_unit(made_study, table, HOSTILE[2])
    assert {(row["unit"], row["data"]) for row in rows.values()} == {(HOSTILE[2], "simulated")}
    assert [float(rows[time]["observed"]) for time in own["time"]] == own["observed"].tolist()
    assert [float(rows[time][column]) for time in own["time"]] == pytest.approx(own[column], rel=tolerance)


def test_a_figure_s_data_can_be_saved(page, made_study):
    file = saved(page, ".answer figure button")
    assert file.read_bytes() == (made_study / "tables/made_simulated/placebos.csv").read_bytes()
    page.eval_on_selector("[id$=-fits]", "fold => fold.open = true")
    assert page.locator("figure:not(:has(button))").count() == 0
    with saved(page, "[id$=-fits] [data-file=counts] button").open(encoding="utf-8-sig", newline="") as file:
        counts = [float(row["count"]) for row in csv.DictReader(file) if row["unit"] == "'=1+1"]
    assert counts == rows_of_unit(made_study, "fitted", "=1+1")["observed"].tolist()


@pytest.mark.parametrize("width", [360, 1200])
def test_nothing_overflows_or_is_missing(page, made_study, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.eval_on_selector_all("details", "folds => folds.forEach(fold => fold.open = true)")
    playwright.expect(page.locator("html")).to_have_js_property("scrollWidth", width, timeout=30_000)
    assert page.text_content("h2").startswith(" ".join(HOSTILE))
    widths = page.eval_on_selector_all("img", "images => images.map(image => image.naturalWidth)")
    assert len(widths) == len(list(made_study.rglob("*.png")))
    assert min(widths) > 0
    assert page.eval_on_selector_all("a[href^='#']", "links => links.every(a => document.querySelector(a.hash))")


def test_without_scripts_the_answer_and_tables_remain_and_print_unfolds_them(browser, made_study):
    page = browser.new_page(java_script_enabled=False)
    page.goto((made_study / "report.html").as_uri())
    assert "Units linked by “a” rise and fall together" in page.inner_text(".headline")
    assert page.is_visible(".action table")
    assert page.is_visible("text=This part needs scripts")
    assert "Forecast scores" not in page.inner_text("main")
    page.emulate_media(media="print")
    assert "Forecast scores" in page.inner_text("main")
