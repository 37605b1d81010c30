import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import multivariate_normal
from sklearn.covariance import LedoitWolf
from sklearn.utils.estimator_checks import check_estimator

from ieml.evaluation import MahalanobisClassifier


@pytest.mark.parametrize("pooled", [False, True])
def test_it_agrees_with_gaussians_that_are_fitted_separately(pooled):
    rng = np.random.default_rng(0)
    narrow, wide = rng.normal(0, 1, (40, 3)), rng.normal(1, 3, (60, 3))
    new = rng.normal(0, 2, (200, 3))
    model = MahalanobisClassifier(pooled).fit(np.vstack([narrow, wide]), [0] * 40 + [1] * 60)

    residuals = [part - part.mean(axis=0) for part in (narrow, wide)]
    distances, densities = [], []
    for part, own in zip((narrow, wide), residuals, strict=True):
        estimate = LedoitWolf(assume_centered=True).fit(np.vstack(residuals) if pooled else own)
        distances.append(estimate.mahalanobis(new - part.mean(axis=0)))
        densities.append(multivariate_normal(part.mean(axis=0), estimate.covariance_).logpdf(new))
    assert_allclose(model.score_samples(new), -np.min(distances, axis=0))
    assert_array_equal(model.predict(new), np.argmax(densities, axis=0))


@pytest.mark.filterwarnings("ignore:Only one sample")
def test_it_follows_scikit_learns_conventions():
    check_estimator(MahalanobisClassifier(), on_skip=None)
