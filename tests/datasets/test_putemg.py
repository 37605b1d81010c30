import pickle
import shutil
import sys
import tracemalloc
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ieml.datasets import DownloadError, fetch, load_emg
from ieml.datasets._putemg import PUTEMG, _spans, read_putemg
from ieml.datasets._putemg_record import filter_record, read_record
from tests.datasets.putemg_records import (
    MOVES,
    NAMES,
    RATE,
    UNLABELLED_COUNTS,
    counts,
    heard_code,
    tone,
    write_record,
    write_subject,
)

pytestmark = pytest.mark.filterwarnings("ignore:putemg.*differs from its listed SHA-256")
MILLIVOLTS = 0.0061035


def runs(record):
    moves = np.roll(MOVES, record).tolist()
    spaced = [run for code in moves[:5] for run in ((code, 0.25), (0, 0.2))]
    return [(-1, 0.2), (0, 0.2), *spaced, (moves[5], 0.4), (moves[6], 0.25), (-1, 0.3)]


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    folder = write_subject(tmp_path_factory.mktemp("putemg"), runs)
    yield folder
    shutil.rmtree(folder)


@pytest.fixture
def mirror(records, monkeypatch, isolated_data):
    monkeypatch.setenv("IEML_DATA_MIRROR", str(records))


def test_registry_has_two_days_of_three_records_for_44_subjects():
    assert len(PUTEMG.subjects) == 44
    assert sorted(p for s in PUTEMG.subjects for p in PUTEMG.files(s)) == sorted(PUTEMG.registry)
    for subject in PUTEMG.subjects:
        days = [path[-28:-18] for path in PUTEMG.files(subject)]
        assert days == sorted(days)
        assert list(Counter(days).values()) == [3, 3]


def test_fetch_takes_one_subject_and_only_warns_of_a_checksum(mirror):
    with pytest.warns(UserWarning, match="never confirmed"):
        files = fetch("putemg", [3])
    assert sorted(files) == sorted(files[0].parent.glob("*.hdf5"))
    assert len(files) == 6
    with pytest.raises(DownloadError, match="emg_gestures-04-"):
        fetch("putemg", [4])


def test_every_trial_holds_the_gesture_of_its_label(mirror):
    subject = load_emg("putemg", 3)
    labelled = [run for record in range(6) for run in runs(record) if run[0] != -1]
    assert subject.labels.tolist() == [NAMES[code] for code, _ in labelled]
    for trial, (code, seconds) in zip(subject.signals, labelled, strict=True):
        assert heard_code(trial[0], subject.sampling_rate) == code
        assert trial.shape[1] == pytest.approx(seconds * subject.sampling_rate, abs=1)
    assert subject.notes == ("Left out 3.0 s without a label (code −1).",)
    assert "non-commercial" in subject.licence


def test_signals_are_millivolts_without_the_unlabelled_stretches(mirror):
    subject = load_emg("putemg", "03")
    assert subject.unit == "mV"
    fist = subject.signals[subject.labels.tolist().index("fist")]
    carrier = np.exp(2j * np.pi * tone(1) * np.arange(fist.shape[1]) / subject.sampling_rate)
    amplitudes = 2 * np.abs(fist @ carrier) / len(carrier)
    np.testing.assert_allclose(amplitudes, counts(1) * MILLIVOLTS, rtol=0.03)
    loudest = max(np.abs(trial[:, 50:-50]).max() for trial in subject.signals)
    assert loudest < UNLABELLED_COUNTS * MILLIVOLTS / 2


def test_second_day_is_held_out_and_records_are_the_groups(mirror):
    subject = load_emg("putemg", 3, channels=["EMG_1"])
    assert set(subject.groups[~subject.held_out]) == {1, 2, 3}
    assert set(subject.groups[subject.held_out]) == {4, 5, 6}


@pytest.mark.parametrize(
    ("name", "channels"), [("putemg", ["EMG_12", "EMG_2"]), ("sample_emg", ["c5", "c1"])]
)
def test_channels_are_chosen_by_name(mirror, name, channels):
    whole, part = load_emg(name), load_emg(name, channels=channels)
    assert part.channel_names == tuple(channels)
    index = [whole.channel_names.index(channel) for channel in channels]
    np.testing.assert_allclose(part.signals[3], whole.signals[3][index], atol=1e-5)
    with pytest.raises(ValueError, match="Choose channels from"):
        load_emg(name, channels=["elbow"])


def test_short_gesture_runs_on_into_rest_only():
    codes = np.array([0, 1, 0, 0, 0, 2, -1, -1, 3, 6, 0, 7, 7, 7, 7, 0, 8])
    assert [span for span in _spans(codes, 3) if span[0]] == [
        (1, 1, 4),
        (2, 5, 6),
        (3, 8, 9),
        (6, 9, 11),
        (7, 11, 15),
        (8, 16, 17),
    ]


def test_memory_stays_near_the_size_of_the_result(mirror, monkeypatch):
    # Float64, or all six records at once, would exceed this bound. The chunks shrink to scale.
    monkeypatch.setattr("ieml.datasets._putemg_record._ROWS_AT_ONCE", 500)
    read_putemg("03")
    tracemalloc.start()
    subject = read_putemg("03")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    values = sum(trial.size for trial in subject.signals)
    assert peak < 3 * np.float32().nbytes * values


@pytest.mark.parametrize(
    ("frequency", "gain"),
    [(f, 0) for f in (5, 30, 49.99, 50, 60, 90, 150, 1300)]
    + [(55, 1), (300, 1), (20, 0.5), (700, 0.5)],
)
def test_filter_scales_a_tone_without_shifting_it(frequency, gain):
    wave = np.sin(2 * np.pi * frequency * np.arange(int(23 * RATE)) / RATE + 1)
    signals = np.array([wave], dtype=np.float32)
    filter_record(signals)
    np.testing.assert_allclose(signals[0, 3000:-3000], gain * wave[3000:-3000], atol=0.03)


@pytest.fixture
def tables():
    return pytest.importorskip("tables", reason="needs the putemg extra")


def test_without_pytables_the_extra_is_named_before_any_download(monkeypatch):
    monkeypatch.setitem(sys.modules, "tables", None)
    with pytest.raises(ImportError, match=r"extra 'putemg'. Run: pip install tables"):
        load_emg("putemg")


def python_2_names(names):
    """A list of NumPy strings as Python 2 pickles it, which calls functions when loaded."""
    scalar = "cnumpy.core.multiarray\nscalar\n(cnumpy\ndtype\n(S'S{}'\ntRS'{}'\ntRa"
    return np.bytes_("(l" + "".join(scalar.format(len(name), name) for name in names) + ".")


def test_refused_names_give_way_to_the_documented_positions(tmp_path, tables):
    def pickle_as_python_2():
        with tables.open_file(file, "a") as store:
            attributes = store.root.data.table.attrs
            for name in [name for name in attributes._f_list() if name.startswith("values_block")]:
                if name.endswith("_kind"):
                    attributes[name] = python_2_names(attributes[name])

    file, channels = tmp_path / "record.hdf5", ["EMG_24", "EMG_1", "EMG_7"]
    write_record(file, [(0, 0.3), (2, 0.8)])
    table, by_name = pd.read_hdf(file), read_record(file, channels)
    pickle_as_python_2()
    np.testing.assert_equal(read_record(file, channels), by_name)

    table.drop(columns="TRAJ_1").to_hdf(file, key="data", mode="w", format="table")
    pickle_as_python_2()
    with pytest.raises(ValueError, match="lacks the columns EMG_24"):
        read_record(file, channels)


def test_a_missing_label_is_unlabelled(tmp_path):
    file = tmp_path / "record.hdf5"
    write_record(file, [(2, 1.1)])
    table = pd.read_hdf(file)
    table.iloc[10:20, -1] = np.nan
    table.to_hdf(file, key="data", mode="w", format="table")
    assert read_record(file, ["EMG_1"])[1][:30].tolist() == [2] * 10 + [-1] * 10 + [2] * 10


def test_damaged_records_are_named(tmp_path, tables):
    file = tmp_path / "record.hdf5"
    file.write_text("<html>Service unavailable</html>")
    with pytest.raises(ValueError, match=r"record\.hdf5 is not a putEMG record"):
        read_record(file, ["EMG_1"])

    write_record(file, [(0, 1.1)])
    table = pd.read_hdf(file)
    for damaged, message in [
        (table.drop(columns="TRAJ_GT"), "lacks the columns TRAJ_GT"),
        (table.assign(EMG_1=np.nan), "missing values in the column EMG_1"),
        (table.iloc[:10], "less than a second"),
    ]:
        damaged.to_hdf(file, key="data", mode="w", format="table")
        with pytest.raises(ValueError, match=message):
            read_record(file, ["EMG_1"])


def test_unknown_code_is_refused(tmp_path, monkeypatch):
    file = tmp_path / "record.hdf5"
    write_record(file, [(0, 1.1)])
    pd.read_hdf(file).assign(TRAJ_GT=4.0).to_hdf(file, key="data", mode="w", format="table")
    monkeypatch.setattr("ieml.datasets._putemg.fetch_files", lambda source, paths: [file] * 6)
    with pytest.raises(ValueError, match=r"unknown gesture codes \[4\]"):
        load_emg("putemg")


class Touch:
    def __init__(self, file):
        self.file = file

    def __reduce__(self):
        return Path.touch, (self.file,)


def test_reading_runs_no_code_from_the_file(tmp_path, tables):
    file, mark = tmp_path / "record.hdf5", tmp_path / "mark"
    write_record(file, [(0, 1.1)])
    with tables.open_file(file, "a") as store:
        for node in (store.root, store.root.data, store.root.data.table):
            node._v_attrs.extra = Touch(mark)
    mark.unlink(missing_ok=True)
    assert read_record(file, ["EMG_1"])[0].shape == (1, round(1.1 * RATE))
    assert not mark.exists()
    assert tables.attributeset.pickle is pickle
