"""Windowing as a pipeline step, so that a saved model carries it."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from ieml.signals._base import check_sampling_rate
from ieml.signals._windows import cut_windows


# Windows have three axes, so scikit-learn must never wrap them in a DataFrame.
class SlidingWindows(TransformerMixin, BaseEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """Cut a raw recording, which has a row for each sample, into windows.

    Maps (n_samples, n_channels) to (n_windows, n_channels, length), where
    n_windows = ⌊(n_samples − length) / step⌋ + 1 and window i starts at sample i · step.

    Parameters
    ----------
    length : int
        Samples in a window.
    step : int, default=None
        Samples between the starts of windows. None means no overlap.
    sampling_rate : float, default=None
        In Hz. It changes no window; it tells the model's user what recordings to supply.

    Attributes
    ----------
    n_features_in_ : int
        The number of channels.
    feature_names_in_ : ndarray of shape (n_channels,)
        Their names, if ``X`` was a DataFrame.

    Notes
    -----
    It changes the number of rows, which ``Pipeline.fit`` cannot do to the labels. Fit the later
    steps on windows from `cut_windows`, then put this step, fitted, in front of them.

    Examples
    --------
    >>> SlidingWindows(length=50, step=25).fit_transform(np.zeros((100, 8))).shape
    (3, 8, 50)
    """

    def __init__(
        self, length: int, step: int | None = None, sampling_rate: float | None = None
    ) -> None:
        self.length = length
        self.step = step
        self.sampling_rate = sampling_rate

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Note the channels.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_channels)
            One row is enough.
        y : ignored

        Returns
        -------
        self
        """
        self._check_parameters()
        validate_data(self, X)
        return self

    def transform(self, X: ArrayLike) -> NDArray:
        """Cut the recording; samples after the last whole window are left out.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_channels)

        Returns
        -------
        ndarray of shape (n_windows, n_channels, length)
        """
        check_is_fitted(self)
        samples = validate_data(self, X, reset=False)
        if len(samples) < self.length:
            raise ValueError(
                f"The recording has {len(samples)} samples, fewer than a window of {self.length}."
            )
        return cut_windows([samples.T], self.length, self.step)[0]

    def get_feature_names_out(self, input_features: Sequence[str] | None = None) -> NDArray:
        """Name the channels, for the next step to name its features after.

        Parameters
        ----------
        input_features : sequence of str, shape (n_channels,), default=None
            None takes ``feature_names_in_``, or else ch1, ch2 and so on.

        Returns
        -------
        ndarray of str, shape (n_channels,)
        """
        check_is_fitted(self)
        if input_features is None and not hasattr(self, "feature_names_in_"):
            return np.array([f"ch{n + 1}" for n in range(self.n_features_in_)], dtype=object)
        return OneToOneFeatureMixin.get_feature_names_out(self, input_features)

    def _check_parameters(self) -> None:
        step = self.length if self.step is None else self.step
        for name, value in (("length", self.length), ("step", step)):
            if isinstance(value, bool) or not isinstance(value, Integral) or value < 1:
                raise ValueError(f"{name} must be a whole number of samples ≥ 1, got {value!r}.")
        if self.sampling_rate is not None:
            check_sampling_rate(self.sampling_rate)
