import re

import numpy as np
import pytest

from ieml import IEMLClassifier
from ieml.own_data import (
    _opening,
    _paths,
    fit_model,
    predict_files,
    read_examples,
    split_examples,
)
from ieml.own_data._readers._text import TextTable
from ieml.signals import CausalFilter, TimeDomainFeatures, cut_windows
from tests.own_data.files import feature_table, recording, saved

NAMED = {"pattern": "{gesture}_R{rep}.csv", "label": "gesture", "sampling_rate": 100}


@pytest.fixture
def trials(tmp_path):
    """Nine files of 110 samples, and their signals in the order of their names."""
    table, signals = recording(3, 110, ("fist", "open", "rest")), {}
    for n, part in table.groupby(table.index // 110):
        name = f"{part['gesture'].iloc[0]}_R{9 + n // 3}.csv"
        saved(part[["time", *"xyz"]], tmp_path, name)
        signals[n % 3, n] = part[list("xyz")].to_numpy().T
    (tmp_path / "notes.txt").write_text("Recorded on Monday")
    (tmp_path / "._rest_R9.csv").write_bytes(b"\x00\x05\x16\x07")
    return np.array([signals[key] for key in sorted(signals)])


@pytest.mark.parametrize("quick", [True, False])
def test_each_file_is_filtered_cut_and_grouped_alone(tmp_path, trials, quick, monkeypatch):
    if not quick:
        monkeypatch.setattr(TextTable, "read_next", lambda *arguments: None)
    examples = read_examples(tmp_path, **NAMED, band=(5, 40), trim_seconds=0.2)
    filtered = CausalFilter(100, (5, 40)).fit_transform(trials)
    windows, files = cut_windows(filtered, 25, 12, trim=20)
    np.testing.assert_allclose(examples.X, TimeDomainFeatures().fit_transform(windows))
    assert examples.groups.tolist() == files.tolist()
    assert examples.y.tolist() == np.array(["fist", "open", "rest"])[files // 3].tolist()
    assert "do not fit `pattern`: 1, namely 'notes.txt'" in examples.notes[0]
    assert examples.class_table()["files"].tolist() == [3, 3, 3]


def test_a_field_can_be_the_group_and_a_folder(tmp_path, trials):
    pattern = "{day}/{gesture}_*{rep}1.csv"
    assert len(read_examples(tmp_path, **NAMED | {"pattern": pattern}, group="day").y) == 3 * 8
    groups = read_examples(tmp_path, **NAMED, group="rep").groups
    assert groups.tolist() == np.tile(np.repeat([0, 1, 2], 8), 3).tolist()


def test_a_folder_without_a_pattern_suggests_one_that_works(tmp_path, trials):
    with pytest.raises(ValueError, match="is a folder") as error:
        read_examples(tmp_path, "gesture", sampling_rate=100)
    pattern = re.search("`pattern='(.*?)'`", str(error.value))[1]
    assert set(read_examples(tmp_path, **NAMED | {"pattern": pattern}).y) == {
        "fist",
        "open",
        "rest",
    }


def test_annotations_are_never_suggested_as_a_field(tmp_path, trials):
    with pytest.raises(ValueError, match=r"folder\. If the labels .* `pattern='\*\.csv'`"):
        read_examples(tmp_path, "annotations")


def test_predictions_name_their_file_and_count_from_its_start(tmp_path, trials):
    model = fit_model(read_examples(tmp_path, **NAMED, notch=25), IEMLClassifier(scale="std"))
    table = predict_files(model, tmp_path)
    alone = predict_files(model, tmp_path / "open_R10.csv")
    assert (
        table[table["file"] == "open_R10.csv"].iloc[:, 1:].values.tolist() == alone.values.tolist()
    )
    assert (table["class"] == table["file"].str[:4]).mean() > 0.95


def test_files_may_differ_in_their_form_but_not_in_their_columns(tmp_path):
    table = feature_table().drop(columns="trial")
    forms = [{}, {"sep": ";", "decimal": ","}, {"encoding": "cp1251"}, {}]
    orders = [table.columns] * 3 + [table.columns[::-1]]
    paths = [
        saved(table[15 * n : 15 * n + 15][orders[n]], tmp_path, f"{n}.csv", **forms[n])
        for n in range(4)
    ]
    examples = read_examples(paths, "gesture")
    np.testing.assert_array_equal(examples.X, table[list("abcdef")])
    assert examples.y.tolist() == table["gesture"].tolist()
    with pytest.raises(ValueError, match=r"short.csv lacks the columns 'c'"):
        read_examples([*paths, saved(table.drop(columns="c"), tmp_path, "short.csv")], "gesture")


def test_a_file_for_each_class_is_split_within_the_files(tmp_path):
    parts = feature_table().groupby("gesture")
    paths = [saved(part, tmp_path, f"{n}.csv") for n, (_, part) in enumerate(parts)]
    folds = split_examples(read_examples(paths, "gesture"))
    assert [len(set(fold.testing[1])) for fold in folds] == [3] * 5


def test_a_later_file_at_another_rate_or_with_a_bad_cell_is_named(tmp_path, trials):
    part = recording(1, 110)[["time", *"xyz"]][:110]
    saved(part.assign(time=part["time"] / 10), tmp_path, "rest_R10.csv")
    notes = read_examples(tmp_path, **NAMED).notes
    assert (
        "Warning: rest_R10.csv has times that show 1000 Hz, but `sampling_rate` is 100 Hz." in notes
    )
    saved(part.assign(y=part["y"].mask(part.index == 5)), tmp_path, "rest_R10.csv")
    with pytest.raises(ValueError, match=r"rest_R10.csv, row 7, column 'y'"):
        read_examples(tmp_path, **NAMED)


def test_limits_apply_to_the_sum(tmp_path, trials, monkeypatch):
    monkeypatch.setattr(_opening, "MAX_VALUES", 1000)
    with pytest.raises(ValueError, match="limit of 1,000 values"):
        read_examples(tmp_path, **NAMED)
    monkeypatch.setattr(_paths, "MAX_BYTES", 10_000)
    with pytest.raises(ValueError, match="limit of 10,000 bytes"):
        read_examples(tmp_path, **NAMED)


def test_no_file_is_on_both_sides(tmp_path):
    path = saved(feature_table(), tmp_path)
    with pytest.raises(ValueError, match="given twice"):
        read_examples([path, tmp_path], "gesture", pattern="*.csv")
    with pytest.raises(ValueError, match="needs a separate recording"):
        split_examples(read_examples(path, "gesture"), test=path)
