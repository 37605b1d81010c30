import numpy as np
import pytest

from ieml.datasets import data_title, load_subjects
from ieml.evaluation import Task


@pytest.mark.parametrize("subjects", ["rr_s1", ["rr_s1", "rr_s1"]])
def test_a_lone_name_is_one_subject(subjects):
    assert data_title(load_subjects("sample_emg", subjects)) == "Built-in EMG sample, subject rr_s1"


def test_a_numpy_integer_is_one_subject():
    [recordings] = load_subjects("simulated_eeg", np.int64(2), channels=["C3"])
    assert int(recordings.subject) == 2


def test_an_empty_list_does_not_load_everyone():
    with pytest.raises(ValueError, match="empty"):
        load_subjects("sample_emg", [])


def test_only_other_data_are_called_a_stand_in():
    everyone = load_subjects("simulated_eeg", [1, 2], channels=["C3"])
    assert data_title(everyone, "simulated_eeg") == "Built-in simulated EEG, 2 subjects"
    assert "stand-in for Shin" in data_title(everyone, "shin2017a")


def test_a_task_takes_the_readers_split():
    [trials] = load_subjects("sample_emg", "rr_s1")
    with pytest.raises(ValueError, match="differ in length"):
        Task.from_recordings(trials)
    windows = trials.windows(122)
    task = Task.from_recordings(windows)
    assert (task.dataset, task.subject) == ("Built-in EMG sample", "rr_s1")
    assert (task.testing[0] == windows.signals[windows.held_out]).all()
