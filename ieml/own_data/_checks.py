"""Signs that the data are not what the user takes them for.

A check changes nothing. It yields a note for each problem, which names the option that helps. To
add one, write such a function, and put it into one of the lists at the end of this file.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.signal import periodogram

from ieml.own_data import _envelope
from ieml.own_data._examples import Examples
from ieml.own_data._notes import Note, Notes, quote, quote_all, warning
from ieml.own_data._options import Options
from ieml.own_data._packing import find_packing, looks_channel_major
from ieml.own_data._preprocessing import DEFAULT_WINDOW_SECONDS
from ieml.own_data._rates import round_rate
from ieml.own_data._readers._table import name_key
from ieml.own_data._recording import Recording
from ieml.own_data._trials import MIN_SIGNAL_RATE, Trials
from ieml.own_data._windows import Windowing, all_windows, window_batches

if TYPE_CHECKING:
    from ieml.own_data._splits import Fold

_OTHER_SENSOR = re.compile(
    r"(?<![a-z])(acc|gyr|mag(?!nitude)|glove|force|torque|angle|inclin|quat|imu|temp(?!oral)|resp"
    r"|eog|ecg|ekg|ppg|eda|gsr)"
)
_MAX_ROWS_CHECKED = 10_000
_MAX_TRIALS_CHECKED = 10_000
_MAX_ENVELOPE_WINDOWS = 400
_MAX_AMPLITUDE_RATIO = 300  # between two channels of the same kind
_MAX_OFFSET = 2  # in standard deviations; beyond it, a signal seldom crosses zero
_MIN_HUM_PROPORTION = 0.3  # of a channel's power
_MIN_SIGNAL_RUN = 500  # this many rows with one label are more likely samples than features


def mixed_sensors(recording: Recording, options: Options) -> Iterator[Note]:
    """Warn of inputs that differ in their matrix, unit or name, or vastly in their amplitude."""
    names_by_kind: dict[tuple[str, str], list[str]] = defaultdict(list)
    for column in recording.columns:
        word = _OTHER_SENSOR.search(name_key(column.name))
        names_by_kind[column.sensor, word[1] if word else ""].append(column.name)
    kinds = list(names_by_kind.values())
    sensors = [sensor for sensor, _ in names_by_kind]

    if len(kinds) == 1:
        names = np.array(kinds[0])
        samples = recording.values[: _MAX_ROWS_CHECKED * recording.samples_per_row]
        rows = samples.reshape(-1, len(names)).astype(float)  # as they were in the files
        amplitudes = np.ma.masked_invalid(rows).std(axis=0).filled(0)
        is_small = amplitudes < amplitudes.max() / _MAX_AMPLITUDE_RATIO
        if not is_small.any():
            return
        kinds = [names[~is_small].tolist(), names[is_small].tolist()]
    lists = [quote_all(kind, 3) for kind in kinds]
    if len(set(sensors)) > 1:
        for n, sensor in enumerate(sensors):
            lists[n] += f" (of the type {quote(sensor)})" if sensor else ""
    yield warning(
        f"the inputs look like different sensors: {'; '.join(lists[:6])}. One that follows the "
        "movement itself, as a glove or an accelerometer does, makes the scores too high. Name the "
        "wanted ones with `channels`."
    )


def packed_rows(recording: Recording, options: Options) -> Iterator[Note]:
    """Note columns that look like consecutive samples of a few channels."""
    # A format that stores its own rate has one column for each channel.
    if options.channels_per_row or not options.sampling_rate:
        return
    packing = find_packing(recording.values)
    if packing is None:
        return
    width = recording.values.shape[1]
    advice = f"`channels_per_row={packing.n_channels}`"
    if packing.is_channel_major:
        advice += " and `axes='channel,time'`"
    yield Note(
        f"The {width} columns count as {width} channels, but have only {packing.n_channels} "
        f"different amplitudes. If each row holds {width // packing.n_channels} samples of "
        f"{packing.n_channels} channels, give {advice}."
    )


def order_in_packed_rows(recording: Recording, options: Options) -> Iterator[Note]:
    """Warn of packed rows that seem to hold one channel after another, unless told the order."""
    if recording.samples_per_row == 1 or options.axes:
        return
    rows = recording.values.reshape(-1, recording.samples_per_row, recording.values.shape[1])
    if looks_channel_major(rows):
        yield warning(
            "each row seems to hold one whole channel after another, so the channels are now "
            "mixed. If it does, give `axes='channel,time'`. If not, give `axes='time,channel'`."
        )


def offset_for_pulses(recording: Recording, options: Options) -> Iterator[Note]:
    """Warn of pulse features on a signal that stays on one side of zero, as converter counts do."""
    rate = recording.rate
    low, high = options.band or (0, None)
    if rate is None or "pulse" not in options.features or low > 0:
        return
    window_seconds = options.window_seconds or DEFAULT_WINDOW_SECONDS
    starts, length = _tile(recording, max(round(window_seconds * rate), 2))
    windows = next(window_batches(recording, starts[:: max(1, len(starts) // 200)], length))
    is_offset = np.abs(windows.mean(axis=2)) > _MAX_OFFSET * windows.std(axis=2)
    channels = np.flatnonzero(is_offset.mean(axis=0) > 0.25)
    if not len(channels):
        return
    names = quote_all([recording.channel_names[j] for j in channels], 3)
    band = f"`band=({min(10, rate / 20):g}, {high or rate / 2:.12g})`"
    advice = f"Remove the offset with the high-pass filter {band}."
    if "envelope" in options.features:
        advice = "If the signal is an envelope, it has no pulses: give only `features='envelope'`."
    yield warning(
        f"the signal of {names} has an offset, and seldom crosses zero. Pulse features measure the "
        f"pulses between zero crossings, and so find almost none. {advice}"
    )


def wrong_features_for_envelope(recording: Recording, options: Options) -> Iterator[Note]:
    """Warn of an amplitude envelope that gets the features of raw EMG, and of the reverse."""
    if recording.rate is None:
        return
    usual_length = max(round(DEFAULT_WINDOW_SECONDS * recording.rate), _envelope.MIN_SAMPLES)
    starts, length = _tile(recording, usual_length)
    if length < _envelope.MIN_SAMPLES:
        return
    # At random, since evenly spaced windows could coincide with the cues of a single gesture.
    chosen = np.random.default_rng(0).permutation(starts)[:_MAX_ENVELOPE_WINDOWS]
    signs = _envelope.find_signs(window_batches(recording, chosen, length), recording.rate)
    if signs is None:
        return
    if all(signs) and "envelope" not in options.features:
        yield warning(
            "the signal looks like an amplitude envelope, which the sensor has already "
            "rectified and smoothed, and not like raw EMG. Its information is in each window's "
            "mean, which the default features subtract. Train with `features='envelope'`."
        )
        return
    level_tells_class = _level_tells_class(recording, recording.rate, chosen, length)
    if level_tells_class and "envelope" not in options.features:
        yield warning(
            "the classes differ in each window's mean, which the default features subtract. So the "
            "signal looks like an amplitude envelope. If it is one, and the means are not just the "
            "electrodes' offsets, train with `features='envelope'`."
        )
    if not (any(signs) or level_tells_class) and set(options.features) == {"envelope"}:
        yield warning(
            "the signal looks like raw EMG, and not like an amplitude envelope. The mean "
            "of raw EMG says nothing about the gesture, so omit `features='envelope'`."
        )


def _level_tells_class(recording: Recording, rate: float, starts: NDArray, length: int) -> bool:
    """Judge the windows that lie within one run of a label."""
    labels = recording.texts.get("label")
    if labels is None or not len(labels.starts):
        return False
    runs = np.searchsorted(labels.starts, starts, "right") - 1
    is_inside = (runs >= 0) & (starts + length <= labels.stops[runs])
    starts = starts[is_inside]
    batches = window_batches(recording, starts, length)
    return _envelope.level_tells_class(batches, rate, starts, labels.codes[runs[is_inside]])


def mains_hum(recording: Recording) -> Iterator[Note]:
    """Note a sharp peak at 50 or 60 Hz in the mean spectrum of about 30 seconds of signal."""
    rate = recording.rate
    if rate is None:
        return
    starts, length = _tile(recording, int(max(rate, 1)))
    chosen = starts[:: max(1, len(starts) // 30)]
    windows = next(window_batches(recording, chosen, length))
    frequencies, density = periodogram(windows, rate, "hann")
    power = density.mean(axis=0)  # of shape (channel, frequency)
    total_power = np.maximum(power.sum(axis=1), 1e-300)
    half_width = max(1.0, 1.5 * rate / length)  # of the peak, in Hz

    proportions = {}
    for mains in (50, 60):
        distance = np.abs(frequencies - mains)
        peak = power[:, distance <= half_width]
        nearby = power[:, (distance > half_width) & (distance < 5 * half_width)]
        if mains + half_width < rate / 2 and peak.size and nearby.size:
            is_sharp = peak.mean(axis=1) > 5 * np.median(nearby, axis=1)
            proportions[mains] = (is_sharp * peak.sum(axis=1) / total_power).max()
    if not proportions:
        return
    mains = max(proportions, key=lambda frequency: proportions[frequency])
    if proportions[mains] >= _MIN_HUM_PROPORTION:
        yield Note(
            f"Mains hum at {mains} Hz is up to {proportions[mains]:.0%} of a channel's power. "
            f"Train with `notch={mains}` to remove it."
        )


def _tile(recording: Recording, max_length: int) -> tuple[NDArray, int]:
    """Cover a recording with adjacent windows. Return their starts and their length."""
    pieces = recording.continuous_pieces()
    longest_piece = int((pieces.stops - pieces.starts).max())
    length = min(max_length, longest_piece)
    windowing = Windowing(length, step=length)
    return all_windows(recording, pieces.starts, pieces.stops, windowing, Notes()).starts, length


def similar_labels(trials: Trials, recording: Recording) -> Iterator[Note]:
    """Note labels that differ only in case, padding or zeros."""
    spellings: dict[str, list[str]] = defaultdict(list)
    for code in np.unique(trials.codes):
        name = trials.classes[code]
        without_zeros = re.sub(r"^0+|[.,]0*$", "", name_key(name))
        spellings[without_zeros].append(name)
    for names in spellings.values():
        if len(names) > 1:
            yield Note(f"The labels {quote_all(names)} look alike, but count as different classes.")


def unmarked_time(trials: Trials, recording: Recording) -> Iterator[Note]:
    """Note a class 0 that stands between the trials of all the other classes."""
    labels = [trials.classes[code] for code in trials.codes[:_MAX_TRIALS_CHECKED]]
    if not recording.has_label_per_row or len(labels) < 5 or len(set(labels)) < 3:
        return
    is_zero = np.array(labels) == "0"
    changes_through_zero = is_zero[1:] | is_zero[:-1]
    if changes_through_zero.mean() >= 0.9:
        lengths = trials.lengths[:_MAX_TRIALS_CHECKED]
        yield Note(
            f"The class '0' fills {lengths[is_zero].sum() / lengths.sum():.0%} of the rows and "
            "lies between all the others, as unmarked time does. Unless it is a class of its own, "
            "such as rest, leave it out with `drop_classes='0'`."
        )


def overlapping_trials(trials: Trials, recording: Recording) -> Iterator[Note]:
    """Warn of epochs or annotations that have samples in common."""
    latest_stop = np.maximum.accumulate(trials.stops)
    n_overlapping = int((trials.starts[1:] < latest_stop[:-1]).sum())
    if n_overlapping:
        yield warning(
            f"{n_overlapping:,} trials start before an earlier one ends. Name the wanted labels "
            "with `classes`, or give a shorter `epoch`."
        )


def raw_samples(examples: Examples, trials: Trials, recording: Recording) -> Iterator[Note]:
    """Note a file that was read as a table of features, but looks like a recording."""
    if examples.front is not None:
        return
    X = examples.X
    codes, _ = pd.factorize(examples.y)
    class_means = np.array([X[codes == code].mean(axis=0) for code in np.unique(codes)])
    run_length = np.median(trials.lengths)
    # Raw samples oscillate around the same level in every class, whereas features differ in it.
    has_one_level = run_length >= 20 and (class_means.var(axis=0) <= 0.1 * X.var(axis=0)).all()
    stated_rate = recording.stated_rate or 0
    if stated_rate >= MIN_SIGNAL_RATE:
        advice = f"`sampling_rate={round_rate(stated_rate)}`"
    elif run_length >= _MIN_SIGNAL_RUN or has_one_level:
        advice = "`sampling_rate`"
    else:
        return
    if X.shape[1] >= 16:
        advice += ", and `channels_per_row` if a row holds several"
    yield Note(
        "Each row counts as a feature vector, but the rows look like raw samples. If they are, "
        f"give {advice}."
    )


def label_copies(examples: Examples, trials: Trials, recording: Recording) -> Iterator[Note]:
    """Note features that have one value for each class, such as the label's number."""
    X = examples.X
    codes, classes = pd.factorize(examples.y)
    _, first_examples = np.unique(codes, return_index=True)
    first_of_class = X[first_examples]  # of shape (class, feature)
    constant_in_each_class = (first_of_class[codes] == X).all(axis=0)
    copies = [
        examples.feature_names[j]
        for j in np.flatnonzero(constant_in_each_class)
        if len(np.unique(first_of_class[:, j])) == len(classes)
    ]
    if copies:
        yield Note(
            f"{quote_all(copies)}: one value for each class. If that is the label in another "
            "form, `ignore` it."
        )


def untrained_classes(training: Examples, test: Examples, folds: list[Fold]) -> Iterator[Note]:
    """Warn of classes that occur only in a separate test recording."""
    untrained = sorted(set(test.y) - set(training.y))
    if untrained:
        yield warning(f"the classes {quote_all(untrained)} are not trained, so count as errors.")


RECORDING_CHECKS = [
    mixed_sensors,
    packed_rows,
    order_in_packed_rows,
    wrong_features_for_envelope,
    offset_for_pulses,
]
FILTERED_CHECKS = [mains_hum]
TRIAL_CHECKS = [similar_labels, unmarked_time, overlapping_trials]
EXAMPLE_CHECKS = [raw_samples, label_copies]
SPLIT_CHECKS = [untrained_classes]


def check_recording(recording: Recording, options: Options) -> list[Note]:
    """Check a raw training signal before it is filtered, since a filter may hide a problem."""
    return [note for check in RECORDING_CHECKS for note in check(recording, options)]


def check_filtered(recording: Recording) -> list[Note]:
    """Check a signal after filtering, both in training and when a model is applied."""
    return [note for check in FILTERED_CHECKS for note in check(recording)]


def check_trials(trials: Trials, recording: Recording) -> list[Note]:
    """Check the training trials."""
    return [note for check in TRIAL_CHECKS for note in check(trials, recording)]


def check_examples(examples: Examples, trials: Trials, recording: Recording) -> list[Note]:
    """Check the training examples."""
    return [note for check in EXAMPLE_CHECKS for note in check(examples, trials, recording)]


def check_split(training: Examples, test: Examples, folds: list[Fold]) -> list[Note]:
    """Check a split. In cross-validation, ``training`` and ``test`` are the same examples."""
    return [note for check in SPLIT_CHECKS for note in check(training, test, folds)]
