"""MNE's ``Raw`` and ``Epochs`` as tables, in MNE's SI units."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ieml.own_data._notes import Notes
from ieml.own_data._readers._blocks import BlockTable, ColumnInfo
from ieml.own_data._readers._frames import describe_frame, frame_column
from ieml.own_data._readers._libraries import library_call
from ieml.own_data._readers._signals import Event, set_timing
from ieml.own_data._readers._table import FileOptions, TextColumn, clean_text

_UNITS = {107: "V", 112: "T", 201: "T/m"}  # by the codes of the FIF format


class RawTable(BlockTable):
    """A continuous recording. If MNE has not loaded it, only the chosen channels are read."""

    format_name = "a recording"

    def __init__(self, name: str, raw: Any, options: FileOptions, notes: Notes) -> None:
        super().__init__(name, _describe_channels(raw), raw.n_times, options, notes)
        self._raw = raw
        self.bad_channels = _bad_channels(raw)
        annotations = raw.annotations
        onsets = annotations.onset - raw.first_time
        events = map(Event, onsets, annotations.duration, map(str, annotations.description))
        set_timing(self, raw.info["sfreq"], events)

    def load(self, columns: Sequence[int], start: int, stop: int) -> NDArray:
        return _real(self._raw.get_data(list(columns), start, stop, verbose="warning"))


class EpochsTable(BlockTable):
    """Trials, end to end. Their events are the annotations, and their metadata are columns."""

    format_name = "epochs"

    def __init__(self, name: str, epochs: Any, options: FileOptions, notes: Notes) -> None:
        if not epochs.preload:
            # Until then, the number of epochs is unknown. The user's own object must not change.
            with library_call(name, self.format_name, notes):
                epochs = epochs.copy().drop_bad(verbose="warning")
        self._epochs = epochs
        self._first = _first_sample(name, epochs, options)
        length = len(epochs.times) - self._first
        columns = _describe_channels(epochs)
        if epochs.metadata is not None:
            # They describe whole trials, and are no signals. MNE calls such a channel "stim".
            columns += [info._replace(sensor="stim") for info in describe_frame(epochs.metadata)]
        super().__init__(name, columns, len(epochs) * length, options, notes)
        self.trial_length = self.rows_per_record = length
        self.bad_channels = _bad_channels(epochs)
        set_timing(self, epochs.info["sfreq"])
        starts = np.arange(len(epochs)) * length
        self.annotations = TextColumn.from_runs(starts, starts + length, _event_names(epochs))
        if options.epoch is None and epochs.tmin < 0 < epochs.tmax:
            self.notes.add(
                f"The trials run from {epochs.tmin:g} to {epochs.tmax:g} s after their events. To "
                f"leave out the time before each event, give `epoch` from 0 to {epochs.tmax:g}."
            )

    def load(self, columns: Sequence[int], start: int, stop: int) -> list[NDArray]:
        length = self.rows_per_record
        trials = slice(start // length, stop // length)
        n_channels = len(self._epochs.ch_names)
        picks = [j for j in columns if j < n_channels]
        vectors = []
        if picks:
            data = _real(self._epochs.get_data(picks, item=trials, verbose="warning"))
            vectors = [channel.ravel() for channel in data[:, :, self._first :].swapaxes(0, 1)]
        for j in columns[len(picks) :]:
            per_trial = frame_column(self._epochs.metadata.iloc[trials, j - n_channels])
            vectors.append(np.repeat(per_trial, length))
        return vectors


def _describe_channels(recording: Any) -> list[ColumnInfo]:
    columns = []
    for channel, sensor in zip(recording.info["chs"], recording.get_channel_types(), strict=True):
        unit = "" if sensor == "stim" else _UNITS.get(int(channel["unit"]), "")
        columns.append(ColumnInfo(channel["ch_name"], sensor, unit))
    return columns


def _bad_channels(recording: Any) -> list[int]:
    return [j for j, name in enumerate(recording.ch_names) if name in recording.info["bads"]]


def _real(data: NDArray) -> NDArray:
    if np.iscomplexobj(data):
        raise TypeError("its values are complex. Keep their real part, or their magnitude.")
    return data


def _event_names(epochs: Any) -> NDArray:
    names: dict[int, list[str]] = defaultdict(list)
    for name, code in epochs.event_id.items():
        names[code].append(clean_text(name))
    texts = ["/".join(names[code]) or str(code) for code in epochs.events[:, 2].tolist()]
    return np.array(texts, dtype=object)


def _first_sample(name: str, epochs: Any, options: FileOptions) -> int:
    """With `epoch`, let each trial start at its event, from which `epoch` counts."""
    if options.epoch is None:
        return 0
    start, stop = options.epoch
    rate = epochs.info["sfreq"]
    first = round(-epochs.tmin * rate)
    if first < 0 or start < 0 or first + round(stop * rate) > len(epochs.times):
        part = f", or give a part between 0 and {epochs.tmax:g}" if first >= 0 else ""
        raise ValueError(
            f"{name} is already cut into trials, from {epochs.tmin:g} to {epochs.tmax:g} s after "
            f"their events. Omit `epoch`{part}."
        )
    return first
