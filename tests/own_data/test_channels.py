import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from ieml import IEMLClassifier, load_model, save_model
from ieml.own_data import fit_model, predict_files, read_examples, score_files
from tests.own_data.files import feature_table, recording, saved

NUMBERED = ("1", "2", "3")


def notes_of(path, label="gesture", **options):
    return " ".join(read_examples(path, label, **{"sampling_rate": 100} | options).notes)


def test_a_clean_recording_gets_no_warning_or_advice(tmp_path):
    classes = ("rest", "fist", "pinch")
    signal = recording(classes=classes).drop(columns="time")
    assert "`" not in notes_of(saved(signal, tmp_path))
    table = feature_table(rows=30, classes=classes).drop(columns="trial")
    assert "`" not in notes_of(saved(table, tmp_path), sampling_rate=None)


def test_channels_are_the_only_inputs_in_their_order(tmp_path):
    examples = read_examples(saved(feature_table(), tmp_path), "gesture", channels="E,a*")
    np.testing.assert_array_equal(examples.X, feature_table()[["e", "a"]])


def test_repeated_names_are_told_apart_and_ignored_together(tmp_path):
    path = saved(feature_table().rename(columns={"c": "a"}), tmp_path)
    examples = read_examples(path, "gesture")
    assert examples.feature_names[:3] == ["a", "b", "a (2)"]
    assert score_files(fit_model(examples, IEMLClassifier()), path, "gesture")["accuracy"] > 0.9
    assert read_examples(path, "gesture", ignore="a").feature_names == list("bdef")


def test_different_sensors_are_told_by_matrix_name_or_size(tmp_path):
    table, warning = recording(classes=NUMBERED), "look like different sensors"
    emg = table[list("xyz")].to_numpy()
    savemat(
        tmp_path / "data.mat",
        {"a": emg, "b": emg + 1, "gesture": table["gesture"].astype(int)[:-1].values},
    )
    assert warning in notes_of(tmp_path / "data.mat")
    assert "labels have 1,799 samples and the signal 1,800" in notes_of(tmp_path / "data.mat")
    assert warning not in notes_of(tmp_path / "data.mat", channels="a_*")
    assert warning in notes_of(saved(table.rename(columns={"z": "Accel Z"}), tmp_path))
    assert warning in notes_of(saved(table.assign(z=table["z"] / 5000), tmp_path))
    assert warning not in notes_of(saved(table.rename(columns={"x": "Fp1", "y": "C3"}), tmp_path))


def test_what_fit_left_out_of_a_headerless_file_predict_leaves_out(tmp_path):
    table = recording(classes=NUMBERED).assign(dead=0, other=lambda t: t["x"][::-1].to_numpy())
    for order in (["time", "other", *"xy", "dead", "z", "gesture"], ["gesture", *"xyz", "other"]):
        path = saved(table[order], tmp_path, header=False)
        label, other = (order.index(name) + 1 for name in ("gesture", "other"))
        examples = read_examples(path, label, ignore=other, sampling_rate=100)
        save_model(fit_model(examples, IEMLClassifier(scale="std")), tmp_path / "model.json")
        model = load_model(tmp_path / "model.json")
        new = saved(table[order].drop(columns="gesture"), tmp_path, "new.csv", header=False)
        pd.testing.assert_frame_equal(predict_files(model, new), predict_files(model, path))


def test_packed_rows_are_unpacked_for_fit_and_predict(tmp_path):
    table = recording()
    packed = pd.DataFrame(table[list("xyz")].to_numpy().reshape(-1, 12))
    path = saved(
        packed.assign(gesture=table["gesture"][::4].to_numpy()),
        tmp_path,
        "packed.csv",
        header=False,
    )
    examples = read_examples(path, "last", sampling_rate=100, channels_per_row=3)
    plain = saved(table, tmp_path)
    np.testing.assert_array_equal(examples.X, read_examples(plain, "gesture", sampling_rate=100).X)
    model = fit_model(examples, IEMLClassifier(scale="std"))
    classes = predict_files(model, plain)["class"].tolist()
    for new in (path, saved(packed, tmp_path, "new.csv", header=False)):
        assert predict_files(model, new)["class"].tolist() == classes
    with pytest.raises(ValueError, match="`channels_per_row` is 4, but the model takes 3"):
        predict_files(model, path, channels_per_row=4)
    with pytest.raises(ValueError, match="12 inputs, which is not a multiple of the 5"):
        read_examples(path, "last", sampling_rate=100, channels_per_row=5)


@pytest.mark.parametrize(("name", "unit"), [("time", 1), ("Timestamp", 1e3), ("time (us)", 1e6)])
def test_a_time_column_checks_the_rate(tmp_path, name, unit):
    table = recording().drop(columns="time").assign(**{name: unit * np.arange(1800) / 100})
    assert "Warning" not in notes_of(saved(table, tmp_path))
    assert "show 100 Hz, but `sampling_rate` is 250 Hz" in notes_of(
        saved(table, tmp_path), sampling_rate=250
    )


def test_a_time_columns_unit_may_follow_an_underscore(tmp_path):
    table = recording().drop(columns="time").assign(time_ms=np.arange(1800))
    assert "show 1000 Hz" in notes_of(saved(table, tmp_path), sampling_rate=250)


@pytest.mark.parametrize("mains", [50, 60])
def test_hum_is_noted_until_a_notch_removes_it(tmp_path, mains):
    table = recording().drop(columns="time")
    table["x"] += 20 * np.sin(2 * np.pi * mains * np.arange(1800) / 200)
    assert f"`notch={mains}`" in notes_of(saved(table, tmp_path), sampling_rate=200)
    assert "hum" not in notes_of(saved(table, tmp_path), sampling_rate=200, notch=mains)


def test_a_zero_between_all_classes_is_noted(tmp_path):
    table = recording(classes=("0", "1", "2"))
    assert "unmarked" not in notes_of(saved(table, tmp_path))
    table["gesture"] = np.repeat([0, 1, 0, 2, 0, 1, 0, 2, 0], 200)
    assert "`drop_classes='0'`" in notes_of(saved(table, tmp_path))


def test_rejecting_everything_comes_with_its_likely_cause(tmp_path):
    table, notes = recording(classes=NUMBERED)[["gesture", *"xyz"]], []
    model = fit_model(read_examples(saved(table, tmp_path, header=False), 1, sampling_rate=100))
    for new, cause in [
        (table, "Accepted"),
        (table[list("xyz")] / 1000, "1000 times too small"),
        (table[[*"xyz", "gesture"]], "'column 4 of 4' is flat, or looks like a label"),
    ]:
        predict_files(model, saved(new, tmp_path, header=False), tell=notes.append)
        assert cause in notes[-1]
