import edfio
import numpy as np
import pytest
from scipy.io import wavfile

from ieml.own_data import read_examples
from ieml.own_data._readers import _blocks, _edf
from tests.own_data.readers.binary_files import (
    RATE,
    SIGNAL,
    all_values,
    opened,
    replace_bytes,
    runs,
    write_edf,
    write_wav24,
)


@pytest.mark.parametrize("suffix", ["edf", "bdf"])
def test_blocks_give_exactly_what_edfio_reads_from_the_whole_file(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(_blocks, "_VALUES_AT_ONCE", 800)
    monkeypatch.setattr(_edf, "_BYTES_AT_ONCE", 1500)
    path = write_edf(tmp_path / f"run.{suffix}", [(0.5, 1, "a"), (5.25, None, "кулак")])
    whole = getattr(edfio, f"read_{suffix}")(path)
    table = opened(path)
    expected = np.array([signal.data for signal in whole.signals])
    np.testing.assert_array_equal(table.read([1, 0]).values.T, expected[::-1])
    assert table.peek(1, slice(0, 300, 10)) == expected[1, :300:10].tolist()
    assert (table.n_rows, runs(table.annotations)) == (600, [(50, 150, "a"), (525, 526, "кулак")])
    assert not table.notes


@pytest.mark.parametrize("micro", [b"uV ", b"\xb5V ", "µV".encode(), "μV".encode()])
def test_units_are_reported_and_not_converted(tmp_path, micro):
    path = write_edf(tmp_path / "run.edf", units=("xV", "mV"))
    table = opened(replace_bytes(path, (b"xV      ", micro.ljust(8))))
    assert table.units == ["uV", "mV"]
    np.testing.assert_allclose(all_values(table), SIGNAL, atol=0.02)


def test_labels_that_name_several_sensors_give_the_types(tmp_path):
    mixed = write_edf(tmp_path / "mixed.edf", labels=("EEG Fpz", "EMG chin"))
    assert opened(mixed).sensors == ["eeg", "emg"]
    assert (
        len(set(opened(write_edf(tmp_path / "one.edf", labels=("EMG 1", "Flexor"))).sensors)) == 1
    )


def test_bad_spans_and_pauses_are_no_classes(tmp_path):
    events = [(0, 1, "badminton"), (1, 0.5, "BAD_motion"), (2, 0, "boundary"), (3, 1, "edge")]
    events += [(4, 0.25, "BAD_ACQ_SKIP"), (5.5, 9, "bad blink"), (0, 0, "New Segment")]
    table = opened(write_edf(tmp_path / "run.edf", events))
    assert table.annotations.names == ["badminton", "edge"]
    assert table.bad_spans == [(100, 150), (400, 425), (550, 600)]
    assert table.pauses == [200, 400, 425]


def test_a_discontinuous_file_has_pauses_and_its_events_follow_the_samples(tmp_path):
    events = [(1, 1, "before"), (2.5, 5, "across"), (5, None, "within"), (8.5, 0.25, "after")]
    path = write_edf(tmp_path / "run.edf", events)
    later = [(b"+%d\x14\x14" % n, b"+%d\x14\x14" % (n + 4)) for n in (3, 4, 5)]
    table = opened(replace_bytes(path, (b"EDF+C", b"EDF+D"), *later))
    assert table.pauses == [300]
    assert runs(table.annotations) == [
        (100, 200, "before"),
        (250, 350, "across"),
        (450, 475, "after"),
    ]
    assert table.notes == ["Left out the annotations within a pause: 1."]


@pytest.mark.parametrize("suffix", ["edf", "bdf"])
def test_annotations_in_another_encoding(tmp_path, suffix):
    path = write_edf(tmp_path / f"run.{suffix}", [(0, 2, "XXXXXXXXXXXX"), (3, 2, "rest")])
    replace_bytes(path, (b"XXXXXXXXXXXX", "сжатиекулака".encode("cp1251")))
    (note,) = opened(path).notes
    assert note.is_warning and "`encoding='cp1251'`" in note
    examples = read_examples(path, "annotations", encoding="cp1251")
    assert set(examples.y) == {"сжатиекулака", "rest"}
    assert not any("encoding" in note for note in examples.notes)
    with pytest.raises(ValueError, match=r"not in the `encoding` 'ascii'.*`encoding='latin-1'`"):
        opened(path, encoding="ascii")
    assert len(opened(path, encoding="latin-1").annotations.names) == 2


def test_a_file_that_is_cut_short_gives_its_whole_records_and_a_warning(tmp_path):
    path = write_edf(tmp_path / "run.edf")
    path.write_bytes(path.read_bytes()[:-10])
    table = opened(path)
    assert table.n_rows == 500 and "5 data records and a part" in table.notes[0]
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(ValueError, match="damaged or cut short: it ends within its header"):
        opened(path)


def test_a_librarys_warning_while_loading_becomes_a_note(tmp_path):
    path = write_edf(tmp_path / "run.edf")
    table = opened(replace_bytes(path, (b"-32768  -32768  ", b"32767   -32768  ")))
    all_values(table)
    (note,) = table.notes
    assert note.startswith("Warning: reading run.edf:") and "uncalibrated" in note


def test_24_bit_samples_are_the_numbers_in_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(_blocks, "_VALUES_AT_ONCE", 500)
    samples = np.c_[SIGNAL, [2**23 - 1, -(2**23)]]
    table = opened(write_wav24(tmp_path / "run.wav", samples))
    np.testing.assert_array_equal(all_values(table), samples)
    assert (table.rate, table.n_rows, table.notes) == (RATE, 601, [])


@pytest.mark.parametrize("dtype", ["uint8", "int16", "int32", "int64", "float32", "float64"])
def test_other_samples_keep_their_values_and_type(tmp_path, dtype):
    samples = (SIGNAL % 256).astype(dtype)
    path = tmp_path / "run.wav"
    wavfile.write(path, RATE, samples.T)
    np.testing.assert_array_equal(all_values(opened(path)), samples, strict=True)
    if dtype != "int64":
        path.write_bytes(path.read_bytes()[: -200 * samples.itemsize])
        table = opened(path)
        np.testing.assert_array_equal(all_values(table), samples[:, :500], strict=True)
        assert "shorter than its header says" in table.notes[0]
