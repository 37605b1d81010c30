import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import sosfilt, sosfilt_zi
from sklearn.pipeline import make_pipeline

from ieml.signals import BandPowerFeatures, CausalFilter, SlidingWindows, cut_windows

TIME = np.arange(4000) / 1000
FILTERS = {
    "band-pass": ({"band": (20, 200)}, [0, 1, 1, 0]),
    "high-pass": ({"band": (20, 500)}, [0, 1, 1, 1]),
    "low-pass": ({"band": (0, 200)}, [1, 1, 1, 0]),
    "notch": ({"notch": 50, "notch_quality": 30}, [1, 0, 1, 1]),
    "both": ({"band": (20, 200), "notch": 50, "notch_quality": 30}, [0, 0, 1, 0]),
}


@pytest.mark.parametrize("name", FILTERS)
def test_a_filter_keeps_and_removes_the_right_sines(name):
    options, gains = FILTERS[name]
    sines = np.sin(2 * np.pi * TIME[:, None] * [3, 50, 90, 450])
    settled = CausalFilter(1000, **options).fit_transform(sines)[2000:]
    assert_allclose(settled.std(axis=0) * np.sqrt(2), gains, atol=0.01)


@pytest.mark.parametrize("name", FILTERS)
def test_a_filter_is_causal_and_starts_in_scipys_steady_state(name):
    samples = 30_000 + np.random.default_rng(0).normal(size=(300, 2))
    fitted = CausalFilter(1000, **FILTERS[name][0]).fit(samples)
    filtered = fitted.transform(samples)
    steady = sosfilt_zi(fitted.sections_)[:, :, None] * samples[0]
    assert_allclose(filtered, sosfilt(fitted.sections_, samples, axis=0, zi=steady)[0], atol=1e-6)
    assert np.ptp(filtered) < 10
    assert_array_equal(fitted.transform(samples[:100]), filtered[:100])


def test_the_notch_settles_within_a_window_when_the_hum_jumps():
    hum = np.sin(2 * np.pi * 50 * TIME) * np.where(TIME < 2, 1, 2)
    assert np.abs(CausalFilter(1000, notch=50).fit_transform(hum[:, None])[2100:]).max() < 0.01


def test_trials_are_filtered_one_by_one_and_integers_do_not_overflow():
    trials = np.random.default_rng(0).integers(-128, 128, (3, 2, 50), dtype=np.int8)
    fitted = CausalFilter(200, (10, 80)).fit(trials)
    assert_array_equal(fitted.transform(trials)[2], fitted.transform(trials[2].T.astype(float)).T)


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (CausalFilter(200), "remove nothing"),
        (CausalFilter(200, (20, 450)), "half the sampling rate, 100 Hz"),
        (CausalFilter(200, (40, 20)), "must rise"),
        (CausalFilter(200, 20), "two frequencies"),
        (CausalFilter(100, notch=50), "notch"),
        (CausalFilter(200, (5, 20), order=0), "order"),
        (CausalFilter(200, notch=50, notch_quality=0), "notch_quality"),
        (CausalFilter(0, notch=50), "sampling_rate"),
        (BandPowerFeatures(50), "13–30 Hz"),
        (BandPowerFeatures(200, (8, 13)), "two frequencies"),
        (BandPowerFeatures(200, []), "at least one"),
        (BandPowerFeatures(200, [(9, 10)]), "windows of 1 s or more"),
    ],
)
def test_bad_parameters_are_named(step, message):
    with pytest.raises(ValueError, match=message):
        step.fit_transform(np.ones((2, 2, 50)))


def test_band_power_finds_each_sine_in_volts_and_ignores_the_offset():
    trial = 1e-6 * np.array([[3], [5]]) * np.sin(2 * np.pi * TIME * [[10], [20.1]]) + 0.1
    features = BandPowerFeatures(1000, [(8, 13), (13, 30)])
    power = np.exp(features.fit_transform([trial, 0 * trial]))
    assert_allclose(power * 1e12, [[4.5, 0, 0, 12.5], [0, 0, 0, 0]], atol=1e-3)


def test_adjacent_bands_share_the_bin_that_their_edge_cuts():
    trials = np.random.default_rng(0).normal(size=(2, 1, 50))
    bands = [(8, 13), (13, 30), (8, 30)]
    power = np.exp(BandPowerFeatures(200, bands).fit_transform(trials))
    assert_allclose(power[:, 0] + power[:, 1], power[:, 2])


def test_trimming_leaves_out_the_start_of_each_trial():
    trials = np.arange(20).reshape(2, 1, 10)
    assert cut_windows(trials, 4, 2, trim=3)[0][:, 0, 0].tolist() == [3, 5, 13, 15]
    assert SlidingWindows(4, 2, trim=3).fit_transform(trials[1].T)[:, 0, 0].tolist() == [13, 15]
    with pytest.raises(ValueError, match="after the 7 trimmed"):
        cut_windows(trials, 4, trim=7)
    with pytest.raises(ValueError, match="trim must be"):
        SlidingWindows(4, trim=-1).fit(trials[0].T)


def test_channel_names_reach_the_features():
    recording = pd.DataFrame(np.ones((60, 2)), columns=["C3", "C4"])
    steps = CausalFilter(100, notch=40), SlidingWindows(50), BandPowerFeatures(100)
    assert make_pipeline(*steps).fit(recording).get_feature_names_out()[4] == "C4_log_power_8-13Hz"
