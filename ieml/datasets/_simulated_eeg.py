"""Simulated motor imagery, with a planted desynchronisation and planted bad trials."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from ieml.datasets._epochs import HANDS, Run, cut_trials, find_channels
from ieml.datasets._recordings import Recordings
from ieml.datasets._source import Source

CHANNELS = ("C3", "C4", "C1", "C2", "FC3", "FC4", "CP3", "CP4")
GOOD, BURST, LAPSE = "good", "muscle burst", "no imagery"
_RATE, _REST, _TASK = 100, 5, 4
_FAULTS_OF_A_HAND = (BURST, LAPSE, *[GOOD] * 8)
# How strongly each channel sees the left and the right motor cortex.
_MIXING = np.kron([[1.0], [0.6], [0.7], [0.7]], [[1.0, 0.15], [0.15, 1.0]])


def _schedule(subject: str) -> tuple[NDArray, NDArray]:
    """The hand's index and the fault of each trial, both (recording, trial)."""
    rng = np.random.default_rng([int(subject), 0])
    order = np.array([rng.permutation(2 * len(_FAULTS_OF_A_HAND)) for _ in range(3)])
    return order % 2, np.array(_FAULTS_OF_A_HAND)[order // 2]


def planted_faults(subject: str | int) -> NDArray:
    """Tell which trials of a subject of "simulated_eeg" were spoilt: a detector's known answer.

    Parameters
    ----------
    subject : str or int

    Returns
    -------
    ndarray of str, shape (60,)
        "good", "muscle burst" or "no imagery", in the order of `load_eeg`'s trials.
    """
    return _schedule(SIMULATED_EEG.check_subject(subject))[1].ravel()


def _noise(rng: np.random.Generator, shape: tuple[int, int], band: tuple[float, float]) -> NDArray:
    """Noise of unit variance whose power falls as 1/f inside a band, and is zero outside."""
    frequencies = np.fft.rfftfreq(shape[1], 1 / _RATE)
    gain = ((frequencies >= band[0]) & (frequencies <= band[1])) / np.sqrt(frequencies + 1e-9)
    noise = np.fft.irfft(np.fft.rfft(rng.normal(size=shape)) * gain, shape[1])
    return noise / noise.std(axis=1, keepdims=True)


def _simulate(rng: np.random.Generator, hands: NDArray, faults: NDArray, depth: float) -> Run:
    onsets = _REST + (_REST + _TASK) * np.arange(len(hands))
    length = (onsets[-1] + _TASK + _REST) * _RATE
    amplitude, bursts = np.ones((2, length)), np.zeros((len(CHANNELS), length))
    for onset, hand, fault in zip(onsets * _RATE, hands, faults, strict=True):
        if fault != LAPSE:
            # A hand quiets the rhythms of the opposite hemisphere.
            amplitude[1 - hand, onset + _RATE // 4 : onset + _TASK * _RATE] = 1 - depth
        if fault == BURST:
            start = onset + rng.integers(_RATE // 2, 2 * _RATE)
            strength = rng.uniform(10, 40, size=(len(CHANNELS), 1))
            bursts[:, start : start + _RATE] = strength * rng.normal(size=(len(CHANNELS), _RATE))
    rhythms = 10 * _noise(rng, (2, length), (8, 13)) + 5 * _noise(rng, (2, length), (17, 25))
    signals = _MIXING @ (rhythms * uniform_filter1d(amplitude, _RATE // 2))
    signals += 8 * _noise(rng, bursts.shape, (1, 45)) + bursts
    durations = np.full(len(hands), _TASK)
    return Run("The simulation", signals, _RATE, onsets, durations, np.array(HANDS)[hands])


def _read(
    subject: str,
    channels: Sequence[str] = CHANNELS,
    window: tuple[float, float] = (-3.0, 4.0),
    folder: Path | None = None,
) -> Recordings:
    if folder is not None:
        raise ValueError("simulated_eeg has no files, so it takes no folder.")
    picks = find_channels(CHANNELS, channels, "simulated_eeg")
    rng = np.random.default_rng([int(subject), 1])
    depth = rng.uniform(0.2, 0.5)
    runs = [_simulate(rng, *plan, depth) for plan in zip(*_schedule(subject), strict=True)]
    runs = [replace(run, signals=run.signals[picks]) for run in runs]
    return cut_trials(SIMULATED_EEG, subject, runs, channels, window, float(_RATE))


SIMULATED_EEG = Source(
    name="simulated_eeg",
    title="Built-in simulated EEG",
    licence="MIT",
    citation="The simulator of this package",
    size="generated",
    subjects=tuple(map(str, range(1, 21))),
    read=_read,
)
