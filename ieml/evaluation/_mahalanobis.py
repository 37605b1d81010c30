"""The Mahalanobis distance, which is the standard baseline for open-set recognition."""

from __future__ import annotations

from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.covariance import LedoitWolf
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data


class MahalanobisClassifier(ClassifierMixin, BaseEstimator):
    r"""Gaussian classes, and a familiarity score from the distance to the nearest of them.

    Use it as the baseline for rejecting untrained classes. Put a ``StandardScaler`` before it,
    because the shrinkage of the covariance matrices depends on the scales of the features.

    Class :math:`k` has the mean :math:`\mu_k` and the covariance matrix :math:`\Sigma_k`, which is
    estimated with Ledoit-Wolf shrinkage. The squared distance of a sample :math:`x` from it is

    .. math:: d_k^2 = (x - \mu_k)^\top \Sigma_k^{-1} (x - \mu_k)

    Parameters
    ----------
    pooled : bool, default=False
        Whether all classes have the same covariance matrix. False gives each class its own.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
    means_ : ndarray of shape (n_classes, n_features)
    precisions_ : ndarray of shape (n_classes, n_features, n_features)
        The inverses of the covariance matrices.

    References
    ----------
    Ledoit and Wolf (2004), A well-conditioned estimator for large-dimensional covariance
    matrices, Journal of Multivariate Analysis 88(2), 365-411.
    """

    def __init__(self, pooled: bool = False) -> None:
        self.pooled = pooled

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Estimate the classes from X of shape (n_samples, n_features) and its labels y."""
        samples, labels = validate_data(self, X, y)
        check_classification_targets(labels)
        self.classes_, codes = np.unique(labels, return_inverse=True)
        in_class = [labels == label for label in self.classes_]
        self.means_ = np.array([samples[mask].mean(axis=0) for mask in in_class])
        residuals = samples - self.means_[codes]
        parts = [residuals if self.pooled else residuals[mask] for mask in in_class]
        shrinkage = LedoitWolf(assume_centered=True)
        self.precisions_ = np.array([shrinkage.fit(part).precision_ for part in parts])
        return self

    def predict(self, X: ArrayLike) -> NDArray:
        r"""Return each sample's class: the one with the least :math:`d_k^2 + \ln\det\Sigma_k`."""
        distances = self._squared_distances(X)
        log_determinants = -np.linalg.slogdet(self.precisions_)[1]
        return self.classes_[(distances + log_determinants).argmin(axis=1)]

    def score_samples(self, X: ArrayLike) -> NDArray:
        r"""Return each sample's familiarity score :math:`-\min_k d_k^2`; lower is more unusual."""
        return -self._squared_distances(X).min(axis=1)

    def _squared_distances(self, X: ArrayLike) -> NDArray:
        """Of shape (n_samples, n_classes)."""
        check_is_fitted(self)
        gaps = validate_data(self, X, reset=False) - self.means_[:, None]
        return (gaps @ self.precisions_ * gaps).sum(axis=2).T
