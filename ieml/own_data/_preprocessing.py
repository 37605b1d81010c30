"""The steps that come before the classifier in a model of raw signal: filter, windows, features.

They are saved with the model, so that it can be applied to a new recording as it is.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.pipeline import FeatureUnion, Pipeline
from tqdm import tqdm

from ieml._protocols import Step
from ieml.deploy._steps import remember_units, split_model
from ieml.own_data._columns import ModelInputs
from ieml.own_data._options import Options
from ieml.own_data._packed_rows import CHANNEL_MAJOR, is_channel_major
from ieml.own_data._readers._table import DEFAULT_WINDOW_SECONDS
from ieml.own_data._recording import VALUES_AT_ONCE, Recording
from ieml.signals import (
    BandPowerFeatures,
    CausalFilter,
    EnvelopeFeatures,
    LogCovarianceFeatures,
    PulseFeatures,
    SlidingWindows,
    TimeDomainFeatures,
)
from ieml.signals._filter import RunningFilter

_MIN_WINDOW_SAMPLES = 3  # fewer cannot show a change in the sign of the slope


def make_preprocessing(recording: Recording, options: Options) -> Pipeline | None:
    """Build the fitted pipeline from samples to features. A table of features needs none."""
    rate = recording.rate
    if rate is None:
        return None
    steps = []
    if options.band is not None or options.notch is not None:
        steps.append(("filter", CausalFilter(rate, options.band, options.notch)))
    steps.append(("windows", _make_windows(options, rate)))

    # These steps learn only the number and the names of the channels, so zeros are enough to fit.
    n_channels = len(recording.channel_names)
    one_sample = pd.DataFrame(np.zeros((1, n_channels)), columns=recording.channel_names)
    one_window = np.zeros((1, n_channels, _MIN_WINDOW_SAMPLES))
    to_windows = Pipeline(steps).fit(one_sample)
    remember_units(to_windows, recording.units)
    if recording.samples_per_row > 1 and is_channel_major(options):
        to_windows[0].packed_axes_ = CHANNEL_MAJOR
    features = _make_features(options, rate).fit(one_window)
    return Pipeline([*to_windows.steps, ("features", features)])


def _make_windows(options: Options, rate: float) -> SlidingWindows:
    window_seconds = options.window_seconds or DEFAULT_WINDOW_SECONDS
    step_seconds = options.step_seconds or window_seconds / 2
    length = round(window_seconds * rate)
    if length < _MIN_WINDOW_SAMPLES:
        raise ValueError(
            f"A window of {window_seconds:g} s at {rate:g} Hz has fewer than "
            f"{_MIN_WINDOW_SAMPLES} samples. Give a longer `window_seconds`."
        )
    step = max(1, round(step_seconds * rate))
    trim = round((options.trim_seconds or 0) * rate)
    return SlidingWindows(length, step, rate, trim=trim)


def _make_features(options: Options, rate: float) -> BaseEstimator:
    available = {
        "time-domain": TimeDomainFeatures(),
        "envelope": EnvelopeFeatures(),
        "covariance": LogCovarianceFeatures(),
        "pulse": PulseFeatures(sampling_rate=rate),
        "band-power": BandPowerFeatures(rate),
    }
    names = list(dict.fromkeys(options.features)) or ["time-domain"]
    if not set(names) <= set(available):
        raise ValueError(f"Choose `features` from {list(available)}, not {names}.")
    if options.bands is not None:
        if "band-power" not in names:
            raise ValueError("`bands` needs `features='band-power'`. For a filter, give `band`.")
        available["band-power"].set_params(bands=options.bands)
    if "envelope" in names and options.band is not None and options.band[0] > 0:
        raise ValueError(
            f"A `band` from {options.band[0]:g} Hz removes the signal's mean, which "
            "`features='envelope'` measures. Omit `band`, or start it at 0 for a low-pass filter."
        )
    if len(names) == 1:
        return available[names[0]]
    chosen = [(name, available[name]) for name in names]
    return FeatureUnion(chosen, verbose_feature_names_out=False)


def filter_recording(recording: Recording, model: Step) -> Recording:
    """Apply a model's filter, if it has one. It starts afresh in each continuous piece.

    The samples may fill most of the memory, so an array of floats is filtered where it is. Do not
    use the unfiltered recording afterwards.
    """
    causal_filter, _, _ = split_model(model)
    if causal_filter is None:
        return recording
    values = np.require(recording.values, np.float64, "W")
    block_length = max(1, VALUES_AT_ONCE // values.shape[1])
    pieces = recording.continuous_pieces()
    bounds = zip(pieces.starts.tolist(), pieces.stops.tolist(), strict=True)
    for start, stop in tqdm(bounds, "Filtering", len(pieces.starts), delay=2, mininterval=1):
        running_filter = RunningFilter(causal_filter)  # keeps its state from block to block
        for block_start in range(start, stop, block_length):
            block = values[block_start : min(block_start + block_length, stop)]
            block[:] = running_filter(block)
    return replace(recording, values=values)


def check_model_options(model: Step, options: Options) -> None:
    """Raise an error if an option contradicts what a fitted model takes."""
    _, windows, _ = split_model(model)
    rate = options.sampling_rate
    if windows is None:
        options.forbid_signal_options("the model takes rows of features")
        if rate is not None:
            raise ValueError("The model takes rows of features, not samples. Omit `sampling_rate`.")
    elif rate is not None and windows.sampling_rate not in (None, rate):
        raise ValueError(
            f"The model was trained at {windows.sampling_rate:g} Hz, not {rate:g} Hz. "
            "Resample the recording, or fit a model at its rate."
        )
    n_channels = ModelInputs.of(model).width
    if options.channels_per_row not in (None, n_channels):
        raise ValueError(
            f"`channels_per_row` is {options.channels_per_row}, but the model takes {n_channels}."
        )
