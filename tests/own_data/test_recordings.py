"""Data in memory, bad spans, pauses, packed rows, and what is checked over all files."""

import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from ieml import IEMLClassifier, load_model, save_model
from ieml.own_data import _opening, fit_model, predict_files, read_examples, score_files
from ieml.own_data._file_notes import FileNotes
from ieml.own_data._notes import Note, warning
from ieml.own_data._readers._formats import open_table
from ieml.signals import TimeDomainFeatures
from tests.own_data.files import feature_table, saved
from tests.own_data.recordings import LABELS, WHOLE, said, samples, trials, write_edf

FLAT = IEMLClassifier(scale="std")


def make_raw(marks=(), table=None):
    mne = pytest.importorskip("mne")
    table = samples() if table is None else table
    raw = mne.io.RawArray(1e-6 * table.T, mne.create_info(["x", "y"], 100, "emg"), verbose="error")
    labelled = [(n, 1, label) for n, label in enumerate(LABELS)]
    return raw.set_annotations(mne.Annotations(*zip(*labelled, *marks, strict=True)))


def test_a_dataframe_is_read_as_its_file_is(tmp_path):
    table = feature_table()
    examples = read_examples(table, "gesture", group="trial")
    from_file = read_examples(saved(table, tmp_path), "gesture", group="trial")
    np.testing.assert_array_equal(examples.X, from_file.X)
    assert examples.y.tolist() == from_file.y.tolist()
    model = fit_model(examples, FLAT)
    both = [table, feature_table(seed=1)]
    assert predict_files(model, both)["file"].nunique() == 2
    assert score_files(model, both, "gesture")["examples"] == 120


def test_raw_and_epochs_are_read_and_not_changed(tmp_path):
    raw = make_raw()
    mne = pytest.importorskip("mne")
    epochs = mne.Epochs(raw, tmin=0, tmax=0.99, baseline=None, preload=True, verbose="error")
    expected = TimeDomainFeatures().fit_transform(1e-6 * trials())
    for data in (raw, epochs):
        examples = read_examples(data, **WHOLE)
        np.testing.assert_allclose(examples.X, expected)
        assert examples.y.tolist() == LABELS

    marks = [(n, 1, label) for n, label in enumerate(LABELS)]
    in_microvolts = write_edf(tmp_path / "run.edf", samples(), annotations=marks)
    model = fit_model(read_examples(in_microvolts, notch=25), FLAT)
    scores = score_files(model, [raw, epochs], "annotations")
    assert scores["accuracy"] == 1 and scores["accepted"] > 0.5
    assert predict_files(model, epochs)["trial"].max() == 8
    np.testing.assert_array_equal(raw.get_data(), 1e-6 * samples().T)
    np.testing.assert_array_equal(epochs.get_data(), 1e-6 * trials())


def test_no_window_touches_a_bad_span_but_the_filter_runs_through_it():
    options = {"window_seconds": 0.25, "step_seconds": 0.25, "band": (5, 40)}
    clean = read_examples(make_raw(), **options)
    raw = make_raw([(1.25, 0.3, "BAD_motion"), (1.5, 0.25, "bad_blink")])
    examples = read_examples(raw, **options)
    is_good = (clean.starts < 125) | (clean.starts >= 175)
    np.testing.assert_array_equal(examples.X, clean.X[is_good])
    assert "marked as bad: 2 of 32" in said(examples)
    assert len(read_examples(raw, drop_classes="BAD_motion", **options).y) == 30
    first_rows = predict_files(fit_model(clean, FLAT), raw)["first_row"]
    assert (first_rows - 1).tolist() == examples.starts.tolist()


def test_a_class_that_is_bad_throughout_is_an_error():
    marks = [(n, 1, "BAD") for n, label in enumerate(LABELS) if label == "a"]
    with pytest.raises(ValueError, match="'a' have no window outside the spans"):
        read_examples(make_raw(marks))


def test_neither_a_window_nor_a_filter_crosses_a_pause():
    pause = [(2.5, 0, "EDGE boundary")]
    loud = samples()
    loud[:250] *= 1000
    examples = read_examples(make_raw(pause), band=(5, 40))
    other = read_examples(make_raw(pause, loud), band=(5, 40))
    is_after = examples.starts >= 250
    assert 250 in examples.starts and (examples.starts[~is_after] <= 225).all()
    np.testing.assert_array_equal(other.X[is_after], examples.X[is_after])

    predictions = predict_files(fit_model(examples, FLAT), make_raw(pause))
    assert "trial" not in predictions and 251 in predictions["first_row"].tolist()
    epochs = read_examples(make_raw(pause), epoch=(0, 1), **WHOLE)
    assert epochs.starts.tolist() == [0, 100, *range(300, 800, 100)]
    assert len(read_examples(make_raw(pause), epoch=(0, 0.25)).y) == 8


def packed(channel_major, seed=0):
    """Rows of five samples of two channels."""
    rows = samples(seed=seed).to_numpy().reshape(-1, 5, 2)
    table = pd.DataFrame((rows.swapaxes(1, 2) if channel_major else rows).reshape(-1, 10))
    return table.add_prefix("v").assign(gesture=np.repeat(LABELS, 20))


@pytest.mark.parametrize("header", [True, False])
def test_a_model_remembers_that_rows_are_channel_major(tmp_path, header):
    options = {"sampling_rate": 100, "channels_per_row": 2}
    expected = read_examples(packed(False), "last", **options)
    path = saved(packed(True), tmp_path, header=header)
    examples = read_examples(path, "last", axes="channel,time", **options)
    np.testing.assert_array_equal(examples.X, expected.X)

    save_model(fit_model(examples, FLAT), tmp_path / "model.json")
    model = load_model(tmp_path / "model.json")
    answers = predict_files(fit_model(expected, FLAT), packed(False, seed=1))
    new = packed(True, seed=1)
    for table in (new, new.drop(columns="gesture")):
        for has_header in (True, False):
            path = saved(table, tmp_path, header=has_header)
            assert predict_files(model, path).equals(answers)
    path = saved(packed(False, seed=1), tmp_path, header=False)
    assert predict_files(model, path, channels_per_row=2, axes="time,channel").equals(answers)


def test_the_limit_on_all_files_is_checked_before_any_is_loaded(tmp_path, monkeypatch):
    for n in range(3):
        np.save(tmp_path / f"{'aba'[n]}_{n}.npy", samples(seed=n).to_numpy())
    options = {"pattern": "{g}_{n}.npy", "sampling_rate": 100}
    monkeypatch.setattr(_opening, "MAX_VALUES", 4800)
    assert set(read_examples(tmp_path, "g", **options).y) == {"a", "b"}
    monkeypatch.setattr(_opening, "MAX_VALUES", 4799)
    reader = type(open_table(tmp_path / "a_0.npy"))
    monkeypatch.setattr(reader, "read", lambda *arguments: pytest.fail("A file was loaded."))
    with pytest.raises(ValueError, match="limit of 4,799 values: at least 2,400 rows of 2"):
        read_examples(tmp_path, "g", **options)


def test_a_note_on_many_files_is_said_once():
    notes = FileNotes()
    for n in range(50):
        name = f"{n}.edf"
        late = [warning("it is cut short.")] if n >= 48 else []
        notes.add([Note(f"{name}: odd header"), Note(f"Skipped {n} rows."), *late], name)
    said = notes.notes()
    assert said[0] == "0.edf: odd header. The same holds for 49 more files."
    assert said[-2] == "Warning: 48.edf: it is cut short. The same holds for 1 more file."
    assert len(said) == 21 and said[-2].is_warning


def test_a_librarys_warning_reaches_the_user_once(tmp_path):
    for n in range(3):
        path = write_edf(tmp_path / f"{'aba'[n]}_{n}.edf", samples(seed=n))
        path.write_bytes(path.read_bytes()[:-10])
    notes = read_examples(tmp_path, "g", pattern="{g}_{n}.edf").notes
    about_files = [note for note in notes if ".edf" in note]
    assert about_files and all(note.endswith("holds for 2 more files.") for note in about_files)


def test_a_users_step_may_have_the_name_of_one_of_ours(tmp_path):
    table = samples().assign(gesture=np.repeat(LABELS, 100))
    estimator = Pipeline([("features", StandardScaler()), ("windows", IEMLClassifier())])
    model = fit_model(read_examples(table, sampling_rate=100), estimator)
    save_model(model, tmp_path / "model.json")
    loaded = load_model(tmp_path / "model.json")
    assert isinstance(loaded["features"], StandardScaler)
    assert predict_files(loaded, table).equals(predict_files(model, table))


def test_a_window_on_a_table_of_features_gets_a_note():
    assert "`window_seconds` has no effect" in said(
        read_examples(feature_table(), window_seconds=1)
    )
    assert "`window_seconds`" not in said(read_examples(feature_table()))
