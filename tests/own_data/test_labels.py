"""Wanted classes, missing labels, a trigger's idle level, and labels of two columns."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from ieml import IEMLClassifier
from ieml.own_data import fit_model, read_examples, score_files
from tests.own_data.files import feature_table, saved
from tests.own_data.recordings import LABELS, WHOLE, said, samples, write_edf

SIGNAL = {"sampling_rate": 100, **WHOLE}


def test_only_the_named_classes_are_used(tmp_path):
    marks = [(n, 1, "768") for n in range(8)] + [(n, 0, label) for n, label in enumerate(LABELS)]
    path = write_edf(tmp_path / "run.edf", samples(), annotations=marks)
    options = {"label": "annotations", "epoch": (0, 1)}
    examples = read_examples(path, classes=["a", "b"], **options, **WHOLE)
    assert examples.y.tolist() == LABELS
    model = fit_model(examples, IEMLClassifier(scale="std"))
    assert score_files(model, path, classes="a", **options)["recall"] == {"a": 1}
    with pytest.raises(ValueError, match=r"`classes`: 'annotations' has no class 'c'; it has"):
        read_examples(path, classes=["a", "c"], **options)
    with pytest.raises(ValueError, match="'a' is in both"):
        read_examples(path, classes=["a", "b"], drop_classes="a", **options)


@pytest.mark.parametrize("mark", ["?", "NaN", "n/a"])
def test_a_missing_label_is_no_class_unless_it_is_named(tmp_path, mark):
    path = saved(feature_table(classes=("u", "v", mark)), tmp_path)
    examples = read_examples(path, "gesture")
    assert set(examples.y) == {"u", "v"} and "as missing, in 20 rows" in said(examples)
    assert score_files(fit_model(examples, IEMLClassifier()), path, "gesture")["examples"] == 40
    assert set(read_examples(path, "gesture", drop_classes=mark).y) == {"u", "v"}

    named = read_examples(path, "gesture", classes=["u", "v", mark])
    assert mark in score_files(fit_model(named, IEMLClassifier()), path, "gesture")["recall"]


def with_trigger(idle, name="Status", pulse=5, seed=0):
    codes = np.full((8, 100), idle)
    codes[:, :pulse] = idle + np.array([[1 if label == "a" else 2] for label in LABELS])
    return samples(seed=seed).assign(**{name: codes.ravel()})


@pytest.mark.parametrize("options", [{"epoch": (0, 1)}, {"hold_labels": True}])
@pytest.mark.parametrize(("name", "pulse"), [("Status", 30), ("code", 5)])
def test_the_idle_level_of_a_trigger_is_no_event(name, pulse, options):
    examples = read_examples(with_trigger(65280, name, pulse), name, **options, **SIGNAL)
    assert examples.starts.tolist() == list(range(0, 800, 100))
    assert set(examples.y) == {"65281", "65282"} and "idle level" in said(examples)


def test_each_file_has_its_own_idle_level():
    tables = [with_trigger(0), with_trigger(0, seed=1).replace({"Status": {0: 255}})]
    examples = read_examples(tables, "Status", epoch=(0, 1), **SIGNAL)
    assert len(examples.y) == 16 and set(examples.y) == {"1", "2"}


def test_a_long_rest_or_a_named_class_is_no_idle_level():
    short = {"epoch": (0, 0.25), "sampling_rate": 100}
    assert "10" in read_examples(with_trigger(10, "gesture", 30), "gesture", **short).y
    assert "10" in read_examples(with_trigger(10), "Status", classes=[10, 11], **short).y


def exercise(number):
    table = samples(seed=number).assign(stimulus=np.repeat([0, 1, 0, 2, 0, 1, 0, 2], 100))
    return table.assign(exercise=number)


@pytest.fixture(params=["variable", "column", "field", "one file"])
def exercises(request, tmp_path):
    """Two exercises that both number their movements from 1. Returns the files' pattern."""
    for number in (1, 2):
        table = exercise(number)
        if request.param == "variable":
            content = {"emg": table[["x", "y"]], "stimulus": table["stimulus"], "exercise": number}
            savemat(tmp_path / f"E{number}.mat", {k: np.array(v) for k, v in content.items()})
        elif request.param == "column":
            saved(table, tmp_path, f"E{number}.csv")
        elif request.param == "field":
            saved(table.drop(columns="exercise"), tmp_path, f"E{number}.csv")
    if request.param == "one file":
        saved(pd.concat([exercise(1), exercise(2)]), tmp_path)
    return "E{exercise}.csv" if request.param == "field" else "*.*"


def test_class_numbers_that_restart_get_a_warning_whose_advice_works(tmp_path, exercises):
    merged = read_examples(tmp_path, "stimulus", pattern=exercises, **SIGNAL)
    assert "Warning: 'exercise' differs" in said(merged)
    assert "`label='exercise+stimulus'`" in said(merged)
    examples = read_examples(tmp_path, "exercise+stimulus", pattern=exercises, **SIGNAL)
    assert examples.y.tolist() == ["0", "1+1", "0", "1+2"] * 2 + ["0", "2+1", "0", "2+2"] * 2
    assert "Warning" not in said(examples) and examples.X.shape[1] == 8


def test_class_numbers_that_continue_get_no_warning():
    second = exercise(2).replace({"stimulus": {1: 3, 2: 4}})
    assert "Warning" not in said(read_examples([exercise(1), second], "stimulus", **SIGNAL))


def test_two_columns_make_a_label_or_a_group(tmp_path):
    table = feature_table(classes=("0", "1")).assign(side=np.tile([0, 0, 1, 1, "?"], 8), day=1)
    path = saved(table, tmp_path)
    examples = read_examples(path, "gesture+side", group="day+trial")
    assert examples.y[:8].tolist() == ["0+0", "0+0", "0+1", "0+1", "1+0", "1+0", "1+1", "1+1"]
    assert examples.feature_names == list("abcdef") and len(set(examples.groups)) == 4
    model = fit_model(examples, IEMLClassifier())
    assert set(score_files(model, path, "gesture+side")["recall"]) == set(examples.y)
    with pytest.raises(ValueError, match=r"`label`: data.csv has no column 'sid'"):
        read_examples(path, "gesture+sid")


def test_a_column_may_have_a_plus_in_its_name(tmp_path):
    path = saved(feature_table(classes=("u", "v")).rename(columns={"gesture": "a+b"}), tmp_path)
    assert set(read_examples(path, "a+b").y) == {"u", "v"}


@pytest.mark.parametrize("label", ["side+annotations", "annotations+side"])
def test_a_field_joins_the_annotations(tmp_path, label):
    marks = [(0, 1, "a"), (2, 1, "b")]
    for seed, side in enumerate("lr"):
        write_edf(tmp_path / f"{side}.edf", samples(seed=seed), annotations=marks)
    examples = read_examples(tmp_path, label, pattern="{side}.edf", **WHOLE)
    expected = ["l+a", "l+b", "r+a", "r+b"]
    assert examples.y.tolist() == [y if label.startswith("side") else y[::-1] for y in expected]
    assert examples.starts.tolist() == [0, 200, 800, 1000]
