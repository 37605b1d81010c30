"""What the feature transformers share: input checks, batching and feature names."""

import math
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_array, check_is_fitted


class TrialTransformer(TransformerMixin, BaseEstimator):
    """Base of the transformers from (trial, channel, time) to (trial, feature).

    They learn only the number of channels. A subclass defines `_features` and `_names`.
    """

    _min_times = 1
    _values_at_once = 1 << 18  # keeps the temporary arrays in the processor's cache
    _passes_nan_on = False  # whether NaN or infinity in a trial always shows in its features

    def _features(self, trials: NDArray) -> NDArray:
        """Map C-ordered float64 (trial, channel, time) to (trial, feature)."""
        raise NotImplementedError

    def _names(self, channels: list[str]) -> list[str]:
        raise NotImplementedError

    def _check_parameters(self) -> None:
        """Refuse bad parameters; there are none by default."""

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Note the number of channels.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_channels, n_times)
        y : ignored

        Returns
        -------
        self
        """
        self._check_parameters()
        self.n_features_in_ = self._check_trials(X).shape[1]
        return self

    def transform(self, X: ArrayLike) -> NDArray:
        """Compute the features of each trial.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_channels, n_times)

        Returns
        -------
        ndarray of shape (n_trials, n_features)
        """
        # Validation would take longer than quick features. Bad values then show in the result.
        if self._passes_nan_on and self._is_plain(X):
            features = self._in_batches(X)
            if math.isfinite(np.vdot(features, features)):
                return features
        check_is_fitted(self)
        trials = self._check_trials(X)
        if trials.shape[1] != self.n_features_in_:
            raise ValueError(
                f"X has {trials.shape[1]} channels, but {type(self).__name__} "
                f"was fitted on {self.n_features_in_}."
            )
        return self._in_batches(trials)

    def get_feature_names_out(self, input_features: Sequence[str] | None = None) -> NDArray:
        """Name the features.

        Parameters
        ----------
        input_features : sequence of str, shape (n_channels,), default=None
            The channels' names. None numbers them ch1, ch2 and so on.

        Returns
        -------
        ndarray of str, shape (n_features,)
        """
        check_is_fitted(self)
        if input_features is None:
            input_features = [f"ch{n + 1}" for n in range(self.n_features_in_)]
        if len(input_features) != self.n_features_in_:
            raise ValueError(f"Got {len(input_features)} names for {self.n_features_in_} channels.")
        return np.array(self._names([str(name) for name in input_features]), dtype=object)

    def _in_batches(self, trials: Any) -> NDArray:
        size = max(1, self._values_at_once // trials[0].size)
        parts = [
            self._features(np.ascontiguousarray(trials[first : first + size], dtype=np.float64))
            for first in range(0, len(trials), size)
        ]
        return np.concatenate(parts) if parts[1:] else np.ascontiguousarray(parts[0])

    def _is_plain(self, X: Any) -> bool:
        return (
            type(X) is np.ndarray
            and X.dtype.kind in "fiu"
            and X.ndim == 3
            and len(X) > 0
            and X.shape[1] == self.__dict__.get("n_features_in_")
            and X.shape[2] >= self._min_times
        )

    def _check_trials(self, X: ArrayLike) -> NDArray:
        trials = check_array(X, allow_nd=True, ensure_2d=False, input_name="X")
        if trials.ndim != 3 or trials.shape[1] == 0:
            raise ValueError(f"X must have shape (trial, channel, time), got {trials.shape}.")
        if trials.shape[2] < self._min_times:
            raise ValueError(
                f"{type(self).__name__} needs at least {self._min_times} samples a trial, "
                f"got {trials.shape[2]}."
            )
        return trials

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        return tags


def check_sampling_rate(rate: Any) -> None:
    """Refuse a rate that is no positive, finite number."""
    if isinstance(rate, bool) or not isinstance(rate, Real) or not 0 < float(rate) < math.inf:
        raise ValueError(f"sampling_rate must be a positive number of Hz, got {rate!r}.")


def check_band(band: Any, sampling_rate: float) -> tuple[float, float]:
    """Refuse anything but two rising frequencies that the rate can hold."""
    if np.shape(band) != (2,) or not all(isinstance(edge, Real) for edge in band):
        raise ValueError(f"A band must be two frequencies in Hz, got {band!r}.")
    low, high = map(float, band)
    if not 0 <= low < high <= sampling_rate / 2:
        raise ValueError(
            f"The band {low:g}–{high:g} Hz must rise, and lie between 0 and half the sampling "
            f"rate, {sampling_rate / 2:g} Hz."
        )
    return low, high


def check_windowing(length: Any, step: Any, trim: Any) -> None:
    """Refuse a window's length, step or trim that is no whole number of samples."""
    step = length if step is None else step
    for name, value, least in (("length", length, 1), ("step", step, 1), ("trim", trim, 0)):
        if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
            raise ValueError(f"{name} must be a whole number of samples ≥ {least}, got {value!r}.")


def channel_names(step: Any, given: Sequence[str] | None) -> NDArray:
    """The names out of a step that passes its channels on: those given or fitted, or ch1, ch2..."""
    check_is_fitted(step)
    if given is None and not hasattr(step, "feature_names_in_"):
        return np.array([f"ch{n + 1}" for n in range(step.n_features_in_)], dtype=object)
    return OneToOneFeatureMixin.get_feature_names_out(step, given)
