"""Reading several subjects, and naming their data."""

from collections.abc import Sequence
from typing import Any

from tqdm import tqdm

from ieml.datasets._catalog import SOURCES
from ieml.datasets._eeg import EEG_SOURCES, load_eeg
from ieml.datasets._emg import load_emg
from ieml.datasets._recordings import Recordings
from ieml.datasets._source import find_source


def load_subjects(
    name: str, subjects: Sequence[str | int] | str | int | None = None, **options: Any
) -> list[Recordings]:
    """Read several subjects of an EMG or EEG data set.

    Parameters
    ----------
    name : str
        One of the data sets that ``ieml fetch`` lists.
    subjects : str, int or a sequence of them, default=None
        None takes all of them.
    **options
        For `load_emg` or `load_eeg`.

    Returns
    -------
    list of Recordings
    """
    source = find_source(name, SOURCES)
    if isinstance(subjects, str | int):
        subjects = [subjects]
    if subjects is None or len(subjects) == 0:
        subjects = source.subjects
    chosen = dict.fromkeys(map(source.check_subject, subjects))
    load: Any = load_eeg if source in EEG_SOURCES else load_emg
    return [load(name, subject, **options) for subject in tqdm(chosen, "Reading", delay=2)]


def data_title(
    recordings: Recordings | Sequence[Recordings], stands_in_for: str | None = None
) -> str:
    """Name the data of a figure or table.

    Parameters
    ----------
    recordings : Recordings or a sequence of them
        Subjects of one data set.
    stands_in_for : str, default=None
        The data set that a paper used. Any other is then called its stand-in.

    Returns
    -------
    str

    Examples
    --------
    >>> data_title(load_eeg("simulated_eeg", 2), stands_in_for="shin2017a")
    'Built-in simulated EEG (stand-in for Shin 2017 A), subject 2'
    """
    everyone = [recordings] if isinstance(recordings, Recordings) else recordings
    first = everyone[0]
    title = dataset_title(first.dataset)
    if stands_in_for is not None and stands_in_for != first.dataset:
        title += f" (stand-in for {dataset_title(stands_in_for)})"
    who = f"subject {first.subject}" if len(everyone) == 1 else f"{len(everyone)} subjects"
    return f"{title}, {who}"


def dataset_title(name: str) -> str:
    """How figures name a data set. A user's own keeps its name."""
    return next((source.title for source in SOURCES if source.name == name), name)
