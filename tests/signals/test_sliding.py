import numpy as np
import pandas as pd
import pytest
from sklearn import config_context
from sklearn.pipeline import make_pipeline

from ieml.signals._sliding import SlidingWindows
from ieml.signals._time_domain import TimeDomainFeatures

SAMPLES = np.arange(22).reshape(11, 2)
TABLE = pd.DataFrame(SAMPLES, columns=["flexor", "extensor"])


@pytest.mark.parametrize(("step", "starts"), [(None, [0, 4]), (3, [0, 3, 6]), (7, [0, 7])])
@pytest.mark.parametrize("X", [SAMPLES, TABLE])
def test_window_i_starts_at_i_steps(X, step, starts):
    expected = [SAMPLES[start : start + 4].T for start in starts]
    np.testing.assert_array_equal(SlidingWindows(4, step).fit_transform(X), expected)


def test_channel_names_reach_the_feature_names():
    for X, name in ((TABLE, "flexor_log_mav"), (SAMPLES, "ch1_log_mav")):
        pipeline = make_pipeline(SlidingWindows(4), TimeDomainFeatures()).fit(X)
        assert pipeline.get_feature_names_out()[0] == name


def test_windows_stay_an_array_when_pandas_output_is_configured():
    with config_context(transform_output="pandas"):
        assert SlidingWindows(4).fit_transform(TABLE).shape == (2, 2, 4)


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (TABLE[:3], "3 samples, fewer than a window of 4"),
        (TABLE[["extensor", "flexor"]], "same order"),
        (TABLE.where(TABLE != 5), "NaN"),
    ],
)
def test_an_unfit_recording_is_refused(X, message):
    with pytest.raises(ValueError, match=message):
        SlidingWindows(4).fit(TABLE[:1]).transform(X)


@pytest.mark.parametrize(
    "bad", [{"length": 0}, {"length": 2.5}, {"step": 0}, {"step": True}, {"sampling_rate": -1}]
)
def test_bad_parameters_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        SlidingWindows(**{"length": 4} | bad).fit(SAMPLES)


def test_windows_are_a_copy_in_native_byte_order():
    recording = np.arange(12, dtype=">i2").reshape(6, 2)
    windows = SlidingWindows(3).fit_transform(recording)
    assert windows.dtype == np.int16 and windows.flags.c_contiguous and windows.flags.writeable
    assert windows[1, 0].tolist() == [6, 8, 10]
