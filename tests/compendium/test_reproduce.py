import json
import re
import sys

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from ieml.cli import main
from ieml.compendium._notebooks import read_settings

BODY = """
import sys, time
import pandas as pd
from ieml.compendium._results import Results
from ieml._studies.claims import Claim, verdict
from ieml._studies.plots._style import new_figure

results = Results(output_dir, "made-up <data> for putEMG")
figure, [ax] = new_figure()
ax.plot([0, slope])
results.figure(figure, "line", "A line.", lead=True)
results.table(pd.DataFrame({"label": ["<script>"]}), "labels", "Labels.")
results.metrics(slope=slope, own_interpreter=sys.executable == interpreter)
results.claims([Claim("It rises", "1", str(slope), "made-up", "Above 0.", verdict(slope > 0))])
print(time.time(), file=sys.stderr)
"""


@pytest.fixture(autouse=True)
def toy(tmp_path, monkeypatch):
    parameters = f"slope = 1\ninterpreter = {sys.executable!r}\noutput_dir = None"
    cells = [
        new_markdown_cell("# A toy\n\nIts slope is $\\frac{1}{2}$."),
        new_code_cell(parameters, metadata={"tags": ["parameters"]}),
        new_code_cell(BODY),
        new_code_cell("inverse = 1 / slope"),
    ]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    nbformat.write(
        new_notebook(cells=cells, metadata={"kernelspec": kernel}), tmp_path / "01_toy.ipynb"
    )
    monkeypatch.setattr("ieml.compendium._notebooks.notebook_folder", lambda: tmp_path)
    monkeypatch.chdir(tmp_path)

    stale = tmp_path / "jupyter" / "kernels" / "python3" / "kernel.json"
    stale.parent.mkdir(parents=True)
    stale.write_text(json.dumps(kernel | {"argv": ["another-environments-python"]}))
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path / "jupyter"))


def contents(folder):
    return {
        f.relative_to(folder).as_posix(): f.read_bytes() for f in folder.rglob("*") if f.is_file()
    }


def test_runs_repeat_exactly_and_a_failure_keeps_them(tmp_path, capsys):
    assert main(["reproduce", "--set", "slope=2"]) == 0
    first = contents(tmp_path / "build")
    assert json.loads(first["01_toy/metrics.json"]) == {"slope": 2, "own_interpreter": True}
    assert first["01_toy/tables/labels.csv"] == b"label,data\n<script>,made-up <data> for putEMG\n"
    assert not any(str(tmp_path).encode() in content for content in first.values())

    index, page = first["index.html"].decode(), first["01_toy.html"].decode()
    assert "not the public data" in index
    assert "1 reproduced" in index
    assert 'class="formula"' in page
    for html in (index, page):
        assert "<script" not in html
        assert "made-up &lt;data&gt;" in html
        assert {link[:5] for link in re.findall(r'src="([^"]*)', html)} == {"data:"}

    assert main(["reproduce", "01", "--set", "slope=2", "--out", "again"]) == 0
    assert contents(tmp_path / "again") == first

    capsys.readouterr()
    assert main(["reproduce", "--set", "slope=0"]) == 1
    assert re.search(
        r"cell In \[4\]:\s+inverse = 1 / slope\nZeroDivisionError", capsys.readouterr().err
    )
    assert contents(tmp_path / "build") == first


@pytest.mark.parametrize(
    ("arguments", "settings", "message"),
    [
        (["--set", "slop=2"], "", "no parameter slop"),
        (["--set", "slope"], "", "NAME=VALUE"),
        (["02"], "", "no notebook '02'"),
        ([], "01_toy: {slop: 2}", "no parameter slop"),
        ([], "slop: 2", "'slop' is neither"),
        ([], "01_toy: 2", "must map"),
        ([], "slope: [", "not valid"),
    ],
)
def test_mistakes_are_errors(arguments, settings, message, tmp_path, capsys):
    (tmp_path / "params.yaml").write_text(settings)
    assert main(["reproduce", "--params", "params.yaml", *arguments]) == 1
    assert message in capsys.readouterr().err
    assert not (tmp_path / "build").exists()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_notebooks_own_setting_overrides_a_shared_one(encoding, tmp_path):
    file = tmp_path / "params.yaml"
    file.write_text("slope: 2\ninterpreter: x\n01_toy:\n  slope: 3", encoding)
    assert read_settings(file) == {"01_toy": {"slope": 3, "interpreter": "x"}}


def test_a_folder_of_the_users_is_not_replaced(tmp_path, capsys):
    (tmp_path / "build" / "01_toy").mkdir(parents=True)
    (tmp_path / "build" / "01_toy" / "notes.txt").write_text("mine")
    assert main(["reproduce"]) == 1
    assert contents(tmp_path / "build") == {"01_toy/notes.txt": b"mine"}
