import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from ieml import load_model, save_model
from ieml.signals._pulse import PulseFeatures


def pulses_twin(x, rate, own_peak=False):
    crossings = np.flatnonzero(np.sign(x[:-1]) * np.sign(x[1:]) <= 0)
    amplitudes = np.array([np.abs(x[a:b]).max() for a, b in pairwise(crossings + own_peak)])
    return rate / (2 * np.diff(crossings)), amplitudes, len(crossings)


def features_twin(x, rate, own_peak=False):
    f, a, crossings = pulses_twin(x, rate, own_peak)
    return [a @ f / a.sum() if a.sum() else 0, a.sum(), a @ f, crossings]


def features(x, rate=100, **options):
    return PulseFeatures(rate, **options).fit_transform(np.asarray(x)[None, None])[0]


@given(
    arrays(
        np.float64,
        st.tuples(st.integers(1, 3), st.integers(1, 3), st.integers(2, 40)),
        elements=st.just(0.0) | st.floats(-1e3, 1e3, width=32),
        fill=st.nothing(),
    ),
    st.booleans(),
)
def test_the_kernels_agree_with_their_numpy_twins(trials, own_peak):
    model = PulseFeatures(250, own_peak=own_peak)
    expected = [
        np.concatenate([features_twin(x, 250, own_peak) for x in trial]) for trial in trials
    ]
    np.testing.assert_allclose(model.fit_transform(trials), expected, rtol=1e-12)
    np.testing.assert_array_equal(
        model.pulses(trials[0, 0]), pulses_twin(trials[0, 0], 250, own_peak)[:2]
    )


def test_a_sine_gives_its_frequency_and_amplitude():
    sine = 3 * np.cos(2 * np.pi * 25 * np.arange(900) / 450)  # 50 periods, sampled at each peak
    frequencies, amplitudes = PulseFeatures(450).pulses(sine)
    np.testing.assert_allclose(frequencies, np.full(99, 25))
    np.testing.assert_allclose(amplitudes, np.full(99, 3))
    np.testing.assert_allclose(features(sine, 450), [25, 3 * 99, 3 * 99 * 25, 100])


def test_a_pulse_holds_its_first_crossing_but_not_its_last():
    assert PulseFeatures(12).pulses([5, -1, -2, -9, 1])[1].tolist() == [5]
    assert PulseFeatures(12).pulses([1, -1, -2, -9, 1])[1].tolist() == [2]


def test_own_peaks_hold_no_sample_of_a_neighbour():
    x = [5, -0.15, 0.1, -0.39, 7, -1]
    assert PulseFeatures(own_peak=True).pulses(x)[1].tolist() == [0.15, 0.1, 0.39, 7]
    assert PulseFeatures().pulses(x)[1].tolist() == [5, 0.15, 0.1, 0.39]


@pytest.mark.parametrize("own_peak", [False, True])
def test_a_model_file_names_own_peak_only_where_it_is_set(own_peak, tmp_path):
    trials, file = np.random.default_rng(0).normal(size=(3, 2, 50)), tmp_path / "model.json"
    model = PulseFeatures(own_peak=own_peak).fit(trials)
    save_model(model, file)
    assert ("own_peak" in file.read_text("utf-8")) == own_peak
    np.testing.assert_array_equal(load_model(file).transform(trials), model.transform(trials))


def test_an_exact_zero_is_a_crossing_on_both_sides():
    assert features([2, 0, -4, -1, 3], rate=12).tolist() == [4, 6, 24, 3]


def test_a_flat_channel_has_no_mass():
    assert features(np.zeros(10)).tolist() == [0, 0, 0, 9]
    assert features(np.full(10, 0.14)).tolist() == [0, 0, 0, 0]
    assert features(np.full(30, 0.1), remove_offset=True).tolist() == [0, 0, 0, 29]


def test_fewer_than_two_crossings_bound_no_pulse():
    assert features([1, 5, 2, 7]).tolist() == [0, 0, 0, 0]
    assert features([1, 5, -2, -7]).tolist() == [0, 0, 0, 1]
    assert [len(part) for part in PulseFeatures().pulses([1, 5, 2])] == [0, 0]


def test_tiny_values_of_one_sign_do_not_cross():
    assert features(np.full(5, 1e-200))[3] == 0


@pytest.mark.parametrize("dtype", [np.int8, np.int16, np.int64])
def test_integers_do_not_overflow(dtype):
    x = np.array([np.iinfo(dtype).min, np.iinfo(dtype).max, 100, -100, -100, 7], dtype=dtype)
    np.testing.assert_allclose(features(x), features_twin(x.astype(float), 100))


def test_the_offset_stays_unless_asked_and_the_input_is_untouched():
    counts = 128.0 + np.tile([3, 3, -3, -3], 5)
    assert features(counts)[3] == 0
    assert features(counts, remove_offset=True).tolist() == features(counts - 128).tolist()
    assert PulseFeatures(100, remove_offset=True).pulses(counts)[1].tolist() == [3] * 8
    assert counts[0] == 131


def test_names_follow_the_columns():
    names = PulseFeatures().fit(np.ones((1, 2, 5))).get_feature_names_out(["a", "b"])
    assert names[:5].tolist() == ["a_center", "a_mass", "a_moment", "a_crossings", "b_center"]


@pytest.mark.parametrize("rate", [0, -1, np.nan, np.inf, "500", None, True])
def test_a_bad_sampling_rate_is_refused(rate):
    with pytest.raises(ValueError, match="sampling_rate"):
        features([1, -1], rate)


def test_bad_signals_are_refused():
    with pytest.raises(ValueError, match="NaN"):
        features([1, np.nan, -1])
    with pytest.raises(ValueError, match="NaN"):
        PulseFeatures().pulses([1, np.nan, -1])
    with pytest.raises(ValueError, match="one channel"):
        PulseFeatures().pulses(np.ones((2, 5)))


def test_importing_features_and_model_files_does_not_load_numba():
    code = "import sys, ieml; ieml.signals, ieml.load_model; print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
