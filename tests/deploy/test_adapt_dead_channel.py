"""Adapting when one electrode of the ring gives no signal."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline

from ieml import ProjectedIEMLClassifier, adapt
from ieml.signals import SlidingWindows, TimeDomainFeatures

DEAD = 2
LABELS = np.repeat(np.arange(5), 20)


def wear(seed, rotation=0.0, gain=1.0, dead_level=0.0):
    """Windows of rest and four gestures on a ring of 8. ``dead_level=None`` means none is dead."""
    waves = np.random.default_rng(0).normal(scale=0.5, size=(2, 5, 2))
    angles = np.outer([1, 2], np.arange(8) - rotation) * np.pi / 4
    loudness = np.exp(waves[0] @ np.cos(angles) + waves[1] @ np.sin(angles))
    loudness[0] = 0.1
    noise = np.random.default_rng(seed).normal(size=(len(LABELS), 8, 50))
    windows = gain * noise * loudness[LABELS][:, :, None]
    if dead_level is not None:
        windows[:, DEAD] = dead_level
    return windows


def trained(windows):
    model = make_pipeline(TimeDomainFeatures(), ProjectedIEMLClassifier(random_state=0))
    return model.fit(windows, LABELS)


@pytest.mark.parametrize("level", [0.0, 512.0])
def test_a_dead_electrode_is_not_taken_for_proof_of_no_rotation(level):
    model = trained(wear(0, dead_level=level))
    windows = wear(1, rotation=0.5, dead_level=level)
    new = adapt(model, windows, ring=True)
    assert "no signal in the channel at index 2" in new.adaptation_.reason
    assert_array_equal(new.decision_function(windows), model.decision_function(windows))


@pytest.mark.parametrize("ring", [False, True])
def test_an_electrode_that_died_after_training_is_named(ring):
    windows = wear(0, dead_level=None)
    table = pd.DataFrame(windows[0].T).add_prefix("ch")
    model = make_pipeline(SlidingWindows(50).fit(table), *trained(windows))
    assert "no signal in the channel 'ch2'" in adapt(model, wear(1), ring=ring).adaptation_.reason


def test_gains_are_still_corrected_beside_an_electrode_that_was_always_dead():
    new = adapt(trained(wear(0)), wear(1, gain=3))
    assert_allclose(np.delete(new.adaptation_.gains, DEAD), 3, rtol=0.15)
    assert new.score(wear(2, gain=3), LABELS) > 0.98


def test_a_model_without_the_dead_channel_follows_a_rotation():
    old, calibration, test = (
        np.delete(windows, DEAD, axis=1) for windows in (wear(0), wear(1, 1.0), wear(2, 1.0))
    )
    model = trained(old)
    new = adapt(model, calibration, ring=True)
    assert new.adaptation_.turn == pytest.approx(1, abs=0.26)
    assert model.score(test, LABELS) < 0.9 < 0.98 < new.score(test, LABELS)
