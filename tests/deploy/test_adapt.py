import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.exceptions import NotFittedError
from sklearn.metrics import log_loss
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import MinMaxScaler, StandardScaler

from ieml import IEMLClassifier, ProjectedIEMLClassifier, adapt, export_c, load_model, save_model
from ieml.datasets import load_emg
from ieml.evaluation import TunedClassifier
from ieml.signals import (
    BandPowerFeatures,
    CausalFilter,
    EnvelopeFeatures,
    LogCovarianceFeatures,
    SlidingWindows,
    TimeDomainFeatures,
)

NAMES = np.array(["rest", "fist", "pinch", "point", "open", "flex"])
GAINS = np.array([0.5, 1, 1.5, 2, 1, 0.7, 1.2, 1])


def wear(rotation=0.0, gains=1.0, gestures=range(6), n=12, seed=1):
    """Simulated windows: each gesture is a smooth pattern of loudness around a ring of 8."""
    waves = np.random.default_rng(0).normal(scale=0.5, size=(2, 6, 2))
    angles = np.outer([1, 2], np.arange(8) - rotation) * np.pi / 4
    loudness = np.exp(waves[0] @ np.cos(angles) + waves[1] @ np.sin(angles))
    loudness[0] = 0.1
    codes = np.repeat(gestures, n)
    noise = np.random.default_rng(seed).normal(size=(len(codes), 8, 50))
    return noise * (loudness[codes] * gains)[:, :, None], NAMES[codes]


def trained(*steps):
    return make_pipeline(*steps).fit(*wear(n=40, seed=0))


def lda():
    return LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")


@pytest.fixture(scope="module")
def model():
    return trained(TimeDomainFeatures(), ProjectedIEMLClassifier(acceptance=0.95))


@pytest.mark.parametrize("rotation", [-3.5, -2, -0.4, 0, 0.6, 1, 2.25, 3.7])
def test_finds_any_rotation_and_the_gains(model, rotation):
    before = pickle.dumps(model)
    new = adapt(model, wear(rotation, GAINS)[0], ring=True)
    assert new.adaptation_.turn == pytest.approx(rotation, abs=0.13)
    assert_allclose(new.adaptation_.gains, GAINS, rtol=0.15)
    assert f"{new.adaptation_.turn:g} electrode" in str(new.adaptation_)
    windows, labels = wear(rotation, GAINS, n=50, seed=2)
    assert new.score(windows, labels) > 0.98
    assert new[-1].accepts(new[0].transform(windows)).mean() > 0.85
    assert pickle.dumps(model) == before


@pytest.mark.parametrize("gains", [GAINS, 10, 0.1])
def test_without_a_ring_it_seeks_no_rotation(model, gains):
    new = adapt(model, wear(0, gains)[0])
    assert_allclose(new.adaptation_.gains, gains, rtol=0.15)
    assert new.score(*wear(0, gains, seed=2)) > 0.98
    assert adapt(model, wear(2, gains)[0]).adaptation_.turn == 0


@pytest.mark.parametrize(
    "steps",
    [
        (make_union(TimeDomainFeatures(), LogCovarianceFeatures()), ProjectedIEMLClassifier()),
        (BandPowerFeatures(200, [(10, 50), (50, 90)]), ProjectedIEMLClassifier()),
        (TimeDomainFeatures(), MinMaxScaler(), ProjectedIEMLClassifier(n_directions=24)),
        (TimeDomainFeatures(), StandardScaler(), lda()),
        (TimeDomainFeatures(), TunedClassifier(make_pipeline(StandardScaler(), lda()), {})),
    ],
    ids=["union", "band power", "scaled and small", "LDA", "tuned LDA"],
)
def test_other_features_and_classifiers(steps):
    old, new_day = trained(*steps), wear(-2.25, GAINS, seed=2)
    new = adapt(old, wear(-2.25, GAINS)[0], ring=True)
    assert old.score(*new_day) < 0.7 < 0.97 < new.score(*new_day)


@pytest.mark.parametrize("classifier", [ProjectedIEMLClassifier(), lda()], ids=repr)
def test_two_classes(classifier):
    old = make_pipeline(TimeDomainFeatures(), classifier).fit(*wear(gestures=[1, 2], n=40, seed=0))
    new = adapt(old, wear(3, gestures=[1, 2])[0], ring=True)
    assert new.score(*wear(3, gestures=[1, 2], seed=2)) == 1


def test_probabilities_follow_the_adapted_model(model):
    new = adapt(model, wear(2, GAINS)[0], ring=True)
    windows, labels = wear(2, GAINS, seed=2)
    assert_array_equal(
        new.classes_[new.predict_proba(windows).argmax(axis=1)], new.predict(windows)
    )
    assert log_loss(labels, new.predict_proba(windows)) < 0.1
    assert log_loss(labels, model.predict_proba(windows)) > 1


@pytest.mark.parametrize("ring", [False, True])
def test_a_few_gestures_are_enough_for_a_large_change_of_gain(model, ring):
    new = adapt(model, wear(0, 10, gestures=[0, 1, 2])[0], ring=ring)
    assert model.score(*wear(0, 10, seed=2)) < 0.9 < 0.98 < new.score(*wear(0, 10, seed=2))


def test_a_long_rest_does_not_drown_two_gestures(model):
    new = adapt(model, wear(1, gestures=[0] * 150 + [1, 2])[0], ring=True)
    assert set(new.adaptation_.classes) == {"rest", "fist", "pinch"}
    assert model.score(*wear(1, seed=2)) < 0.9 < 0.98 < new.score(*wear(1, seed=2))


def test_a_large_rotation_needs_more_gestures_or_their_labels(model):
    windows, labels = wear(3, gestures=[0] * 150 + [1, 2])
    assert "suggest a rotation of 3 electrodes" in str(adapt(model, windows, ring=True).adaptation_)
    for new in adapt(model, windows, labels, ring=True), adapt(model, wear(3)[0], ring=True):
        assert new.score(*wear(3, seed=2)) > 0.98


@pytest.mark.parametrize(
    ("windows", "reason"),
    [
        (wear(gestures=[0, 0, 0, 1, 2])[0], "changed little"),
        (wear(2, gestures=[3])[0], "too few"),
        (wear()[0][:1], "Kept the model"),
        (np.random.default_rng(0).normal(size=(60, 8, 50)), "too few"),
        (np.random.default_rng(0).normal(size=(60, 8, 50)).cumsum(axis=2), "do not look like"),
        (np.zeros((20, 8, 50)), "do not look like"),
    ],
    ids=["no change", "one gesture", "one window", "noise", "drift", "flat"],
)
def test_weak_evidence_keeps_the_model(model, windows, reason):
    new = adapt(model, windows, ring=True)
    assert not new.adaptation_.adapted
    assert reason in str(new.adaptation_)
    assert new is not model
    assert_array_equal(new.decision_function(wear()[0]), model.decision_function(wear()[0]))


def test_gestures_that_repeat_around_the_ring_leave_the_rotation_open():
    def symmetric(seed):
        windows, labels = wear(n=30, seed=seed)
        return np.hstack([windows, wear(n=30, seed=seed + 1)[0]]), labels

    old = make_pipeline(TimeDomainFeatures(), lda()).fit(*symmetric(0))
    windows = np.roll(symmetric(2)[0][::10], 2, axis=1)
    assert "equally well" in adapt(old, windows, ring=True).adaptation_.reason


def test_one_labelled_gesture_shows_the_rotation(model):
    windows, labels = wear(2, gestures=[3])
    assert adapt(model, windows, labels, ring=True).score(*wear(2, seed=2)) > 0.95


@pytest.mark.parametrize("missing", [None, np.nan])
def test_labels_may_cover_some_windows(model, missing):
    windows, labels = wear(-1)
    some = [label if label in ("fist", "open") else missing for label in labels]
    assert adapt(model, windows, some, ring=True).score(*wear(-1, seed=2)) > 0.98


def test_a_recording_model_saves_exports_and_adapts_again(tmp_path, run_c):
    def recording(rotation, seed):
        return pd.DataFrame(np.hstack(wear(rotation, seed=seed)[0]).T, columns=list("abcdefgh"))

    preprocessing = make_pipeline(CausalFilter(200, band=(10, 90)), SlidingWindows(50))
    preprocessing[0].fit(recording(0, 0))
    preprocessing[1].fit(preprocessing[0].transform(recording(0, 0)))
    later = make_pipeline(TimeDomainFeatures(), ProjectedIEMLClassifier(acceptance=0.9))
    labels = wear()[1]
    model = make_pipeline(
        *preprocessing, later.fit(preprocessing.transform(recording(0, 0)), labels)
    )
    for day, rotation in enumerate([1.5, -1, 2.5, 0], start=1):
        save_model(adapt(model, recording(rotation, day), ring=True), tmp_path / "model.json")
        model = load_model(tmp_path / "model.json")
        assert model.score(recording(rotation, 9), labels) > 0.95

    X, classifier = model[-1][0].transform(preprocessing.transform(recording(0, 9))), model[-1][1]
    export_c(model, tmp_path / "m.h", name="m")
    body = 'double x[32]; while (fread(x, sizeof x, 1, stdin)) printf("%d ", m_predict(x));'
    found = np.array(run_c(body, X.tobytes()).split(), dtype=int)
    assert_array_equal(classifier.classes_[found], classifier.predict(X))
    with pytest.raises(ValueError, match="have 50 samples, but these have 30"):
        adapt(model, wear()[0][..., :30])


def test_every_roll_of_real_recordings_is_undone():
    data = load_emg("sample_emg", "rr_s1").windows(122, 610)
    old, first, later = (data.select(np.isin(data.groups, g)) for g in ([1, 2, 3, 4], 6, 5))
    model = make_pipeline(TimeDomainFeatures(), ProjectedIEMLClassifier())
    model.fit(old.signals, old.labels, projectediemlclassifier__groups=old.groups)
    for places in range(1, 8):
        new = adapt(model, np.roll(first.signals, places, axis=1), ring=True)
        assert new.score(np.roll(later.signals, places, axis=1), later.labels) > 0.9


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ((TimeDomainFeatures(log=False), ProjectedIEMLClassifier()), "not on a log scale"),
        ((EnvelopeFeatures(), ProjectedIEMLClassifier()), "envelope features cannot be adapted"),
        ((TimeDomainFeatures(), PCA(5), ProjectedIEMLClassifier()), "cannot be rotated"),
        ((TimeDomainFeatures(), IEMLClassifier()), "IEMLClassifier cannot be adapted"),
        ((TimeDomainFeatures(), LinearDiscriminantAnalysis()), "with its covariance"),
    ],
)
@pytest.mark.filterwarnings("ignore::ieml.InseparableClassWarning")
def test_models_that_cannot_be_adapted(steps, message):
    with pytest.raises(ValueError, match=message):
        adapt(trained(*steps), wear()[0], ring=True)


def test_bad_input(model):
    windows, labels = wear()
    for arguments, message in [
        ((model[-1], windows), "takes features"),
        ((model, windows[0]), "must have shape"),
        ((model, windows[:0]), "must have shape"),
        ((model, windows[:, :7]), "7 channels"),
        ((model, windows * np.nan), "NaN"),
        ((model, windows, labels[1:]), "there are 72 windows"),
        ((model, windows, ["wave"] * 72), "'wave' is none of the classes"),
    ]:
        with pytest.raises(ValueError, match=message):
            adapt(*arguments)
    with pytest.raises(ValueError, match="at least 3 channels"):
        adapt(model, windows[:, :2], ring=True)
    with pytest.raises(NotFittedError):
        adapt(make_pipeline(TimeDomainFeatures(), ProjectedIEMLClassifier()), windows)
