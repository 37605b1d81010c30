"""Trials of raw values, prepared as the two IEML papers describe."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from sklearn.feature_selection import f_classif

from ieml.datasets._catalog import EMG_SOURCES, find_source
from ieml.datasets._loading import channel_indices, load_emg
from ieml.datasets._putemg import CHANNELS, PUTEMG, read_putemg
from ieml.datasets._putemg_record import GAIN
from ieml.datasets._recordings import Recordings
from ieml.datasets._source import Subjects
from ieml.signals._onsets import TrialTooShortError, find_onset, resample_trial

# The sample must run in seconds, and all of putEMG would be an 11 GB download.
_DEFAULT_N_SUBJECTS = {"sample_emg": 1, "putemg": 5}
# The length of the decursive paper's trials. The quantization paper needs as much: 2 s of values,
# and 1 s in which to find the onset.
_TRIAL_SECONDS = 3.0
_PERIOD = 0.01  # seconds between the quantization paper's values
_PAPER_THRESHOLD = 30.0  # mV
# In samples. It cuts a gesture that is held for 25 s into seven trials, so that the sample has
# about as many trials per class as the other data sets (40).
_HOLD_STEP = 900
_MIDDLE_BAND = CHANNELS[8:16]  # the paper names no electrodes; these lie where an armband would
_REST_LABELS = ("rest", "neutral")


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class OnsetTrials(Recordings):
    """`Recordings` whose trials start where ``onset_channel`` first reaches ``threshold``."""

    onset_channel: str
    threshold: float


def load_raw_trials(
    name: str = "sample_emg", subjects: Subjects = None, *, n_values: int = 2400
) -> list[Recordings]:
    """Read EMG trials of a fixed number of raw values, the input of the decursive paper.

    A putEMG trial holds the middle band of eight electrodes, sampled evenly over the 3 s from the
    start of a labelled run, and surplus trials of rest are left out. Other data sets give
    consecutive samples of every channel, from one piece every 900 samples of a trial.

    Parameters
    ----------
    name : str, default="sample_emg"
        One of the EMG data sets that ``ieml fetch`` lists.
    subjects : sequence of str or int, default=None
        None takes all, but one of the sample and five of putEMG.
    n_values : int, default=2400
        Channels × times. The times are rounded down.

    Returns
    -------
    list of Recordings
        One for each subject, with ``signals`` of shape (n_trials, n_channels, n_times). Their
        ``notes`` count the trials that were left out.

    Examples
    --------
    >>> load_raw_trials("sample_emg")[0].signals.shape
    (210, 8, 300)
    """
    chosen = _choose_subjects(name, subjects)
    if name == PUTEMG.name:
        return [_putemg_trials(subject, n_values // len(_MIDDLE_BAND)) for subject in chosen]
    prepared = []
    for subject in chosen:
        recordings = load_emg(name, subject)
        n_times = n_values // len(recordings.channel_names)
        prepared.append(recordings.windows(n_times, _HOLD_STEP))
    return prepared


def load_onset_trials(
    name: str = "sample_emg",
    subjects: Subjects = None,
    *,
    channel: str | None = None,
    threshold: float | None = None,
    n_times: int = 200,
) -> list[OnsetTrials]:
    """Read EMG gestures from their onsets, the input of the quantization paper.

    Rest is not a class. Each channel is centred on its mean, and a trial starts where one channel
    first has |x| ≥ threshold. It has a value every 10 ms, or every sample where no trial lasts
    that long. Whatever is derived from data comes from the trials that are not held out.

    Parameters
    ----------
    name : str, default="sample_emg"
        One of the EMG data sets that ``ieml fetch`` lists.
    subjects : sequence of str or int, default=None
        None takes all, but one of the sample and five of putEMG.
    channel : str, default=None
        The channel that sets the onset. None takes the one whose amplitude differs most between
        the gestures.
    threshold : float, default=None
        In the signal's unit. None is the paper's 30 mV on putEMG, and elsewhere the lower quartile
        of the channel's magnitudes, as its level of noise.
    n_times : int, default=200
        Values of each channel.

    Returns
    -------
    list of Recordings
        One for each subject, with ``signals`` of shape (n_trials, n_channels, n_times), and two
        more attributes: ``onset_channel`` and ``threshold``. No trial is padded; ``notes`` count
        those that were left out.

    Examples
    --------
    >>> load_onset_trials("sample_emg")[0].signals.shape[1:]
    (8, 200)
    """
    if threshold is None and name == PUTEMG.name:
        threshold = _PAPER_THRESHOLD
    # One subject at a time, so that only one's recordings are in memory.
    return [
        cut_at_onsets(_load_gestures(name, subject), channel, threshold, n_times)
        for subject in _choose_subjects(name, subjects)
    ]


def _choose_subjects(name: str, subjects: Subjects) -> list[str]:
    source = find_source(name, EMG_SOURCES)
    chosen = [] if subjects is None else source.check_subjects(subjects)
    n_default = _DEFAULT_N_SUBJECTS.get(name, len(source.subjects))
    return chosen or list(source.subjects[:n_default])


def _left_out_note(labels: NDArray, reason: str) -> tuple[str, ...]:
    """A note that counts the lost trials by class, if there are any."""
    if len(labels) == 0:
        return ()
    counts = sorted(Counter(labels.tolist()).items())
    listing = ", ".join(f"{n} of {label}" for label, n in counts)
    return (f"Left out the trials that {reason}: {listing}.",)


def _putemg_trials(subject: str, n_times: int) -> Recordings:
    runs = read_putemg(subject, _MIDDLE_BAND, _TRIAL_SECONDS)
    period = _TRIAL_SECONDS / n_times
    values = {}
    short = []
    for index, trial in enumerate(runs.signals):
        try:
            values[index] = resample_trial(trial, runs.sampling_rate, n_times, period)
        except TrialTooShortError:
            short.append(index)
    notes = runs.notes + _left_out_note(runs.labels[short], f"end before {_TRIAL_SECONDS:g} s")

    complete = np.array(list(values), dtype=int)
    kept = complete[_without_surplus_rest(runs.select(complete))]
    if len(kept) < len(complete):
        notes += (f"Left out {len(complete) - len(kept)} trials of rest, to balance the classes.",)
    return replace(
        runs.select(kept),
        signals=np.array([values[index] for index in kept]),
        sampling_rate=n_times / _TRIAL_SECONDS,
        notes=notes,
    )


def _without_surplus_rest(trials: Recordings) -> NDArray:
    """A mask that subsamples the trials of rest, evenly over each record.

    A record keeps as many of them as its most frequent gesture has trials.
    """
    keep = trials.labels != "rest"
    for record in np.unique(trials.groups):
        inside = trials.groups == record
        rests = np.flatnonzero(inside & (trials.labels == "rest"))
        gesture_counts = Counter(trials.labels[inside & keep])
        n_kept = min(len(rests), max(gesture_counts.values(), default=0))
        evenly_spaced = np.linspace(0, len(rests) - 1, n_kept).astype(int)
        keep[rests[evenly_spaced]] = True
    return keep


def _load_gestures(name: str, subject: str) -> Recordings:
    """A subject's trials without those of rest. Very long trials are cut into several."""
    is_putemg = name == PUTEMG.name
    whole = (
        read_putemg(subject, min_seconds=_TRIAL_SECONDS) if is_putemg else load_emg(name, subject)
    )
    gestures = whole.select(~np.isin(whole.labels, _REST_LABELS))
    if is_putemg:
        # The converter's range is ±12.5 mV at the skin, so the paper's threshold of 30 mV can only
        # refer to the amplified signal.
        for trial in gestures.signals:
            trial *= GAIN
        return replace(gestures, unit="mV, amplified")
    length = round(_TRIAL_SECONDS * gestures.sampling_rate)
    shortest = min(trial.shape[1] for trial in gestures.signals)
    return gestures.windows(length) if shortest > 4 * length else gestures


def cut_at_onsets(
    gestures: Recordings, channel: str | None, threshold: float | None, n_times: int
) -> OnsetTrials:
    """Prepare one subject, as `load_onset_trials` describes."""
    training = [gestures.signals[i] for i in np.flatnonzero(~gestures.held_out)]
    if channel is None:
        labels = gestures.labels[~gestures.held_out]
        channel = gestures.channel_names[_best_channel(training, labels, threshold or 0.0)]
    (channel_index,) = channel_indices([channel], gestures.channel_names)
    offsets = np.mean([trial.mean(axis=1, dtype=np.float64) for trial in training], axis=0)
    if threshold is None:
        samples = np.concatenate([trial[channel_index] for trial in training])
        threshold = float(np.quantile(np.abs(samples - offsets[channel_index]), 0.25))
    if not threshold > 0:
        raise ValueError(f"The threshold on {channel} must be above 0, got {threshold!r}.")

    rate = gestures.sampling_rate
    longest = max(trial.shape[1] for trial in training) / rate
    period = _PERIOD if longest > n_times * _PERIOD else 1 / rate
    values = {}
    silent = []
    short = []
    for index, trial in enumerate(gestures.signals):
        centred = trial - offsets[:, None]
        onset = find_onset(centred[channel_index], threshold)
        if onset is None:
            silent.append(index)
            continue
        try:
            values[index] = resample_trial(centred, rate, n_times, period, onset)
        except TrialTooShortError:
            short.append(index)

    kept = gestures.select(np.array(list(values), dtype=int))
    lost = sorted(set(gestures.labels.tolist()) - set(kept.labels[~kept.held_out]))
    if lost:
        raise ValueError(
            f"Subject {gestures.subject} has no training trial of {', '.join(lost)} that reaches "
            f"{threshold:g} {gestures.unit} on {channel} with {n_times} values to follow. "
            "Lower the threshold, or choose another channel."
        )
    if not kept.held_out.any():
        raise ValueError(
            f"Subject {gestures.subject} has no held-out trial left at this threshold."
        )
    notes = gestures.notes + _left_out_note(gestures.labels[silent], "never reach the threshold")
    notes += _left_out_note(gestures.labels[short], "end too soon")
    signals = np.array(list(values.values()))
    cut = replace(kept, signals=signals, sampling_rate=1 / period, notes=notes)
    return OnsetTrials(**vars(cut), onset_channel=channel, threshold=threshold)


def _best_channel(trials: list[NDArray], labels: NDArray, threshold: float) -> int:
    """The channel whose amplitude differs most between gestures, by the ANOVA F of its logarithm.

    Channels on which some gesture mostly stays below the threshold come last.
    """
    peaks = np.array([np.abs(trial).max(axis=1) for trial in trials])
    median_peaks = [np.median(peaks[labels == label], axis=0) for label in np.unique(labels)]
    reaches_threshold = np.min(median_peaks, axis=0) >= threshold
    deviations = np.array([trial.std(axis=1) for trial in trials], dtype=np.float64)
    is_active = deviations.all(axis=0)
    f_ratios = np.zeros(deviations.shape[1])
    if is_active.any():
        f_ratios[is_active] = f_classif(np.log(deviations[:, is_active]), labels)[0]
    ranking = np.lexsort((f_ratios, reaches_threshold))  # by the last key first
    return int(ranking[-1])
