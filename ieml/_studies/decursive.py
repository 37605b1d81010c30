"""The experiments of the decursive notebook. Each ``*_scores`` is a measure for `compare`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d
from sklearn.neural_network import MLPClassifier
from sklearn.svm import SVC

from ieml._studies.subjects import held_out_task
from ieml.classifiers.decursive._classifier import DecursiveIEMLClassifier
from ieml.classifiers.decursive._tree_rules import RULES
from ieml.classifiers.flat._classifier import IEMLClassifier
from ieml.datasets._recordings import Recordings
from ieml.evaluation._baselines import scaled
from ieml.evaluation._scores import fit_grouped, score_rows
from ieml.evaluation._splits import Task

FREE, BAND, FLAT = "Decursive IEML, free δ", "Decursive IEML, shared band", "Flat IEML"
_ENVELOPE_SHARE = 1 / 15  # of a trial: 100 ms of Kanoga's 1.5 s


def input_tasks(subjects: Sequence[Recordings], kind: str = "raw") -> list[Task]:
    """Whole trials as rows: "raw", "rectified", or their moving average, the "envelope"."""
    if kind not in ("raw", "rectified", "envelope"):
        raise ValueError(f"The input must be raw, rectified or envelope, got {kind!r}.")
    tasks = []
    for subject in subjects:
        signals = np.asarray(subject.signals, dtype=np.float64)
        if kind != "raw":
            signals = np.abs(signals)
        if kind == "envelope":
            signals = uniform_filter1d(signals, round(signals.shape[2] * _ENVELOPE_SHARE))
        tasks.append(replace(held_out_task(subject, signals.reshape(len(signals), -1)), split=kind))
    return tasks


def readings(**settings: Any) -> dict[str, DecursiveIEMLClassifier]:
    """The paper's procedure, in which each stratum's δ is free, and our default."""
    return {
        FREE: DecursiveIEMLClassifier(deltas=30, **settings),
        BAND: DecursiveIEMLClassifier(**settings),
    }


def depth_methods() -> dict[str, DecursiveIEMLClassifier]:
    """Both readings at both depths."""
    return {
        f"{name}, depth {depth}": readings(depth=depth)[name]
        for name in (FREE, BAND)
        for depth in (2, 3)
    }


def rule_methods() -> dict[str, DecursiveIEMLClassifier]:
    """The four decision rules, each with its defaults."""
    return {f"Decursive IEML, {rule}": DecursiveIEMLClassifier(rule=rule) for rule in RULES}


def strata_models(model: DecursiveIEMLClassifier) -> dict[str, IEMLClassifier]:
    """Each stratum's model under a panel's title."""
    return {f"Tier {s.tier}: {s.classes[0]}\nand {s.classes[1]}": s.model for s in model.strata_}


def radii_table(models: dict[str, DecursiveIEMLClassifier]) -> pd.DataFrame:
    """The radius and criterion of the container that each class keeps."""
    columns = {}
    for name, model in models.items():
        reading = name.partition(", ")[2]
        columns[f"radius, {reading} (bits)"], columns[f"E, {reading}"] = (
            model.radii_,
            model.criteria_,
        )
    return pd.DataFrame(columns, index=pd.Index(model.classes_, name="class"))


def depth_scores(estimator: Any, task: Task) -> list[dict]:
    """Training against held-out performance, of the tree and of its strata on their own pairs."""
    (X, y, _), (X_test, y_test) = task.training, task.testing
    model = estimator.fit(X, y)
    strata = [stratum.model for stratum in model.strata_]

    def inside_own_container(rows: Any, labels: Any) -> float:
        shares = [
            (stratum.membership(rows[labels == label])[:, c] >= 0).mean()
            for stratum in strata
            for c, label in enumerate(stratum.classes_)
            if label in labels
        ]
        return float(np.mean(shares))

    gains = [
        s.step_criteria_[-1] - s.step_criteria_[0] for s in strata if len(s.step_criteria_) > 1
    ]
    return [
        score_rows(model, X_test, y_test)
        | {
            "criterion": np.mean([stratum.criteria_.mean() for stratum in strata]),
            "gain": np.mean(gains) if gains else np.nan,
            "training_accuracy": model.score(X, y),
            "inside_training": inside_own_container(X, y),
            "inside_held_out": inside_own_container(X_test, y_test),
        }
    ]


def prediction_scores(estimator: Any, task: Task) -> list[dict]:
    """A row for each held-out trial."""
    X, y = task.testing
    predicted = fit_grouped(estimator, *task.training).predict(X)
    return [{"true": a, "predicted": b} for a, b in zip(y, predicted, strict=True)]


def class_count_scores(estimator: Any, task: Task, seed: int, n_orders: int) -> list[dict]:
    """Scores as classes join in random orders, which are the same for every estimator."""
    (X, y, _), (X_test, y_test) = task.training, task.testing
    rng, rows = np.random.default_rng(seed), []
    for _ in range(n_orders):
        order = rng.permutation(np.unique(y))
        for count in range(2, len(order) + 1):
            train, test = np.isin(y, order[:count]), np.isin(y_test, order[:count])
            model = estimator.fit(X[train], y[train])
            rows.append({"classes": count} | score_rows(model, X_test[test], y_test[test]))
    return rows


def _training_comparisons(model: IEMLClassifier) -> int:
    """Comparisons of a value with a tolerance, at depth 2 and in the steps of depth 3."""
    features_visited = (
        model.n_features_in_ * len(model.base_criteria_) + len(model.step_criteria_) - 1
    )
    return int(model.class_counts_.sum()) * len(model.deltas_) * features_visited


def _peer_mlp(seed: int) -> Any:
    return scaled(MLPClassifier(100, max_iter=300, random_state=seed))


def adding_scores(estimator: Any, task: Task, seed: int) -> list[dict]:
    """The work of adding each class last, against that of training an MLP on all classes."""
    X, y, groups = task.training
    mlp = fit_grouped(_peer_mlp(seed), X, y, groups)[-1]
    # A multiply-add for each weight on the way forward, and one for its gradient.
    mlp_work = 2 * mlp.n_iter_ * len(X) * sum(weights.size for weights in mlp.coefs_)
    refitted = estimator.fit(X, y).score(*task.testing)
    rows = []
    for label in np.unique(y):
        model = estimator.fit(X[y != label], y[y != label]).add_class(X[y == label], label)
        new = [stratum.model for stratum in model.strata_ if label in stratum.classes]
        placing = X.size * len(new[0].deltas_)
        rows.append(
            score_rows(model, *task.testing)
            | {
                "refit_accuracy": refitted,
                "strata_trained": len(new),
                "strata": len(model.strata_),
                "operations": placing + sum(map(_training_comparisons, new)),
                "mlp_operations": mlp_work,
            }
        )
    return rows


def decision_work(subject: Recordings) -> pd.DataFrame:
    """Operations in one decision, as the trials are cut to an eighth, a quarter and a half."""
    signals, rows = np.asarray(subject.signals, dtype=np.float64), []
    for share in (8, 4, 2, 1):
        part = signals[:, :, : signals.shape[2] // share]
        X, y, _ = held_out_task(subject, part.reshape(len(part), -1)).training
        containers = DecursiveIEMLClassifier().fit(X, y)._rules.containers
        work = {
            "Decursive IEML": containers.nominal.size + containers.centers.size,
            "SVM": scaled(SVC(C=10)).fit(X, y)[-1].support_vectors_.size,
            "MLP": 100 * (X.shape[1] + len(np.unique(y))),
        }
        rows += [{"method": m, "features": X.shape[1], "operations": n} for m, n in work.items()]
    return pd.DataFrame(rows)
