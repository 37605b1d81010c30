"""The quantization paper's input: 200 values of one channel, from the onset of each gesture."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.feature_selection import f_classif

from ieml._studies.paper_subjects import paper_subjects
from ieml._studies.subjects import held_out_task
from ieml.datasets._emg import channel_indices, load_emg
from ieml.datasets._putemg import PUTEMG, read_putemg
from ieml.datasets._putemg_record import GAIN
from ieml.datasets._recordings import Recordings
from ieml.evaluation._splits import Task
from ieml.signals._onsets import TrialTooShortError, find_onset, resample_trial

N_VALUES = 200
PAPER_THRESHOLD = 30.0  # mV
KEPT, NO_ONSET, TOO_SHORT = "kept", "never reaches the threshold", "ends too soon"
_PERIOD = 0.01
_TRIAL_SECONDS = 3.0  # the paper's 2 s, and 1 s in which to find the onset
_RESTS = ("rest", "neutral")


@dataclass(frozen=True, eq=False)
class SparseInput:
    """One subject's matrix, and what became of every trial.

    ``trials`` has signals of shape (trial, 1, 200), and ``all_channels`` holds every channel at the
    same instants, as (trial, channel · 200). ``outcomes`` has a row for each trial that was
    recorded, with its ``gesture``, ``part`` of the split and ``outcome``.
    """

    trials: Recordings
    all_channels: NDArray
    threshold: float
    outcomes: pd.DataFrame

    @property
    def task(self) -> Task:
        return held_out_task(self.trials, np.asarray(self.trials.signals)[:, 0])

    def in_signal_units(self, steps: Sequence[float] | float) -> NDArray:
        """Convert steps from the paper's scale, on which the threshold is 30."""
        return np.asarray(steps) * (self.threshold / PAPER_THRESHOLD)


def sparse_inputs(
    dataset: str,
    subjects: Sequence[str | int] | None,
    channel: str | None = None,
    threshold: float | None = None,
) -> list[SparseInput]:
    """Prepare each subject in turn, so that only one's recordings are in memory."""
    if threshold is None and dataset == PUTEMG.name:
        threshold = PAPER_THRESHOLD
    return [
        prepare(_gestures(dataset, subject), channel, threshold)
        for subject in paper_subjects(dataset, subjects)
    ]


def _gestures(dataset: str, subject: str) -> Recordings:
    is_putemg = dataset == PUTEMG.name
    whole = (
        read_putemg(subject, min_seconds=_TRIAL_SECONDS)
        if is_putemg
        else load_emg(dataset, subject)
    )
    gestures = whole.select(~np.isin(whole.labels, _RESTS))
    if is_putemg:
        # At the skin the converter ends at ±12.5 mV, so the paper's 30 mV must be amplified.
        for trial in gestures.signals:
            trial *= GAIN
        return replace(gestures, unit="mV, amplified")
    length = round(_TRIAL_SECONDS * gestures.sampling_rate)
    if (
        min(trial.shape[1] for trial in gestures.signals) > 4 * length
    ):  # long holds, as the sample's
        return gestures.windows(length)
    return gestures


def prepare(
    gestures: Recordings, channel: str | None = None, threshold: float | None = None
) -> SparseInput:
    """Cut one channel at the onsets. Whatever is derived from data comes from the training trials.

    No ``threshold`` takes the lower quartile of the channel's magnitudes, as its level of noise.
    """
    training = [gestures.signals[i] for i in np.flatnonzero(~gestures.held_out)]
    if channel is None:
        labels = gestures.labels[~gestures.held_out]
        channel = gestures.channel_names[_best_channel(training, labels, threshold or 0.0)]
    (row,) = channel_indices([channel], gestures.channel_names)
    offsets = np.mean([trial.mean(axis=1, dtype=np.float64) for trial in training], axis=0)
    if threshold is None:
        samples = np.concatenate([trial[row] for trial in training])
        threshold = float(np.quantile(np.abs(samples - offsets[row]), 0.25))
    if not threshold > 0:
        raise ValueError(f"The threshold on {channel} must be above 0, got {threshold!r}.")

    rate = gestures.sampling_rate
    # Where no trial lasts the paper's 2 s, every sample is taken instead.
    longest = max(trial.shape[1] for trial in training) / rate
    period = _PERIOD if longest > N_VALUES * _PERIOD else 1 / rate
    rows, fates = [], []
    for trial in gestures.signals:
        centred = trial - offsets[:, None]
        if (onset := find_onset(centred[row], threshold)) is None:
            fates.append(NO_ONSET)
            continue
        try:
            rows.append(resample_trial(centred, rate, N_VALUES, period, onset))
            fates.append(KEPT)
        except TrialTooShortError:
            fates.append(TOO_SHORT)

    kept = gestures.select(np.array(fates) == KEPT)
    if lost := sorted(set(gestures.labels.tolist()) - set(kept.labels[~kept.held_out])):
        raise ValueError(
            f"Subject {gestures.subject} has no training trial of {', '.join(lost)} that reaches "
            f"{threshold:g} {gestures.unit} on {channel} with {N_VALUES} values to follow. "
            "Lower the threshold, or choose another channel."
        )
    if not kept.held_out.any():
        raise ValueError(
            f"Subject {gestures.subject} has no held-out trial left at this threshold."
        )
    part = np.where(gestures.held_out, "held-out", "training")
    return SparseInput(
        replace(
            kept,
            signals=np.array(rows)[:, [row]],
            sampling_rate=1 / period,
            channel_names=(channel,),
        ),
        np.reshape(rows, (len(rows), -1)),
        threshold,
        pd.DataFrame({"gesture": gestures.labels, "part": part, "outcome": fates}),
    )


def _best_channel(trials: list[NDArray], labels: NDArray, threshold: float) -> int:
    """The channel whose amplitude differs most between gestures, by the F ratio of its logarithm.

    Channels on which some gesture mostly stays below the threshold come last.
    """
    peaks = np.array([np.abs(trial).max(axis=1) for trial in trials])
    weakest = np.min([np.median(peaks[labels == c], axis=0) for c in np.unique(labels)], axis=0)
    spreads = np.array([trial.std(axis=1) for trial in trials], dtype=np.float64)
    alive = spreads.all(axis=0)
    ratios = np.zeros(spreads.shape[1])
    if alive.any():
        ratios[alive] = f_classif(np.log(spreads[:, alive]), labels)[0]
    return int(np.lexsort((ratios, weakest >= threshold))[-1])


def names_of(item: SparseInput) -> dict[str, str]:
    """The columns that name a subject in every table."""
    return {"dataset": item.task.dataset, "subject": item.trials.subject}


def input_table(inputs: Sequence[SparseInput]) -> pd.DataFrame:
    """Each subject's settings, and its trials counted by outcome."""
    return pd.DataFrame(
        names_of(item)
        | {
            "channel": item.trials.channel_names[0],
            "threshold": item.threshold,
            "unit": item.trials.unit,
            "period (ms)": 1000 / item.trials.sampling_rate,
            "gestures": item.outcomes["gesture"].nunique(),
            "training": int((~item.trials.held_out).sum()),
            "held-out": int(item.trials.held_out.sum()),
        }
        | {fate: int((item.outcomes["outcome"] == fate).sum()) for fate in (NO_ONSET, TOO_SHORT)}
        | {"notes": " ".join(item.trials.notes)}
        for item in inputs
    )


def outcome_table(inputs: Sequence[SparseInput]) -> pd.DataFrame:
    """The number of trials for each subject, gesture, part of the split and outcome."""
    table = pd.concat([item.outcomes.assign(**names_of(item)) for item in inputs])
    keys = ["dataset", "subject", "gesture", "part", "outcome"]
    return table.groupby(keys).size().reset_index(name="trials")
