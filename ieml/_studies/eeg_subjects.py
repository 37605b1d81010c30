"""Reducing each subject's EEG to what the study needs, so that the signals can be let go."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pyriemann.estimation import Covariances
from scipy.ndimage import uniform_filter1d

from ieml._studies.eeg_settings import Settings
from ieml.datasets._eeg import load_eeg
from ieml.datasets._epochs import HANDS
from ieml.datasets._recordings import Recordings
from ieml.evaluation._jobs import run_jobs
from ieml.signals._erd import BANDS, ERDFeatures, band_pass, samples_of

_MU = (8.0, 12.0)
_BROAD = (7.0, 30.0)


@dataclass(frozen=True, eq=False)
class Subject:
    """``erd`` and ``log_power`` are (trial, feature); ``covariances`` (trial, channel, channel)."""

    name: str
    labels: NDArray
    groups: NDArray
    erd: NDArray
    log_power: NDArray
    covariances: NDArray
    channels: tuple[str, ...]
    time_courses: pd.DataFrame
    notes: tuple[str, ...]


def prepare_subject(settings: Settings, name: str) -> Subject:
    """Read one subject. Every feature comes from its own trial alone, so nothing can leak."""
    recordings = load_eeg(
        settings.dataset,
        name,
        channels=settings.channels,
        window=settings.window,
        folder=settings.folder,
    )
    for group in np.unique(recordings.groups):
        training = recordings.labels[recordings.groups != group]
        if min((training == hand).sum() for hand in HANDS) < 4:
            raise ValueError(
                f"Subject {name} has fewer than four trials of a hand outside recording {group}. "
                + " ".join(recordings.notes)
            )
    trials, rate = np.asarray(recordings.signals), recordings.sampling_rate
    erd = ERDFeatures(rate, recordings.start_time, reference=settings.reference, task=settings.task)
    task = samples_of(settings.task, recordings.start_time, rate)
    in_band = {band: band_pass(trials, band, rate)[:, :, task] for band in BANDS}
    power = np.stack([(signals**2).mean(axis=2) for signals in in_band.values()], axis=2)
    return Subject(
        name,
        recordings.labels,
        recordings.groups,
        erd.fit_transform(trials),
        np.log(power).reshape(len(trials), -1),
        Covariances("oas").fit_transform(in_band[_BROAD]),
        recordings.channel_names,
        time_courses(recordings, settings),
        recordings.notes,
    )


def prepare_subjects(settings: Settings, n_jobs: int | None = None) -> list[Subject]:
    """`prepare_subject` for every subject of the settings."""
    jobs = [(settings, name) for name in settings.subjects]
    return run_jobs(prepare_subject, jobs, "Reading EEG", n_jobs)


def _side(channel: str) -> str:
    """In the 10–20 system and its extensions, odd numbers lie on the left."""
    number = re.search(r"\d+", channel)
    if number is None:
        return "Midline"
    return "Left hemisphere" if int(number[0]) % 2 else "Right hemisphere"


def time_courses(recordings: Recordings, settings: Settings) -> pd.DataFrame:
    """ERD at 8–12 Hz against time. Power is averaged over trials before it is divided."""
    rate, start = recordings.sampling_rate, recordings.start_time
    sides = np.array([_side(channel) for channel in recordings.channel_names])
    edges = (*settings.reference, *settings.task)
    times = np.arange(round(min(edges) * 10), round(max(edges) * 10) + 1) / 10
    samples = np.round((times - start) * rate).astype(int)
    power = band_pass(np.asarray(recordings.signals), _MU, rate) ** 2
    parts = []
    for hand in HANDS:
        mean = power[recordings.labels == hand].mean(axis=0)
        reference = mean[:, samples_of(settings.reference, start, rate)].mean(axis=1)
        change = uniform_filter1d(mean, round(rate / 4))[:, samples] / reference[:, None] - 1
        for side in np.unique(sides):
            names = {"subject": recordings.subject, "side": side, "hand": hand}
            erd = 100 * change[sides == side].mean(axis=0)
            parts.append(pd.DataFrame({**names, "time": times, "erd": erd}))
    return pd.concat(parts, ignore_index=True)


def trial_table(subjects: Sequence[Subject]) -> pd.DataFrame:
    """Each subject's trials, and what the reader repaired or left out."""
    return pd.DataFrame(
        {"subject": subject.name}
        | {hand: int((subject.labels == hand).sum()) for hand in HANDS}
        | {"notes": " ".join(subject.notes)}
        for subject in subjects
    )
