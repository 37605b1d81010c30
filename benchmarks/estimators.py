"""Fitting and deciding against scikit-learn's SVM and MLP, and growth with the data."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import clone
from sklearn.neural_network import MLPClassifier
from sklearn.svm import SVC

from benchmarks.timing import Row, peak_memory, race
from ieml import DecursiveIEMLClassifier, IEMLClassifier, ProjectedIEMLClassifier
from ieml.evaluation import Task
from ieml.evaluation._baselines import scaled

PEERS = {"SVM": scaled(SVC(C=10)), "MLP": scaled(MLPClassifier(100, max_iter=300, random_state=0))}


def _fit(model: Any, X: NDArray, y: NDArray) -> Any:
    return partial(clone(model).fit, X, y)


def _fit_row(work: str, model: Any, task: Task, peer: str, target: float) -> Row:
    X, y, _ = task.training
    ours, theirs = race(_fit(model, X, y), _fit(PEERS[peer], X, y))
    return Row(work, ours, peer, theirs, at_least=target)


def _predict_row(work: str, model: Any, task: Task, rows: NDArray, peer: str, target: float) -> Row:
    fitted = (_fit(m, *task.training[:2])() for m in (model, PEERS[peer]))
    ours, theirs = race(*(partial(m.predict, rows) for m in fitted))
    return Row(
        f"{work} `predict`, {len(rows)} row{'s' * (len(rows) > 1)}", ours, peer, theirs, target
    )


def decursive(raw: Task) -> Iterator[Row]:
    """The default tree on raw trials."""
    model, rows = DecursiveIEMLClassifier(), raw.testing[0]
    yield _fit_row("Decursive fit, depth 2", DecursiveIEMLClassifier(depth=2), raw, "SVM", 1)
    yield _fit_row("Decursive fit, depth 3", model, raw, "MLP", 3)
    for batch in (rows[:1], rows):
        yield _predict_row("Decursive", model, raw, batch, "SVM", 10)

    X, y, _ = raw.training
    two, one = race(*(_fit(DecursiveIEMLClassifier(n_jobs=n), X, y) for n in (2, 1)), rounds=51)
    yield Row("Decursive fit, depth 3, two threads", two, "one thread", one, at_least=1.6)
    rows_10 = np.vstack(_tenfold(X, y)), np.tile(y, 10)
    two, one = race(*(_fit(DecursiveIEMLClassifier(n_jobs=n), *rows_10) for n in (2, 1)))
    yield Row("The same on 10× the rows", two, "one thread", one, at_least=1.6)

    many = np.tile(rows, (50, 1))
    deciding, reading = race(partial(model.fit(X, y).predict, many), partial(np.vdot, many, many))
    yield Row(f"Decursive `predict`, {len(many)} rows", deciding, "one pass over them", reading)


def projected(windows: Task) -> Iterator[Row]:
    """The default projected model on features of windows."""
    model, rows = ProjectedIEMLClassifier(), windows.testing[0]
    yield _fit_row("Projected fit, with its search", model, windows, "MLP", 5)
    for batch, peer, target in ((rows[:1], "SVM", 5), (rows[:1], "MLP", 5), (rows, "SVM", 10)):
        yield _predict_row("Projected", model, windows, batch, peer, target)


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
        larger = {"rows": (np.vstack(copies), np.tile(y, 10))}
        if task is raw:
            larger["features"] = (np.hstack(copies), y)
        for what, data in larger.items():
            fits = _fit(model, *data), _fit(model, copies[0], y)
            for cost, (large, small) in {
                "time": race(*fits, rounds=7),
                "memory": map(peak_memory, fits),
            }.items():
                yield Row(f"{name} fit, 10× the {what}: {cost}", large, "1×", small, at_most=12)
