"""results/README.md shows every finding, figure and claim, as GitHub renders Markdown."""

from urllib.parse import unquote

import nbformat
import pytest
from bs4 import BeautifulSoup
from hypothesis import example, given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt
from nbformat.v4 import new_markdown_cell

from ieml.compendium.site import results_page
from ieml.compendium.site._markdown import escape, github_anchor
from ieml.compendium.site._runs import read_runs
from tests.compendium.site.pages import ROOT, SAMPLE, write_run

RESULTS = ROOT / "results"
MARKDOWN = MarkdownIt("commonmark").enable(["table", "strikethrough"])


def rendered(markdown):
    return BeautifulSoup(MARKDOWN.render(markdown), "html.parser")


@pytest.fixture(scope="module")
def page():
    return rendered(results_page(RESULTS))


def test_it_shows_every_figure(page):
    shown = sorted(RESULTS / unquote(image["src"]) for image in page.select("img"))
    assert shown == sorted(RESULTS.glob("*/figures/*.png"))


def test_it_has_every_finding_caption_and_claim(page):
    expected = []
    for file in RESULTS.glob("*/*.ipynb"):
        for cell in nbformat.read(file, as_version=4).cells:
            for output in cell.get("outputs", ()):
                if 'class="finding"' in output.get("data", {}).get("text/html", ""):
                    expected.append(output.data["text/plain"])
                expected.append(output.get("metadata", {}).get("image/png", {}).get("alt", ""))
    for run in read_runs(RESULTS):
        expected += [text for claim in run.claims for text in (claim.claim, claim.ours)]
    text = page.get_text()
    assert len(set(expected)) > 100
    assert [part for part in expected if " ".join(part.split()) not in text] == []


def test_its_links_lead_to_headings_and_files_but_never_to_a_csv_file(page):
    anchors = {f"#{github_anchor(heading.text)}" for heading in page.select("h2")}
    for link in page.select("a"):
        address = unquote(link["href"])
        assert address in anchors or (RESULTS / address.partition("#")[0]).is_file()
        assert not address.endswith(".csv")


def test_the_published_summary_is_not_set_above_a_run_on_the_sample(tmp_path):
    opening = new_markdown_cell("# A\n\n**What we found.** It gains 9 points.")
    write_run(tmp_path / "sample", "01_a", [opening], {"data": SAMPLE})
    write_run(tmp_path / "public", "01_a", [opening], {"data": "Kanoga long-term EMG"})
    assert "9 points" not in results_page(tmp_path / "sample")
    assert "9 points" in results_page(tmp_path / "public")


@settings(max_examples=50)
@given(st.text("ab1 \\`*_[]()<>|$&~{#!.-+;", min_size=1))
@example("-")
@example("---")
@example("1.")
def test_escaped_text_is_shown_as_it_is(text):
    assert rendered(escape(text)).get_text().strip() == " ".join(text.split())
