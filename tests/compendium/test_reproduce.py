import json
import re
import shutil
import signal
import sys
import threading
import time
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from ieml.cli import main
from ieml.compendium._execution import notebooks_at_once
from ieml.compendium._lab import copy_notebooks
from ieml.compendium._notebooks import read_settings

BODY = """
import sys, time
import pandas as pd
from ieml.compendium import Claim, Results, verdict
from ieml.plots import new_figure

results = Results(output_dir, "made-up <data> for putEMG")
figure, [ax] = new_figure()
ax.plot([0, slope])
results.figure(ax, "line", "A line.", lead=True)
results.table(pd.DataFrame({"label": ["=<script>"]}), "labels", "Labels.")
results.metrics(slope=slope, own_interpreter=sys.executable == interpreter)
rises = Claim("It rises", "Fig. 1", "1", str(slope), "made-up", "Above 0.", verdict(slope > 0))
results.claims([rises])
print(time.time(), file=sys.stderr)
"""


KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


def write_notebook(path, *code):
    parameters = f"slope = 1\ninterpreter = {sys.executable!r}\noutput_dir = None"
    cells = [
        new_markdown_cell("# A toy\n\nIts slope is $\\frac{1}{2}$."),
        new_code_cell(parameters, metadata={"tags": ["parameters"]}),
        *map(new_code_cell, code),
    ]
    nbformat.write(new_notebook(cells=cells, metadata={"kernelspec": KERNEL}), path)


@pytest.fixture(autouse=True)
def toy(tmp_path, monkeypatch):
    folder = tmp_path / "notebooks"
    folder.mkdir()
    write_notebook(folder / "01_toy.ipynb", BODY, "inverse = 1 / slope")
    monkeypatch.setattr("ieml.compendium._notebooks.notebook_folder", lambda: folder)
    monkeypatch.chdir(tmp_path)

    stale = tmp_path / "jupyter" / "kernels" / "python3" / "kernel.json"
    stale.parent.mkdir(parents=True)
    stale.write_text(json.dumps(KERNEL | {"argv": ["another-environments-python"]}))
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path / "jupyter"))


def contents(folder):
    return {
        f.relative_to(folder).as_posix(): f.read_bytes() for f in folder.rglob("*") if f.is_file()
    }


def test_runs_repeat_exactly_and_a_failure_keeps_them(tmp_path, capsys):
    assert main(["reproduce", "--set", "slope=2"]) == 0
    first = contents(tmp_path / "build")
    assert json.loads(first["01_toy/metrics.json"]) == {"slope": 2, "own_interpreter": True}
    assert (
        first["01_toy/tables/labels.csv"] == b"label,data\n'=<script>,made-up <data> for putEMG\n"
    )
    assert not any(str(tmp_path).encode() in content for content in first.values())

    assert b"made-up &lt;data&gt;" in first["01_toy.html"]
    assert b'href="01_toy.html"' in first["index.html"]
    assert b"\r" not in first["01_toy/01_toy.ipynb"]

    write_notebook(tmp_path / "notebooks" / "02_beside.ipynb", "pass")
    assert (
        main(["reproduce", "--set", "slope=2", "--out", "again", "--jobs", "2", "--no-report"]) == 0
    )
    assert contents(tmp_path / "build/01_toy") == contents(tmp_path / "again/01_toy")

    capsys.readouterr()
    assert main(["reproduce", "--set", "slope=0", "--jobs", "1"]) == 1
    assert re.search(
        r"cell In \[4\]:\s+inverse = 1 / slope\nZeroDivisionError", capsys.readouterr().err
    )
    assert contents(tmp_path / "build") == first


@pytest.mark.parametrize(
    ("arguments", "settings", "message"),
    [
        (["--set", "slop=2"], "", "no parameter slop"),
        (["--set", "slope"], "", "NAME=VALUE"),
        (["--jobs", "0"], "", "at least 1"),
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


def test_a_new_run_removes_the_results_that_the_notebook_no_longer_writes(tmp_path):
    folder = tmp_path / "build" / "01_toy"
    for name in ("about.json", "figures/old.png", "tables/old.csv", "old/model.json"):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("from an earlier run")
    assert main(["reproduce", "--no-report"]) == 0
    assert "figures/line.png" in contents(folder)
    assert b"from an earlier run" not in contents(folder).values()


def test_a_folder_of_the_users_is_not_replaced(tmp_path, capsys):
    (tmp_path / "build" / "01_toy").mkdir(parents=True)
    (tmp_path / "build" / "01_toy" / "notes.txt").write_text("mine")
    assert main(["reproduce"]) == 1
    assert contents(tmp_path / "build") == {"01_toy/notes.txt": b"mine"}


def test_in_a_clone_the_published_results_lead(tmp_path):
    assert main(["reproduce", "--no-report", "--out", "results"]) == 0
    about = tmp_path / "results" / "01_toy" / "about.json"
    about.write_text(json.dumps({"data": "Kanoga long-term EMG, 5 subjects"}))
    write_notebook(tmp_path / "notebooks" / "02_quick.ipynb", "pass")

    shutil.copytree("results", "build")
    Path("build/01_toy/about.json").write_text(json.dumps({"data": "Built-in EMG sample"}))
    assert main(["reproduce", "02"]) == 0
    assert 'href="published/01_toy.html"' in Path("build/index.html").read_text("utf-8")
    assert "Kanoga" in Path("build/published/01_toy.html").read_text("utf-8")
    assert "Built-in EMG sample" in Path("build/01_toy.html").read_text("utf-8")


@pytest.mark.usefixtures("interruptible")
def test_an_interrupt_stops_the_running_notebooks_and_starts_no_other(tmp_path):
    for name in ("01_toy", "02_b", "03_c"):
        wait = f"import time; open('{name}.started', 'w').close(); time.sleep(600)"
        write_notebook(tmp_path / "notebooks" / f"{name}.ipynb", wait)

    def interrupt_when_both_run():
        while len(list(tmp_path.glob("*.started"))) < 2:
            time.sleep(0.05)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    threading.Thread(target=interrupt_when_both_run, daemon=True).start()
    assert main(["reproduce", "--jobs", "2"]) == 130
    assert not (tmp_path / "03_c.started").exists()
    assert list((tmp_path / "build").iterdir()) == []


@pytest.mark.parametrize(
    ("cores", "settings", "expected"),
    [(1, {}, 1), (2, {}, 2), (64, {}, 3), (64, {"dataset": "x"}, 2), (2, {"n_jobs": 2}, 1)],
)
def test_cores_and_memory_bound_the_notebooks_at_once(cores, settings, expected, monkeypatch):
    monkeypatch.setattr("joblib.cpu_count", lambda: cores)
    assert notebooks_at_once({Path("a"): settings, Path("b"): {}}) == expected


def test_a_users_notebook_runs_in_its_own_folder_and_gets_a_page(tmp_path):
    (tmp_path / "work").mkdir()
    (tmp_path / "work" / "beside.txt").write_text("found beside the notebook")
    cells = [new_code_cell("print(open('beside.txt').read())")]
    nbformat.write(new_notebook(cells=cells), "work/my study.ipynb")  # no kernel, no parameters
    original = contents(tmp_path / "work")

    assert main(["reproduce", "work/my study.ipynb", "--no-report"]) == 0
    assert main(["reproduce", "work/my study.ipynb"]) == 0  # replaces its own earlier results
    assert "found beside the notebook" in Path("build/my study.html").read_text("utf-8")
    assert not Path("build/01_toy").exists()
    assert contents(tmp_path / "work") == original


def test_an_edited_copy_is_named_and_the_advice_runs_it(capsys):
    write_notebook(Path("01_toy.ipynb"), "print('edited', slope)")
    Path("params.yaml").write_text("slope: 7")
    options = ["--params", "params.yaml", "--no-report"]
    assert main(["reproduce", "01", *options]) == 0
    assert Path("build/01_toy/metrics.json").exists()

    advice = re.search(r"To run yours: ieml (.*)", capsys.readouterr().err)[1]
    assert main([*advice.split(), *options]) == 0
    assert "edited 7" in Path("build/01_toy/01_toy.ipynb").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.ipynb"], "no file absent.ipynb"),
        (["text.ipynb"], "not a Jupyter notebook"),
        (["list.ipynb"], "not a Jupyter notebook"),
        (["julia.ipynb"], "only Python"),
        (["index.ipynb"], "rename the notebook"),
        (["work.ipynb", "work/work.ipynb"], "the same name"),
        (["work/work.ipynb", "--out", "."], "holds the notebook itself"),
        (["work.ipynb", "--out", "."], "not a folder of results"),
        (["work.ipynb", "--params", "other.yaml"], "no file other.yaml"),
    ],
)
def test_a_users_files_are_safe_from_mistakes(arguments, message, tmp_path, capsys):
    Path("work").mkdir()
    write_notebook(Path("work/work.ipynb"))
    write_notebook(Path("work.ipynb"))
    write_notebook(Path("index.ipynb"))
    Path("text.ipynb").write_text("print(1)")
    Path("list.ipynb").write_text("[]")
    julia = new_notebook(metadata={"kernelspec": KERNEL | {"language": "julia"}})
    nbformat.write(julia, "julia.ipynb")
    before = contents(tmp_path)
    assert main(["reproduce", *arguments]) == 1
    assert message in capsys.readouterr().err
    assert contents(tmp_path) == before


def test_settings_reach_a_users_notebook_and_do_not_disturb_the_others():
    write_notebook(Path("mine.ipynb"))
    file = Path("params.yaml")
    file.write_text("slope: 2\nmine:\n  slope: 3")
    assert read_settings(file) == {"01_toy": {"slope": 2}}
    assert read_settings(file, [Path("mine.ipynb")])["mine"] == {"slope": 3}


def test_without_a_clone_the_settings_are_the_labs_copy_or_the_built_in_ones(tmp_path, monkeypatch):
    (tmp_path / "params.yaml").write_text("slope: 2")
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    runs = []
    monkeypatch.setattr(
        "ieml.compendium._runner.run_notebooks", lambda settings, *_: runs.extend(settings.values())
    )
    command = ["reproduce", "--params", "params.yaml", "--no-report"]
    assert main(command) == 0
    copy_notebooks(Path("notebooks"))
    Path("notebooks/params.yaml").write_text("slope: 3")
    assert main(command) == 0
    assert runs == [{"slope": 2}, {"slope": 3}]
