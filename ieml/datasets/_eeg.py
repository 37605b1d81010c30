"""The EEG data sets, by name."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ieml.datasets._eegmmidb import EEGMMIDB
from ieml.datasets._recordings import Recordings
from ieml.datasets._shin import SHIN
from ieml.datasets._simulated_eeg import SIMULATED_EEG
from ieml.datasets._source import Source, find_source
from ieml.signals._erd import check_interval

EEG_SOURCES = (SIMULATED_EEG, EEGMMIDB, SHIN)


def eeg_source(name: str) -> Source:
    """Describe an EEG data set."""
    return find_source(name, EEG_SOURCES)


def load_eeg(
    name: str = "simulated_eeg",
    subject: str | int | None = None,
    *,
    channels: Sequence[str] | None = None,
    window: tuple[float, float] | None = None,
    folder: str | os.PathLike | None = None,
) -> Recordings:
    """Read one subject's left- and right-hand imagery, fetching the files if they are not cached.

    Parameters
    ----------
    name : {"simulated_eeg", "eegmmidb", "shin2017a"}, default="simulated_eeg"
    subject : str or int, default=None
        None takes the first subject.
    channels : sequence of str, default=None
        None takes eight channels over the motor cortex.
    window : (float, float), default=None
        The start and end of a trial, in seconds from the task's onset. None takes (−3, 4), or
        (−6, 10.5) for "shin2017a".
    folder : path, default=None
        Your own copy of the files, under their upstream paths. Nothing is then fetched, and no
        checksum is compared.

    Returns
    -------
    Recordings
        With ``signals`` of shape (n_trials, n_channels, n_times), in µV and unfiltered. The groups
        are the three recordings. ``notes`` names every repair and every trial left out.

    Examples
    --------
    >>> load_eeg("simulated_eeg", 2, channels=["C3", "C4"])
    <simulated_eeg, subject 2: 60 trials of 2 classes in 3 recordings, 2 channels at 100 Hz>
    """
    source = eeg_source(name)
    options: dict[str, Any] = {}
    if channels is not None:
        if isinstance(channels, str) or len(channels) == 0:
            raise ValueError(f"channels must list at least one name, got {channels!r}.")
        options["channels"] = [str(channel) for channel in channels]
    if window is not None:
        options["window"] = check_interval("window", window)
    if folder is not None:
        options["folder"] = Path(folder).expanduser()
    subject = source.subjects[0] if subject is None else source.check_subject(subject)
    return source.read(subject, **options)
