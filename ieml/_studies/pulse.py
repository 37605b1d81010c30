"""The pulse-feature paper's network on its own split, and the comparisons it leaves out."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binomtest
from sklearn.neural_network import MLPClassifier

from ieml._studies.subjects import held_out_task
from ieml.classifiers._squared_error import SquaredErrorMLP
from ieml.classifiers.flat._classifier import IEMLClassifier
from ieml.classifiers.projected._classifier import ProjectedIEMLClassifier
from ieml.datasets._recordings import Recordings
from ieml.evaluation._baselines import TunedClassifier, make_baselines, scaled
from ieml.evaluation._compare import compare
from ieml.evaluation._jobs import run_jobs
from ieml.evaluation._scores import fit_grouped
from ieml.evaluation._splits import Task
from ieml.evaluation._statistics import Estimate, mean_interval, paired_differences
from ieml.signals._pulse import KINDS, PulseFeatures
from ieml.signals._time_domain import TimeDomainFeatures

PULSE, CENTERED, STANDARD = "Pulse", "Pulse, offset removed", "Time-domain"


def as_trials(recordings: Recordings, seconds: float) -> Recordings:
    """Cut longer recordings into trials of one length, which keep their group and side."""
    return recordings.windows(round(seconds * recordings.sampling_rate))


def feature_table(trials: Recordings) -> pd.DataFrame:
    """The pulse features of every trial, under their names."""
    features = PulseFeatures(trials.sampling_rate).fit(np.asarray(trials.signals))
    return pd.DataFrame(
        features.transform(np.asarray(trials.signals)),
        columns=features.get_feature_names_out(trials.channel_names),
    )


def explained_variance(trials: Recordings) -> pd.Series:
    """For each kind of feature, the share of its training variance that lies between classes."""
    table = feature_table(trials)[~trials.held_out]
    between = table.groupby(trials.labels[~trials.held_out]).transform("mean").var()
    shares = (between / table.var()).fillna(0).to_numpy().reshape(-1, len(KINDS))
    return pd.Series(shares.mean(axis=0), index=KINDS)


def paper_network(hidden_sizes: Sequence[int], seed: int) -> TunedClassifier:
    """One hidden layer behind a scaler, searched over its size, its activation and the loss."""
    shared: dict[str, Any] = {"solver": "lbfgs", "max_iter": 50, "random_state": seed}
    # Squared error is the smaller number, so the same penalty would weigh more on it.
    networks = [MLPClassifier(alpha=1.0, **shared), SquaredErrorMLP(alpha=0.1, **shared)]
    grid = {
        "model": networks,
        "model__hidden_layer_sizes": [(size,) for size in hidden_sizes],
        "model__activation": ["logistic", "relu", "tanh"],
    }
    return TunedClassifier(scaled(networks[0]), grid)


def describe_network(search: TunedClassifier) -> str:
    """The chosen setting, such as "5 tanh, cross-entropy"."""
    network = search.best_estimator_[-1]
    loss = "cross-entropy" if isinstance(network, MLPClassifier) else "squared error"
    return f"{network.hidden_layer_sizes[0]} {network.activation}, {loss}"


def run_paper_split(
    subjects: Sequence[Recordings], hidden_sizes: Sequence[int], seeds: range, n_jobs: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Search, train and test for every subject and seed; return the runs and their predictions."""
    if not seeds:
        raise ValueError("At least one seed is needed.")
    tasks = [held_out_task(trials, feature_table(trials)) for trials in subjects]
    jobs = [(task, hidden_sizes, seed) for task in tasks for seed in seeds]
    runs, predictions = zip(*run_jobs(_run, jobs, "Searching networks", n_jobs), strict=True)
    return pd.DataFrame(runs), pd.concat(predictions, ignore_index=True)


def _run(task: Task, hidden_sizes: Sequence[int], seed: int) -> tuple[dict, pd.DataFrame]:
    search = fit_grouped(paper_network(hidden_sizes, seed), *task.training)
    X, y = task.testing
    predicted = search.predict(X)
    names = {"subject": task.subject, "seed": seed}
    run = names | {
        "network": describe_network(search),
        "validated": search.best_score_,
        "accuracy": (predicted == y).mean(),
        "n_train": len(task.y) - len(y),
        "n_test": len(y),
    }
    return run, pd.DataFrame(names | {"true": y, "predicted": predicted})


def trial_interval(accuracy: float, n_trials: int) -> Estimate:
    """An accuracy with Wilson's 95% interval for the nearest whole number of right trials."""
    low, high = binomtest(round(accuracy * n_trials), n_trials).proportion_ci(method="wilson")
    return Estimate(accuracy, low, high)


def subject_table(runs: pd.DataFrame) -> pd.DataFrame:
    """Each subject's means over seeds, with the spread due to seeds and due to few test trials."""
    rows = []
    for subject, part in runs.groupby("subject", sort=False):
        seeds = mean_interval(part["accuracy"], (0, 1))
        trials = trial_interval(seeds.mean, int(part["n_test"].iloc[0]))
        rows.append((subject, part["validated"].mean(), *seeds, trials.low, trials.high))
    columns = ["validated", "accuracy", "seeds_low", "seeds_high", "trials_low", "trials_high"]
    return pd.DataFrame(rows, columns=["subject", *columns])


def block_tasks(trials: Recordings, X: Any, n_blocks: int) -> list[Task]:
    """Hold out each block of consecutive groups in turn, as the paper holds out the last.

    One block cannot be held out from itself, so it stands for the data set's own split.
    """
    groups = np.unique(trials.groups)
    if not 1 <= n_blocks <= len(groups):
        raise ValueError(f"n_blocks must be between 1 and {len(groups)}, got {n_blocks}.")
    task = held_out_task(trials, X)
    if n_blocks == 1:
        return [task]
    return [
        replace(task, test=np.isin(trials.groups, block), split=f"block {number}")
        for number, block in enumerate(np.array_split(groups, n_blocks), start=1)
    ]


def feature_sets(sampling_rate: float) -> dict[str, Any]:
    """The paper's features, and two rivals with as many values."""
    return {
        PULSE: PulseFeatures(sampling_rate),
        CENTERED: PulseFeatures(sampling_rate, remove_offset=True),
        STANDARD: TimeDomainFeatures(),
    }


def methods(hidden_sizes: Sequence[int], seed: int) -> dict[str, Any]:
    """The paper's network and its rivals, each tuned over whole groups of its training rows."""
    baselines = make_baselines(seed)
    flat_grid = {"depth": [2, 3], "scale": ["std", None], "criterion": ["kullback", "shannon"]}
    return {
        "MLP": paper_network(hidden_sizes, seed),
        "SVM": baselines["SVM"],
        "LDA": baselines["LDA"],
        "Flat IEML": TunedClassifier(IEMLClassifier(), flat_grid),
        "Projected IEML": ProjectedIEMLClassifier(seed),
    }


def cross_validate(
    subjects: Sequence[Recordings], estimators: dict[str, Any], n_blocks: int, n_jobs: int
) -> pd.DataFrame:
    """Score every estimator on every feature set and block. Each search is inside its fold."""
    names, tasks = [], []
    for trials in subjects:
        for name, features in feature_sets(trials.sampling_rate).items():
            # The features of a trial depend on that trial alone, so they can precede the split.
            tasks += block_tasks(trials, features.fit_transform(trials.signals), n_blocks)
            names += [name] * n_blocks * len(estimators)
    scores = compare(estimators, tasks, n_jobs=n_jobs)
    scores.insert(3, "features", names)
    return scores


def feature_differences(scores: pd.DataFrame) -> pd.DataFrame:
    """For each method, accuracy on the paper's features minus that on each other set."""
    swapped = scores.assign(dataset=scores["method"], method=scores["features"])
    return paired_differences(swapped, PULSE).rename(columns={"dataset": "method"})


def describe_difference(differences: pd.DataFrame, against: str) -> str:
    """A sentence on one rival feature set, from `feature_differences`."""
    rows = differences[differences["against"] == against]
    points = ", ".join(f"{100 * row.difference:+.1f} ({row.method})" for row in rows.itertuples())
    clear = rows.loc[(rows["low"] > 0) | (rows["high"] < 0), "method"]
    if rows["low"].isna().all():
        strength = "One subject gives no interval."
    elif clear.empty:
        strength = "Every 95% interval includes zero."
    else:
        strength = f"The 95% interval, uncorrected, excludes zero for {', '.join(clear)}."
    return f"Pulse features minus *{against.lower()}*, in points of accuracy: {points}. {strength}"


def offset_table(subjects: Sequence[Recordings]) -> pd.DataFrame:
    """Each subject's offset and spread, and the crossings of a trial with and without it."""
    rows = []
    for trials in subjects:
        signals, sets = np.asarray(trials.signals), feature_sets(trials.sampling_rate)
        kept, removed = (
            sets[name].fit_transform(signals)[:, KINDS.index("crossings") :: len(KINDS)].mean()
            for name in (PULSE, CENTERED)
        )
        spread = np.median(signals.std(axis=2))
        rows.append((trials.subject, signals.mean(), spread, kept, removed))
    unit = subjects[0].unit
    columns = [f"offset ({unit})", f"median deviation ({unit})", "crossings"]
    return pd.DataFrame(rows, columns=["subject", *columns, "crossings, offset removed"])
