import numpy as np
import pytest
from numpy.testing import assert_array_equal

from ieml.signals import cut_windows


def test_windows_stay_inside_trials_of_uneven_length():
    trials = [np.arange(14).reshape(2, 7), 100 + np.arange(8).reshape(2, 4)]
    windows, origins = cut_windows(trials, length=3, step=2)
    assert origins.tolist() == [0, 0, 0, 1]
    assert_array_equal(windows[:, 0], [[0, 1, 2], [2, 3, 4], [4, 5, 6], [100, 101, 102]])
    assert_array_equal(windows[3, 1], [104, 105, 106])


def test_windows_do_not_overlap_by_default():
    assert cut_windows(np.zeros((3, 1, 11)), 5)[0].shape == (6, 1, 5)


@pytest.mark.parametrize(
    ("signals", "length", "message"),
    [
        (np.zeros((2, 1, 4)), 5, "Trial 0 has 4 samples"),
        (np.zeros((2, 4)), 2, "not .channel, time."),
        ([np.zeros((1, 4)), np.zeros((2, 4))], 2, "Trial 1 has 2 channels"),
        (np.zeros((2, 1, 4)), 0.5, "length"),
        ([], 2, "no trials"),
    ],
)
def test_bad_input_is_named(signals, length, message):
    with pytest.raises(ValueError, match=message):
        cut_windows(signals, length)
