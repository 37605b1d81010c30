import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ieml.signals._onsets import find_onset, resample_trial


@given(st.lists(st.integers(-50, 50), max_size=20), st.integers(0, 60))
def test_onset_is_the_first_sample_that_reaches_the_threshold(trial, threshold):
    expected = next((k for k, x in enumerate(trial) if abs(x) >= threshold), None)
    assert find_onset(trial, threshold) == expected


def test_any_channel_can_start_a_trial():
    assert find_onset([[0, 0, 0, 9], [0, -9, 0, 0]], 9) == 1


def test_most_negative_integer_counts_as_large():
    assert find_onset(np.array([0, -128], dtype=np.int8), 100) == 1


@pytest.mark.parametrize("rate", [100, 244, 500, 5124.07])
def test_default_is_200_values_10_ms_apart(rate):
    clock = np.arange(int(3 * rate)) / rate
    values = resample_trial([clock, -clock], rate, start=17)
    assert values.shape == (2, 200)
    np.testing.assert_allclose(values[0], 17 / rate + np.arange(200) / 100, atol=0.501 / rate)


def test_amplitude_of_a_fast_signal_survives():
    wave = np.sin(2 * np.pi * 237 * np.arange(12000) / 5120)
    assert resample_trial(wave, 5120).std() == pytest.approx(wave.std(), rel=0.05)


def test_short_trial_is_refused_and_not_padded():
    assert resample_trial(np.arange(400), 200, start=1)[-1] == 399
    with pytest.raises(ValueError, match=r"has 400 samples.*need 401"):
        resample_trial(np.arange(400), 200, start=2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: find_onset([1, np.nan], 1), "NaN"),
        (lambda: find_onset([1], np.nan), "threshold"),
        (lambda: find_onset(np.ones((2, 2, 2)), 1), "shape"),
        (lambda: resample_trial(np.ones(999), 50), "at least one sample"),
        (lambda: resample_trial(np.ones(999), 100, start=None), "start"),
        (lambda: resample_trial(np.ones(999), 100, start=-1), "start"),
        (lambda: resample_trial(np.ones(999), 100, n_values=0), "n_values"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
