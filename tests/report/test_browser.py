"""A reader clicks through the page in headless Chromium. The units' names hold HTML and quotes."""

import csv
import json
import re
import shutil

import numpy as np
import pytest
from report.made_results import HOSTILE

from netspread.report.figures.canvas import DPI
from netspread.results.files import read_table

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on PATH")
playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
TOWNS = ("SK Muenchen", "LK Muehldorf", "Zürich", "Łódź", "Gießen", "Århus", "Saint-Étienne")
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
    page.wait_for_selector(".picker input")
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


def saved_rows(page, selector):
    with saved(page, selector).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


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


@pytest.fixture(scope="module")
def phone(browser, made_study, tmp_path_factory):
    """The same page with other names, on a touch screen."""
    text = (made_study / "report.html").read_text(encoding="utf-8")
    text = re.sub(r'"names":\[.*?\],"times"', lambda _: f'"names":{json.dumps(TOWNS)},"times"', text, count=1)
    file = tmp_path_factory.mktemp("phone") / "report.html"
    file.write_text(text, encoding="utf-8")
    page = browser.new_page(viewport={"width": 375, "height": 700}, has_touch=True, is_mobile=True)
    page.goto(f"{file.as_uri()}#unit/made_simulated/%3D1%2B1")
    page.wait_for_selector(".fit .main-svg")
    return page


def test_an_address_opens_its_unit(phone):
    assert chosen(phone) == TOWNS[HOSTILE.index("=1+1")]
    playwright.expect(phone.locator(".explorer .name")).to_be_in_viewport()


def test_on_a_phone_a_swipe_over_a_chart_scrolls_and_figures_stay_legible(phone):
    phone.evaluate("location.hash = '#unit/made_simulated/007'")
    phone.locator(".fit .chart").scroll_into_view_if_needed()
    box, before = phone.locator(".fit .nsewdrag").bounding_box(), phone.evaluate("scrollY")
    x, y, touch = box["x"] + box["width"] / 2, box["y"] + 10, phone.context.new_cdp_session(phone)
    for kind, moved in (("touchStart", 0), *(("touchMove", 30 * k) for k in range(1, 5))):
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y + moved}]})
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    phone.wait_for_function("before => scrollY < before - 50", arg=before)
    nine_points = phone.eval_on_selector("img", "image => image.width / image.naturalWidth") * 9 * DPI / 72
    assert nine_points >= 11


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        *(("München", "SK Muenchen"), ("munchen", "SK Muenchen"), ("Mühld", "LK Muehldorf"), ("zuerich", "Zürich")),
        *(("lodz", "Łódź"), ("Giessen", "Gießen"), ("Aarhus", "Århus"), ("saint etienne", "Saint-Étienne")),
        *(("Mü", ""), ("Münster", "")),
    ],
)
def test_a_search_ignores_accents_and_shows_no_unit_that_it_does_not_name(phone, text, unit):
    phone.fill(".picker input", text)
    assert chosen(phone) == unit
    assert phone.is_visible(".fit .chart") == bool(unit)


def test_back_and_forward_lead_through_the_units_and_the_focus_follows(page):
    page.evaluate("location.hash = ''")
    playwright.expect(page.locator(".status")).to_have_text("No unit is chosen.")
    link = page.locator(".action:has-text('Busiest links') tbody a").first
    link.press("Enter")
    playwright.expect(page.locator(".explorer .name")).to_be_focused()
    page.locator(".origins a").first.press("Enter")
    playwright.expect(page.locator(".explorer .name")).to_be_focused()
    assert chosen(page) == HOSTILE[0]
    for step, unit in (("back", HOSTILE[6]), ("forward", HOSTILE[0]), ("back", HOSTILE[6]), ("back", "")):
        page.evaluate(f"history.{step}()")
        playwright.expect(page.locator(".explorer .name")).to_have_text(unit)
    playwright.expect(link).to_be_focused()
    page.evaluate("location.hash = '#unit/made_simulated/gone%'")
    playwright.expect(page.locator(".status")).to_contain_text("No unit has the id")


def test_a_unit_s_links_add_up(page):
    page.click("[data-place='1']")
    assert "other units, by “\u2068a\u2069”" in page.text_content(".origins")
    for end in ("came", "went"):
        cells = page.locator(f".origins table:has-text('that {end} ') td").all_text_contents()
        assert cells[2::2] == ["all other links", "in all"]
        *rows, total = (float(text.split()[0]) for text in cells[1::2])
        assert sum(rows) == pytest.approx(total, rel=0.01)


def test_the_y_axis_follows_the_periods_shown(page, made_study):
    own = rows_of_unit(made_study, "fitted", HOSTILE[2])
    highest = np.fmax(own["observed"], own["mean"])
    page.click("[data-place='2']")

    def reaches(top):
        page.wait_for_function(
            "top => Math.abs(document.querySelector('.fit .chart').layout.yaxis.range[1] / top - 1.06) < 0.02", arg=top
        )

    reaches(highest.max())
    low = int(np.argmin(np.fmax(highest[:-1], highest[1:])))
    page.eval_on_selector(".fit .chart", "(chart, k) => { Plotly.relayout(chart, {'xaxis.range': [k, k + 1]}) }", low)
    assert highest[low : low + 2].max() < 0.9 * highest.max()
    reaches(highest[low : low + 2].max())
    page.select_option(".fit .period", "13")
    reaches(highest[-13:].max())
    page.select_option(".fit .period", "")


def test_every_table_can_be_saved_and_its_names_stay_text(page):
    assert page.locator(":is(.table, .explanations):not(:has(.save button))").count() == 0
    rows = saved_rows(page, ".table:has-text('Busiest links') button")
    assert {row["from"] for row in rows} == {"'=1+1", *HOSTILE} - {"=1+1"}
    assert (rows[0]["cases"], rows[0]["data"]) == ("8.1", "simulated")


def test_links_lead_from_source_to_target(page):
    """Each unit of the made study sends cases to the one before it."""
    page.click("[data-place='1']")
    came_from, went_to = (page.locator(f".origins table:has-text('that {text} ') bdi") for text in ("came", "went"))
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
    rows = saved_rows(page, ".answer figure button")
    real = {(row["weights"], row["question"]): row for row in rows if row["network"] == "real"}
    assert [float(real["a", "links"][key]) for key in ("gain", "p_value", "p_adjusted")] == [20, 0.005, 0.01]
    assert len(rows) - len(real) == len(read_table(made_study / "tables/made_simulated/placebos.csv")["gain"])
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
    assert page.eval_on_selector_all(
        "a[href^='#']:not(:has(bdi))", "links => links.every(a => document.querySelector(a.hash))"
    )


def test_without_scripts_the_answer_and_tables_remain_and_print_unfolds_them(browser, made_study):
    page = browser.new_page(java_script_enabled=False)
    page.goto((made_study / "report.html").as_uri())
    assert "Units linked by “a” rise and fall together" in page.inner_text(".headline")
    assert page.is_visible(".action table")
    assert page.is_visible("text=This part needs scripts")
    assert "Forecast scores" not in page.inner_text("main")
    page.emulate_media(media="print")
    assert "Forecast scores" in page.inner_text("main")
