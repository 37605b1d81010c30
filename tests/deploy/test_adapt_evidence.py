"""Adapting keeps the old model unless the evidence is strong."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.pipeline import make_pipeline

from ieml import ProjectedIEMLClassifier, adapt
from ieml.datasets import load_emg
from ieml.deploy._adapt_evidence import Evidence, reason_to_keep
from ieml.signals import TimeDomainFeatures

# Three of eight classes, and a rotation that is only a little better than the alternatives.
WEAK = Evidence(
    rotation=1.0,
    n_recognised=3,
    coverage=3 / 8,
    misfit=0.8,
    old_misfit=1.3,
    lead=30.0,
    lead_over_no_rotation=30.0,
    has_labels=False,
    all_classes_labelled=False,
)


def test_a_narrow_lead_on_a_few_classes_is_not_enough():
    assert "do not prove" in reason_to_keep(WEAK)


@pytest.mark.parametrize(
    "change",
    [
        {"lead_over_no_rotation": 60.0},
        {"lead": 60.0},
        {"old_misfit": 1.8},
        {"has_labels": True},
        {"n_recognised": 6, "coverage": 6 / 8},
        {"n_recognised": 7, "coverage": 0.7},
    ],
    ids=str,
)
def test_each_kind_of_stronger_evidence_is_enough(change):
    assert reason_to_keep(WEAK._replace(**change)) == ""


def test_without_a_ring_the_improvement_decides():
    evidence = WEAK._replace(lead=None, lead_over_no_rotation=0.0)
    assert "do not prove" in reason_to_keep(evidence)
    assert reason_to_keep(evidence._replace(old_misfit=1.4)) == ""


@pytest.mark.parametrize(
    ("n_recognised", "n_classes", "is_partial"),
    [(2, 2, False), (3, 4, True), (4, 5, True), (5, 5, False), (5, 6, False), (5, 7, True)],
)
def test_a_small_model_must_recognise_every_class(n_recognised, n_classes, is_partial):
    unchanged = WEAK._replace(
        n_recognised=n_recognised, coverage=n_recognised / n_classes, old_misfit=WEAK.misfit
    )
    assert ("changed little" in reason_to_keep(unchanged)) == is_partial


# Far better than no rotation, but not much better than some other rotation.
HALF_A_TURN = WEAK._replace(rotation=-3.5, lead_over_no_rotation=100.0)


@pytest.mark.parametrize(
    "change",
    [{}, {"rotation": 1.625}, {"n_recognised": 6, "coverage": 6 / 8}, {"has_labels": True}],
    ids=str,
)
def test_a_large_rotation_must_beat_the_other_rotations(change):
    assert "such a large one" in reason_to_keep(HALF_A_TURN._replace(**change))


@pytest.mark.parametrize(
    "change",
    [
        {"rotation": -1.5},
        {"lead": 70.0},
        {"n_recognised": 8, "coverage": 1.0, "lead": 10.0},
        {"has_labels": True, "lead": 35.0},
        {"has_labels": True, "all_classes_labelled": True},
    ],
    ids=str,
)
def test_what_makes_a_rotation_credible(change):
    assert reason_to_keep(HALF_A_TURN._replace(**change)) == ""


def fitted(windows):
    model = make_pipeline(TimeDomainFeatures(), ProjectedIEMLClassifier(random_state=0))
    return model.fit(
        windows.signals, windows.labels, projectediemlclassifier__groups=windows.groups
    )


def changes_from_two_gestures(model, calibration, test):
    """The change in accuracy after adapting on rest and each pair of gestures."""
    before = model.score(test.signals, test.labels)
    changes = []
    for pair in combinations(sorted(set(calibration.labels) - {"rest"}), 2):
        windows = calibration.signals[np.isin(calibration.labels, ["rest", *pair])]
        new = adapt(model, windows, ring=True)
        if not new.adaptation_.adapted:
            assert_array_equal(new.predict(test.signals), model.predict(test.signals))
        changes.append(new.score(test.signals, test.labels) - before)
    return np.array(changes)


def kanoga_day(number):
    """One training day of the first subject, grouped by repetition."""
    recordings = load_emg("kanoga_longterm", 1)
    trials = recordings.select(recordings.groups == number)
    return replace(trials, groups=np.arange(len(trials.labels)) % 4).windows(50)


def test_two_gestures_do_not_ruin_a_model_of_one_day(public_data, monkeypatch):
    model = fitted(kanoga_day(4))
    day = kanoga_day(1)
    calibration = day.select(day.groups == 0)
    test = day.select(day.groups > 0)
    assert changes_from_two_gestures(model, calibration, test).min() > -0.05

    monkeypatch.setattr("ieml.deploy._adapt_evidence._is_strong", lambda evidence: True)
    monkeypatch.setattr("ieml.deploy._adapt_evidence._LARGE_ROTATION_LEAD", 0)
    assert changes_from_two_gestures(model, calibration, test).min() < -0.25


def test_gestures_are_not_mistaken_for_their_opposites(public_data, monkeypatch):
    model = fitted(kanoga_day(4))
    day = kanoga_day(10)
    shown = np.isin(day.labels, ["rest", "flexion", "radial deviation", "ulnar deviation"])
    windows = np.roll(day.signals[shown & (day.groups == 0)], -1, axis=1)
    assert not adapt(model, windows, ring=True).adaptation_.adapted

    monkeypatch.setattr("ieml.deploy._adapt_evidence._LARGE_ROTATION_LEAD", 0)
    assert abs(adapt(model, windows, ring=True).adaptation_.turn) > 3  # the truth is about 1


def test_two_gestures_still_undo_a_real_rotation(needs_dataset):
    needs_dataset("ciil_shift")
    windows = load_emg("ciil_shift", 0).windows(50)
    model = fitted(windows.select(~windows.held_out))
    calibration = windows.select(np.isin(windows.groups, [6, 7]))
    changes = changes_from_two_gestures(model, calibration, windows.select(windows.groups >= 8))
    assert changes.min() >= 0
    assert changes.mean() > 0.3
