"""Decisions from samples that arrive a few at a time."""

from __future__ import annotations

from collections import Counter, deque
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray
from sklearn.base import is_classifier
from sklearn.utils import get_tags
from sklearn.utils.validation import check_is_fitted

from ieml._protocols import Classifier, Step
from ieml._unwrap import steps_of
from ieml.deploy._steps import chain, decide, split_model
from ieml.signals._filter import CausalFilter, RunningFilter

_MAX_VOTES = 10_000
_VALUES_PER_BATCH = 1 << 20  # overlapping windows can need far more memory than their chunk


class Decision(NamedTuple):
    """The class of the samples ``start:stop``, counted from 0, and whether it is accepted."""

    start: int
    stop: int
    label: Any
    accepted: bool


class Vote:
    """A majority vote: accepts a class while more than half of the last ``size`` windows did."""

    def __init__(self, size: int) -> None:
        if isinstance(size, bool) or not isinstance(size, Integral) or not 1 <= size <= _MAX_VOTES:
            raise ValueError(f"vote must be a whole number from 1 to {_MAX_VOTES}, got {size!r}.")
        self.size: int = int(size)
        self._recent: deque = deque(maxlen=self.size)

    def __call__(self, label: Any, accepted: bool) -> tuple[Any, bool]:
        """Take the next window's label and acceptance, and return them after the vote."""
        self._recent.append(label if accepted else None)
        winner, count = Counter(self._recent).most_common(1)[0]
        if winner is not None and 2 * count > self.size:
            return winner, True
        return label, False


class Stream:
    """Classify a signal in real time, as its samples arrive.

    The decisions are the same as for the whole recording, however it is cut into chunks. The
    samples must be in the unit of the training data, since a stream converts nothing.

    Parameters
    ----------
    model : fitted Pipeline
        An optional `CausalFilter`, `SlidingWindows`, features and a classifier, as ``ieml fit``
        saves for a recording. A model that takes features gives a decision for each row of a chunk.
        A classifier inside a fitted search, a calibration or an ensemble still rejects windows.
    vote : int, default=1
        A majority vote: accept a class only while more than half of the last ``vote`` windows
        accepted it. A rejected window votes for no class. This delays a change by ``vote // 2``
        windows. 1 means no vote.

    References
    ----------
    Englehart and Hudgins (2003). A robust, real-time control scheme for multifunction myoelectric
    control. IEEE Transactions on Biomedical Engineering 50(7), 848–854.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from ieml import IEMLClassifier
    >>> from ieml.signals import SlidingWindows, TimeDomainFeatures
    >>> trials = np.random.default_rng(0).normal(size=(40, 2, 50))
    >>> trials[20:] *= 9
    >>> model = make_pipeline(TimeDomainFeatures(), IEMLClassifier(scale="std"))
    >>> model = model.fit(trials, ["rest"] * 20 + ["fist"] * 20)
    >>> samples = trials[-1].T
    >>> stream = Stream(make_pipeline(SlidingWindows(50).fit(samples), *model))
    >>> stream.push(samples[:30])
    []
    >>> stream.push(samples[30:])
    [Decision(start=0, stop=50, label='fist', accepted=True)]
    """

    def __init__(self, model: Classifier, vote: int = 1) -> None:
        causal_filter, windows, later = split_model(model)
        if not later or not is_classifier(later[-1]):
            raise ValueError("A stream needs a model that ends in a classifier.")
        first = steps_of(model)[0]
        check_is_fitted(first)
        check_is_fitted(later[-1])
        if windows is None and _needs_windows(first):
            raise ValueError("The model lacks its windowing. Put a fitted SlidingWindows in front.")
        self._model = chain(later)
        self._takes_features = windows is None
        self._channel_names = list(getattr(first, "feature_names_in_", ()))
        self._filter = None if causal_filter is None else RunningFilter(causal_filter)
        self._vote = Vote(vote)

        # For a model that takes features, each row counts as a window of length 1.
        self._length = 1
        self._step = 1
        self._next_start = 0  # the position of the next window's first sample
        if windows is not None:
            self._length = windows.length
            self._step = windows.step or windows.length
            self._next_start = windows.trim
        self._n_samples = 0  # pushed so far
        self._buffer = np.empty((0, first.n_features_in_))  # the samples from _next_start on

    def push(self, chunk: ArrayLike) -> list[Decision]:
        """Take the next samples, and decide on each window that they complete.

        Parameters
        ----------
        chunk : array-like of shape (n_samples, n_channels)
            It may have any length, even 0. A DataFrame's columns are matched by name. An invalid
            chunk, such as one with NaN, raises an error and leaves the stream as it was.

        Returns
        -------
        list of named tuples (start, stop, label, accepted)
            The window holds the samples ``start:stop``, counted from the start of the stream. Where
            ``accepted`` is False, a prosthesis should not move: ``label`` is then only the class
            that is nearest to the window.

        Notes
        -----
        If the model itself raises an error, the chunk has been taken, so do not push it again. The
        windows that it completed give no decisions, and count as rejected in the vote. Later
        windows keep their true positions.
        """
        samples = self._check_chunk(chunk)
        if len(samples) == 0:
            return []
        if self._filter is not None:
            samples = self._filter(samples)
        n_skipped = max(0, self._next_start - self._n_samples)  # trimmed, or between two windows
        self._n_samples += len(samples)
        self._buffer = np.concatenate([self._buffer, samples[n_skipped:]])
        if len(self._buffer) < self._length:
            return []

        windows = sliding_window_view(self._buffer, self._length, axis=0)[:: self._step]
        # Move on before the model runs, so that an error in it cannot shift later positions.
        n_consumed = len(windows) * self._step
        starts = range(self._next_start, self._next_start + n_consumed, self._step)
        self._buffer = self._buffer[n_consumed:].copy()
        self._next_start += n_consumed
        try:
            outcomes = self._classify(windows)
        except BaseException:
            for _ in starts:
                self._vote(None, False)
            raise
        decisions = []
        for start, (own_label, own_accepted) in zip(starts, outcomes, strict=True):
            label, accepted = self._vote(own_label, own_accepted)
            decisions.append(Decision(start, start + self._length, label, accepted))
        return decisions

    def _classify(self, windows: NDArray) -> list[tuple[Any, bool]]:
        """Each window's class and whether it is accepted, before the majority vote."""
        size = max(1, _VALUES_PER_BATCH // windows[0].size)
        outcomes: list[tuple[Any, bool]] = []
        for first in range(0, len(windows), size):
            batch = np.array(windows[first : first + size], order="C")
            if self._takes_features:
                batch = batch[:, :, 0]
            labels, accepted = decide(self._model, batch)
            outcomes += zip(labels.tolist(), accepted.tolist(), strict=True)
        return outcomes

    def _check_chunk(self, chunk: Any) -> NDArray:
        if self._channel_names and isinstance(chunk, pd.DataFrame):
            missing = [name for name in self._channel_names if name not in chunk.columns]
            if missing:
                raise ValueError(f"The chunk lacks the columns {missing}, which the model needs.")
            chunk = chunk[self._channel_names]
        samples = np.asarray(chunk, dtype=np.float64)
        n_channels = self._buffer.shape[1]
        if samples.size > 0 and samples.shape[1:] != (n_channels,):
            raise ValueError(
                f"A chunk must have shape (sample, channel) with {n_channels} channels, "
                f"got {samples.shape}."
            )
        if not np.isfinite(samples).all():
            raise ValueError("The chunk holds NaN or infinity.")
        return samples if samples.size else self._buffer[:0]


def _needs_windows(step: Step) -> bool:
    """Whether a model's first step takes a signal, rather than a table of features."""
    if hasattr(step, "transformer_list"):  # a FeatureUnion
        parts = [part for _, part in step.transformer_list if not isinstance(part, str)]
        return any(_needs_windows(steps_of(part)[0]) for part in parts)
    return isinstance(step, CausalFilter) or not get_tags(step).input_tags.two_d_array
