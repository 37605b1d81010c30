"""The list of all data sets, with functions to find, download and name one."""

from collections.abc import Sequence
from pathlib import Path

from ieml.datasets._ciil import CIIL
from ieml.datasets._download import fetch_files
from ieml.datasets._eegmmidb import EEGMMIDB
from ieml.datasets._kanoga import KANOGA
from ieml.datasets._myo import MYO
from ieml.datasets._myo_readings import MYO_READINGS
from ieml.datasets._putemg import PUTEMG
from ieml.datasets._recordings import Recordings
from ieml.datasets._sample import SAMPLE
from ieml.datasets._shin import SHIN
from ieml.datasets._simulated_eeg import SIMULATED_EEG
from ieml.datasets._source import Source
from ieml.datasets._uci import UCI
from ieml.datasets._unibo import UNIBO

EMG_SOURCES = (SAMPLE, KANOGA, UCI, MYO, MYO_READINGS, UNIBO, CIIL, PUTEMG)
EEG_SOURCES = (SIMULATED_EEG, EEGMMIDB, SHIN)
SOURCES = (*EMG_SOURCES, *EEG_SOURCES)


def find_source(name: str, sources: tuple[Source, ...] = SOURCES) -> Source:
    """Look a data set up by name."""
    for source in sources:
        if source.name == name:
            return source
    names = ", ".join(source.name for source in sources)
    raise ValueError(f"There is no data set {name!r} here; choose from {names}.")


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
    source = find_source(name)
    chosen = source.check_subjects(subjects)
    if source.files is None:
        return []
    return fetch_files(source, [path for subject in chosen for path in source.files(subject)])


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
    >>> from ieml.datasets import load_eeg
    >>> data_title(load_eeg("simulated_eeg", 2), stands_in_for="shin2017a")
    'Built-in simulated EEG (stand-in for Shin 2017 A), subject 2'
    """
    subjects = [recordings] if isinstance(recordings, Recordings) else recordings
    first = subjects[0]
    title = dataset_title(first.dataset)
    if stands_in_for is not None and stands_in_for != first.dataset:
        title += f" (stand-in for {dataset_title(stands_in_for)})"
    if len(subjects) == 1:
        return f"{title}, subject {first.subject}"
    return f"{title}, {len(subjects)} subjects"


def dataset_title(name: str) -> str:
    """The title of a data set in figures and tables. An unknown name is its own title."""
    return next((source.title for source in SOURCES if source.name == name), name)
