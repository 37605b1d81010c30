"""The paper's experiment, its controls and the baselines, on every rotation of every subject."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pyriemann.spatialfilters import CSP
from sklearn import config_context
from sklearn.covariance import EllipticEnvelope
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, OneClassSVM

from ieml._studies.eeg_settings import Settings
from ieml._studies.eeg_subjects import Subject
from ieml.classifiers.flat._classifier import IEMLClassifier
from ieml.classifiers.outliers._classifier import OutlierFilterClassifier, paper_forest
from ieml.evaluation._jobs import run_jobs

try:
    from pyriemann.artifact_detection import Potato
except ImportError:  # its home in earlier releases
    from pyriemann.clustering import Potato

PLAIN = "No cleaning"
FOREST, ONE_CLASS = "Isolation forest", "One-class SVM"
ENVELOPE, CONTAINERS = "Elliptic envelope", "Flat IEML"
NESTED, RANDOM, UNSURE = "Forest, nested choice", "Drop at random", "Drop least confident"
POTATO, LOG_POWER = "Riemannian potato", "Log band power"
CSP_LDA, POTATO_CSP = "CSP + LDA", "Potato + CSP + LDA"
DETECTORS = (FOREST, ONE_CLASS, ENVELOPE, CONTAINERS)
CONTROLS = (NESTED, RANDOM, UNSURE)
BASELINES = (POTATO, LOG_POWER, CSP_LDA, POTATO_CSP)


class Outcome(NamedTuple):
    """Scores by method; by detector and contamination; and by draw of the random control."""

    scores: pd.DataFrame
    curves: pd.DataFrame
    draws: pd.DataFrame


def make_detectors(settings: Settings, n_features: int) -> dict[str, Any]:
    """The paper's three detectors, and IEML containers."""
    return {
        FOREST: paper_forest(n_features, settings.n_trees).set_params(random_state=settings.seed),
        ONE_CLASS: OneClassSVM(kernel="rbf"),
        ENVELOPE: EllipticEnvelope(random_state=settings.seed),
        CONTAINERS: IEMLClassifier(scale="std"),
    }


def make_classifier(settings: Settings) -> Any:
    """The classifier of the paper's text, or that of its abstract."""
    if settings.classifier == "linear_svm":
        return SVC(kernel="linear", random_state=settings.seed)
    return LogisticRegression(solver="liblinear", random_state=settings.seed)


@contextmanager
def small_fits() -> Iterator[None]:
    """For thousands of fits on a few checked rows, where checks would take most of the time."""
    with config_context(assume_finite=True, skip_parameter_validation=True):  # noqa: SIM117
        with warnings.catch_warnings():
            # The envelope has fewer trials than features. The notebook shows what comes of that.
            warnings.filterwarnings("ignore", module="sklearn.covariance")
            # It is the quickest solver here, and stays in every supported scikit-learn.
            warnings.filterwarnings("ignore", "The solver 'liblinear'", FutureWarning)
            yield


def kept_scores(right: NDArray, accepted: NDArray, kept: NDArray) -> dict[str, float]:
    """Scores of one rotation. With no test trial accepted, their accuracy is missing."""
    return {
        "accuracy": right.mean(),
        "accepted": accepted.mean(),
        "accuracy_accepted": right[accepted].mean() if accepted.any() else np.nan,
        "training_kept": kept.mean(),
    }


class Rotation:
    """One subject with one recording held out."""

    def __init__(self, settings: Settings, subject: Subject, recording: int) -> None:
        self.settings, self.subject, self.recording = settings, subject, recording
        self.test = subject.groups == recording
        hands = np.unique(subject.labels, return_inverse=True)[1]  # numbers fit faster than text
        self.X, self.y = subject.erd[~self.test], hands[~self.test]
        self.X_test, self.y_test = subject.erd[self.test], hands[self.test]
        self.all_training = np.ones(len(self.y), dtype=bool)
        self.all_test = np.ones(len(self.y_test), dtype=bool)

    def score(
        self, kept: NDArray, accepted: NDArray, model: Any = None, features: NDArray | None = None
    ) -> dict[str, float]:
        """Train on the ``kept`` trials; by default the paper's classifier on its features."""
        model = make_classifier(self.settings) if model is None else model
        features = self.subject.erd if features is None else features
        model.fit(features[~self.test][kept], self.y[kept])
        return kept_scores(model.predict(features[self.test]) == self.y_test, accepted, kept)

    def filter(self, name: str, selection: str = "cleaned") -> OutlierFilterClassifier:
        """Fit the paper's method with one detector."""
        levels = self.settings.contaminations
        return OutlierFilterClassifier(
            make_detectors(self.settings, self.X.shape[1])[name],
            make_classifier(self.settings),
            # The envelope can rank no training trial, so a tie would always switch it off.
            contaminations=levels[1:] if name == ENVELOPE else levels,
            selection=selection,
            n_splits=self.settings.inner_folds,
        ).fit(self.X, self.y)

    def curve(self, model: OutlierFilterClassifier) -> list[dict]:
        """Test scores at every contamination. They are shown, and choose nothing."""
        stages = zip(model.staged_kept_, model.staged_accepts(self.X_test), strict=True)
        return [
            self.score(*stage)
            | {"contamination": level, "cv_accuracy": cv, "chosen": level == model.contamination_}
            for stage, level, cv in zip(
                stages, model.contaminations_, model.cv_scores_, strict=True
            )
        ]

    def drop_at_random(self, kept: NDArray, accepted: NDArray) -> list[dict]:
        """Drop as many training trials of each hand, and as many test trials, at random."""
        rng = np.random.default_rng([self.settings.seed, int(self.subject.name), self.recording])
        rows = []
        for draw in range(self.settings.random_draws):
            shuffled = kept.copy()
            for hand in np.unique(self.y):
                shuffled[self.y == hand] = rng.permutation(kept[self.y == hand])
            rows.append({"draw": draw} | self.score(shuffled, rng.permutation(accepted)))
        return rows

    def drop_least_confident(self, n_accepted: int) -> dict[str, float]:
        """Train on everything, and keep the test trials farthest from the boundary."""
        model = make_classifier(self.settings).fit(self.X, self.y)
        order = np.argsort(-np.abs(model.decision_function(self.X_test)), kind="stable")
        return self.score(self.all_training, np.argsort(order) < n_accepted)

    def baselines(self) -> dict[str, dict[str, float]]:
        """What a practitioner would use, with its library's usual settings."""
        covariances = self.subject.covariances
        clean = Potato().fit(covariances[~self.test]).predict(covariances) == 1
        potato, everything = (
            (clean[~self.test], clean[self.test]),
            (self.all_training, self.all_test),
        )
        csp = make_pipeline(CSP(nfilter=4), LinearDiscriminantAnalysis("lsqr", shrinkage="auto"))
        scaled = make_pipeline(StandardScaler(), make_classifier(self.settings))
        return {
            POTATO: self.score(*potato),
            LOG_POWER: self.score(*everything, scaled, self.subject.log_power),
            CSP_LDA: self.score(*everything, csp, covariances),
            POTATO_CSP: self.score(*potato, csp, covariances),
        }


def run_rotation(settings: Settings, subject: Subject, recording: int) -> Outcome:
    """Every method, trained on the other recordings and tested on this one."""
    rotation = Rotation(settings, subject, recording)
    with small_fits():
        models = {name: rotation.filter(name) for name in DETECTORS}
        models[NESTED] = rotation.filter(FOREST, "nested")
        curves = {name: rotation.curve(model) for name, model in models.items()}
        accepted = models[FOREST].accepts(rotation.X_test)
        draws = pd.DataFrame(rotation.drop_at_random(models[FOREST].kept_, accepted))
        scores = {
            PLAIN: rotation.score(rotation.all_training, rotation.all_test),
            **{name: next(r for r in curve if r["chosen"]) for name, curve in curves.items()},
            RANDOM: draws.drop(columns="draw").mean().to_dict(),
            UNSURE: rotation.drop_least_confident(accepted.sum()),
            **rotation.baselines(),
        }
    names = {"subject": subject.name, "rotation": recording}
    by_method = pd.DataFrame(names | {"method": name} | row for name, row in scores.items())
    return Outcome(
        by_method.drop(columns="chosen"),
        pd.DataFrame(names | {"method": name} | row for name in curves for row in curves[name]),
        draws.assign(**names),
    )


def run_rotations(
    settings: Settings, subjects: Sequence[Subject], n_jobs: int | None = None
) -> Outcome:
    """`run_rotation` for each recording of each subject."""
    jobs = [(settings, s, int(recording)) for s in subjects for recording in np.unique(s.groups)]
    outcomes = run_jobs(run_rotation, jobs, "Rotations", n_jobs)
    return Outcome(*(pd.concat(parts, ignore_index=True) for parts in zip(*outcomes, strict=True)))
