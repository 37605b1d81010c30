"""scikit-learn's network as a classifier trained on squared error."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.neural_network import MLPRegressor
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data


class SquaredErrorMLP(ClassifierMixin, BaseEstimator):
    """An ``MLPRegressor`` fitted to one-hot labels; the largest linear output names the class.

    ``MLPClassifier`` offers only cross-entropy. The parameters are ``MLPRegressor``'s.
    """

    def __init__(
        self,
        hidden_layer_sizes: tuple[int, ...] = (100,),
        activation: str = "relu",
        *,
        solver: str = "lbfgs",
        alpha: float = 0.0001,
        max_iter: int = 200,
        random_state: int | None = None,
    ) -> None:
        self.hidden_layer_sizes = hidden_layer_sizes
        self.activation = activation
        self.solver = solver
        self.alpha = alpha
        self.max_iter = max_iter
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Train on rows (n_rows, n_features) and their labels (n_rows,)."""
        X, y = validate_data(self, X, y)
        check_classification_targets(y)
        self.classes_, codes = np.unique(y, return_inverse=True)
        if len(self.classes_) < 2:
            raise ValueError("The network needs at least two classes, but y holds one class.")
        self.network_ = MLPRegressor(**self.get_params()).fit(X, np.eye(len(self.classes_))[codes])
        return self

    def predict(self, X: ArrayLike) -> NDArray:
        """Classify rows (n_rows, n_features)."""
        check_is_fitted(self)
        outputs = self.network_.predict(validate_data(self, X, reset=False))
        return self.classes_[outputs.argmax(axis=1)]
