import shutil
from collections import Counter

import numpy as np
import pytest

from ieml.datasets import load_onset_trials, load_raw_trials
from ieml.datasets._paper_trials import _choose_subjects, cut_at_onsets
from ieml.datasets._sample import SAMPLE
from tests.datasets.putemg_records import MOVES, NAMES, counts, heard_code, write_subject

pytestmark = pytest.mark.filterwarnings("ignore:putemg.*differs from its listed SHA-256")
CODES = {name: code for code, name in NAMES.items()}


def gestures(n_times=260, rate=100.0):
    """Three gestures on four days. Channel b tells them apart; a is louder, and c is dead."""
    rng = np.random.default_rng(0)
    codes, days = np.tile([0, 1, 2], 16), np.repeat([1, 2, 3, 4], 12)
    signals = rng.normal(size=(48, 3, n_times)) * [[50], [1], [0]]
    signals[:, 1] *= 3.0 ** codes[:, None]
    return SAMPLE.recordings(
        "made up",
        signals=signals,
        labels=np.array(["weak", "medium", "strong"])[codes],
        groups=days,
        held_out=days == 4,
        group_unit="day",
        sampling_rate=rate,
        channel_names=("a", "b", "c"),
        unit="a.u.",
    )


def prepare(trials, channel=None, threshold=None):
    return cut_at_onsets(trials, channel, threshold, 200)


def test_trials_start_at_the_onset_of_the_telling_channel():
    whole = gestures()
    trials = prepare(whole, threshold=1.5)
    assert (trials.onset_channel, trials.threshold) == ("b", 1.5)
    centred = whole.signals - whole.signals[~whole.held_out].mean(axis=(0, 2))[:, None]
    onsets = (np.abs(centred[:, 1]) >= 1.5).argmax(axis=1)
    expected = [trial[:, k : k + 200] for trial, k in zip(centred, onsets, strict=True)]
    np.testing.assert_allclose(trials.signals, expected)
    assert trials.select([0]).threshold == 1.5


def test_channel_on_which_a_gesture_stays_silent_comes_last():
    assert prepare(gestures(), threshold=20).onset_channel == "a"


def test_held_out_trials_change_nothing_in_training():
    plain, changed = gestures(), gestures()
    changed.signals[changed.held_out] = changed.signals[changed.held_out, ::-1] * 100 + 7
    before, after = prepare(plain), prepare(changed)
    assert before.threshold == after.threshold
    np.testing.assert_array_equal(before.signals[~before.held_out], after.signals[~after.held_out])


def test_silent_and_late_trials_are_reported():
    whole = gestures()
    whole.signals[0] = 0
    whole.signals[46, :, :100] = 0
    trials = prepare(whole, "b", 1.0)
    assert trials.labels.tolist() == np.delete(whole.labels, [0, 46]).tolist()
    assert trials.notes == (
        "Left out the trials that never reach the threshold: 1 of weak.",
        "Left out the trials that end too soon: 1 of medium.",
    )


@pytest.mark.parametrize("threshold", [6.0, 1e9])
def test_losing_a_whole_gesture_is_an_error(threshold):
    with pytest.raises(ValueError, match=r"no training trial of .*weak"):
        prepare(gestures(), "b", threshold)


@pytest.mark.parametrize(("n_times", "rate"), [(600, 100), (300, 200)])
def test_trials_under_two_seconds_keep_every_sample(n_times, rate):
    assert prepare(gestures(n_times, 200.0)).sampling_rate == rate


def test_default_subjects_follow_the_data_set():
    assert _choose_subjects("sample_emg", None) == ["mg_s2"]
    assert _choose_subjects("kanoga_longterm", None) == ["1", "2", "3", "4", "5"]
    assert _choose_subjects("putemg", None) == ["03", "04", "05", "06", "07"]
    assert _choose_subjects("putemg", [54, "54", 3]) == ["54", "03"]
    assert _choose_subjects("putemg", "12") == ["12"]


def test_the_size_of_a_trial_is_an_argument():
    (raw,) = load_raw_trials("sample_emg", "rr_s1", n_values=800)
    (cut,) = load_onset_trials("sample_emg", "rr_s1", n_times=25)
    assert (raw.subject, raw.signals.shape[1:]) == ("rr_s1", (8, 100))
    assert (cut.subject, cut.signals.shape[1:]) == ("rr_s1", (8, 25))


def test_kanoga_has_the_papers_counts(public_data):
    assert load_raw_trials("kanoga_longterm", 1)[0].signals.shape == (320, 8, 300)
    (trials,) = load_onset_trials("kanoga_longterm", 1, threshold=1e-9)
    assert list(Counter(trials.labels).values()) == [40] * 7


def runs(record):
    """Gestures of 1 s and 3 s in turn. The last fist is cut off by an unlabelled stretch."""
    moves = [[(code, 1), (0, 2.1)] if (code + record) % 2 else [(code, 3.01)] for code in MOVES]
    rests = [(0, 3.1), (-1, 0.1), (0, 3.1), (-1, 0.1)]
    return [*rests, *(run for move in moves for run in move), (1, 1), (-1, 0.1)]


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    folder = tmp_path_factory.mktemp("putemg")
    write_subject(folder / "mirror", runs)
    yield folder
    shutil.rmtree(folder)


@pytest.fixture
def putemg(records, monkeypatch, isolated_data):
    monkeypatch.setenv("IEML_DATA_MIRROR", str(records / "mirror"))
    monkeypatch.setenv("IEML_DATA_DIR", str(records / "cache"))


def test_putemg_gives_2400_values_over_three_seconds(putemg):
    (subject,) = load_raw_trials("putemg", [3])
    assert subject.signals.shape == (48, 8, 300)
    assert subject.sampling_rate == 100
    assert Counter(subject.labels.tolist()) == dict.fromkeys(NAMES.values(), 6)
    for trial, label in zip(subject.signals, subject.labels, strict=True):
        assert heard_code(trial[0, :95], 100) == CODES[label]
    assert subject.notes[1:] == (
        "Left out the trials that end before 3 s: 6 of fist, 21 of rest.",
        "Left out 6 trials of rest, to balance the classes.",
    )


def test_putemg_onsets_are_in_millivolts_at_the_amplifier(putemg):
    (trials,) = load_onset_trials("putemg", [3], channel="EMG_4")
    assert (trials.threshold, trials.sampling_rate) == (30, 100)
    assert trials.signals.shape == (42, 24, 200)
    assert trials.notes[-1] == "Left out the trials that end too soon: 6 of fist."
    for row, label in zip(trials.signals[:, 3], trials.labels, strict=True):
        assert abs(row[0]) >= 30
        amplitude = row[1:95].std() * 2**0.5
        assert amplitude == pytest.approx(counts(CODES[label])[3] * 5000 / 4096, rel=0.15)
