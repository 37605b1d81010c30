import numpy as np
import pandas as pd
import pytest

from ieml._studies import decursive as study
from ieml._studies import decursive_claims as claims
from ieml._studies.decursive_input import decursive_trials
from ieml.evaluation import Task, compare


@pytest.mark.parametrize(
    ("free", "band", "expected"),
    [
        ([0.9, 0.91, 0.92], [0.5, 0.5, 0.5], "reproduced"),
        ([0.9, 0.6, 0.9], [0.9, 0.91, 0.92], "partly"),
        ([0.9, 0.6, 0.9], [0.9, 0.6, 0.9], "not reproduced"),
        ([0.9], [0.9], "not testable on these data"),
    ],
)
def test_the_tree_must_beat_the_flat_model_beyond_doubt(free, band, expected):
    scores = {study.FREE: free, study.BAND: band, study.FLAT: [0.7] * len(free)}
    growth = pd.DataFrame(
        {"classes": 8, "subject": subject, "method": method, "accuracy": value}
        for method, values in scores.items()
        for subject, value in enumerate(values)
    )
    assert claims.tree_claim(growth, "made-up").verdict == expected


@pytest.mark.parametrize(
    ("ours", "expected"), [(12, "reproduced"), (30, "partly"), (80, "not reproduced")]
)
def test_growth_with_the_dimension(ours, expected):
    work = pd.DataFrame(
        {"method": method, "features": features, "operations": count}
        for method, counts in {
            "Decursive IEML": (10, ours),
            "SVM": (99, 999),
            "MLP": (99, 999),
        }.items()
        for features, count in zip((300, 2400), counts, strict=True)
    )
    assert [c.verdict for c in claims.decision_claims(work, "made-up")] == ["reproduced", expected]


def test_inputs_share_their_split():
    subjects = decursive_trials("sample_emg", None)
    raw, rectified, envelope = (
        study.input_tasks(subjects, k)[0] for k in ("raw", "rectified", "envelope")
    )
    assert raw.X.shape[1] == 2400
    assert np.array_equal(rectified.X, np.abs(raw.X))
    assert np.array_equal(envelope.test, raw.test)
    assert envelope.X.mean() == pytest.approx(rectified.X.mean(), rel=0.01)
    assert np.diff(envelope.X).std() < np.diff(rectified.X).std() / 4


def test_adding_trains_one_or_two_strata(make_classes):
    X, y = make_classes(4, 20, 60)
    rows = np.arange(len(y))
    task = Task(X, y, rows, rows % 4 == 0)
    scores = compare(study.readings(), [task], measure=lambda e, t: study.adding_scores(e, t, 0))
    assert set(scores["strata_trained"]) == {1, 2}
    assert (scores["strata"] == 3).all()
