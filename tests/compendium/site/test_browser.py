"""The site in headless Chromium, opened from its folder, at the width of a desktop and a phone."""

import shutil

import pytest

from tests.compendium.site.pages import FLAWED

playwright = pytest.importorskip("playwright.sync_api")

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "chrome"])), None)
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium on the PATH")
DESKTOP = {"width": 1366, "height": 768}
PHONE = {"width": 360, "height": 740}
BOTH_WIDTHS = pytest.mark.parametrize("size", [DESKTOP, PHONE], ids=["desktop", "phone"])

# The theme clips what sticks out of the text's column, so the page's own width would not show it.
STICKS_OUT = """() => {
  const scrolls = (box) => box.matches("article *") && (
    ["auto", "scroll"].includes(getComputedStyle(box).overflowX) || scrolls(box.parentElement));
  const edge = document.querySelector("article").getBoundingClientRect().right + 1;
  const wide = [...document.querySelectorAll("article :is(p, li, table, img, pre, code, dt, a)")]
    .filter((box) => box.getBoundingClientRect().right > edge && !scrolls(box.parentElement));
  if (document.documentElement.scrollWidth > innerWidth) wide.push(document.documentElement);
  return wide.map((box) => box.outerHTML.slice(0, 120));
}"""
BLANK_PICTURES = """() => [...document.querySelectorAll("article img")]
  .filter((image) => image.naturalWidth === 0).map((image) => image.alt)"""


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        playwright.expect.set_options(timeout=60_000)  # a busy machine must not fail a test
        browser = driver.chromium.launch(executable_path=CHROMIUM)
        yield browser
        browser.close()


@pytest.fixture
def tab(browser):
    """A tab. The test fails on any error in it, and on any request that is not for a file."""
    context = browser.new_context(viewport=DESKTOP, offline=True, reduced_motion="reduce")
    tab = context.new_page()
    problems = []
    tab.on("pageerror", lambda error: problems.append(str(error)))
    # A request that the pages' security policy blocks is reported as an error on the console.
    tab.on("console", lambda message: message.type == "error" and problems.append(message.text))
    local = ("file:", "blob:")
    tab.on("request", lambda sent: sent.url.startswith(local) or problems.append(sent.url))
    yield tab
    context.close()
    assert problems == []


def visit(tab, site, name):
    tab.goto((site.folder / f"{name}.html").as_uri())


def search(tab, site, query):
    """Type a query into the front page's search field, and return the results' items."""
    visit(tab, site, "index")
    tab.locator("button.search-button-field:visible, button.search-button:visible").first.click()
    tab.locator("input[type=search]:visible").fill(query)
    tab.keyboard.press("Enter")
    tab.get_by_text("Search finished").wait_for()
    return tab.locator("ul.search > li:visible")


def test_each_kind_of_page_fits_both_widths_and_shows_its_pictures_and_formulas(tab, clone, wheel):
    overviews = ["index", "gallery", "site/claims", "site/your-run"]
    texts = ["published/06_ieml_vs_baselines", "manual/methods/flat", "api/ieml.evaluation"]
    for site, names in ((clone, overviews + texts), (wheel, ["index", FLAWED])):
        for name in names:
            visit(tab, site, name)
            assert tab.evaluate(BLANK_PICTURES) == [], name
            for size in (DESKTOP, PHONE):
                tab.set_viewport_size(size)
                assert tab.evaluate(STICKS_OUT) == [], (name, size)


def test_the_main_comparison_starts_within_two_screens(tab, clone):
    visit(tab, clone, "index")
    figure = tab.locator("#is-ieml-better-than-standard-classifiers img").bounding_box()
    assert figure["y"] + figure["height"] < 2 * DESKTOP["height"]


@BOTH_WIDTHS
def test_links_lead_from_the_front_page_through_the_gallery_to_a_section(tab, clone, size):
    tab.set_viewport_size(size)
    visit(tab, clone, "index")
    tab.locator("article a", has_text="gallery").click()
    tab.locator("article a", has_text="draws Fig. 3").first.click()
    playwright.expect(tab.locator("article h3", has_text="Fig. 3:")).to_be_in_viewport()
    tab.locator("article td a", has_text="The tree").click()
    playwright.expect(tab.locator("article h3", has_text="Fig. 2:")).to_be_in_viewport()


def test_a_phone_opens_the_navigation_and_the_contents(tab, clone):
    tab.set_viewport_size(PHONE)
    visit(tab, clone, "index")
    tab.locator(".primary-toggle:visible").click()
    tab.locator(".bd-docs-nav").get_by_role("link", name="Claims and verdicts").click()
    tab.wait_for_url("**/claims.html")
    tab.locator(".secondary-toggle:visible").click()
    tab.locator(".page-toc:visible").get_by_role("link", name="What the verdicts mean").click()
    playwright.expect(tab.locator("article h2", has_text="verdicts mean")).to_be_in_viewport()


@pytest.mark.parametrize(
    ("query", "size"),
    [("rejection", DESKTOP), ("open-set", PHONE), ("confidence interval", DESKTOP)],
)
def test_a_search_finds_the_glossary_and_quotes_its_results(tab, clone, query, size):
    tab.set_viewport_size(size)
    results = search(tab, clone, query)
    addresses = results.locator("a").evaluate_all("all => all.map(a => a.getAttribute('href'))")
    assert addresses[0].startswith(f"manual/glossary.html#{query.replace(' ', '-')}")
    assert any(address.startswith("published/") for address in addresses)
    assert not any(address.startswith("03_") for address in addresses)
    assert any(query in text.lower() for text in results.locator(".context").all_inner_texts())


def test_a_result_names_its_part_of_the_site_and_marks_other_forms_of_the_word(tab, clone):
    results = search(tab, clone, "rejections")
    assert {"Methods", "Reference"} <= set(results.locator(".group").all_inner_texts())
    marked = {word.lower() for word in results.locator(".context b").all_inner_texts()}
    assert {"rejects", "rejected"} <= marked


def test_a_search_leads_to_a_users_notebook(tab, clone, wheel):
    assert search(tab, clone, "zebrafish").locator("a").all_inner_texts() == ["My study"]
    search(tab, wheel, "slider").locator("a").click()
    playwright.expect(tab.locator("article h1")).to_contain_text(FLAWED)


def test_a_fold_opens_and_a_formula_is_as_tall_as_its_line(tab, wheel):
    visit(tab, wheel, "tidy")
    code = tab.locator("details pre").first
    playwright.expect(code).to_be_hidden()
    tab.get_by_text("Show the default settings").click()
    playwright.expect(code).to_be_visible()
    assert 15 < tab.locator("img.formula").first.bounding_box()["height"] < 35


def test_the_notebook_downloads(tab, wheel):
    notebook = wheel.folder / FLAWED / f"{FLAWED}.ipynb"
    visit(tab, wheel, FLAWED)
    with tab.expect_download() as download:
        tab.get_by_role("link", name="Download this notebook").click()
    assert download.value.suggested_filename == notebook.name
    assert download.value.path().read_bytes() == notebook.read_bytes()


def test_pages_stay_light_for_a_reader_who_prefers_dark(tab, wheel):
    tab.emulate_media(color_scheme="dark")
    tab.add_init_script("localStorage.mode = localStorage.theme = 'dark'")
    visit(tab, wheel, "tidy")
    assert tab.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(255, 255, 255)"
