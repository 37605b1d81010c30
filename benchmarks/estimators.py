"""Fitting and deciding against scikit-learn's SVM and MLP, and growth with the data."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from benchmarks.timing import Row, peak_memory, race
from ieml import DecursiveIEMLClassifier, IEMLClassifier, ProjectedIEMLClassifier
from ieml.classifiers.projected._probability import fit_exponent
from ieml.evaluation import Task

BASELINES = {
    "SVM": make_pipeline(StandardScaler(), SVC(C=10)),
    "MLP": make_pipeline(StandardScaler(), MLPClassifier(100, max_iter=300, random_state=0)),
}


def _fit(model: Any, X: NDArray, y: NDArray) -> Any:
    return partial(clone(model).fit, X, y)


def _count(samples: NDArray) -> str:
    return "1 sample" if len(samples) == 1 else f"{len(samples):,} samples"


def _fit_row(work: str, model: Any, task: Task, baseline: str) -> Row:
    X, y, _ = task.training
    ours, theirs = race(_fit(model, X, y), _fit(BASELINES[baseline], X, y), rounds=7)
    return Row(work, ours, baseline, theirs)


def _predict_row(work: str, model: Any, task: Task, rows: NDArray, baseline: str) -> Row:
    fitted = (_fit(m, *task.training[:2])() for m in (model, BASELINES[baseline]))
    ours, theirs = race(*(partial(m.predict, rows) for m in fitted))
    return Row(f"{work} `predict`, {_count(rows)}", ours, baseline, theirs)


def decursive(raw: Task) -> Iterator[Row]:
    """The default tree on raw trials."""
    model, rows = DecursiveIEMLClassifier(), raw.testing[0]
    yield _fit_row("Decursive `fit`, depth 2", DecursiveIEMLClassifier(depth=2), raw, "SVM")
    yield _fit_row("Decursive `fit`, depth 3", model, raw, "MLP")
    for batch in (rows[:1], rows):
        yield _predict_row("Decursive", model, raw, batch, "SVM")

    X, y, _ = raw.training
    many = np.tile(rows, (50, 1))
    deciding, reading = race(partial(model.fit(X, y).predict, many), partial(np.vdot, many, many))
    yield Row(
        f"Decursive `predict`, {_count(many)}",
        deciding,
        "Reading the input once",
        reading,
        as_cost=True,
    )


def projected(windows: Task) -> Iterator[Row]:
    """The default projected model on features of windows."""
    model, rows = ProjectedIEMLClassifier(), windows.testing[0]
    yield _fit_row("Projected `fit`", model, windows, "MLP")
    for batch, baseline in ((rows[:1], "SVM"), (rows[:1], "MLP"), (rows, "SVM")):
        yield _predict_row("Projected", model, windows, batch, baseline)
    yield from _probabilities(windows)


def _probabilities(windows: Task) -> Iterator[Row]:
    """What probabilities cost: their calibration within `fit`, and `predict_proba`."""
    X, y, _ = windows.training
    model = ProjectedIEMLClassifier().fit(X, y)
    # As many distances as `fit` calibrates on. Only the time matters here, not the exponent.
    logits = model._logits(model._measure(X))
    calibrate = partial(fit_exponent, logits, np.searchsorted(model.classes_, y))
    part, whole = race(calibrate, _fit(model, X, y))
    yield Row(
        "The part of projected `fit` that calibrates the probabilities",
        part,
        "The whole `fit`",
        whole,
        True,
    )

    svm = CalibratedClassifierCV(BASELINES["SVM"], cv=3, ensemble=False).fit(X, y)
    rows = windows.testing[0]
    for batch in (rows[:1], rows):
        ours, theirs = race(partial(model.predict_proba, batch), partial(svm.predict_proba, batch))
        work = f"Projected `predict_proba`, {_count(batch)}"
        yield Row(work, ours, "Calibrated SVM", theirs)


def _tenfold(X: NDArray, y: NDArray) -> list[NDArray]:
    """Ten simulated copies, in which each feature's values are drawn anew within each class."""
    rng, copies = np.random.default_rng(0), [X.copy() for _ in range(10)]
    for copy in copies:
        for label in np.unique(y):
            copy[y == label] = rng.permuted(X[y == label], axis=0)
    return copies


def growth(raw: Task, windows: Task) -> Iterator[Row]:
    """Time and memory of a default fit on ten times the data."""
    for name, model, task in (
        ("Flat", IEMLClassifier(), raw),
        ("Decursive", DecursiveIEMLClassifier(), raw),
        ("Projected", ProjectedIEMLClassifier(), windows),
    ):
        X, y, _ = task.training
        copies = _tenfold(X, y)
        larger = {"samples": (np.vstack(copies), np.tile(y, 10))}
        if task is raw:
            larger["features"] = (np.hstack(copies), y)
        for what, data in larger.items():
            fits = _fit(model, *data), _fit(model, copies[0], y)
            times = race(*fits, rounds=7)
            memory = [peak_memory(fit) for fit in fits]
            work = f"{name} `fit`, 10× the {what}"
            for large, small in (times, memory):
                yield Row(work, large, "Original size", small, as_cost=True)
