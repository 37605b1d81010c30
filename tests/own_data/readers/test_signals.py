import pickle
import sys

import edfio
import numpy as np
import pytest
from scipy.io import savemat, wavfile

from ieml.own_data import read_examples
from ieml.signals import TimeDomainFeatures

TRIALS = np.random.default_rng(0).integers(-900, 900, (6, 2, 100)).astype(float)
SIGNAL = np.concatenate(TRIALS, axis=1)
LABELS = ["rest", "left", "left", "rest", "right", "right"]
WHOLE = {"window_seconds": 1, "step_seconds": 1}


def assert_trials(examples, trials=TRIALS, labels=LABELS):
    np.testing.assert_allclose(examples.X, TimeDomainFeatures().fit_transform(trials), atol=1e-6)
    assert (examples.y.tolist(), len(set(examples.groups))) == (labels, len(labels))


def write_edf(path, duration=1, extra=()):
    kind = "Bdf" if path.suffix == ".bdf" else "Edf"
    ranges = {"physical_range": (-1000, 1000), "digital_range": (-1000, 1000)}
    signals = [
        getattr(edfio, f"{kind}Signal")(data, 100, label=name, **ranges)
        for name, data in zip(["C3..", "C4.."], SIGNAL, strict=True)
    ]
    events = [edfio.EdfAnnotation(n, duration, text) for n, text in enumerate(LABELS)]
    getattr(edfio, kind)([*signals, *extra], annotations=events).write(path)
    return path


@pytest.mark.parametrize("name", ["run.edf", "run.bdf", "run.dat"])
def test_each_annotation_is_a_trial_at_the_files_rate(tmp_path, name):
    assert_trials(read_examples(write_edf(tmp_path / name), "annotations", **WHOLE))
    notes = read_examples(tmp_path / name, "annotations", sampling_rate=160).notes
    assert f"Warning: {name} states 100 Hz, but `sampling_rate` is 160 Hz." in notes


def test_annotations_without_a_duration_need_an_epoch(tmp_path):
    path = write_edf(tmp_path / "run.edf", duration=None)
    with pytest.raises(ValueError, match="event markers"):
        read_examples(path, "annotations")
    assert_trials(read_examples(path, "annotations", epoch=(0, 1), **WHOLE))


def test_channels_at_another_rate_are_left_out_unless_named(tmp_path):
    slow = edfio.EdfSignal(SIGNAL[0, :120], 20, label="Breath")
    path = write_edf(tmp_path / "run.edf", extra=[slow])
    assert_trials(examples := read_examples(path, "annotations", **WHOLE))
    assert "'Breath': not at 100 Hz" in examples.notes[0]
    assert read_examples(path, "annotations", channels="Br*", **WHOLE).length == 20


def test_biosemi_triggers_lose_their_status_bits(tmp_path):
    codes = np.zeros(600)
    codes[::100] = [1, 2, 1, 2, 1, 2]
    full = (-(2**23), 2**23 - 1)
    status = edfio.BdfSignal(codes - 2**20, 100, label="Status", physical_range=full)
    path = write_edf(tmp_path / "run.bdf", extra=[status])
    assert_trials(read_examples(path, "Status", epoch=(0, 1), **WHOLE), labels=list("121212"))


def test_wav_files_give_their_channels_and_rate(tmp_path):
    for n, (trial, label) in enumerate(zip(TRIALS, LABELS, strict=True)):
        wavfile.write(tmp_path / f"{n}_{label}.wav", 100, trial.T.astype(np.int16))
    assert_trials(read_examples(tmp_path, "class", pattern="*_{class}.wav", **WHOLE))
    wavfile.write(tmp_path / "7_rest.wav", 200, TRIALS[0].T.astype(np.int16))
    with pytest.raises(ValueError, match=r"7_rest.wav is at 200 Hz"):
        read_examples(tmp_path, "class", pattern="*_{class}.wav")


def write_brainvision(folder):
    shared = "[Common Infos]\nCodepage=UTF-8\nDataFile=run.eeg\n"
    (folder / "run.vhdr").write_text(
        f"Brain Vision Data Exchange Header File Version 1.0\n{shared}MarkerFile=run.vmrk\n"
        "DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=2\n"
        "SamplingInterval=10000\n[Binary Infos]\nBinaryFormat=INT_16\n"
        "[Channel Infos]\nCh1=C3,,1,V\nCh2=C4,,1,V\n"
    )
    marks = "".join(f"Mk{n + 1}=S,{text},{100 * n + 1},100,0\n" for n, text in enumerate(LABELS))
    (folder / "run.vmrk").write_text(
        f"Brain Vision Data Exchange Marker File, Version 1.0\n{shared}[Marker Infos]\n{marks}"
    )
    SIGNAL.T.astype("<i2").tofile(folder / "run.eeg")
    return folder / "run.vhdr"


def test_fif_and_brainvision_are_read_by_mne(tmp_path):
    mne = pytest.importorskip("mne", reason="needs the extra mne")
    info = mne.create_info(["C3", "C4"], 100, "eeg")
    raw = mne.io.RawArray(SIGNAL, info, first_samp=250, verbose="error")
    raw.set_annotations(mne.Annotations(range(6), 1, LABELS))
    raw.save(tmp_path / "run_raw.fif", verbose="error")
    assert_trials(read_examples(tmp_path / "run_raw.fif", "annotations", **WHOLE))
    examples = read_examples(write_brainvision(tmp_path), "annotations", **WHOLE)
    assert_trials(examples, labels=[f"S/{label}" for label in LABELS])


def test_without_mne_the_error_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "mne", None)
    (tmp_path / "run.gdf").write_bytes(b"GDF 2.20" + bytes(300))
    for path in (tmp_path / "run.gdf", write_brainvision(tmp_path)):
        with pytest.raises(ValueError, match="extra 'mne': pip install mne"):
            read_examples(path, "annotations")
    with pytest.raises(ValueError, match=r"Give its \.vhdr file"):
        read_examples(tmp_path / "run.eeg", "annotations")


@pytest.mark.parametrize(
    ("form", "channels"), [("npz", 1), ("npz", 2), ("mat", 1), ("mat", 2), ("mat, trials last", 2)]
)
def test_an_array_of_trials_takes_a_label_for_each(tmp_path, form, channels):
    trials, path = TRIALS[:, :channels], tmp_path / f"trials.{form[:3]}"
    arrays = {"X": np.moveaxis(trials, 0, 2) if "last" in form else trials, "y": LABELS}
    arrays |= {"speed": np.random.default_rng(0).random(6), "fs": 100}
    np.savez(path, **arrays) if form == "npz" else savemat(path, arrays)
    assert_trials(read_examples(path, "y", sampling_rate=100, **WHOLE), trials)


def test_matrices_of_trials_are_described(tmp_path):
    savemat(tmp_path / "data.mat", {"rest_ch1": TRIALS[:, 0], "fist_ch1": TRIALS[:, 1]})
    with pytest.raises(ValueError, match=r"rest_ch1 \(6, 100\).* stack them"):
        read_examples(tmp_path / "data.mat", "gesture", sampling_rate=100)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (pickle.dumps([1, 2]), "Python pickle"),
        (b"XDF:\x01", "an XDF file"),
        (SIGNAL.astype("<f4").tobytes(), "is binary"),
        ((SIGNAL // 100 + 60).astype("<i4").tobytes(), "is binary"),
        (b"RIFF\x10\x00\x00\x00WAVEfmt ", "cannot be read as WAV"),
        (b"\xffBIOSEMI" + b" " * 100, "cannot be read as BDF"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_no_binary_file_is_parsed_as_text(tmp_path, content, message):
    (tmp_path / "data.csv").write_bytes(content)
    with pytest.raises(ValueError, match=message):
        read_examples(tmp_path / "data.csv", "last")
