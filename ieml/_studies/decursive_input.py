"""The decursive paper's input: trials of 2,400 raw values."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ieml._studies.paper_subjects import paper_subjects
from ieml._studies.subjects import load_subjects
from ieml.datasets._putemg import CHANNELS, PUTEMG, read_putemg
from ieml.datasets._recordings import Recordings
from ieml.signals._onsets import TrialTooShortError, resample_trial

N_VALUES = 2400
_SAMPLE_STEP = 900  # seven pieces of a 25 s hold, which is near the 40 trials of the other sets
_SECONDS = 3.0
_MIDDLE_BAND = CHANNELS[8:16]  # the paper names no electrodes; these lie where an armband would


def decursive_trials(dataset: str, subjects: Sequence[str | int] | None) -> list[Recordings]:
    """Each subject's trials as an array (trial, channel, time) with 2,400 values a trial."""
    chosen = paper_subjects(dataset, subjects)
    if dataset == PUTEMG.name:
        return [_putemg_trials(subject) for subject in chosen]
    return [
        subject.windows(N_VALUES // len(subject.channel_names), _SAMPLE_STEP)
        for subject in load_subjects(dataset, chosen)
    ]


def _putemg_trials(subject: str) -> Recordings:
    """Eight channels, every 10 ms over the 3 s from the start of each labelled run."""
    runs = read_putemg(subject, _MIDDLE_BAND, _SECONDS)
    n_times = N_VALUES // len(_MIDDLE_BAND)
    values, short = {}, Counter[str]()
    for index, (trial, label) in enumerate(zip(runs.signals, runs.labels, strict=True)):
        try:
            values[index] = resample_trial(trial, runs.sampling_rate, n_times, _SECONDS / n_times)
        except TrialTooShortError:
            short[str(label)] += 1
    notes = list(runs.notes)
    if short:
        counts = ", ".join(f"{count} of {label}" for label, count in sorted(short.items()))
        notes.append(f"Left out the trials that end before {_SECONDS:g} s: {counts}.")

    complete = np.array(list(values), dtype=int)
    kept = complete[_without_surplus_rest(runs.select(complete))]
    if len(kept) < len(complete):
        notes.append(
            f"Left out {len(complete) - len(kept)} trials of rest, to balance the classes."
        )
    return replace(
        runs.select(kept),
        signals=np.array([values[index] for index in kept]),
        sampling_rate=n_times / _SECONDS,
        notes=tuple(notes),
    )


def _without_surplus_rest(trials: Recordings) -> NDArray:
    """Mask that keeps, evenly over each record, as much rest as of its commonest gesture."""
    keep = trials.labels != "rest"
    for record in np.unique(trials.groups):
        inside = trials.groups == record
        rests = np.flatnonzero(inside & (trials.labels == "rest"))
        count = min(len(rests), max(Counter(trials.labels[inside & keep]).values(), default=0))
        keep[rests[np.linspace(0, len(rests) - 1, count).astype(int)]] = True
    return keep
