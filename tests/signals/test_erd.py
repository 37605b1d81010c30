import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from ieml.signals._erd import ERDFeatures

TIME = np.arange(-4, 5, 1 / 160)
NOISE = np.random.default_rng(0).normal(size=(3, 2, len(TIME)))


def tone(frequency, gain):
    return np.sin(2 * np.pi * frequency * TIME) * np.where(TIME < 0, 1, gain)


def test_each_channel_and_band_gives_its_own_change_of_power():
    trial = [tone(10, 0.5) + tone(21, 2), tone(10, 1) + tone(21, 0.8)]
    erd = ERDFeatures(160, -4, reference=(-3, -1), task=(1, 4), bands=[(8, 12), (17, 25)])
    assert erd.fit_transform([trial])[0] == pytest.approx([-0.75, 3, 0, -0.36], abs=0.01)
    assert erd.get_feature_names_out(["C3", "C4"]).tolist() == [
        "C3_erd_8-12Hz",
        "C3_erd_17-25Hz",
        "C4_erd_8-12Hz",
        "C4_erd_17-25Hz",
    ]


@settings(max_examples=10)
@given(scale=st.floats(1e-7, 1e4), offset=st.floats(-100, 100))
def test_units_and_offsets_do_not_matter(scale, offset):
    erd = ERDFeatures(160, -4, bands=[(8, 12)]).fit(NOISE)
    assert erd.transform(scale * (NOISE + offset)) == pytest.approx(erd.transform(NOISE), abs=1e-6)


def test_a_trial_does_not_depend_on_the_others():
    erd = ERDFeatures(160, -4).fit(NOISE)
    assert erd.transform(NOISE).shape == (3, 10)
    assert erd.transform(NOISE[1:2]) == pytest.approx(erd.transform(NOISE)[1:2])


def test_it_works_in_a_pipeline():
    X = np.array([[tone(10, gain)] for gain in (0.3, 0.4, 1.5, 1.6)]) + 0.01 * NOISE[0, 0]
    model = clone(make_pipeline(ERDFeatures(160, -4), LogisticRegression()))
    assert model.fit(X, [0, 0, 1, 1]).predict(X).tolist() == [0, 0, 1, 1]


def test_a_flat_reference_is_named():
    X = NOISE.copy()
    X[2, 1, TIME < 0.1] = 4
    with pytest.raises(ValueError, match=r"X\[2, 1\] .* flat in the reference window"):
        ERDFeatures(160, -4).fit(NOISE).transform(X)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"task": (0, 6)}, "task window, 0 to 6 s, reaches outside .* from -4 to 5 s"),
        ({"start_time": 0}, "reference window.* reaches outside"),
        ({"start_time": np.nan}, "start_time"),
        ({"reference": (0, -1)}, "rising order"),
        ({"task": (1, 1.001)}, "fewer than two samples"),
        ({"sampling_rate": 50}, "17–25 Hz must lie above 0 and below half"),
        ({"sampling_rate": 0}, "sampling_rate"),
        ({"bands": (8, 12)}, "Each of bands"),
        ({"bands": []}, "at least one band"),
        ({"order": 0}, "order"),
    ],
)
def test_bad_parameters_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        ERDFeatures(160, -4).set_params(**options).fit(NOISE)
