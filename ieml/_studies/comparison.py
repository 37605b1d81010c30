"""The tasks and the methods of the comparison notebook."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.covariance import LedoitWolf
from sklearn.neighbors import NearestCentroid
from sklearn.pipeline import make_union
from sklearn.preprocessing import StandardScaler

from ieml._studies.baselines import baselines
from ieml._studies.subjects import held_out_task
from ieml.classifiers.decursive._classifier import DecursiveIEMLClassifier
from ieml.classifiers.flat._classifier import IEMLClassifier
from ieml.classifiers.flat._sparse import SparseIEMLClassifier
from ieml.classifiers.projected._classifier import ProjectedIEMLClassifier
from ieml.classifiers.projected._geometry import Setting, Space, group_means, squared_distances
from ieml.datasets._emg import emg_source, load_emg
from ieml.datasets._myo import PUBLISHED_SUBJECTS
from ieml.evaluation._baselines import TunedClassifier, scaled
from ieml.evaluation._splits import Task
from ieml.signals._covariance import LogCovarianceFeatures
from ieml.signals._time_domain import TimeDomainFeatures

PROJECTED, BASELINES, MAHALANOBIS = "Projected IEML", ["MLP", "SVM", "LDA"], "Mahalanobis"
CONVNET_ACCURACY = 0.9831  # Côté-Allard et al. (2019)


class Protocol(NamedTuple):
    """How a data set is cut: window and step in samples, and repetitions of a gesture a group."""

    subjects: tuple[str, ...]
    length: int
    step: int
    repetitions: int = 1


PROTOCOLS = {
    "uci_basic_hand": Protocol(emg_source("uci_basic_hand").subjects, 3000, 3000),
    "kanoga_longterm": Protocol(emg_source("kanoga_longterm").subjects, 50, 50, repetitions=4),
    "myo_armband": Protocol(PUBLISHED_SUBJECTS, 52, 10),
    "sample_emg": Protocol(("mg_s2", "rr_s1"), 122, 610),
}
_PUBLISHED_STEPS = {"myo_armband": 5}


def protocol_of(dataset: str) -> Protocol:
    """A data set's protocol, by its name or its title."""
    for name, protocol in PROTOCOLS.items():
        if dataset in (name, emg_source(name).title):
            return protocol
    raise ValueError(f"The comparison runs on {', '.join(PROTOCOLS)}, not on {dataset!r}.")


def feature_tasks(datasets: Sequence[str], richer: bool = False) -> list[Task]:
    """A task for each subject. ``richer`` adds log-covariances, and uses Myo's published step."""
    features = TimeDomainFeatures()
    if richer:
        features = make_union(features, LogCovarianceFeatures())
    tasks = []
    for dataset in datasets:
        subjects, length, step, _ = protocol_of(dataset)
        step = _PUBLISHED_STEPS.get(dataset, step) if richer else step
        for subject in subjects:
            windows = load_emg(dataset, subject).windows(length, step)
            # These transformers learn nothing, so fitting them on all rows leaks nothing.
            task = held_out_task(windows, features.fit_transform(np.asarray(windows.signals)))
            tasks.append(replace(task, X=np.ascontiguousarray(task.X)))
    return tasks


def data_name(tasks: Sequence[Task]) -> str:
    """Each data set's title, with its number of subjects."""
    titles = [task.dataset for task in tasks]
    return "; ".join(f"{title}, {titles.count(title)} subjects" for title in dict.fromkeys(titles))


def all_methods(seed: int, full_search: bool) -> dict[str, Any]:
    """Every IEML variant and the baselines. The projected model does its own tuning."""
    criteria = {"model__criterion": ["kullback", "shannon"]}
    papers: dict[str, tuple[Any, dict]] = {
        "Flat IEML": (IEMLClassifier(), {"model__depth": [2, 3]} | criteria),
        "Decursive IEML": (
            DecursiveIEMLClassifier(),
            {"model__rule": ["smallest-radius", "all-pairs"]},
        ),
        "Sparse IEML": (
            SparseIEMLClassifier(steps=4, deltas=15),
            {"model__mode": ["floor", "dead-zone"]},
        ),
    }
    # One δ serves all features, so whether they are scaled matters much.
    scalers = {"scaler": [StandardScaler(), "passthrough"]} if full_search else {}
    tuned = {
        name: TunedClassifier(scaled(model), grid | scalers)
        for name, (model, grid) in papers.items()
    }
    return tuned | {PROJECTED: ProjectedIEMLClassifier(seed)} | baselines(seed, full_search)


def ablation_methods(seed: int) -> dict[str, Any]:
    """The steps between the flat and the projected model that `all_methods` lacks."""
    # With ever more nested tolerances on an axis, the majority bits tend to the median, and
    # Hamming distance to Manhattan distance.
    return {
        "Flat IEML, nested tolerances": scaled(NearestCentroid(metric="manhattan")),
        "Projected IEML, one container": ProjectedIEMLClassifier(seed, containers=1),
        "Projected IEML, without bits": WithoutBits(seed),
    }


class WithoutBits(ClassifierMixin, BaseEstimator):
    """The projected model's own centres, judged by Euclidean distance."""

    def __init__(self, random_state: int = 0) -> None:
        self.random_state = random_state

    def fit(self, X: NDArray, y: NDArray, groups: NDArray | None = None) -> Self:
        self.model_ = model = ProjectedIEMLClassifier(self.random_state).fit(X, y, groups)
        self.classes_, codes = np.unique(y, return_inverse=True)
        space = Space((X - model.mean_) * model.factor_, codes, model.containers_)
        self.geometry_ = space.geometry(Setting(model.containers_, model.shrinkage_, model.reach_))
        return self

    def predict(self, X: NDArray) -> NDArray:
        axes, centers, owners = self.geometry_
        points = (X - self.model_.mean_) * self.model_.factor_ @ axes
        return self.classes_[owners[squared_distances(points, centers).argmin(axis=1)]]


class Mahalanobis(BaseEstimator):
    """Familiarity as minus the distance to the nearest class mean, under the pooled covariance."""

    def fit(self, X: NDArray, y: NDArray) -> Self:
        codes = np.unique(y, return_inverse=True)[1]
        self.means_ = group_means(X, codes)
        self.covariance_ = LedoitWolf(assume_centered=True).fit(X - self.means_[codes])
        return self

    def score_samples(self, X: NDArray) -> NDArray:
        return -np.min([self.covariance_.mahalanobis(X - mean) for mean in self.means_], axis=0)
