"""The report as a real browser shows and prints it."""

import re
import shutil

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
A4_WITHIN_MARGINS = {"width": 680, "height": 1000}

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="there is no chromium on the PATH")


@pytest.fixture(scope="module")
def browser():
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        yield chromium
        chromium.close()


@pytest.fixture
def show(browser, tmp_path):
    """Open a result's report offline. The test fails if the page asks for anything, opens a dialog or logs an error."""
    path, events = tmp_path / "report.html", []
    page = browser.new_page(viewport={"width": 1200, "height": 800}, offline=True)
    page.on("request", lambda request: events.append(request.url))
    page.on("console", lambda message: events.append(message.text))
    page.on("dialog", lambda dialog: (events.append(dialog.message), dialog.dismiss()))

    def opened(result, **options):
        result.to_html(path, **options)
        page.goto(path.as_uri())
        return page

    yield opened
    page.close()
    assert events == [path.as_uri()]


def overflows(page, selector):
    return page.eval_on_selector_all(selector, "all => all.some(each => each.scrollWidth > each.clientWidth + 1)")


def test_the_conclusion_comes_first_and_the_bars_can_be_read_off_the_axis(show, orders):
    page = show(orders)
    verdict = page.locator(".verdict").bounding_box()
    assert verdict["y"] + verdict["height"] < 400
    middles = "all => all.map(each => { const box = each.getBoundingClientRect(); return box.x + box.width / 2 })"
    places = page.eval_on_selector_all("#intervals thead text", middles)
    values = [float(label) for label in page.locator("#intervals thead text").all_text_contents()]
    per_pixel, zero = (values[-1] - values[0]) / (places[-1] - places[0]), places[values.index(0)]
    marks = page.eval_on_selector_all("#intervals tbody .mark", middles)
    assert [(mark - zero) * per_pixel for mark in marks] == pytest.approx(
        orders.table["difference"].tolist(), abs=2 * per_pixel
    )
    assert page.locator("#intervals tr:not(.dropped) bdi").all_inner_texts() == list(map(str, orders.subset))
    assert page.locator("#inputs figure > svg").bounding_box()["height"] > 150
    assert 1 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 3


def test_names_stay_text_and_warnings_are_on_the_first_screen(show, awkward):
    title, description = "</title><script>alert(3)</script>", "<b>bold</b> & {{ 7 * 7 }}"
    page = show(awkward, title=title, description=description)
    assert page.title() == page.inner_text("h1") == title
    assert page.inner_text(".description") == description
    assert page.locator("script, img, b, i").count() == 0
    assert page.locator("#intervals bdi").all_inner_texts() == list(awkward.table.index)
    assert page.locator("#inputs h3").all_inner_texts() == list(awkward.design.inputs)
    assert page.locator("#inputs figure > svg").count() == 4
    drawn = page.locator("#inputs svg text").all_text_contents()
    assert {"$y$", "</svg><b>札幌", "<i>"} <= set(drawn)
    assert any(label.startswith("<img src=x") and label.endswith('$\\bad{$ id="a"') for label in drawn)
    ids = page.eval_on_selector_all("[id]", "all => all.map(each => each.id)")
    assert len(set(ids)) == len(ids)
    assert page.locator("#conclusion .warning").bounding_box()["y"] < 500
    assert page.locator("#warnings li").all_inner_texts() == list(awkward.warnings)


def test_200_long_names_fit_a_screen_a_phone_and_a_sheet(show, crowded):
    page = show(crowded)
    assert sorted(page.locator("#all-systems bdi").all_inner_texts()) == sorted(crowded.table.index)
    assert page.locator("#intervals tbody tr").count() == 25
    assert page.locator("#intervals tbody tr").first.locator("bdi").inner_text() == crowded.best
    assert page.locator(".verdict").bounding_box()["height"] < 200
    assert not overflows(page, "html, .scroll, .name")
    page.set_viewport_size({"width": 390, "height": 800})
    assert not overflows(page, "html")
    page.emulate_media(media="print")
    page.set_viewport_size(A4_WITHIN_MARGINS)
    assert not overflows(page, "html, .scroll, .name")
    assert page.locator("#intervals td.drawing").first.bounding_box()["width"] > 180
