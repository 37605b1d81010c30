import sys

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from ieml.own_data import read_examples
from ieml.own_data._options import Options
from ieml.own_data._readers import _blocks
from ieml.own_data._readers._objects import open_object
from ieml.signals import TimeDomainFeatures
from tests.own_data.readers.binary_files import (
    LABELS,
    RATE,
    SIGNAL,
    TRIALS,
    WHOLE,
    all_values,
    make_epochs,
    make_raw,
    need,
    opened,
    replace_bytes,
    runs,
    write_mat73,
)

TRIAL_RUNS = [(100 * n, 100 * n + 100, label) for n, label in enumerate(LABELS)]


def records(**fields):
    rows = list(zip(*fields.values(), strict=True))
    return np.array(rows, dtype=[(name, object) for name in fields])


def write_eeglab(path, data=SIGNAL, **fields):
    basics = {"data": data, "srate": float(RATE), "nbchan": 2, "pnts": 600, "trials": 1}
    basics |= {"xmin": 0.0, "xmax": 0.99, "chanlocs": records(labels=["C3", "C4"])}
    savemat(path, {"EEG": basics | fields}, appendmat=False)
    return path


def write_brainvision(folder, markers="", data_file="run.eeg", marker_file="run.vmrk"):
    shared = f"[Common Infos]\nCodepage=UTF-8\nDataFile={data_file}\n"
    (folder / "run.vhdr").write_text(
        f"Brain Vision Data Exchange Header File Version 1.0\n{shared}MarkerFile={marker_file}\n"
        "DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=2\n"
        "SamplingInterval=10000\n[Binary Infos]\nBinaryFormat=INT_16\n"
        "[Channel Infos]\nCh1=C3,,1,V\nCh2=C4,,1,V\n"
    )
    (folder / "run.vmrk").write_text(
        f"Brain Vision Data Exchange Marker File, Version 1.0\n{shared}[Marker Infos]\n{markers}"
    )
    SIGNAL.T.astype("<i2").tofile(folder / "run.eeg")
    return folder / "run.vhdr"


@pytest.mark.parametrize("name", [None, "run_raw.fif", "run.fif", "run_raw.fif.gz"])
def test_a_raw_tells_its_units_bad_parts_and_joins(tmp_path, monkeypatch, name):
    monkeypatch.setattr(_blocks, "_VALUES_AT_ONCE", 500)
    parts = [make_raw([(0, 2, "a"), (1, 0.5, "BAD_motion")]), make_raw([(1, 2, "b")])]
    raw = need("mne").concatenate_raws(parts, verbose="error")
    raw.set_channel_types({"C4": "emg"})
    raw.info["bads"] = ["C4"]
    if name:
        raw.save(tmp_path / name, verbose="error")
    table = opened(tmp_path / name) if name else open_object(raw, "Raw")
    assert (table.units, table.sensors, table.bad_channels) == (["V", "V"], ["eeg", "emg"], [1])
    assert (table.bad_spans, table.pauses, table.n_rows) == ([(100, 150)], [600], 1200)
    assert runs(table.annotations) == [(0, 200, "a"), (700, 900, "b")]
    np.testing.assert_array_equal(all_values(table), np.tile(SIGNAL, 2))
    assert not table.notes


def test_a_new_segment_is_a_pause(tmp_path):
    need("mne")
    markers = "Mk1=New Segment,,1,1,0\nMk2=S,a,11,50,0\nMk3=New Segment,,301,1,0\n"
    table = opened(write_brainvision(tmp_path, markers + "Mk4=Bad Interval,User,401,20,0\n"))
    assert (table.pauses, table.bad_spans, table.annotations.names) == (
        [300],
        [(400, 420)],
        ["S/a"],
    )


def test_a_warning_of_mne_becomes_a_note(tmp_path):
    need("mne")
    (note,) = opened(write_brainvision(tmp_path, "Mk1=S,a,1,5,0\nMk2=S,b,9001,5,0\n")).notes
    assert note.is_warning and "run.vhdr" in note and "Omitted 1 annotation" in note


@pytest.mark.parametrize("name", [None, "trials-epo.fif", "trials.fif"])
def test_epochs_are_trials_labelled_by_their_events_or_metadata(tmp_path, monkeypatch, name):
    monkeypatch.setattr(_blocks, "_VALUES_AT_ONCE", 1000)
    data = make_epochs(metadata=pd.DataFrame({"side": list("xxxyyy"), "delay": np.arange(6) / 7}))
    if name:
        data.save(tmp_path / name, verbose="error")
        data = tmp_path / name
    examples = read_examples(data, "annotations", **WHOLE)
    np.testing.assert_allclose(examples.X, TimeDomainFeatures().fit_transform(TRIALS))
    assert (examples.y.tolist(), len(set(examples.groups))) == (LABELS, 6)
    assert read_examples(data, "side", **WHOLE).y.tolist() == list("xxxyyy")


def test_epoch_counts_from_the_event_and_not_from_the_start_of_a_trial():
    epochs = make_epochs(tmin=-0.2)
    notes = read_examples(epochs, "annotations").notes
    assert any("give `epoch` from 0 to 0.79" in note for note in notes)
    examples = read_examples(epochs, "annotations", epoch=(0, 0.79), window_seconds=0.79)
    np.testing.assert_allclose(examples.X, TimeDomainFeatures().fit_transform(TRIALS[:, :, 20:99]))
    for epoch in [(-0.5, 0.5), (0, 2)]:
        with pytest.raises(ValueError, match=r"Omit `epoch`, or give a part between 0 and 0\.79"):
            read_examples(epochs, "annotations", epoch=epoch)


def test_lazy_epochs_lose_their_bad_trials_and_the_users_object_does_not():
    raw = make_raw([(1.2, 0.1, "BAD_motion")])
    events = np.array([[250 + 100 * n, 0, 1 + n % 2] for n in range(6)])
    epochs = need("mne").Epochs(raw, events, tmin=0, tmax=0.99, baseline=None, verbose="error")
    table = open_object(epochs, "Epochs")
    np.testing.assert_array_equal(all_values(table), np.hstack(np.delete(TRIALS, 1, axis=0)))
    assert [text for _, _, text in runs(table.annotations)] == list("11212")
    assert len(epochs.events) == 6 and not epochs.preload


@pytest.mark.parametrize(("types", "in_fdt"), [(["a", "boundary"], False), ([7, -99], True)])
def test_a_continuous_eeglab_set(tmp_path, types, in_fdt):
    need("mne")
    SIGNAL.T.astype("<f4").tofile(tmp_path / "run.fdt")
    events = records(type=types, latency=[101.0, 300.5], duration=[np.nan, 50.0])
    table = opened(
        write_eeglab(tmp_path / "run.set", "run.fdt" if in_fdt else SIGNAL, event=events)
    )
    assert (table.names, table.rate, table.pauses) == (["C3", "C4"], RATE, [300])
    assert runs(table.annotations) == [(100, 101, str(types[0]))]
    np.testing.assert_allclose(all_values(table), SIGNAL * 1e-6)
    with pytest.raises(ValueError, match=r"Give its \.set file, run\.set"):
        opened(tmp_path / "run.fdt")


def test_an_eeglab_set_of_epochs(tmp_path):
    need("mne")
    fields = {"event": records(type=LABELS, latency=np.arange(6) * 100 + 1.0)}
    fields |= {"epoch": records(eventtype=LABELS), "pnts": 100, "trials": 6}
    table = opened(write_eeglab(tmp_path / "run.set", np.moveaxis(TRIALS, 0, 2), **fields))
    assert (table.trial_length, runs(table.annotations)) == (100, TRIAL_RUNS)
    np.testing.assert_allclose(all_values(table), SIGNAL * 1e-6)


def test_an_eeglab_set_in_matlabs_format_7_3(tmp_path):
    need("mne"), need("pymatreader")
    fields = {"data": SIGNAL, "srate": RATE, "nbchan": 2, "pnts": 600, "trials": 1}
    path = write_mat73(tmp_path / "run.set", {"EEG": fields | {"chanlocs": {"labels": ["A", "B"]}}})
    np.testing.assert_allclose(all_values(opened(path)), SIGNAL * 1e-6)


def test_a_model_that_took_an_eeglab_set_as_a_matrix_gets_the_same_values(tmp_path, monkeypatch):
    path = write_eeglab(tmp_path / "run.set")
    np.testing.assert_array_equal(all_values(opened(path, ["EEG.data_1", "EEG.data_2"])), SIGNAL)
    monkeypatch.setitem(sys.modules, "mne", None)
    table = opened(path, sampling_rate=RATE)
    assert table.names == ["EEG.data_1", "EEG.data_2"]
    assert "pip install mne" in table.notes[-1]
    with pytest.raises(ValueError, match="extra 'mne': pip install mne"):
        opened(path)


def test_mne_reads_a_format_that_has_no_entry_here(tmp_path):
    need("mne")
    np.zeros((64, 600)).T.astype("<i2").tofile(tmp_path / "run.nxe")  # Nexstim's eXimia
    table = opened(tmp_path / "run.nxe")
    assert (table.rate, table.n_rows, len(table.names)) == (1450, 600, 64)


@pytest.mark.parametrize("name", ["run.ds", "run.mff"])
def test_a_recording_that_is_a_folder_goes_to_mne(tmp_path, monkeypatch, name):
    (tmp_path / name).mkdir()
    (tmp_path / name / "signal.bin").write_bytes(bytes(100))
    raw = make_raw([(n, 1, label) for n, label in enumerate(LABELS)])
    monkeypatch.setattr(need("mne").io, "read_raw", lambda path, verbose: {name: raw}[path.name])
    assert runs(opened(tmp_path / name).annotations) == TRIAL_RUNS


@pytest.mark.parametrize("suffix", ["set", "cnt", "dat", "asc", "hdr", "data"])
def test_a_table_of_text_stays_text_whatever_its_extension(tmp_path, suffix):
    (tmp_path / f"run.{suffix}").write_text("a,b\n1,2\n3,4\n")
    assert opened(tmp_path / f"run.{suffix}").names == ["a", "b"]


@pytest.mark.parametrize("place", ["//server.invalid/", "\\\\server.invalid\\", "s3://none/"])
def test_a_reference_to_the_network_never_reaches_mne(tmp_path, monkeypatch, place):
    mne = need("mne")
    for reader in ("read_raw_brainvision", "read_raw_eeglab"):
        monkeypatch.setattr(mne.io, reader, lambda *_, **__: pytest.fail("MNE was called"))
    for option in ("data_file", "marker_file"):
        with pytest.raises(ValueError, match="network address"):
            opened(write_brainvision(tmp_path, **{option: f"{place}run.eeg"}))
    with pytest.raises(ValueError, match="network address"):
        opened(write_eeglab(tmp_path / "run.set", f"{place}run.fdt"))


def test_a_split_fif_file_is_followed_only_on_this_computer(tmp_path, monkeypatch):
    mne = need("mne")
    data = np.random.default_rng(0).integers(-9, 9, (2, 200_000)).astype(float)
    raw = mne.io.RawArray(data, mne.create_info(2, 10_000, "eeg"), verbose="error")
    path = tmp_path / "a_long_name_raw.fif"
    raw.save(path, split_size="2MB", verbose="error")
    np.testing.assert_array_equal(all_values(opened(path)), data)
    replace_bytes(path, (b"a_long_name_raw-1.fif", b"//a.invalid/raw-1.fif"))
    monkeypatch.setattr(mne.io, "read_raw_fif", lambda *_, **__: pytest.fail("MNE was called"))
    with pytest.raises(ValueError, match="network address"):
        opened(path)


def test_only_the_chosen_channels_are_asked_of_mne(monkeypatch):
    raw = make_raw()
    asked = []
    get_data = raw.get_data
    monkeypatch.setattr(raw, "get_data", lambda p, *a, **k: asked.append(p) or get_data(p, *a, **k))
    open_object(raw, "Raw", Options()).read([1])
    assert asked == [[1]]
