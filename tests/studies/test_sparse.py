from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from ieml._studies.paper_subjects import paper_subjects
from ieml._studies.sparse import SPARSE, chosen_step_scores, shuffle_within, step_study
from ieml._studies.sparse_claims import conclusion, sparse_claims
from ieml._studies.sparse_input import input_table, outcome_table, prepare, sparse_inputs
from ieml.datasets._sample import SAMPLE


def gestures(n_times=260, rate=100.0):
    """Three gestures on four days. Channel b tells them apart; a is louder, and c is dead."""
    rng = np.random.default_rng(0)
    codes, days = np.tile([0, 1, 2], 16), np.repeat([1, 2, 3, 4], 12)
    signals = rng.normal(size=(48, 3, n_times)) * [[50], [1], [0]]
    signals[:, 1] *= 3.0 ** codes[:, None]
    return SAMPLE.recordings(
        "made up",
        signals=signals,
        labels=np.array(["weak", "medium", "strong"])[codes],
        groups=days,
        held_out=days == 4,
        group_unit="day",
        sampling_rate=rate,
        channel_names=("a", "b", "c"),
        unit="a.u.",
    )


def test_rows_start_at_the_onset_of_the_telling_channel():
    item = prepare(gestures(), threshold=1.5)
    assert item.trials.channel_names == ("b",)
    assert item.task.X.shape == (48, 200)
    assert (np.abs(item.task.X[:, 0]) >= 1.5).all()
    np.testing.assert_array_equal(item.all_channels[:, 200:400], item.task.X)
    np.testing.assert_allclose(item.in_signal_units([30, 70]), [1.5, 3.5])


def test_channel_on_which_a_gesture_stays_silent_comes_last():
    assert prepare(gestures(), threshold=20).trials.channel_names == ("a",)


def test_held_out_trials_change_nothing_in_training():
    plain, changed = gestures(), gestures()
    changed.signals[changed.held_out] = changed.signals[changed.held_out, ::-1] * 100 + 7
    before, after = prepare(plain), prepare(changed)
    assert before.threshold == after.threshold
    np.testing.assert_array_equal(before.task.training[0], after.task.training[0])


def test_silent_and_late_trials_are_reported():
    trials = gestures()
    trials.signals[0] = 0
    trials.signals[46, :, :100] = 0
    item = prepare(trials, "b", 1.0)
    assert item.trials.labels.tolist() == np.delete(trials.labels, [0, 46]).tolist()
    lost = outcome_table([item]).query("outcome != 'kept'")
    assert lost[["gesture", "part", "outcome", "trials"]].to_numpy().tolist() == [
        ["medium", "held-out", "ends too soon", 1],
        ["weak", "training", "never reaches the threshold", 1],
    ]
    counts = ["training", "held-out", "never reaches the threshold", "ends too soon"]
    assert input_table([item]).loc[0, counts].tolist() == [35, 11, 1, 1]


def test_losing_a_whole_gesture_is_an_error():
    with pytest.raises(ValueError, match="no training trial of weak"):
        prepare(gestures(), "b", 6.0)


@pytest.mark.parametrize(("n_times", "rate"), [(600, 100), (300, 200)])
def test_trials_under_two_seconds_keep_every_sample(n_times, rate):
    assert prepare(gestures(n_times, 200.0)).trials.sampling_rate == rate


def test_default_subjects_follow_the_data_set():
    assert paper_subjects("sample_emg", None) == ["mg_s2"]
    assert paper_subjects("kanoga_longterm", None) == ["1", "2", "3", "4", "5"]
    assert paper_subjects("putemg", None) == ["03", "04", "05", "06", "07"]
    assert paper_subjects("putemg", [54, "54", 3]) == ["54", "03"]
    assert paper_subjects("putemg", "12") == ["12"]


def test_kanoga_has_seven_gestures_of_forty_trials(public_data):
    (item,) = sparse_inputs("kanoga_longterm", [1])
    assert item.outcomes["gesture"].value_counts().tolist() == [40] * 7


def test_shuffle_stays_within_groups():
    y, groups = np.arange(40), np.arange(40) % 4
    shuffled = shuffle_within(y, groups, np.random.default_rng(0))
    assert sorted(shuffled) == y.tolist() != shuffled.tolist()
    np.testing.assert_array_equal(shuffled % 4, groups)


def test_study_agrees_with_its_curves_and_ignores_held_out_labels():
    item = prepare(gestures(), threshold=0.5)
    curves, searches = step_study([item], [90, 30, 3000], 3, False, 0, 1)
    own = curves[curves["method"] == SPARSE]
    for search in searches.itertuples():
        curve = own[own["mode"] == search.mode].set_index("step")
        assert curve.index.tolist() == [0, 30, 90, 3000]
        assert search.step == curve["criterion"].drop(0).idxmax()
        assert search.gain == curve["criterion"].drop(0).max() - curve.loc[30, "criterion"]
        assert search.accuracy_best == curve.loc[search.step, "accuracy"] > 0.6
        assert curve.loc[30, "shuffled"] < curve.loc[30, "criterion"]
        assert curve.loc[3000, ["criterion", "sparsity"]].tolist() == [0, 1]
    assert len(chosen_step_scores(curves, searches)) == 2 * 4

    labels = item.trials.labels.copy()
    labels[item.trials.held_out] = np.roll(labels[item.trials.held_out], 1)
    wrong = replace(item, trials=replace(item.trials, labels=labels))
    again = step_study([wrong], [90, 30, 3000], 3, False, 0, 1)[1]
    learnt = ["step", "base_class", "gain", "shuffled_gain", "gain_fine", "gain_all_channels"]
    pd.testing.assert_frame_equal(again[learnt], searches[learnt])
    assert (again["accuracy_best"] < 0.4).all()


def searches(n_subjects=5, gain=0.14, **changes):
    """The paper's own figures, with a little spread over subjects."""
    spread = np.linspace(0.9, 1.1, n_subjects)
    columns = {
        "dataset": "d",
        "subject": range(n_subjects),
        "mode": "floor",
        "step": 70,
        "base_class": "flexion",
        "criterion_first": 0.04,
        "criterion_best": 0.04 + gain * spread,
        "gain": gain * spread,
        "shuffled_gain": 0.01,
        "inseparable_first": 2,
        "inseparable_best": 0,
        "accuracy_gain": 0.1 * spread,
        "gain_all_channels": 0.0,
        "accuracy_gain_all_channels": 0.0,
    }
    shares = [f"{score}_{h}" for score in ("accuracy", "accepted") for h in ("first", "best")]
    return pd.DataFrame(columns | dict.fromkeys(shares, 0.5) | changes)


YES, PARTLY, NO, UNTESTED = "reproduced", "partly", "not reproduced", "not testable on these data"


@pytest.mark.parametrize(
    ("table", "on_putemg", "verdicts"),
    [
        (searches(), True, [YES] * 5),
        (searches(), False, [YES] * 4 + [UNTESTED]),
        (searches(1), True, [YES, UNTESTED, YES, UNTESTED, YES]),
        (
            searches(gain=0.03, inseparable_best=1, step=50),
            True,
            [PARTLY, YES, PARTLY, YES, PARTLY],
        ),
        (searches(shuffled_gain=0.2), True, [NO, NO, YES, YES, YES]),
        (searches(accuracy_gain=[0.3, -0.1, 0, 0, 0]), True, [YES, YES, YES, NO, YES]),
        (
            searches(gain=0, inseparable_best=2, step=30, base_class="fist", accuracy_gain=0),
            True,
            [NO] * 5,
        ),
    ],
)
def test_verdicts_follow_their_rules(table, on_putemg, verdicts):
    assert [claim.verdict for claim in sparse_claims(table, {"d": "D"}, on_putemg)] == verdicts


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (searches(), "accuracy follows"),
        (searches(accuracy_gain=-0.1), "turns into a loss"),
        (searches(accuracy_gain=0.0), "is not shown"),
        (searches(1), "cannot be judged"),
    ],
)
def test_conclusion_says_whether_the_gain_carries_over(table, words):
    assert words in conclusion(table)
