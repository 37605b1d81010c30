"""The EMG data sets, by name."""

from collections.abc import Sequence
from dataclasses import replace

from ieml.datasets._kanoga import KANOGA
from ieml.datasets._myo import MYO
from ieml.datasets._putemg import CHANNELS, PUTEMG
from ieml.datasets._recordings import Recordings
from ieml.datasets._sample import SAMPLE
from ieml.datasets._source import Source, find_source
from ieml.datasets._uci import UCI

EMG_SOURCES = (SAMPLE, KANOGA, UCI, MYO, PUTEMG)


def emg_source(name: str) -> Source:
    """Describe an EMG data set."""
    return find_source(name, EMG_SOURCES)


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
        How the armband sat. Only "kanoga_longterm" has inward days, which are all held out. Its
        trials come in the order day, gesture, repetition, so trial i is repetition ``i % 4``.

    Returns
    -------
    Recordings

    Examples
    --------
    >>> load_emg("sample_emg")
    <sample_emg, subject mg_s2: 30 trials of 5 classes in 6 rounds, 8 channels at 244 Hz>
    """
    source = emg_source(name)
    subject = source.subjects[0] if subject is None else source.check_subject(subject)
    if source is not KANOGA and position != "neutral":
        raise ValueError(f"Only {KANOGA.name} has a choice of position; {name} has none.")
    if source is PUTEMG and channels is not None:  # so large that the others should stay on disk
        return source.read(subject, [CHANNELS[i] for i in channel_indices(channels, CHANNELS)])
    whole = source.read(subject, position) if source is KANOGA else source.read(subject)
    if channels is None:
        return whole
    index = channel_indices(channels, whole.channel_names)
    signals = whole.signals
    return replace(
        whole,
        signals=[trial[index] for trial in signals]
        if isinstance(signals, list)
        else signals[:, index],
        channel_names=tuple(whole.channel_names[i] for i in index),
    )


def channel_indices(channels: Sequence[str], known: tuple[str, ...]) -> list[int]:
    """Look one or more channels up by name."""
    names = [channels] if isinstance(channels, str) else list(channels)
    if not names or not set(names) <= set(known):
        raise ValueError(f"Choose channels from {', '.join(known)}; got {channels!r}.")
    return [known.index(name) for name in names]
