"""The EMG data sets, by name."""

from ieml.datasets._kanoga import KANOGA
from ieml.datasets._myo import MYO
from ieml.datasets._recordings import Recordings
from ieml.datasets._sample import SAMPLE
from ieml.datasets._source import Source, find_source
from ieml.datasets._uci import UCI

EMG_SOURCES = (SAMPLE, KANOGA, UCI, MYO)


def emg_source(name: str) -> Source:
    """Describe an EMG data set."""
    return find_source(name, EMG_SOURCES)


def load_emg(name: str = "sample_emg", subject: str | int | None = None) -> Recordings:
    """Read one subject of an EMG data set, fetching its files if they are not cached.

    Parameters
    ----------
    name : str, default="sample_emg"
        One of the EMG data sets that ``ieml fetch`` lists.
    subject : str or int, default=None
        None takes the first subject.

    Returns
    -------
    Recordings

    Examples
    --------
    >>> load_emg("sample_emg")
    <sample_emg, subject mg_s2: 30 trials of 5 classes in 6 rounds, 8 channels at 244 Hz>
    """
    source = emg_source(name)
    return source.read(source.subjects[0] if subject is None else source.check_subject(subject))
