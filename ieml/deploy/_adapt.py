"""Adapting a fitted model to an armband that was put on again.

`adapt` calls three modules in turn:

1. ``_adapt_steps`` reads the model: where its classes lie in feature space, and what a rotation or
   a gain does to its features.
2. ``_adapt_search`` finds the rotation and the gains under which the new windows fit best.
3. ``_adapt_evidence`` decides whether that result can be trusted.
"""

from __future__ import annotations

from copy import deepcopy
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from ieml._unwrap import through
from ieml.deploy._adapt_evidence import in_electrodes, reason_to_distrust_channels, reason_to_keep
from ieml.deploy._adapt_search import search
from ieml.deploy._adapt_steps import adapter_for, measure_channel_effects
from ieml.deploy._steps import Parts, take_apart
from ieml.signals._envelope import EnvelopeFeatures
from ieml.signals._sliding import SlidingWindows

_MAX_WINDOWS = 1000


@dataclass(frozen=True)
class Adaptation:
    """What `adapt` found. Its docstring describes the fields. Printing this gives a sentence."""

    turn: float
    gains: NDArray
    classes: NDArray
    reason: str = ""

    @property
    def adapted(self) -> bool:
        return not self.reason

    def __str__(self) -> str:
        if self.reason:
            return f"Kept the model as it was: {self.reason}."
        return (
            f"Adapted to a rotation of {in_electrodes(self.turn)} and gains of "
            f"{self.gains.min():.2f} to {self.gains.max():.2f}, "
            f"from {len(self.classes)} of the model's gestures."
        )


def adapt(
    model: Pipeline, windows: ArrayLike, labels: ArrayLike | None = None, *, ring: bool = False
) -> Pipeline:
    """Recalibrate a model after an electrode shift, from a few seconds of unlabelled use.

    It finds the rotation of the armband and the channel gains under which the windows lie nearest
    to the model's class centres, and moves the centres accordingly. It minimises a weighted sum of
    log(1 + d²) over the windows, where d is the distance to the nearest centre, plus a penalty on
    the gains.

    Show every gesture if you can. A few gestures can be matched to the wrong classes, so unless
    the evidence is strong, the new model is an unchanged copy. Print its ``adaptation_`` to see
    which happened.

    Parameters
    ----------
    model : fitted Pipeline
        Features, perhaps a scaler, and a `ProjectedIEMLClassifier` or a linear discriminant
        analysis, which is adapted in the Mahalanobis distance. A filter and `SlidingWindows` may
        come first.
    windows : array-like of shape (n_windows, n_channels, n_times)
        As the features receive them, so after any filter. A model with `SlidingWindows` also takes
        a recording of shape (n_samples, n_channels), which it filters and cuts itself.
    labels : array-like of shape (n_windows,), default=None
        None or NaN marks a window without a label. They need not cover every gesture.
    ring : bool, default=False
        Whether the channels lie evenly around a ring, in order. If not, only gains are fitted.
        No rotation can be found while a channel is flat: train the model without that channel.

    Returns
    -------
    Pipeline
        A new model with the same steps. Its ``adaptation_``, which model files leave out, holds
        ``turn`` (the rotation since ``model``, in electrodes, positive toward later channels),
        ``gains`` (of each channel), ``classes`` (those recognised), ``adapted``, and if that is
        False the ``reason``.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from ieml import ProjectedIEMLClassifier
    >>> from ieml.datasets import load_emg
    >>> from ieml.signals import TimeDomainFeatures
    >>> data = load_emg("sample_emg").windows(122, 610)
    >>> old, new = data.select(~data.held_out), data.select(data.held_out)
    >>> model = make_pipeline(TimeDomainFeatures(), ProjectedIEMLClassifier())
    >>> model = model.fit(old.signals, old.labels)
    >>> round(adapt(model, np.roll(new.signals, 3, axis=1), ring=True).adaptation_.turn)
    3
    """
    new_model = deepcopy(model)
    parts = take_apart(new_model, subclasses=True)
    _check_model(parts)
    adapter = adapter_for(parts.classifier, parts.scalers)

    if np.ndim(windows) == 2:  # a whole recording, (sample, channel)
        windows = through(parts.preprocessing, windows)
    windows = np.asarray(windows)
    _check_windows(windows, parts.windows, ring)
    codes = _class_indices(labels, parts.classifier.classes_, len(windows))

    def features_of(signals: NDArray) -> NDArray:
        return np.asarray(through(parts.features, signals))

    used = _subsample(codes)
    X = features_of(windows[used])
    effects = measure_channel_effects(features_of, windows.shape[1:], ring)
    found = search(X, codes[used], adapter.prototypes(), effects)

    classes = parts.classifier.classes_[found.classes]
    flat_channels = _flat_channels(windows[used], parts.windows)
    reason = reason_to_distrust_channels(flat_channels, found.evidence, ring)
    reason = reason or reason_to_keep(found.evidence)
    if reason:
        unit_gains = np.ones(windows.shape[1])
        new_model.adaptation_ = Adaptation(0.0, unit_gains, classes, reason)
    else:
        adapter.update(found.centers, found.roll)
        new_model.adaptation_ = Adaptation(found.rotation, found.gains, classes)
    return new_model


def _check_model(parts: Parts) -> None:
    if not parts.features:
        raise ValueError(
            "Only a model that computes its own features from windows of signal can be adapted, "
            "such as a pipeline of TimeDomainFeatures and a classifier. This one takes features."
        )
    if any(isinstance(step, EnvelopeFeatures) for step in parts.features):
        raise ValueError(
            "A model with envelope features cannot be adapted: adapting needs amplitudes on a log "
            "scale, and these are square roots. Fit a new model on labelled recordings instead."
        )
    check_is_fitted(parts.classifier)


def _check_windows(windows: NDArray, windowing: SlidingWindows | None, ring: bool) -> None:
    if windows.ndim != 3 or not windows.size:
        raise ValueError(f"windows must have shape (window, channel, time), got {windows.shape}.")
    if windowing is not None and windows.shape[2] != windowing.length:
        raise ValueError(
            f"The model's windows have {windowing.length} samples, "
            f"but these have {windows.shape[2]}."
        )
    if ring and windows.shape[1] < 3:
        raise ValueError(f"A ring needs at least 3 channels, but there are {windows.shape[1]}.")


def _flat_channels(windows: NDArray, windowing: SlidingWindows | None) -> list[str]:
    """The names of the channels that are flat in every window while others have a signal."""
    is_flat = (windows == windows[:, :, :1]).all(axis=(0, 2))
    if is_flat.all():
        return []
    names = getattr(windowing, "feature_names_in_", None)
    if names is None:
        return [f"the channel at index {index}" for index in np.flatnonzero(is_flat)]
    return [f"the channel {name!r}" for name in names[is_flat]]


def _class_indices(labels: ArrayLike | None, classes: NDArray, n_windows: int) -> NDArray:
    """Each window's index into the classes, or −1 if it has no label."""
    given = np.full(n_windows, None) if labels is None else np.asarray(labels, dtype=object)
    if given.shape != (n_windows,):
        raise ValueError(f"labels has shape {given.shape}, but there are {n_windows} windows.")
    known = pd.Index(classes, dtype=object)
    codes = known.get_indexer(pd.Index(given, dtype=object))
    unknown = given[(codes < 0) & pd.notna(given)]
    if len(unknown):
        raise ValueError(f"The label {unknown[0]!r} is none of the classes {classes.tolist()}.")
    return codes


def _subsample(codes: NDArray) -> NDArray:
    """Indices of a sample stratified by label, so that a few labels among many windows are kept."""
    shuffled = np.random.default_rng(0).permutation(len(codes))
    strata = [shuffled[codes[shuffled] == code] for code in np.unique(codes)]
    max_size = _MAX_WINDOWS // len(strata)
    return np.sort(np.concatenate([stratum[:max_size] for stratum in strata]))
