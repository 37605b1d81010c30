import io
import json
import re
import shlex
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from ieml.cli import _user_files, main
from tests.own_data.files import saved
from tests.own_data.recordings import LABELS, events, samples, write_edf

FIT = "fit run.edf --events run.csv --out model.json"


@pytest.fixture
def ieml(tmp_path, monkeypatch, capsys):
    """Run a command in a folder with two recordings in different units, and their events."""
    monkeypatch.chdir(tmp_path)
    write_edf(tmp_path / "run.edf", samples())
    saved(events(), tmp_path, "run.csv")
    write_edf(tmp_path / "new.edf", samples("bbaa", seed=1), "mV", 1e-3)
    saved(events(list("bbaa")), tmp_path, "new.csv")

    def run(command, code=0, stdin=""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin.encode())))
        assert main(shlex.split(command)) == code, capsys.readouterr().err
        return capsys.readouterr()

    return run


def test_every_command_takes_events_and_converts_units(ieml, tmp_path):
    ieml(FIT)
    scores = json.loads(ieml("score model.json new.edf --events new.csv --class a --json").out)
    assert scores["recall"] == {"a": 1} and scores["accepted"] > 0.5
    assert re.search(r"Accuracy +1.000", ieml("predict model.json new.edf --events new.csv").err)
    adapted = ieml("adapt model.json new.edf --events new.csv --out new.json")
    assert "Converted" in adapted.err and re.search(r"[1-9]\d with a label", adapted.err)
    assert "input_units" in (tmp_path / "new.json").read_text()


def test_compare_takes_the_events_of_its_test(ieml, monkeypatch):
    tasks = []

    def stop_before_training(folds, *settings):
        tasks.extend(folds)
        raise KeyboardInterrupt

    monkeypatch.setattr(_user_files, "compare_with_baselines", stop_before_training)
    command = "compare run.edf --events run.csv --test new.edf"
    assert "--test-events" in ieml(command, code=1).err
    ieml(f"{command} --test-events new.csv", code=130)
    assert tasks[0].testing[1][::7].tolist() == list("bbaa")


def test_a_label_is_needed_without_events(ieml):
    with pytest.raises(SystemExit, match="2"):
        ieml("fit run.edf --out model.json")


def test_an_events_file_is_not_overwritten(ieml):
    assert "would overwrite" in ieml("fit run.edf --events run.csv --out run.csv", code=1).err


def test_the_advice_on_a_list_of_events_in_a_mat_file_works(ieml):
    marks = {"pos": 1 + 100.0 * np.arange(8), "y": [1 if y == "a" else -1 for y in LABELS]}
    savemat("my run.mat", {"cnt": samples().to_numpy(), "mrk": marks})
    command = "fit 'my run.mat' --label mrk.y --rate 100 --epoch 0 1 --model flat --out model.json"
    error = ieml(command, code=1).err
    assert "is a list of 8 events" in error
    advice = re.search(r"add (--events .*mat')", error)[1]
    assert "Cut 8 epochs" in ieml(f"{command} {advice}").err
    output = ieml("predict model.json 'my run.mat' --events 'my run.mat' --epoch 0 0.25").out
    predictions = pd.read_csv(io.StringIO(output))
    assert predictions["first_row"].tolist() == list(range(1, 800, 100))
    assert predictions["class"].tolist() == marks["y"]


def test_a_stream_and_a_header_say_which_unit_they_take(ieml, tmp_path):
    ieml(f"{FIT} --model flat")
    rows = samples().to_csv(index=False, header=False)
    assert "takes values in 'uV'" in ieml("predict model.json -", stdin=f"x,y\n{rows}").err
    assert "for files" in ieml("predict model.json - --events run.csv", code=1).err
    assert "were in 'uV'" in ieml("export model.json --out model.h").out
    assert re.search(
        r'model_unit_name\(int index\)[^;]*"uV", "uV"', (tmp_path / "model.h").read_text()
    )


@pytest.mark.parametrize("flags", ["", "--channels-per-row 2 --axes channel,time"])
def test_a_stream_of_channel_major_rows_gives_the_decisions_of_the_file(ieml, tmp_path, flags):
    table = pd.DataFrame(samples().to_numpy().reshape(-1, 5, 2).swapaxes(1, 2).reshape(-1, 10))
    saved(table.assign(y=np.repeat(LABELS, 20)), tmp_path, header=False)
    packing = "--channels-per-row 2 --axes channel,time"
    ieml(f"fit data.csv --label last --rate 100 {packing} --model flat --out model.json")
    streamed = ieml(f"predict model.json - {flags}", stdin=table.to_csv(index=False, header=False))
    assert streamed.out == ieml("predict model.json data.csv").out
