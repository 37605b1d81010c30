"""One outlier detector for each class, with a threshold for each contamination."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import clone

# Scores that differ by rounding alone are ties. An elliptic envelope with fewer rows than features
# gives every training row the same score, and rounding must not choose outliers among them.
_TIE = 1e-8


class Screen:
    """Detectors fitted to the rows ``X`` of the classes ``y``, which they hold in sorted order.

    A threshold is the contamination's quantile of the scores of a class's own rows, so one fit
    serves all contaminations. Only a one-class SVM is refitted, since its ``nu`` is the
    contamination. ``kept`` (contamination, row) marks the rows that their own class lets pass.
    """

    def __init__(self, detector: Any, X: NDArray, y: NDArray, contaminations: NDArray) -> None:
        self.contaminations = contaminations
        classes, codes = np.unique(y, return_inverse=True)
        self.n_classes = len(classes)
        active = contaminations[contaminations > 0]
        nu = [name for name in detector.get_params() if name.rpartition("__")[2] == "nu"]
        if nu:
            variants = [clone(detector).set_params(**dict.fromkeys(nu, c)) for c in active]
        else:
            variants = [detector] if len(active) else []
        self.fits = [self._fit(variant, X, y) for variant in variants]

        scores = self._scores(X)
        self.thresholds = np.empty((len(active), self.n_classes))
        for level, c in np.ndindex(self.thresholds.shape):
            own = scores[level, codes == c, c]
            cut = np.quantile(own, active[level])
            self.thresholds[level, c] = cut - _TIE * abs(cut)
        self.kept = self._passes(scores)[:, np.arange(len(X)), codes]

    def passes(self, X: NDArray) -> NDArray:
        """Which rows each class's detector lets pass, as (contamination, row, class)."""
        return self._passes(self._scores(X))

    def accepts(self, X: NDArray) -> NDArray:
        """Which rows some class lets pass, as (contamination, row)."""
        return np.asarray(self.passes(X).any(axis=2))

    def _fit(self, detector: Any, X: NDArray, y: NDArray) -> Any:
        if hasattr(detector, "membership"):
            # A container is shaped against its neighbour, so all classes are fitted together.
            return clone(detector).fit(X, y)
        return [clone(detector).fit(X[y == label]) for label in np.unique(y)]

    def _scores(self, X: NDArray) -> NDArray:
        """Higher is more familiar; (contamination above 0, row, class)."""
        scores = [
            np.column_stack([_familiarity(model, X) for model in fit])
            if isinstance(fit, list)
            else fit.membership(X)
            for fit in self.fits
        ]
        shape = (int((self.contaminations > 0).sum()), len(X), self.n_classes)
        return np.broadcast_to(np.reshape(scores, (len(scores), *shape[1:])), shape)

    def _passes(self, scores: NDArray) -> NDArray:
        passes = np.ones((len(self.contaminations), *scores.shape[1:]), dtype=bool)
        passes[self.contaminations > 0] = scores >= self.thresholds[:, None]
        return passes


def _familiarity(model: Any, X: NDArray) -> NDArray:
    return model.score_samples(X) if hasattr(model, "score_samples") else model.decision_function(X)
