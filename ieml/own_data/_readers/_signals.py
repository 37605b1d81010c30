"""Standard formats of signals, which carry their own rate: EDF, BDF, WAV, and MNE's."""

import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ieml.own_data._readers._arrays import ArrayTable
from ieml.own_data._readers._table import (
    MOST_VALUES,
    FileOptions,
    Refused,
    Table,
    TextColumn,
    check_size,
    fits_pattern,
    listing,
    parsing,
    tidy,
)


def open_edf(path: Path, options: FileOptions, wanted: Sequence[str]) -> Table:
    """Read the channels at the rate of the wanted ones, or else at the commonest rate."""
    import edfio

    with path.open("rb") as file:
        is_bdf = file.read(1) == b"\xff"
    with _parsing(path, "BDF" if is_bdf else "EDF") as notes:
        edf = (edfio.read_bdf if is_bdf else edfio.read_edf)(path, header_encoding="latin-1")
        if edf.reserved.endswith("+D") and not edf.is_continuous:
            raise Refused(f"{path.name} has pauses (EDF+D). Export each stretch as its own file.")
        events = [(event.onset, event.duration or 0, event.text) for event in edf.annotations]
        wanted = [*wanted, *",".join(options.channels).split(",")]
        named = [s for s in edf.signals if any(fits_pattern(s.label, w) for w in wanted)]
        rates = Counter(signal.sampling_frequency for signal in named or edf.signals)
        rate = max(rates, key=lambda rate: (rates[rate], rate), default=0)
        signals = [signal for signal in edf.signals if signal.sampling_frequency == rate]
        check_size(path.name, round(edf.duration * rate) * len(signals), MOST_VALUES, "values")
        columns = [
            # BioSemi's triggers are the lower 16 bits; the upper ones report on the amplifier.
            ("Status", "", np.bitwise_and(s.digital, 0xFFFF))
            if is_bdf and s.label == "Status"
            else (tidy(s.label), s.physical_dimension.replace("µ", "u"), s.data)
            for s in signals
        ]
    if others := [s.label for s in edf.signals if s.sampling_frequency != rate]:
        notes.append(f"Left out {listing(others)}: not at {rate:g} Hz. `channels` picks others.")
    return _with_events(ArrayTable(path.name, columns, options), rate, events, notes)


def open_wav(path: Path, options: FileOptions) -> Table:
    """Read sound as the channels ``ch1``, ``ch2``, ..., in the file's own units."""
    from scipy.io import wavfile

    with _parsing(path, "WAV") as notes:
        rate, sound = wavfile.read(path)
    check_size(path.name, sound.size, MOST_VALUES, "values")
    columns = [(f"ch{n + 1}", "", channel) for n, channel in enumerate(np.atleast_2d(sound.T))]
    return _with_events(ArrayTable(path.name, columns, options), rate, (), notes)


def open_with_mne(path: Path, kind: str, options: FileOptions) -> Table:
    """Read a continuous FIF, GDF or BrainVision recording, in MNE's units, such as volts."""
    try:
        import mne
    except ImportError:
        raise ValueError(
            f'{path.name} is a {kind} file, which is read by MNE. Run pip install ".[mne]" in the '
            "project's folder, or export the recording as EDF."
        ) from None
    with _parsing(path, kind) as notes:
        raw = getattr(mne.io, f"read_raw_{kind.lower()}")(path, verbose="error")
        check_size(path.name, raw.n_times * len(raw.ch_names), MOST_VALUES, "values")
        data = raw.get_data(verbose="error")
    columns = list(zip(raw.ch_names, raw.get_channel_types(), data, strict=True))
    marks = raw.annotations
    events = zip(marks.onset - raw.first_time, marks.duration, marks.description, strict=True)
    return _with_events(ArrayTable(path.name, columns, options), raw.info["sfreq"], events, notes)


@contextmanager
def _parsing(path: Path, kind: str) -> Iterator[list[str]]:
    """Name the file in a library's errors, and turn its warnings into notes."""
    notes: list[str] = []
    with parsing(path, kind), warnings.catch_warnings(record=True, action="always") as caught:
        yield notes
    notes += [f"{path.name}: {w.message}" for w in caught if issubclass(w.category, UserWarning)]


def _with_events(
    table: Table, rate: float, events: Iterable[tuple[float, float, str]], notes: list[str]
) -> Table:
    """Add a rate, and events that are each an onset and a duration in seconds, and a text."""
    if not 0 < rate < np.inf:
        raise ValueError(f"{table.name} is damaged: it gives a sampling rate of {rate} Hz.")
    table.rate, table.notes = float(rate), notes
    if events := sorted(events):
        onsets, durations, texts = map(np.array, zip(*events, strict=True))
        starts, stops = (np.round(rate * t).astype(np.int64) for t in (onsets, onsets + durations))
        names = np.array([tidy(text) for text in texts], dtype=object)
        table.annotations = TextColumn.of(starts, np.maximum(stops, starts + 1), names)
    return table
