"""What the site's pages say, and where their links lead."""

import re
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from ieml.compendium.site import _papers, check_stem
from ieml.compendium.site._api import public_names
from ieml.compendium.site._build import _write_sources
from ieml.compendium.site._manual import add_manual
from ieml.compendium.site._runs import Run, read_runs
from ieml.compendium.site._sources import Sources
from tests.compendium.site.pages import FLAWED, ROOT, SAMPLE, write_run

OUTCOMES = {paper.stem: paper.outcome for paper in _papers.PAPERS} | {
    _papers.COMPARISON_STEM: _papers.COMPARISON,
    _papers.PROSTHESIS_STEM: _papers.PROSTHESIS,
}


def published(stem):
    return Run(ROOT / "results" / stem)


def test_the_site_of_a_clone_builds_without_a_warning(clone):
    assert clone.warnings == []


def test_no_link_is_dead(clone, wheel):
    assert clone.dead_links() == []
    assert wheel.dead_links() == []


def test_no_page_names_a_folder_of_this_machine(clone):
    for name in clone.names:
        page = (clone.folder / f"{name}.html").read_text("utf-8")
        assert not any(path in page for path in (str(ROOT), str(clone.folder), "ieml-site-")), name


@pytest.mark.parametrize("stem", OUTCOMES)
def test_the_front_page_gives_each_published_outcome(clone, stem):
    sentence = OUTCOMES[stem].with_numbers_of(published(stem))
    assert sentence, "the results no longer bear out the words in ieml/compendium/site/_papers.py"
    assert f"{OUTCOMES[stem].headline} {sentence}" in clone.text("index")
    assert clone.article("index").select(f'a[href="published/{stem}.html"]')


def test_the_front_page_explains_cites_and_concludes(clone):
    text = clone.text("index")
    assert "Information-extreme machine learning (IEML) is" in text
    assert clone.article("index").img["src"].endswith("how_ieml_works.png")
    for citation in ("Dovbysh", "doi:10.21272/jes.2022.9(2).e4", "LabVIEW", "Avilov"):
        assert citation in text
    assert "stand-in data" in text.partition("Conclusion")[2]
    assert SAMPLE not in text


def test_an_outcome_takes_its_numbers_from_the_run_and_only_while_its_words_are_true():
    run = published(_papers.COMPARISON_STEM)
    run.summary["The papers' IEML"] = 12.34
    assert "12.3%" in _papers.COMPARISON.with_numbers_of(run)
    run.summary["The papers' IEML"] = 99
    assert _papers.COMPARISON.with_numbers_of(run) == ""

    paper = _papers.PAPERS[1]
    run = published(paper.stem)
    run.claims[0] = replace(run.claims[0], verdict="reproduced")
    assert paper.outcome.with_numbers_of(run) == ""
    run = published(paper.stem)
    run.about["data"] = "putEMG, 44 subjects"
    assert paper.outcome.with_numbers_of(run) == ""


def test_a_clone_keeps_the_users_run_apart(clone):
    stem = "03_sparse_quantization"
    assert SAMPLE in clone.text("site/your-run")
    assert "Your run, on the built-in sample" in clone.text(stem)
    assert clone.article(stem).select_one(".banner a")["href"] == f"published/{stem}.html"
    assert "The published run. Data: Kanoga" in clone.text(f"published/{stem}")
    assert clone.article("mine").select('a[href="manual/glossary.html#rejection"]')


def test_the_navigation_marks_the_open_page_and_lists_the_users_run_only_inside_it(clone):
    assert not clone.page("index").select('.bd-docs-nav a[href="mine.html"]')
    assert clone.page("site/your-run").select('.bd-docs-nav a[href="../mine.html"]')
    assert [link.text for link in clone.page("mine").select("[aria-current=page]")] == ["My study"]


def test_the_front_page_gives_the_false_acceptance_of_the_blind_test(clone):
    run = published(_papers.COMPARISON_STEM)
    scores = pd.read_csv(run.folder / "tables/summary.csv").query("blind").set_index("method")
    rate = scores.loc["Projected IEML (ours)", "untrained_at_95"]
    assert f"also accepted an untrained gesture {rate:.0%} of the time" in clone.text("index")


def test_without_a_clone_the_published_outcomes_do_not_pass_for_this_runs(wheel):
    text = wheel.text("index")
    assert "not the public data" in text
    assert f"The run on this site used these data: {SAMPLE}" in text
    assert "not of the run on this site" in text
    assert "This site has no run of the notebook. ieml reproduce 02 adds one." in text
    for stem, outcome in OUTCOMES.items():
        assert f"published run found, on public data: {outcome.headline}" in text
        assert outcome.with_numbers_of(published(stem)) not in text
    assert not any(name.startswith(("manual/", "api/", "published/")) for name in wheel.names)


@pytest.mark.parametrize(
    ("data", "own_folder", "pages", "banner"),
    [
        (
            "Kanoga long-term EMG",
            "build",
            {"01_a", "published/01_a"},
            "[separate pages]",
        ),
        ("Kanoga long-term EMG", "results", {"01_a"}, "shows the project's published results"),
        (SAMPLE, "build", {"01_a"}, "not the public data"),
        (SAMPLE, "results", {"01_a"}, "not the public data"),
    ],
)
def test_only_results_on_public_data_count_as_published(data, own_folder, pages, banner, tmp_path):
    write_run(tmp_path / "results", "01_a", [], {"data": data})
    write_run(tmp_path / "build", "01_a", [], {"data": SAMPLE})
    sources = Sources(tmp_path / "sources")
    _write_sources(sources, tmp_path / own_folder, tmp_path)
    assert {name for name, page in sources.pages.items() if page.run} == pages
    assert banner in (sources.folder / "index.md").read_text("utf-8")


def test_the_gallery_links_every_counterpart_to_the_section_that_draws_it(clone):
    files = sorted(ROOT.glob("results/*/figures/fig[0-9]*_*.png"))
    entries = clone.article("gallery").select("section section section")
    assert len(entries) == len(files) > 0
    for entry, file in zip(entries, files, strict=True):
        assert entry.h3.text.startswith(f"Fig. {re.search(r'[0-9]+', file.name)[0]}. ")
        assert clone.follow("gallery", entry.img["src"])[0].read_bytes() == file.read_bytes()
        name = f"published/{file.parents[1].name}"
        page, anchor = clone.follow("gallery", entry.select("a")[-1]["href"])
        assert page == clone.folder / f"{name}.html"
        section = clone.page(name).find(id=anchor)
        drawn = [clone.follow(name, image["src"])[0] for image in section.select("img[src$=png]")]
        assert file.read_bytes() in [picture.read_bytes() for picture in drawn]
        assert "Fig" in section.find(["h2", "h3"]).text


def test_the_page_of_claims_has_every_claim(clone):
    claims = [claim for run in read_runs(ROOT / "results") for claim in run.claims]
    assert len(clone.article("site/claims").select(".verdict")) == len(claims) > 0
    for claim in claims:
        assert claim.ours in clone.text("site/claims")


def test_a_notebooks_page_has_contents_captions_and_the_notebook_to_download(clone):
    run = published("02_deep_decursive")
    name = f"published/{run.stem}"
    assert "Conclusion" in clone.page(name).select_one("nav.page-toc").text
    download, _ = clone.follow(name, clone.article(name).select_one("a.download")["href"])
    assert (download.name, download.read_bytes()) == (run.notebook.name, run.notebook.read_bytes())
    described = [image["alt"] for image in clone.article(name).select(".cell_output img")]
    assert described == [figure.caption for figure in run.figures]


def test_plumbing_is_folded_and_outputs_stay_open(wheel):
    article = wheel.article("tidy")
    folds = [(fold.summary.p.text, fold.pre.text.split()) for fold in article.select("details")]
    assert folds == [
        ("Show the default settings", ["size", "=", "1"]),
        ("Show the settings of this run", ["#", "Parameters", "size", "=", "2"]),
        ("Show the code", ["first", "second"]),
        ("Show the code", ["third"]),
    ]
    shown = [code.text.strip() for code in article.select("pre") if not code.find_parent("details")]
    assert shown == ["<answer>", "teaches"]


def test_headings_have_jupyters_anchors_and_formulas_are_drawn(wheel):
    article = wheel.article("tidy")
    _, anchor = wheel.follow("tidy", article.find("a", string="Down")["href"])
    assert article.find(id=anchor).h2.text.startswith("Fig. 1: the field")
    assert article.find(id="Fig.-1:-the-field")
    assert [image["alt"] for image in article.select("img.formula")] == ["\\frac{1}{2}", "x^2"]
    assert "costs $5 or $6." in article.text


def test_the_name_of_the_data_is_shown_as_plain_text(wheel):
    for name in ("index", "tidy"):
        assert "*my* <b>data</b> | [x](y)" in wheel.text(name)


def test_a_notebooks_title_is_plain_text_in_the_navigation(wheel):
    link = wheel.page("index").select_one('.bd-docs-nav a[href="tidy.html"]')
    assert link.text == Run(wheel.folder / "tidy").title
    assert not link.find(True)


def test_a_users_notebook_runs_no_code(wheel):
    assert not (wheel.folder / "it-ran").exists()
    assert wheel.text(FLAWED).count(".. automodule:: users_module") == 2


def test_a_flawed_notebook_gets_its_page_and_a_warning_for_each_loss(wheel):
    article = wheel.article(FLAWED)
    outline = [
        (tag.name, tag.text.removesuffix("#"))
        for tag in article.select("section > :is(h1, h2, h3)")
    ]
    assert outline[:6] == [
        ("h1", FLAWED),
        ("h2", "Deep first"),
        ("h2", "Late title"),
        ("h2", "Under lined"),
        ("h3", "Same"),
        ("h3", "Same"),
    ]
    assert article.find("a", string="next")["href"] == "tidy.html"
    assert article.find("img", alt="pasted")
    assert article.find("img", alt="\\displaystyle y^2")
    assert "a slider" in article.text
    for lost in ("gone.md", "#Nowhere", "absent.png"):
        assert sum(lost in warning for warning in wheel.warnings) == 1
    assert all(warning.startswith(FLAWED) for warning in wheel.warnings)
    assert wheel.article("empty").h1.text.startswith("empty")


@pytest.mark.parametrize("stem", ["index", "Search", "manual", "_static", ".hidden", "a<b>"])
def test_a_notebook_cannot_take_a_name_that_the_site_needs(stem):
    with pytest.raises(ValueError, match="rename the notebook"):
        check_stem(stem)


def test_every_name_at_the_top_of_a_site_is_reserved_or_a_notebooks(clone):
    for path in clone.folder.iterdir():
        if path.stem not in ("03_sparse_quantization", "mine") and path.suffix in ("", ".html"):
            with pytest.raises(ValueError, match="rename the notebook"):
                check_stem(path.stem)


def test_every_page_of_the_manual_is_in_the_navigation(clone):
    listed = {link["href"] for link in clone.page("index").select(".bd-docs-nav a")}
    docs = [file.relative_to(ROOT / "docs") for file in (ROOT / "docs").rglob("*.md")]
    assert {f"manual/{file.with_suffix('.html').as_posix()}" for file in docs} <= listed
    assert {"manual/contributing.html", "manual/data-licences.html"} <= listed


def test_a_new_page_of_the_manual_finds_a_group(tmp_path):
    for name in ("methods/a-new-one", "methods/flat", "data-new", "faq", ".ipynb_checkpoints/faq"):
        file = Path(tmp_path, "docs", f"{name}.md")
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(f"# On {file.stem}")
    groups = add_manual(Sources(tmp_path / "sources"), tmp_path)
    assert {group: [page.label for page in pages] for group, pages in groups.items() if pages} == {
        "Methods": ["On flat", "On a-new-one"],
        "Data": ["On data-new"],
        "More topics": ["On faq"],
    }


def test_the_api_reference_has_every_public_name(clone):
    linked = {link["href"].partition("#")[2] for link in clone.article("manual/api").select("a")}
    for module, names in public_names().items():
        for name in names:
            entry = clone.page(f"api/{module}").find(id=f"{module}.{name}")
            assert entry.find_next_sibling("dd").text.strip(), name
    assert {"ieml.IEMLClassifier", "ieml.evaluation.compare"} <= linked


def test_the_api_reference_keeps_equations_and_names_as_the_docstring_has_them(clone):
    page = clone.page("api/ieml")
    entry = page.find(id="ieml.ProjectedIEMLClassifier").parent
    assert "|⌊w·x⌋ − ⌊w·x'⌋|" in entry.pre.text
    assert "classes_, class_order_" in entry.text
    assert page.find(id="ieml.ProjectedIEMLClassifier.accepts")
    assert "set_fit_request" not in page.text
    for module in public_names():
        assert "\\|" not in clone.text(f"api/{module}")
