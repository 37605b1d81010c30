import hashlib

import numpy as np
import pytest

from ieml.datasets import DownloadError, fetch, load_eeg
from ieml.datasets._eegmmidb import EEGMMIDB
from ieml.datasets._shin import SHIN
from ieml.datasets._simulated_eeg import BURST, GOOD, LAPSE, planted_faults
from ieml.signals._erd import ERDFeatures
from tests.datasets.eeg_files import MARK, SHIN_CHANNELS, shin_cells, write_edf, write_shin


def erd(recordings, band=(8, 12)):
    transformer = ERDFeatures(recordings.sampling_rate, recordings.start_time, bands=[band])
    return transformer.fit_transform(recordings.signals)


def assert_hands_match_signals(recordings):
    """The default channels alternate between the left and the right hemisphere."""
    changes = erd(recordings)
    quiet_on_right = changes[:, 1::2].max(axis=1) < -0.8
    quiet_on_left = changes[:, ::2].max(axis=1) < -0.8
    assert (quiet_on_right == (recordings.labels == "left hand")).all()
    assert (quiet_on_left == (recordings.labels == "right hand")).all()


def assert_onsets_are_exact(recordings):
    onset = round(-recordings.start_time * recordings.sampling_rate)
    assert (recordings.signals[:, :, onset] == MARK).all()


def test_shin_reads_the_imagery_recordings(tmp_path):
    write_shin(tmp_path, *shin_cells(), subject=7)
    recordings = load_eeg("shin2017a", "07", folder=tmp_path)
    assert recordings.signals.shape == (12, 8, 3300)
    assert recordings.groups.tolist() == [1] * 4 + [2] * 4 + [3] * 4
    assert (recordings.held_out == (recordings.groups == 3)).all()
    assert recordings.notes == ("The files were not checked against the published checksums.",)
    assert_hands_match_signals(recordings)
    assert_onsets_are_exact(recordings)


def test_shin_finds_channels_by_name(tmp_path):
    write_shin(tmp_path, *shin_cells(SHIN_CHANNELS[::-1]))
    assert_hands_match_signals(load_eeg("shin2017a", folder=tmp_path))
    with pytest.raises(ValueError, match=r"recording 1 has no channel C3; it has HEOG, VEOG"):
        load_eeg("shin2017a", channels=["Cz", "C3"], folder=tmp_path)


def test_shin_at_another_rate_is_resampled(tmp_path):
    write_shin(tmp_path, *shin_cells(rate=250))
    recordings = load_eeg("shin2017a", folder=tmp_path)
    assert recordings.signals.shape == (12, 8, 3300)
    assert "Resampled from 250 to 200 Hz" in recordings.notes[1]
    assert_hands_match_signals(recordings)


def test_shin_trial_with_a_gap_is_left_out(tmp_path):
    cnt, mrk = shin_cells()
    cnt[2]["x"][1700, SHIN_CHANNELS.index("CCP4h")] = np.nan
    write_shin(tmp_path, cnt, mrk)
    recordings = load_eeg("shin2017a", folder=tmp_path)
    assert len(recordings.labels) == 11
    assert "2: Left out trial 1, which is flat or not finite on CCP4h" in recordings.notes[1]
    assert_hands_match_signals(recordings)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda cnt, mrk: cnt.pop(), "cell array of six"),
        (lambda cnt, mrk: cnt.reverse(), "mental arithmetic"),
        (lambda cnt, mrk: cnt[0].pop("fs"), "lacks the field 'fs'"),
        (lambda cnt, mrk: cnt[0].update(fs=0), "sampling rate as 0"),
        (lambda cnt, mrk: cnt[0].update(x=cnt[0]["x"].T), "names 32 channels"),
        (lambda cnt, mrk: mrk[4]["event"]["desc"].fill(1), "recording 3 needs a code of 16 or 32"),
        (lambda cnt, mrk: mrk[0].update(time=mrk[0]["time"] + 10**6), "no usable trial"),
    ],
)
def test_shin_names_a_wrong_layout(tmp_path, damage, message):
    cnt, mrk = shin_cells(n_pairs=1)
    damage(cnt, mrk)
    write_shin(tmp_path, cnt, mrk)
    with pytest.raises(ValueError, match=message):
        load_eeg("shin2017a", folder=tmp_path)


@pytest.mark.parametrize("length", [0, 100, 1000])
def test_files_cut_short_are_named(tmp_path, length):
    for name, file in (
        ("shin2017a", write_shin(tmp_path, *shin_cells(n_pairs=1)) / "cnt.mat"),
        ("eegmmidb", write_edf(tmp_path) / "S001R08.edf"),
    ):
        file.write_bytes(file.read_bytes()[:length])
        with pytest.raises(ValueError, match=f"{file.name} is not a readable"):
            load_eeg(name, folder=tmp_path)


def test_a_mirror_is_held_to_the_checksums(tmp_path, monkeypatch):
    folder = write_shin(tmp_path / "shin2017a", *shin_cells(n_pairs=1))
    monkeypatch.setenv("IEML_DATA_MIRROR", str(tmp_path))
    with pytest.raises(DownloadError, match="SHA256"):
        load_eeg("shin2017a", 1)
    for path in SHIN.files("1"):
        digest = hashlib.sha256((folder.parents[1] / path).read_bytes()).hexdigest()
        monkeypatch.setitem(SHIN.registry, path, digest)
    assert load_eeg("shin2017a", 1).notes == ()
    assert [file.name for file in fetch("shin2017a", [1])] == ["cnt.mat", "mrk.mat"]


@pytest.mark.parametrize(("source", "n_subjects"), [(EEGMMIDB, 109), (SHIN, 29)])
def test_every_subject_has_checksums(source, n_subjects):
    assert len(source.subjects) == n_subjects
    assert {p for s in source.subjects for p in source.files(s)} == set(source.registry)


def test_edf_reads_hands_and_onsets(tmp_path):
    write_edf(tmp_path, subject=109)
    recordings = load_eeg("eegmmidb", 109, folder=tmp_path)
    assert recordings.signals.shape == (12, 8, 1120)
    assert len(recordings.notes) == 1
    assert_hands_match_signals(recordings)
    assert_onsets_are_exact(recordings)


def test_edf_run_at_another_rate_is_resampled(tmp_path):
    write_edf(tmp_path, rates=(160, 128, 160))
    recordings = load_eeg("eegmmidb", folder=tmp_path)
    assert recordings.notes[1:] == ("S001R08.edf: Resampled from 128 to 160 Hz.",)
    assert (recordings.signals.argmax(axis=2) == 480).all()
    assert_hands_match_signals(recordings)


def zero_from(sample):
    return lambda signals: signals[:, sample:].fill(0)


@pytest.mark.parametrize(
    ("options", "n_trials", "note"),
    [
        ({"seconds": 32}, 9, "Left out trial 4, which runs past the end"),
        ({"change": zero_from(-80)}, 12, "Cut a tail of 80 zeros"),
        ({"change": zero_from(-200)}, 9, "Left out trial 4, which runs past the end"),
        (
            {"change": lambda s: s[2, 1700:1900].fill(7)},
            9,
            "trial 2, which is flat or not finite on C3",
        ),
        ({"rest": 1.5}, 9, "Left out trial 1, which starts before the recording"),
        ({"rest": 1.5}, 9, "In 3 trials the window reaches back into the previous task"),
    ],
)
def test_edf_faults_are_handled_and_named(tmp_path, options, n_trials, note):
    write_edf(tmp_path, **options)
    recordings = load_eeg("eegmmidb", folder=tmp_path)
    assert len(recordings.labels) == n_trials
    assert sum(note in line for line in recordings.notes) == 3
    assert np.isfinite(erd(recordings)).all()


def test_a_flat_channel_is_named_and_can_be_avoided(tmp_path):
    write_edf(tmp_path, change=lambda signals: signals[6].fill(3))
    with pytest.raises(ValueError, match=r"S001R04\.edf is flat throughout on C4\."):
        load_eeg("eegmmidb", folder=tmp_path)
    assert len(load_eeg("eegmmidb", channels=["c3", "CZ"], folder=tmp_path).labels) == 12


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"name": "sample_emg"}, "choose from simulated_eeg, eegmmidb, shin2017a"),
        ({"name": "eegmmidb", "subject": 110}, "no subject 110"),
        ({"channels": "C3"}, "must list"),
        ({"channels": ["C3", "c3"]}, "twice"),
        ({"channels": ["Oz"]}, "no channel Oz"),
        ({"window": (2, 1)}, "rising order"),
        ({"window": (0, 0.001)}, "holds no sample"),
        ({"folder": "."}, "takes no folder"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        load_eeg(**options)


def test_a_folder_without_the_files_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"lacks 'S002/S002R04\.edf'"):
        load_eeg("eegmmidb", 2, folder=tmp_path)


def test_the_simulator_is_seeded_by_subject():
    assert (load_eeg(subject=2).signals == load_eeg(subject=2).signals).all()
    assert (load_eeg(subject=2).signals != load_eeg(subject=3).signals).all()


def test_the_simulator_plants_what_it_lists():
    subjects = [load_eeg(subject=subject) for subject in "1234"]
    faults = np.concatenate([planted_faults(subject) for subject in "1234"])
    left = np.concatenate([recordings.labels == "left hand" for recordings in subjects])
    alpha = np.concatenate([erd(recordings) for recordings in subjects])
    opposite, same = np.where(left, alpha[:, [1, 0]].T, alpha[:, [0, 1]].T)
    assert np.median(opposite[faults == GOOD]) < -0.3
    assert abs(np.median(same[faults == GOOD])) < 0.15
    assert abs(np.median(opposite[faults == LAPSE])) < 0.15
    muscle = np.concatenate([erd(recordings, (30, 45)) for recordings in subjects]).mean(axis=1)
    assert ((muscle > 2) == (faults == BURST)).all()
    assert (faults != GOOD).mean() == 0.2


def test_physionet_subject(public_data):
    recordings = load_eeg("eegmmidb", 7)
    assert recordings.signals.shape == (45, 8, 1120)
    changes = erd(recordings)
    right_minus_left = changes[:, 1] - changes[:, 0]
    left_hand = recordings.labels == "left hand"
    assert np.median(right_minus_left[left_hand]) < 0 < np.median(right_minus_left[~left_hand])
