"""Reading a data set's subjects, by its name."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ieml.datasets._catalog import EEG_SOURCES, EMG_SOURCES, find_source
from ieml.datasets._kanoga import KANOGA
from ieml.datasets._myo_readings import MYO_READINGS, read_continuous
from ieml.datasets._putemg import CHANNELS, PUTEMG
from ieml.datasets._recordings import ContinuousRecording, Recordings
from ieml.datasets._source import Subjects
from ieml.signals._erd import check_interval


def load_emg(
    name: str = "sample_emg",
    subject: str | int | None = None,
    *,
    channels: Sequence[str] | None = None,
    position: str = "neutral",
) -> Recordings:
    """Read one subject of an EMG data set, fetching its files if they are not cached.

    Parameters
    ----------
    name : str, default="sample_emg"
        One of the EMG data sets that ``ieml fetch`` lists.
    subject : str or int, default=None
        None takes the first subject.
    channels : sequence of str, default=None
        The names of the channels to keep, in this order. None keeps all.
    position : {"neutral", "inward"}, default="neutral"
        How the armband was worn. Only "kanoga_longterm" has inward days, which are all held out.
        Its trials come in the order day, gesture, repetition, so trial i is repetition ``i % 4``.

    Returns
    -------
    Recordings

    Examples
    --------
    >>> load_emg("sample_emg")
    <sample_emg, subject mg_s2: 30 trials of 5 classes in 6 rounds, 8 channels at 244 Hz>
    """
    source = find_source(name, EMG_SOURCES)
    subject = source.subjects[0] if subject is None else source.check_subject(subject)
    if source is not KANOGA and position != "neutral":
        raise ValueError(f"Only {KANOGA.name} has a choice of position; {name} has none.")
    if source is PUTEMG and channels is not None:
        # Its files are large, so only the chosen channels are read.
        return source.read(subject, [CHANNELS[i] for i in channel_indices(channels, CHANNELS)])
    whole = source.read(subject, position) if source is KANOGA else source.read(subject)
    if channels is None:
        return whole
    return _select_channels(whole, channels)


def _select_channels(recordings: Recordings, channels: Sequence[str]) -> Recordings:
    index = channel_indices(channels, recordings.channel_names)
    names = tuple(recordings.channel_names[i] for i in index)
    if isinstance(recordings.signals, list):
        trials = [trial[index] for trial in recordings.signals]
        return replace(recordings, signals=trials, channel_names=names)
    return replace(recordings, signals=recordings.signals[:, index], channel_names=names)


def load_continuous(
    name: str = "myo_readings", subject: str | int | None = None
) -> list[ContinuousRecording]:
    """Read one subject's recordings whole, with a label for each sample.

    `load_emg` cuts the same files into trials and drops the transitions between gestures. Use this
    function to measure what a real-time controller would do, transitions included.

    Parameters
    ----------
    name : {"myo_readings"}, default="myo_readings"
    subject : str or int, default=None
        None takes the first subject.

    Returns
    -------
    list of ContinuousRecording
        Eight recordings of about a minute from each of three sessions.
    """
    if name != MYO_READINGS.name:
        raise ValueError(f"Only {MYO_READINGS.name} can be read continuously, not {name!r}.")
    subject = MYO_READINGS.subjects[0] if subject is None else MYO_READINGS.check_subject(subject)
    return read_continuous(subject)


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
    source = find_source(name, EEG_SOURCES)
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


def load_subjects(name: str, subjects: Subjects = None, **options: Any) -> list[Recordings]:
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
    source = find_source(name)
    chosen = source.check_subjects(subjects)
    if not chosen:
        raise ValueError("The list of subjects is empty. Name at least one, or pass None for all.")
    load: Callable[..., Recordings] = load_eeg if source in EEG_SOURCES else load_emg
    return [load(name, subject, **options) for subject in tqdm(chosen, "Reading", delay=2)]


def channel_indices(channels: Sequence[str], known: tuple[str, ...]) -> list[int]:
    """Look one or more channels up by name."""
    names = [channels] if isinstance(channels, str) else list(channels)
    if not names or not set(names) <= set(known):
        raise ValueError(f"Choose channels from {', '.join(known)}; got {channels!r}.")
    return [known.index(name) for name in names]
