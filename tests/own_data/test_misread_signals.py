"""Columns, labels and signals that would be misread: each is handled, or gets advice that helps."""

import json

import numpy as np
import pandas as pd
import pytest

from ieml.cli import main
from ieml.own_data import fit_model, predict_files, read_examples, score_files
from ieml.own_data._packing import Packing, find_packing, looks_channel_major
from ieml.own_data._readers._table import TextColumn
from tests.own_data.files import feature_table, recording, saved

WORDS = ("rest", "open", "fist")
NUMBERS = ("1", "2", "3")


def channels_of(examples):
    return [str(name) for name in examples.front[0].feature_names_in_]


def advice_in(examples):
    """Join the notes that name an option."""
    return " ".join(note for note in examples.notes if "`" in note)


def accuracy(training, test, **options):
    model = fit_model(read_examples(training, "gesture", **options))
    return score_files(model, test, "gesture")["accuracy"]


# Clocks


@pytest.mark.parametrize("n_samples", [30, 300])
@pytest.mark.parametrize("start", [0, 1_700_000_000_000])
def test_a_clock_that_restarts_in_each_file_is_no_channel(tmp_path, n_samples, start):
    rng = np.random.default_rng(0)
    for name in ["left_0", "left_1", "right_0", "right_1"]:
        table = pd.DataFrame(rng.normal(size=(n_samples, 2)), columns=["a", "b"])
        # The samples of one packet have the time at which it arrived.
        table["c"] = start + np.cumsum(rng.choice([0, 0, 1, 7, 16], n_samples))
        saved(table, tmp_path, f"{name}.csv")
    options = {"label": "side", "pattern": "{side}_*.csv", "sampling_rate": 100}
    examples = read_examples(tmp_path, **options)
    assert channels_of(examples) == ["a", "b"]
    assert "'c': it counts up like a time or an index. `keep`" in advice_in(examples)
    assert channels_of(read_examples(tmp_path, keep="c", **options)) == ["a", "b", "c"]


def test_a_drifting_channel_is_no_clock(tmp_path):
    table = recording()
    table["x"] += 2 * table.index
    examples = read_examples(saved(table, tmp_path), sampling_rate=100)
    assert channels_of(examples) == list("xyz")


# Sensors and bad channels


def opensignals(folder, devices):
    """Write two files, in which each device has a counter, a digital input and its sensors."""
    header = {}
    for position, sensors in reversed(list(enumerate(devices))):
        names = [f"CH{position}{n}" for n in range(len(sensors))]
        header[f"device {position}"] = {
            "position": position,
            "sampling rate": 100,
            "sensor": sensors,
            "column": ["nSeq", "DI", *names],
        }
    comments = f"# OpenSignals Text File Format\n# {json.dumps(header)}\n# EndOfHeader\n"
    rng = np.random.default_rng(0)
    for name in "ab":
        parts = [
            [np.arange(100), rng.integers(2, size=100), *rng.integers(999, size=(len(kinds), 100))]
            for kinds in devices
        ]
        rows = pd.DataFrame(np.vstack([column for part in parts for column in part]).T)
        text = rows.to_csv(sep="\t", header=False, index=False, lineterminator="\t\n")
        (folder / f"{name}.txt").write_text(comments + text)
    return {"data": folder, "label": "g", "pattern": "{g}.txt"}


@pytest.mark.parametrize("devices", [[["EMG", "EMG", "XYZ"]], [["EMG", "EMGBIT"], ["XYZ"]]])
def test_the_sensors_in_an_opensignals_header_are_told_apart(tmp_path, devices):
    files = opensignals(tmp_path, devices)
    assert "'CH00', 'CH01' (of the type 'emg'); 'CH" in advice_in(read_examples(**files))
    chosen = read_examples(**files, channels="CH00,CH01")
    assert not any(note.is_warning for note in chosen.notes)


def test_opensignals_of_one_sensor_gets_no_warning(tmp_path):
    examples = read_examples(**opensignals(tmp_path, [["EMG"], ["EMG", "EMG"]]))
    assert channels_of(examples) == ["CH00", "CH10", "CH11"]
    assert not any(note.is_warning for note in examples.notes)


@pytest.fixture
def fif(tmp_path):
    mne = pytest.importorskip("mne")

    def save(name, bads):
        samples = np.random.default_rng(list(name.encode())).normal(size=(3, 400))
        info = mne.create_info(["C3", "Cz", "C4"], 100, "eeg")
        raw = mne.io.RawArray(1e-5 * samples, info, verbose="error")
        raw.info["bads"] = bads
        raw.set_annotations(mne.Annotations([0, 2], 2, ["left", "right"]))
        raw.save(tmp_path / f"{name}_raw.fif", verbose="error")
        return tmp_path / f"{name}_raw.fif"

    return save


@pytest.mark.parametrize(
    ("options", "is_used"),
    [
        ({}, False),
        ({"channels": "C*"}, False),
        ({"keep": "Cz"}, True),
        ({"channels": "C3,Cz"}, True),
    ],
)
@pytest.mark.parametrize("place", [0, 1], ids=["first file", "later file"])
def test_a_bad_channel_is_used_only_on_request(fif, options, is_used, place):
    paths = [fif(str(n), ["Cz"] if n == place else []) for n in range(2)]
    examples = read_examples(paths, "annotations", **options)
    assert ("Cz" in channels_of(examples)) == is_used
    assert ("'Cz': marked as bad" in advice_in(examples)) != is_used


def test_a_model_that_needs_a_bad_channel_gets_advice_that_helps(fif):
    good = fif("good", [])
    bad = fif("bad", ["Cz"])
    for options, is_warned in [({}, True), ({"ignore": "Cz"}, False)]:
        notes = []
        model = fit_model(read_examples(good, "annotations", **options))
        predict_files(model, bad, tell=notes.append)
        assert ("marks 'Cz' as bad" in " ".join(notes)) == is_warned


# Labels


def with_label(folder, label, classes):
    """Save 60 rows of features, of which the first four have another label."""
    table = feature_table(classes=classes).astype({"gesture": object})
    table.loc[:3, "gesture"] = label
    return saved(table, folder)


@pytest.mark.parametrize("label", ["?", "NaN", "nan", "n/a", "<NA>", "#N/A", "#REF!", "\\N"])
def test_a_missing_label_is_no_class(tmp_path, label):
    path = with_label(tmp_path, label, WORDS)
    examples = read_examples(path, "gesture")
    assert (set(examples.y), len(examples.y)) == (set(WORDS), 56)
    assert "as missing, in 4 rows" in advice_in(examples)
    assert label in read_examples(path, "gesture", classes=[*WORDS, label]).y


@pytest.mark.parametrize("label", ["NA", "None", "null", "-"])
def test_a_doubtful_label_is_missing_only_among_numbers(tmp_path, label):
    assert set(read_examples(with_label(tmp_path, label, NUMBERS), "gesture").y) == set(NUMBERS)

    path = with_label(tmp_path, label, WORDS)
    examples = read_examples(path, "gesture")
    assert label in examples.y
    assert f"`drop_classes='{label}'`" in advice_in(examples)
    assert set(read_examples(path, "gesture", drop_classes=label).y) == set(WORDS)


def test_a_missing_label_is_not_scored_as_an_error(tmp_path):
    model = fit_model(read_examples(saved(feature_table(classes=WORDS), tmp_path), "gesture"))
    assert score_files(model, with_label(tmp_path, "?", WORDS), "gesture")["accuracy"] == 1


def test_a_signal_as_the_label_is_an_error_that_lists_its_values(tmp_path):
    with pytest.raises(ValueError, match=r"needs 2 to 200 classes, but 'x' has 1,\d{3}: '"):
        read_examples(saved(recording(classes=WORDS), tmp_path), "x")


def test_choosing_among_many_labels_does_not_compare_every_pair():
    comparisons = []

    class CountingName(str):
        __hash__ = str.__hash__

        def __eq__(self, other):
            comparisons.append(other)
            return super().__eq__(other)

    rows = np.arange(300)
    names = [CountingName(row) for row in rows]
    chosen = TextColumn(rows, rows + 1, rows, names, list(rows)).only(names[1:])
    assert len(chosen.codes) == 299
    assert len(comparisons) < 3 * len(names)


# Packed rows


def muscles(n_samples, n_channels, seed=0):
    """Raw EMG whose channels differ in gain, and in their activity from one gesture to the next."""
    rng = np.random.default_rng(seed)
    activity = rng.lognormal(sigma=0.8, size=(4, n_channels))
    return np.repeat(activity, n_samples // 4, axis=0) * rng.normal(size=(n_samples, n_channels))


@pytest.mark.parametrize(("n_channels", "per_row"), [(2, 8), (3, 4), (8, 2), (8, 8)])
def test_packed_rows_are_recognised_in_either_order(n_channels, per_row):
    rows = muscles(400 * per_row, n_channels).reshape(400, per_row, n_channels)
    assert find_packing(rows.reshape(400, -1)) == Packing(n_channels, is_channel_major=False)
    if per_row == 8:
        by_channel = rows.transpose(0, 2, 1).reshape(400, -1)
        assert find_packing(by_channel) == Packing(n_channels, is_channel_major=True)


@pytest.mark.parametrize("n_channels", [4, 6, 8, 12, 64])
def test_separate_electrodes_are_not_taken_for_packed_rows(n_channels):
    assert not any(find_packing(muscles(400, n_channels, seed)) for seed in range(20))
    assert find_packing(np.random.default_rng(0).normal(size=(400, n_channels))) is None


@pytest.mark.parametrize("axes", [None, "channel,time"])
def test_the_note_on_packed_rows_helps(tmp_path, axes):
    samples = muscles(3200, 3).round(3)
    rows = samples.reshape(400, 8, 3)
    rows = rows.transpose(0, 2, 1) if axes else rows
    table = pd.DataFrame(rows.reshape(400, -1)).assign(gesture=np.arange(400) // 100)
    path = saved(table, tmp_path, header=False)
    advice = advice_in(read_examples(path, "last", sampling_rate=200))
    assert "8 samples of 3 channels, give `channels_per_row=3`" in advice
    assert ("`axes='channel,time'`" in advice) == bool(axes)

    unpacked = read_examples(path, "last", sampling_rate=200, channels_per_row=3, axes=axes)
    assert "channels_per_row" not in advice_in(unpacked)
    plain = pd.DataFrame(samples, columns=list("xyz")).assign(gesture=np.arange(3200) // 800)
    expected = read_examples(saved(plain, tmp_path), "gesture", sampling_rate=200)
    np.testing.assert_array_equal(unpacked.X, expected.X)


@pytest.mark.parametrize("order", ["time,channel", "channel,time"])
def test_packed_trials_in_the_other_order_get_a_warning(tmp_path, order):
    gestures = np.arange(30) % 3
    loudness = 1 + 4 * np.eye(3)[gestures][:, None]
    onset = np.linspace(0.1, 1, 60)[:, None]
    trials = np.random.default_rng(0).normal(size=(30, 60, 3)) * loudness * onset
    rows = trials if order == "time,channel" else trials.transpose(0, 2, 1)
    path = saved(pd.DataFrame(rows.reshape(30, -1)).assign(y=gestures), tmp_path, header=False)
    options = {"sampling_rate": 100, "channels_per_row": 3}
    advice = advice_in(read_examples(path, "last", **options))
    assert ("channels are now mixed" in advice) == (order == "channel,time")
    assert "mixed" not in advice_in(read_examples(path, "last", axes=order, **options))


def test_an_onset_in_every_packed_trial_is_no_sign_of_the_other_order():
    onset = np.linspace(0.1, 1, 60)[:, None]
    assert not looks_channel_major(np.random.default_rng(0).normal(size=(30, 60, 3)) * onset)


# Offsets and envelopes


def counts(folder, seed, offset):
    table = recording(classes=WORDS, seed=seed).drop(columns="time")
    table[list("xyz")] = (5 * table[list("xyz")] + offset).round()
    return saved(table, folder, f"{seed}.csv")


def test_an_offset_under_pulse_features_gets_advice_that_helps(tmp_path):
    training = counts(tmp_path, 0, offset=512)
    test = counts(tmp_path, 1, offset=512)
    options = {"sampling_rate": 200, "features": "pulse"}
    assert "`band=(10, 100)`" in advice_in(read_examples(training, **options))
    assert not advice_in(read_examples(training, **options, band=(10, 100)))
    assert accuracy(training, test, **options) < 0.6
    assert accuracy(training, test, **options, band=(10, 100)) > 0.9


def test_an_offset_is_mentioned_only_where_it_matters(tmp_path):
    assert not advice_in(read_examples(counts(tmp_path, 0, offset=512), sampling_rate=200))
    centered = counts(tmp_path, 0, offset=0)
    assert not advice_in(read_examples(centered, sampling_rate=200, features="pulse"))


def steady_envelope(folder, seed):
    """An envelope whose noise is the same at every level."""
    codes = np.tile(np.repeat(np.arange(3), 300), 3)
    levels = np.array([[40, 40], [300, 80], [90, 350]])[codes]
    noise = np.random.default_rng(seed).normal(scale=8, size=levels.shape)
    table = pd.DataFrame((levels + noise).round(), columns=["flexor", "extensor"])
    return saved(table.assign(gesture=np.array(WORDS)[codes]), folder, f"{seed}.csv")


def test_an_envelope_with_steady_noise_gets_advice_that_helps(tmp_path):
    training = steady_envelope(tmp_path, 0)
    test = steady_envelope(tmp_path, 1)
    assert "`features='envelope'`" in advice_in(read_examples(training, sampling_rate=200))
    assert not advice_in(read_examples(training, sampling_rate=200, features="envelope"))
    assert accuracy(training, test, sampling_rate=200) < 0.6
    assert accuracy(training, test, sampling_rate=200, features="envelope") > 0.95


@pytest.mark.parametrize("offsets", [[512, 512, 512], [500, 800, 650]])
def test_raw_emg_is_no_envelope_even_if_its_offset_differs_by_class(tmp_path, offsets):
    table = recording(classes=WORDS).drop(columns="time")
    offset = table["gesture"].map(dict(zip(WORDS, offsets, strict=True)))
    table[list("xyz")] = table[list("xyz")].add(offset, axis=0)
    assert "envelope" not in advice_in(read_examples(saved(table, tmp_path), sampling_rate=200))


def test_the_command_takes_its_own_advice_word_for_word(tmp_path, capsys):
    command = ["fit", str(counts(tmp_path, 0, offset=512)), "--rate", "200", "--features", "pulse"]
    command += ["--label", "gesture", "--out", str(tmp_path / "model.json")]
    assert main(command) == 0
    advice = capsys.readouterr().err.partition("high-pass filter ")[2].partition(".\n")[0]
    assert main([*command, *advice.split()]) == 0
    assert (advice, "Warning" in capsys.readouterr().err) == ("--band 10 100", False)
