"""EDF and BDF files, which edfio decodes.

edfio would load every channel of a whole BDF file, and takes annotations only in UTF-8. So it is
given excerpts: small files in memory that hold some of the signals and some of the data records.
"""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ieml.own_data._notes import Notes, quote
from ieml.own_data._readers._blocks import BlockTable, ColumnInfo
from ieml.own_data._readers._libraries import library_call
from ieml.own_data._readers._signals import Event, choose_rate, clean_unit, set_timing
from ieml.own_data._readers._table import FileOptions, Table, UnsupportedFileError, clean_text

# The layout of the header, from the specification. Each signal's fields follow the main header.
_MAIN_BYTES = 256
_HEADER_SIZE = slice(184, 192)
_N_RECORDS = slice(236, 244)
_N_SIGNALS = slice(252, 256)
_FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_LABEL = 0
_SAMPLES_PER_RECORD = 8

_BYTES_AT_ONCE = 1 << 24
_SENSOR = re.compile(r"(eeg|emg|eog|ecg|ekg|erg|meg|resp|temp|sao2)(?![a-z])", re.I)
_FALLBACK_ENCODING = "latin-1"


class _Records:
    """The data records of a file, from which excerpts are made."""

    def __init__(self, path: Path, notes: Notes) -> None:
        self._path = path.absolute()
        with path.open("rb") as file:
            self._main = file.read(_MAIN_BYTES)
            n_signals = int(self._main[_N_SIGNALS]) if len(self._main) == _MAIN_BYTES else 0
            fields = [[file.read(width) for _ in range(n_signals)] for width in _FIELD_WIDTHS]
        if path.stat().st_size < _MAIN_BYTES * (1 + n_signals):
            raise EOFError("it ends within its header.")
        self._offset = int(self._main[_HEADER_SIZE])
        self._fields = fields
        self.is_bdf = self._main.startswith(b"\xff")
        self._sample_bytes = 3 if self.is_bdf else 2
        sizes = [self._sample_bytes * int(field) for field in fields[_SAMPLES_PER_RECORD]]
        self._edges = np.cumsum([0, *sizes]).tolist()

        label = b"BDF Annotations" if self.is_bdf else b"EDF Annotations"
        has_text = [field.rstrip() == label for field in fields[_LABEL]]
        self.annotation_signals = [j for j in range(n_signals) if has_text[j]]
        self.ordinary_signals = [j for j in range(n_signals) if not has_text[j]]

        data_bytes = max(path.stat().st_size - self._offset, 0)
        self.count, remainder = divmod(data_bytes, max(self._edges[-1], 1))
        stated = int(self._main[_N_RECORDS])  # -1 if the recorder did not know it yet
        if remainder or stated not in (self.count, -1):
            part = " and a part of one" if remainder else ""
            notes.warn(
                f"{path.name} holds {self.count:,} data records{part}, and its header says "
                f"{stated:,}. It may be cut short. The whole records are read."
            )

    def cut(self, signals: Sequence[int], first: int, stop: int) -> list[NDArray]:
        """Return each signal's bytes in some records, with a row for each record."""
        record_bytes = self._edges[-1]
        parts = [slice(self._edges[j], self._edges[j + 1]) for j in signals]
        result = [np.empty((stop - first, part.stop - part.start), np.uint8) for part in parts]
        step = max(_BYTES_AT_ONCE // max(record_bytes, 1), 1)
        for start in range(first, stop, step):
            # Only the pages that are touched are read, and each map is released before the next.
            shape = (min(step, stop - start), record_bytes)
            mapped = np.memmap(
                self._path, np.uint8, "r", self._offset + start * record_bytes, shape
            )
            for target, part in zip(result, parts, strict=True):
                target[start - first : start - first + len(mapped)] = mapped[:, part]
        return result

    def decode(self, signals: Sequence[int], contents: Sequence[NDArray]) -> Any:
        """Let edfio read a file that has these signals, with the bytes that `cut` returns."""
        import edfio

        main = bytearray(self._main)
        main[_HEADER_SIZE] = b"%-8d" % (_MAIN_BYTES * (1 + len(signals)))
        main[_N_RECORDS] = b"%-8d" % len(contents[0])
        main[_N_SIGNALS] = b"%-4d" % len(signals)
        fields = [[field[j] for j in signals] for field in self._fields]
        lengths = [content.shape[1] // self._sample_bytes for content in contents]
        fields[_SAMPLES_PER_RECORD] = [b"%-8d" % length for length in lengths]
        excerpt = b"".join([main, *map(b"".join, fields), np.hstack(contents).tobytes()])
        read = edfio.read_bdf if self.is_bdf else edfio.read_edf
        return read(excerpt, header_encoding="latin-1")


class _EdfTable(BlockTable):
    records: _Records
    signals: list[int]  # each column's place among the file's signals

    def load(self, columns: Sequence[int], start: int, stop: int) -> list[NDArray]:
        signals = [self.signals[j] for j in columns]
        length = self.rows_per_record
        contents = self.records.cut(signals, start // length, stop // length)
        vectors = []
        for signal in self.records.decode(signals, contents).signals:
            if _is_status(signal, self.records):
                # BioSemi's triggers are the lower 16 bits. The others are the amplifier's status.
                vectors.append(np.bitwise_and(signal.digital, 0xFFFF))
            else:
                vectors.append(signal.data)
        return vectors


def open_edf(path: Path, options: FileOptions, wanted: Sequence[str]) -> Table:
    """Open EDF or BDF. Of channels with different sampling rates, those of one rate are kept."""
    with path.open("rb") as file:
        format_name = "BDF" if file.read(1) == b"\xff" else "EDF"
    notes = Notes()
    with library_call(path.name, format_name, notes):
        records = _Records(path, notes)
        if not records.ordinary_signals or not records.count:
            raise UnsupportedFileError(f"{path.name} holds no samples.")
        ordinary = records.ordinary_signals
        edf = records.decode(ordinary, records.cut(ordinary, 0, 0))
        labels = [signal.label for signal in edf.signals]
        rates = [signal.sampling_frequency for signal in edf.signals]
        rate, chosen = choose_rate(labels, rates, options, wanted, notes)
        signals = [edf.signals[j] for j in chosen]
        length = signals[0].samples_per_data_record
        events, record_onsets = _read_annotations(path.name, records, options.encoding, notes)

    columns = _describe(signals, records)
    table = _EdfTable(path.name, columns, records.count * length, options, notes)
    table.format_name = format_name
    table.records = records
    table.signals = [ordinary[j] for j in chosen]
    table.rows_per_record = length
    pauses: list[int] = []
    if edf.reserved[3:5] == "+D" and rate > 0:
        events, pauses = _close_gaps(events, record_onsets, length, rate, table.notes)
    set_timing(table, rate, events, pauses)
    return table


def _is_status(signal: Any, records: _Records) -> bool:
    return records.is_bdf and signal.label == "Status"


def _describe(signals: Sequence[Any], records: _Records) -> list[ColumnInfo]:
    """Take the sensors from labels such as "EEG Fpz" if those show several, or else from units."""
    matches = [_SENSOR.match(signal.label) for signal in signals]
    types = [match[1].lower() if match else "" for match in matches]
    has_types = len(set(types) - {""}) > 1
    columns = []
    for signal, sensor in zip(signals, types, strict=True):
        unit = clean_unit(signal.physical_dimension)
        if _is_status(signal, records):
            columns.append(ColumnInfo("Status", "stim"))
        else:
            sensor = sensor if sensor and has_types else unit
            columns.append(ColumnInfo(clean_text(signal.label), sensor, unit))
    return columns


def _read_annotations(
    name: str, records: _Records, encoding: str | None, notes: Notes
) -> tuple[list[Event], NDArray]:
    """Return the annotations, and the time at which each data record starts."""
    signals = records.annotation_signals
    if not signals:
        return [], np.zeros(0)
    contents = records.cut(signals, 0, records.count)
    try:
        # The standard demands UTF-8, and text in another encoding is hardly ever valid as that.
        recoded = [_to_utf8(content, "utf-8") for content in contents]
    except UnicodeError:
        recoded = _recode(name, contents, encoding, notes)
    annotations = records.decode(signals, recoded).annotations
    events = [Event(item.onset, item.duration or 0, item.text) for item in annotations]
    # Each record's text begins with the record's own onset.
    onsets = [_first_number(row.tobytes()) for row in contents[0]]
    return events, np.array(onsets) - onsets[0]


def _recode(
    name: str, contents: list[NDArray], encoding: str | None, notes: Notes
) -> list[NDArray]:
    if encoding is None:
        notes.warn(
            f"the annotations of {name} are not in UTF-8, and were read as Latin-1. If their "
            "letters look wrong, give their `encoding`, such as `encoding='cp1251'`."
        )
    try:
        return [_to_utf8(content, encoding or _FALLBACK_ENCODING) for content in contents]
    except (UnicodeError, LookupError):
        raise UnsupportedFileError(
            f"The annotations of {name} are not in the `encoding` {quote(str(encoding))}. Give "
            f"another, such as `encoding='{_FALLBACK_ENCODING}'`, or omit it."
        ) from None


def _first_number(text: bytes) -> float:
    number = re.match(rb"[+-]\d+\.?\d*", text)
    return float(number[0]) if number else np.nan


def _to_utf8(content: NDArray, encoding: str) -> NDArray:
    """Recode each row of bytes. The new rows are padded to whole samples of EDF and of BDF."""
    rows = [row.tobytes().rstrip(b"\0").decode(encoding).encode() for row in content]
    width = 6 * (max(map(len, rows)) // 6 + 1)
    padded = b"".join(row.ljust(width, b"\0") for row in rows)
    return np.frombuffer(padded, np.uint8).reshape(len(rows), width)


def _close_gaps(
    events: list[Event], record_onsets: NDArray, length: int, rate: float, notes: Notes
) -> tuple[list[Event], list[int]]:
    """Find the pauses of an EDF+D file, and move the events to where their samples are.

    The events' times include the pauses, whereas the samples are stored end to end.
    """
    seconds_per_record = length / rate
    gaps = np.diff(record_onsets) - seconds_per_record
    firsts = np.flatnonzero(np.r_[True, np.abs(gaps) > 0.5 / rate])  # of the continuous parts
    if len(firsts) == 1:
        return events, []
    clock_starts = np.maximum.accumulate(record_onsets[firsts])
    stored_starts = firsts * seconds_per_record
    stored_stops = np.r_[stored_starts[1:], np.inf]

    def stored_time(time: float) -> tuple[float, bool]:
        part = max(int(np.searchsorted(clock_starts, time, "right")) - 1, 0)
        stored = stored_starts[part] + time - clock_starts[part]
        return min(stored, stored_stops[part]), stored >= stored_stops[part]

    moved = []
    for onset, duration, text in events:
        start, is_in_pause = stored_time(onset)
        stop, _ = stored_time(onset + duration)
        if stop > start or not is_in_pause:
            moved.append(Event(start, stop - start, text))
    if len(moved) < len(events):
        notes.add(f"Left out the annotations within a pause: {len(events) - len(moved):,}.")
    return moved, (firsts[1:] * length).tolist()
