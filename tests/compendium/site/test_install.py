"""A build replaces the earlier site, and nothing else in its folder."""

import json

import pytest

from ieml.compendium.site import build_site
from ieml.compendium.site._install import install


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def make_site(tmp_path_factory):
    return lambda files: write(tmp_path_factory.mktemp("site"), files)


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, "utf-8")
    return folder


def read(folder):
    files = [file for file in folder.rglob("*") if file.is_file() and file.suffix != ".json"]
    return {file.relative_to(folder).as_posix(): file.read_text("utf-8") for file in files}


def test_stale_pages_go_and_the_users_files_stay(make_site, out):
    old = {"index.html": "1", "a.html": "1", "b.html": "1", "api/c.html": "1", "site/d.html": "1"}
    install(make_site(old), out)
    users = {"notes.html": "mine", "b.html": "edited", "api/mine.txt": "mine", "a/a.ipynb": "run"}
    write(out, users)
    install(make_site({"index.html": "2"}), out)
    assert read(out) == users | {"index.html": "2"}
    assert not (out / "site").exists()


@pytest.mark.parametrize("name", ["index.html", "manual", "search.html/notes.txt"])
def test_a_users_file_in_the_way_stops_the_build_before_anything_changes(name, make_site, out):
    write(out, {name: "mine"})
    site = make_site(dict.fromkeys(["a.html", "index.html", "manual/b.html", "search.html"], "1"))
    with pytest.raises(FileExistsError, match="Move it away"):
        install(site, out)
    assert read(out) == {name: "mine"}


def test_the_report_of_an_earlier_release_is_replaced(make_site, out):
    page = '<nav><a href="index.html">← All notebooks</a></nav>'
    index = "<title>The IEML compendium</title>"
    write(out, {"index.html": index, "01_a.html": page, "published/01_a.html": page})
    install(make_site({"index.html": "1", "01_a.html": "1"}), out)
    assert read(out) == {"index.html": "1", "01_a.html": "1"}


def test_the_record_cannot_remove_a_file_outside_the_folder(make_site, out, tmp_path):
    install(make_site({"index.html": "1"}), out)
    write(tmp_path, {"outside.html": "1"})
    record = out / "_static" / "site-files.json"
    digests = json.loads(record.read_bytes())
    record.write_text(json.dumps(digests | {"../outside.html": digests["index.html"]}))
    install(make_site({"index.html": "2"}), out)
    assert (tmp_path / "outside.html").exists()


def test_a_failed_build_keeps_the_earlier_site(make_site, out, monkeypatch):
    def fail(sources, site, advance):
        write(site, {"index.html": "half"})
        raise RuntimeError("Sphinx failed")

    install(make_site({"index.html": "1"}), out)
    monkeypatch.setattr("ieml.compendium.site._sphinx.run_sphinx", fail)
    with pytest.raises(RuntimeError, match="Sphinx failed"):
        build_site(out, out, None)
    assert read(out) == {"index.html": "1"}
