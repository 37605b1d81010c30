"""Cutting continuous EEG into trials, and naming whatever has to be left out."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.signal import resample_poly

from ieml.datasets._download import fetch_files
from ieml.datasets._recordings import Recordings
from ieml.datasets._source import Source

HANDS = ("left hand", "right hand")
UNCHECKED = "not checked against the published checksums"
_DROPOUT_SECONDS = 1.0


@dataclass(frozen=True)
class Run:
    """One continuous recording in µV, (channel, time), with its tasks' onsets in seconds."""

    name: str
    signals: NDArray
    sampling_rate: float
    onsets: NDArray
    durations: NDArray
    labels: NDArray


def locate(source: Source, paths: list[str], folder: Path | None) -> list[Path]:
    """The checked copies of some upstream paths, or the user's own under ``folder``."""
    if folder is None:
        return fetch_files(source, paths)
    for path in paths:
        if not (folder / path).is_file():
            raise FileNotFoundError(f"{folder} lacks {path!r}, which {source.name} needs.")
    return [folder / path for path in paths]


def find_channels(present: Sequence[str], wanted: Sequence[str], where: str) -> list[int]:
    """The index of each wanted channel. Case and padding dots do not count."""
    names = [name.strip(". ") for name in present]
    index = {name.lower(): number for number, name in enumerate(names)}
    keys = [name.strip(". ").lower() for name in wanted]
    if missing := [name for name, key in zip(wanted, keys, strict=True) if key not in index]:
        raise ValueError(f"{where} has no channel {', '.join(missing)}; it has {', '.join(names)}.")
    if len(set(keys)) < len(keys):
        raise ValueError(f"channels names a channel twice: {list(wanted)}.")
    return [index[key] for key in keys]


def cut_trials(
    source: Source,
    subject: str,
    runs: Sequence[Run],
    channels: Sequence[str],
    window: tuple[float, float],
    sampling_rate: float,
    checked: bool = True,
) -> Recordings:
    """Cut ``window`` around every onset. Each run is a group, and the last is held out."""
    if round(window[0] * sampling_rate) == round(window[1] * sampling_rate):
        raise ValueError(f"The window {window} holds no sample at {sampling_rate:g} Hz.")
    notes = [] if checked else [f"The files were {UNCHECKED}."]
    trials: list[NDArray] = []
    labels, groups = [], []
    for number, run in enumerate(runs, start=1):
        kept, remarks = _cut_run(run, channels, window, sampling_rate)
        if not kept:
            raise ValueError(f"{run.name} has no usable trial. {' '.join(remarks)}".strip())
        notes += [f"{run.name}: {remark}" for remark in remarks]
        trials += kept.values()
        labels += [run.labels[trial] for trial in kept]
        groups += [number] * len(kept)
    return source.recordings(
        subject,
        signals=np.array(trials),
        labels=np.array(labels),
        groups=np.array(groups),
        held_out=np.array(groups) == len(runs),
        group_unit="recording",
        sampling_rate=sampling_rate,
        channel_names=tuple(channels),
        unit="µV",
        start_time=round(window[0] * sampling_rate) / sampling_rate,
        notes=tuple(notes),
    )


def _cut_run(
    run: Run, channels: Sequence[str], window: tuple[float, float], rate: float
) -> tuple[dict[int, NDArray], list[str]]:
    signals, remarks = _without_tail(run, channels)
    # Faults are found ahead of resampling, which would blur them.
    faults = _faults(signals, run.sampling_rate)
    if run.sampling_rate != rate:
        ratio = Fraction(rate / run.sampling_rate).limit_denominator(1000)
        signals = resample_poly(signals, *ratio.as_integer_ratio(), axis=1, padtype="edge")
        remarks.append(f"Resampled from {run.sampling_rate:g} to {rate:g} Hz.")

    kept = {}
    for trial, onset in enumerate(run.onsets):
        first, last = (round(onset * rate) + round(edge * rate) for edge in window)
        span = slice(*(round(sample * run.sampling_rate / rate) for sample in (first, last)))
        if first < 0:
            reason = "starts before the recording"
        elif last > signals.shape[1]:
            reason = "runs past the end"
        elif (bad := faults[:, span].any(1) | ~np.isfinite(signals[:, first:last]).all(1)).any():
            reason = f"is flat or not finite on {', '.join(np.array(channels)[bad])}"
        else:
            kept[trial] = signals[:, first:last]
            continue
        remarks.append(f"Left out trial {trial + 1}, which {reason}.")

    rests = run.onsets[1:] - (run.onsets + run.durations)[:-1]
    if crowded := sum(trial > 0 and rests[trial - 1] < -window[0] - 1e-6 for trial in kept):
        remarks.append(f"In {crowded} trials the window reaches back into the previous task.")
    return kept, remarks


def _without_tail(run: Run, channels: Sequence[str]) -> tuple[NDArray, list[str]]:
    """Drop the zeros that pad a file's end, and refuse a channel that never moves."""
    live = np.flatnonzero(run.signals.any(axis=0))
    length = live[-1] + 1 if len(live) else 0
    flat = (run.signals[:, :length] == run.signals[:, :1]).all(axis=1)
    if flat.any():
        raise ValueError(
            f"{run.name} is flat throughout on {', '.join(np.array(channels)[flat])}. "
            "Choose other channels, or leave the subject out."
        )
    tail = run.signals.shape[1] - length
    return run.signals[:, :length], [f"Cut a tail of {tail} zeros."] if tail else []


def _faults(signals: NDArray, rate: float) -> NDArray:
    """Mark the samples of every stretch in which a channel holds one value for too long."""
    faults = np.zeros(signals.shape, dtype=bool)
    for marks, channel in zip(faults, signals, strict=True):
        lengths = np.diff(np.flatnonzero(np.r_[True, channel[1:] != channel[:-1], True]))
        marks[:] = np.repeat(lengths >= _DROPOUT_SECONDS * rate, lengths)
    return faults
