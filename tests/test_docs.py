import importlib
import re
import shlex
from pathlib import Path

import pytest

import ieml
from ieml.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "data" / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"(?ms)^```(python|console)\n(.*?)^```")


def name(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(code, name(page), "exec"), namespace)
        else:
            for command in re.findall(r"(?m)^\$ ieml (.*)", code):
                assert main(shlex.split(command)) == 0, command


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", (page.parent / target).read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.parametrize("package", ["ieml", *(f"ieml.{name}" for name in ieml._SUBPACKAGES)])
def test_every_public_name_is_documented(package):
    module, page = importlib.import_module(package), (ROOT / "docs" / "api.md").read_text("utf-8")
    for public in module.__all__:
        assert f"`{public}`" in page
        assert getattr(module, public).__doc__
