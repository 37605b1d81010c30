from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import ParameterGrid
from sklearn.neighbors import NearestCentroid

from ieml._studies.claims import NOT_REPRODUCED, NOT_TESTABLE, PARTLY, REPRODUCED
from ieml._studies.plots._pulses import plot_predictions, plot_pulse_histograms, plot_pulses
from ieml._studies.pulse import (
    CENTERED,
    PULSE,
    STANDARD,
    block_tasks,
    cross_validate,
    describe_difference,
    explained_variance,
    feature_differences,
    feature_table,
    offset_table,
    paper_network,
    run_paper_split,
    subject_table,
)
from ieml._studies.pulse_claims import PAPER_NETWORK, PAPER_TEST, pulse_claims
from ieml._studies.pulse_workflow import (
    classify_in_new_process,
    read_table,
    train_from_table,
    workflow_folder,
    write_tables,
)
from ieml._studies.subjects import load_subjects
from ieml.datasets._uci import UCI
from ieml.deploy.model_file._document import save_model
from ieml.evaluation._baselines import scaled


@pytest.fixture
def trials():
    """Three classes that differ in strength alone, in eight repetitions."""
    codes, repetitions = np.repeat(np.arange(3), 8), np.tile(np.arange(1, 9), 3)
    gains = np.array([[1, 1], [5, 1], [1, 5]])[codes, :, None]
    return UCI.recordings(
        "made-up",
        signals=gains * np.random.default_rng(0).normal(size=(24, 2, 400)),
        labels=np.array(["tip", "hook", "palmar"])[codes],
        groups=repetitions,
        held_out=repetitions > 6,
        group_unit="repetition",
        sampling_rate=500.0,
        channel_names=("ch1", "ch2"),
        unit="a.u.",
    )


def test_the_workflow_gives_the_same_answers_in_a_new_process(trials, tmp_path):
    with workflow_folder(str(tmp_path)) as folder:
        write_tables(trials, folder)
    X, y = read_table(folder / "test.csv")
    np.testing.assert_array_equal(X, feature_table(trials)[trials.held_out])
    assert y.tolist() == [2, 2, 0, 0, 1, 1]
    header = (folder / "train.csv").read_text().splitlines()[0]
    assert header.startswith("ch1_center,") and header.endswith(",ch2_crossings,class")

    search = train_from_table(folder / "train.csv", trials.groups[~trials.held_out], [5], 0)
    save_model(search.best_estimator_, folder / "model.json")
    deployed = classify_in_new_process(folder / "model.json", folder / "test.csv")
    assert deployed.tolist() == search.predict(X).tolist() == y.tolist()


def test_the_search_covers_size_activation_and_loss():
    settings = ParameterGrid(paper_network([5, 20], 0).grid)
    assert len({(type(s.pop("model")), *s.values()) for s in settings}) == 2 * 3 * 2


def test_test_labels_cannot_reach_the_search(trials):
    mislabelled = np.where(trials.held_out, np.roll(trials.labels, 8), trials.labels)
    runs, predictions = run_paper_split(
        [trials, replace(trials, labels=mislabelled)], [5], range(1), 1
    )
    assert runs["accuracy"].tolist() == [1, 0]
    assert runs["network"].nunique() == runs["validated"].nunique() == 1
    assert predictions["predicted"][:6].tolist() == predictions["predicted"][6:].tolist()


def test_blocks_test_every_trial_once_and_end_with_the_papers_split(trials):
    tasks = block_tasks(trials, feature_table(trials), 4)
    assert (sum(task.test.astype(int) for task in tasks) == 1).all()
    assert tasks[-1].test.tolist() == trials.held_out.tolist()
    [only] = block_tasks(trials, feature_table(trials), 1)
    assert only.test.tolist() == trials.held_out.tolist()
    with pytest.raises(ValueError, match="between 1 and 8"):
        block_tasks(trials, feature_table(trials), 9)


@pytest.mark.filterwarnings("ignore")
def test_scores_carry_the_name_of_their_features(trials):
    # Lifted so, only one class still crosses zero, and the other two look alike.
    lifted = replace(trials, signals=trials.signals + np.array([[100], [7]]))
    estimators = {"A": scaled(NearestCentroid()), "B": scaled(NearestCentroid("manhattan"))}
    scores = cross_validate([lifted], estimators, 2, 1)
    accuracy = scores.groupby("features")["accuracy"].mean()
    assert accuracy[PULSE] == pytest.approx(2 / 3) and accuracy[CENTERED] > 0.9
    sentence = describe_difference(feature_differences(scores), STANDARD)
    assert (
        f"{100 * (2 / 3 - scores.query('features == @STANDARD')[::2].accuracy.mean()):+.1f} (A)"
        in sentence
    )


def test_strength_shows_in_the_mass_and_an_offset_in_the_crossings(trials):
    shares = explained_variance(trials)
    assert shares["mass"] > 0.95 and shares["crossings"] < 0.4
    row = offset_table([replace(trials, signals=trials.signals + 100)]).iloc[0]
    assert row["offset (a.u.)"] == pytest.approx(100, abs=0.1)
    assert row["crossings"] == 0 and row["crossings, offset removed"] == pytest.approx(200, abs=10)


def made_up_runs(accuracy, networks=(PAPER_NETWORK,) * 3):
    return pd.DataFrame(
        {"subject": subject, "network": network, "accuracy": accuracy, "validated": accuracy}
        | {"n_train": 150, "n_test": 30}
        for subject in UCI.subjects
        for network in networks
    )


def verdicts(runs, shares=(0.9, 0.1, 0.8, 0.2), dataset=UCI.name):
    separation = pd.Series(shares, index=["center", "mass", "moment", "crossings"])
    return [claim.verdict for claim in pulse_claims(runs, separation, dataset, "data")]


def test_verdicts_follow_their_rules():
    assert verdicts(made_up_runs(0.95)) == [REPRODUCED] * 5
    assert verdicts(made_up_runs(28 / 30))[0] == REPRODUCED
    assert verdicts(made_up_runs(0.92, ["a", "a", PAPER_NETWORK]), (9, 8, 1, 0)) == [
        PARTLY,
        NOT_REPRODUCED,
        REPRODUCED,
        PARTLY,
        PARTLY,
    ]
    assert verdicts(made_up_runs(0.6, ["a"]), (0, 9, 0, 9)) == [NOT_REPRODUCED] * 5
    assert verdicts(made_up_runs(0.95), dataset="sample_emg") == [NOT_TESTABLE] * 5
    assert verdicts(made_up_runs(0.95).query("subject != 'male_2'")) == [NOT_TESTABLE] * 5


def test_more_seeds_do_not_narrow_the_interval_over_trials():
    row = subject_table(made_up_runs(29 / 30)).iloc[0]
    assert row["seeds_high"] - row["seeds_low"] == pytest.approx(0)
    assert (row["trials_low"], row["trials_high"]) == pytest.approx((0.8333, 0.9941), abs=1e-4)


def test_the_histogram_shows_the_features_own_mass_and_centre(trials):
    ax = plot_pulse_histograms(trials).axes[0]
    row = feature_table(trials)[trials.labels == "hook"].iloc[0]
    assert sum(bar.get_height() for bar in ax.patches) == pytest.approx(row["ch1_mass"])
    assert ax.lines[0].get_xdata()[0] == pytest.approx(row["ch1_center"])


def test_figures_cope_with_no_pulse_and_mark_wrong_answers(trials):
    lifted = replace(trials, signals=trials.signals + 100)
    assert plot_pulse_histograms(lifted).axes[0].get_title() == "hook: no pulse"
    assert not plot_pulses(lifted.signals[0, 0], 500, "a.u.").axes[0].patches
    wrong = plot_predictions(np.array(["b", "a", "b"]), np.array(["b", "a", "a"])).axes[0].lines[2]
    assert wrong.get_xydata().tolist() == [[3, 0]]


def test_the_papers_subject_reproduces_within_one_trial(public_data):
    runs = run_paper_split(load_subjects(UCI.name, ["male_2"]), [5, 20], range(3), 1)[0]
    assert runs["accuracy"].mean() == pytest.approx(PAPER_TEST, abs=1 / 30 + 1e-9)
