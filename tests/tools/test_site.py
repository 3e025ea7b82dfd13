"""The book and the atlas in a real browser, opened from disk."""

import os
import re
import subprocess
import sys
from html.parser import HTMLParser
from urllib.parse import unquote, urlsplit

import nbformat
import pandas as pd
import pytest
from playwright.sync_api import expect

from deaths_alone.atlas.site import front_page, write_atlas
from tests.conftest import has_data
from tools import contents
from tools.contents import BOOK, ROOT
from tools.extension.chapters import BANNER
from tools.extension.pdf import PDF
from tools.notebooks import chapters

PAGES = sorted(path.stem for path in BOOK.glob("*.md"))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """As Jupyter Book's own command builds it on GitHub, from the records, beside an atlas and a PDF."""
    out = tmp_path_factory.mktemp("site")
    site = out / "_build" / "html"
    (site / "book").mkdir(parents=True)
    (site / "book/atlas.html").touch()
    (site / PDF).touch()
    if has_data():
        write_atlas(site / "atlas")
    on_github = {"GITHUB_SERVER_URL": "https://github.com", "GITHUB_REPOSITORY": "owner/name", "GITHUB_SHA": "abc123"}
    jupyter_book = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
    command = [*jupyter_book, "build", ".", "--path-output", out, "--warningiserror", "--quiet"]
    subprocess.run(command, cwd=ROOT, env=os.environ | on_github | {"SIRDLIB_RECORDED": "1"}, check=True)
    return site


@pytest.fixture
def page(browser):
    """A phone-sized page. A script error, a missing file or a request to any host fails the test."""
    page, faults = browser.new_page(viewport={"width": 390, "height": 800}), []
    page.route(re.compile("^https?:"), lambda route: route.abort())
    page.on("requestfailed", lambda request: faults.append(request.url))
    page.on("pageerror", faults.append)
    yield page
    overflow = page.evaluate("document.documentElement.scrollWidth - innerWidth")
    page.close()
    assert not faults and overflow <= 0


class Links(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.targets, self.anchors = [], {""}
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.targets += [value for name, value in attributes if name in ("href", "src")]
        self.anchors |= {value for name, value in attributes if name == "id"}


def test_no_link_is_broken(site):
    pages = {path: Links(path) for path in site.rglob("*.html") if "_static" not in path.parts}
    assert len(pages) > len(PAGES)
    for path, links in pages.items():
        for target in (urlsplit(target) for target in links.targets if not urlsplit(target).scheme):
            file = (path.parent / unquote(target.path)).resolve() if target.path else path
            assert file.exists(), (path, target)
            assert not target.fragment or unquote(target.fragment) in pages[file].anchors, (path, target)


def test_tables_from_code_and_from_markdown_are_numbered_in_one_sequence(site):
    numbers = re.findall(r'caption-number">Table 12\.(\d+)', (site / "book/scorecard.html").read_text(encoding="utf-8"))
    assert len(numbers) > 20 and list(map(int, numbers)) == list(range(1, len(numbers) + 1))


def test_a_build_from_records_says_so(site):
    assert BANNER in (site / "book/model.html").read_text(encoding="utf-8")
    assert ("../atlas/index.html" in (site / "book/atlas.html").read_text(encoding="utf-8")) == has_data()


@pytest.mark.parametrize("name", PAGES)
def test_buttons_lead_to_the_pages_own_source_and_notebook(site, name):
    targets, has_code = Links(site / "book" / f"{name}.html").targets, name in chapters()
    notebook = contents.pages()[name].notebook
    assert f"https://github.com/owner/name/blob/abc123/book/{name}.md" in targets and f"../{PDF}" in targets
    assert (
        f"https://mybinder.org/v2/gh/owner/name/abc123?urlpath=lab/tree/notebooks/{notebook}" in targets
    ) == has_code
    assert (f"../_sources/book/{name}.ipynb" in targets) == has_code
    assert not any("executablebooks" in target for target in targets)
    if has_code:
        download = nbformat.read(site / f"_sources/book/{name}.ipynb", as_version=4)
        nbformat.validate(download)
        assert "pip install git+https://github.com/owner/name`" in download.cells[0].source
        assert not re.search(r"\{[a-z:]+\}+`|\.ipynb\)", str(download.cells))  # no role, and no dead link


@pytest.mark.parametrize("name", PAGES)
def test_the_notebooks_number_equations_and_figures_as_the_site_does(site, name):
    page, text = contents.pages()[name], (site / "book" / f"{name}.html").read_text(encoding="utf-8")
    equations = re.findall(r'id="equation-([\w-]+)">\s*<span class="eqno">\(([\d.]+)\)', text)
    assert dict(equations) == page.numbers(contents.EQUATION_LABEL)
    if page.numbered:
        figures = re.findall(r'<figure[^>]* id="(fig-[\w-]+)".*?caption-number">Fig\. ([\d.]+)', text, re.DOTALL)
        assert dict(figures) == page.numbers(contents.FIGURE_LABEL)


@pytest.mark.browser
def test_the_notebook_is_saved_and_not_shown(page, site):
    page.goto((site / "book/model.html").as_uri())
    page.get_by_label("Download").click()
    expect(page.get_by_role("link", name="Notebook")).to_have_attribute("download", "")


@pytest.mark.browser
def test_dark_mode_reverses_charts_and_leaves_maps(page, site):
    page.emulate_media(color_scheme="dark")
    page.goto((site / "book/heritage.html").as_uri())
    expect(page.locator("#fig-icu img")).to_have_css("filter", re.compile("invert"))
    expect(page.locator("#fig-counties img")).not_to_have_css("filter", re.compile("invert"))
    assert page.locator("#fig-icu img").bounding_box()["width"] > 365


@pytest.mark.browser
@pytest.mark.parametrize("name", PAGES)
def test_equations_are_typeset_and_figures_described(page, site, name):
    page.goto((site / "book" / f"{name}.html").as_uri())
    equations = page.locator("article .math").count()
    assert equations or "$$" not in (BOOK / f"{name}.md").read_text(encoding="utf-8")
    expect(page.locator("article .math:has(mjx-container)")).to_have_count(equations)
    expect(page.locator("mjx-merror, article img:not([alt]), article img[alt*='_images']")).to_have_count(0)


@pytest.mark.browser
def test_what_a_phone_cuts_off_says_so(page, site):
    page.goto((site / "book/forecasting.html").as_uri())
    expect(page.locator("#equation-forecast-cases.too-wide, .results-scroll.too-wide")).to_have_count(2)
    page.set_viewport_size({"width": 1600, "height": 800})
    expect(page.locator(".too-wide")).to_have_count(0)


@pytest.mark.browser
def test_the_menu_opens_on_a_phone(page, site):
    page.goto((site / "book/intro.html").as_uri())
    page.locator(".primary-toggle:visible").first.click()
    expect(page.locator(".bd-docs-nav").get_by_text("Estimation")).to_be_in_viewport()


@pytest.mark.browser
@pytest.mark.parametrize(
    ("name", "count"), [("simulation", 2), ("herd-immunity", 1), ("inversion", 1), ("heritage", 3)]
)
def test_each_slider_changes_its_chart(page, site, name, count):
    page.goto((site / "book" / f"{name}.html").as_uri())
    sliders, line = page.locator(".sliders input[type=range]"), page.locator(".sliders .mark-line path").first
    expect(sliders).to_have_count(count)
    for slider in sliders.all():
        for key in ("ArrowRight", "Home", "End"):
            before = line.get_attribute("d")
            slider.press(key)
            expect(line).not_to_have_attribute("d", before)
            assert line.get_attribute("d").count("L") > 8


@pytest.mark.browser
def test_a_sliders_chart_fits_a_window_that_is_widened(page, site):
    page.goto((site / "book/inversion.html").as_uri())
    expect(page.locator(".sliders svg")).to_be_visible()
    page.set_viewport_size({"width": 1400, "height": 800})
    page.wait_for_function("""() => {
        const chart = document.querySelector('.sliders'), width = chart.querySelector('svg').width.baseVal.value;
        return 600 < width && width <= chart.clientWidth && chart.clientWidth < 1000;
    }""")


@pytest.mark.data
def test_the_atlas_is_light(site):
    sizes = {path: path.stat().st_size for path in (site / "atlas").rglob("*.*")}
    assert sum(sizes.values()) <= 40e6
    assert sum(size for path, size in sizes.items() if path.parent.name == "atlas") <= 3e6


@pytest.fixture
def atlas(page, site):
    page.goto((site / "atlas/index.html").as_uri())
    return page


@pytest.mark.data
@pytest.mark.browser
def test_the_atlas_finds_draws_overlays_and_links(atlas):
    assert int(atlas.locator("#count").inner_text().replace(",", "")) > 3500
    assert atlas.evaluate("Object.keys(details).length") == 0
    atlas.fill("#search", "cook illi")
    atlas.press("#search", "Enter")
    expect(atlas.locator(".card h3")).to_contain_text("Cook, Illinois")
    expect(atlas.locator("#charts svg")).to_have_count(5)
    atlas.fill("#search", "Italy")
    atlas.get_by_role("button", name="Overlay").first.click()
    expect(atlas.locator(".card")).to_have_count(2)
    atlas.reload()
    expect(atlas.locator("#charts figure").nth(3).locator(".mark-line path")).to_have_count(2)


@pytest.mark.data
@pytest.mark.browser
def test_the_atlas_finds_places_by_their_usual_names(atlas):
    usual = {
        "US": ["USA", "United States", "U.S.", "united st"],
        "United Kingdom": ["UK", "U.K."],
        "New York City (only)": ["NYC", "New York City"],
        "Ukraine": ["Ukr"],
    }
    for place, names in usual.items():
        for typed in [case(name) for name in names for case in (str, str.lower, str.upper)]:
            atlas.fill("#search", typed)
            expect(atlas.locator("#matches a").first).to_have_text(place)


@pytest.mark.data
@pytest.mark.browser
def test_every_other_name_belongs_to_a_place(atlas):
    assert atlas.evaluate("Object.keys(OTHER_NAMES).filter((name) => !atlas.names.includes(name))") == []


@pytest.mark.data
@pytest.mark.browser
def test_the_atlas_does_not_draw_an_extrapolation_that_runs_away(atlas):
    """Five deaths on the last day, after three weeks of none, would take the share from 14% to 94%."""
    _, *percent = atlas.evaluate("load(atlas.names.indexOf('Suffolk, New York')).then((place) => place.ever)")
    assert 12 < max(percent) < 15


@pytest.mark.data
@pytest.mark.browser
def test_the_atlas_marks_where_r_is_one(atlas):
    atlas.evaluate("location.hash = 'place=Italy'")
    chart = atlas.locator("#charts figure").nth(1)
    expect(chart.locator("svg").get_by_text("R = 1")).to_be_visible()
    rule = chart.locator(".role-mark.mark-rule line").bounding_box()
    tick = chart.locator(".role-axis-label").get_by_text(re.compile(r"^1(\.0)?$")).bounding_box()
    assert tick["y"] < rule["y"] < tick["y"] + tick["height"]
    assert rule["width"] > 0.7 * chart.bounding_box()["width"]


@pytest.mark.data
def test_the_atlas_in_the_book_links_back_to_it(site):
    assert "../book/atlas.html" in Links(site / "atlas/index.html").targets


def test_the_atlas_links_to_the_book_only_if_it_is_there(tmp_path):
    assert "../" not in front_page(tmp_path / "atlas")
    (tmp_path / "book").mkdir()
    (tmp_path / "book/atlas.html").touch()
    assert 'href="../book/atlas.html"' in front_page(tmp_path / "atlas")


@pytest.mark.data
@pytest.mark.browser
@pytest.mark.parametrize(("place", "said"), [("Iceland", "too few deaths"), ("<b>Atlantis</b>", "no place named “<b>")])
def test_the_atlas_says_why_it_has_nothing(atlas, place, said):
    atlas.evaluate("place => { location.hash = new URLSearchParams({place}) }", place)
    expect(atlas.locator("#cards")).to_contain_text(said)


@pytest.mark.data
@pytest.mark.browser
def test_the_map_follows_its_slider(atlas):
    drawing = "document.querySelector('#map canvas').toDataURL()"
    expect(atlas.locator("#week-date")).to_contain_text("2020")
    for change in (lambda: atlas.fill("#week", "5"), lambda: atlas.select_option("#layer", "counties")):
        before = atlas.evaluate(drawing)
        change()
        atlas.wait_for_function(f"before => document.querySelector('#map canvas') && {drawing} != before", arg=before)


@pytest.mark.data
@pytest.mark.browser
def test_a_click_on_the_map_opens_the_place(atlas):
    expect(atlas.locator("#week-date")).to_contain_text("2020")
    box = atlas.locator("#map canvas").bounding_box()
    atlas.click("#map canvas", position={"x": 0.5 * box["width"], "y": 0.76 * box["height"]})
    expect(atlas.locator(".card h3")).to_contain_text("Texas, US")


@pytest.mark.data
@pytest.mark.browser
def test_the_table_sorts_and_downloads(atlas):
    atlas.select_option("#kind", "Country")
    atlas.click("#sort-r_effective_today")
    with atlas.expect_download() as download:
        atlas.click("#download")
    table = pd.read_csv(download.value.path())
    assert table.r_effective_today.dropna().is_monotonic_decreasing and set(table.kind) == {"Country"}
    expect(atlas.locator("#table tbody th").first).to_have_text(table.place[0])
    italy = table.set_index("place").loc["Italy"]
    assert italy.deaths_per_million == pytest.approx(36111 / 60.46, rel=0.001)
    assert italy.deaths_per_million < italy.deaths_per_million_t30 < 1.1 * italy.deaths_per_million
