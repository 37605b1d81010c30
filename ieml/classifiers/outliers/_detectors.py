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
        active = contaminations[contaminations > 0]
        nu = [name for name in detector.get_params() if name.rpartition("__")[2] == "nu"]
        if nu:
            variants = [clone(detector).set_params(**dict.fromkeys(nu, c)) for c in active]
        else:
            variants = [detector] if len(active) else []
        self.fits = [_fit(variant, X, y) for variant in variants]

        classes, codes = np.unique(y, return_inverse=True)
        self.thresholds = np.full((len(contaminations), len(classes)), -np.inf)
        scores = self._scores(X)
        for level, c in np.ndindex(self.thresholds.shape):
            if contaminations[level] > 0:
                cut = np.quantile(scores[level, codes == c, c], contaminations[level])
                self.thresholds[level, c] = cut - _TIE * abs(cut)
        self.kept = scores[:, np.arange(len(X)), codes] >= self.thresholds[:, codes]

    def accepts(self, X: NDArray) -> NDArray:
        """Which rows some class lets pass, as (contamination, row)."""
        return np.asarray((self._scores(X) >= self.thresholds[:, None]).any(axis=2))

    def _scores(self, X: NDArray) -> NDArray:
        """Higher is more familiar; (contamination, row, class). Contamination 0 needs no score."""
        scores = np.zeros((len(self.contaminations), len(X), self.thresholds.shape[1]))
        if self.fits:
            scores[self.contaminations > 0] = [_familiarity(fit, X) for fit in self.fits]
        return scores


def _fit(detector: Any, X: NDArray, y: NDArray) -> Any:
    if hasattr(detector, "membership"):
        # A container is shaped against its neighbour, so all classes are fitted together.
        return clone(detector).fit(X, y)
    return [clone(detector).fit(X[y == label]) for label in np.unique(y)]


def _familiarity(fit: Any, X: NDArray) -> NDArray:
    if not isinstance(fit, list):
        return fit.membership(X)
    method = "score_samples" if hasattr(fit[0], "score_samples") else "decision_function"
    return np.column_stack([getattr(model, method)(X) for model in fit])
