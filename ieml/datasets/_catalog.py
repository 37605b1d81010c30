"""Every data set, for listing and for downloading ahead of use."""

from collections.abc import Sequence
from pathlib import Path

from ieml.datasets._download import fetch_files
from ieml.datasets._eeg import EEG_SOURCES
from ieml.datasets._emg import EMG_SOURCES
from ieml.datasets._source import find_source

SOURCES = (*EMG_SOURCES, *EEG_SOURCES)


def fetch(name: str, subjects: Sequence[str | int] | None = None) -> list[Path]:
    """Download a data set into the cache, and check every file's SHA-256.

    ``IEML_DATA_MIRROR`` replaces the upstream host, and ``IEML_DATA_DIR`` moves the cache.

    Parameters
    ----------
    name : str
        One of the data sets that ``ieml fetch`` lists.
    subjects : sequence of str or int, default=None
        None takes all of them.

    Returns
    -------
    list of Path
        The cached files; empty for built-in data.
    """
    source = find_source(name, SOURCES)
    if isinstance(subjects, str | int):
        subjects = [subjects]
    chosen = source.subjects if subjects is None else [source.check_subject(s) for s in subjects]
    if source.files is None:
        return []
    return fetch_files(source, [path for subject in chosen for path in source.files(subject)])
