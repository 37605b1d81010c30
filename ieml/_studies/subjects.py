"""Choosing subjects, naming their data, and turning their recordings into tasks."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ieml.datasets._emg import emg_source, load_emg
from ieml.datasets._recordings import Recordings
from ieml.evaluation._splits import Task
from ieml.signals._time_domain import TimeDomainFeatures


def load_subjects(dataset: str, subjects: Sequence[str | int] | None) -> list[Recordings]:
    """Read some subjects of an EMG data set; None reads all."""
    return [load_emg(dataset, subject) for subject in subjects or emg_source(dataset).subjects]


def data_title(recordings: Sequence[Recordings], stands_in_for: str | None = None) -> str:
    """Name the data of a figure or table, and the data set that they replace, if any."""
    first = recordings[0]
    title = emg_source(first.dataset).title
    if stands_in_for not in (None, first.dataset):
        title += f" (stand-in for {emg_source(str(stands_in_for)).title})"
    who = f"subject {first.subject}" if len(recordings) == 1 else f"{len(recordings)} subjects"
    return f"{title}, {who}"


def held_out_task(recordings: Recordings, X: Any) -> Task:
    """The data set's own split of rows ``X``, which has one for each trial of ``recordings``."""
    name = emg_source(recordings.dataset).title
    return Task(
        X, recordings.labels, recordings.groups, recordings.held_out, name, recordings.subject
    )


def window_task(recordings: Recordings, seconds: float) -> Task:
    """Time-domain features of windows that do not overlap."""
    windows = recordings.windows(round(seconds * recordings.sampling_rate))
    return held_out_task(windows, TimeDomainFeatures().fit_transform(np.asarray(windows.signals)))
