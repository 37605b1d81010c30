"""One putEMG record: reading its HDF5 table, and its authors' filter."""

import io
import pickle
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, sosfiltfilt

RATE = 5124.07211903  # as the authors measured it; the nominal rate is 5120 Hz
GAIN = 200
MILLIVOLTS_PER_COUNT = 5000 / 4096 / GAIN  # 12 bits over 5 V, referred to the skin
UNLABELLED = -1
_LABELS = "TRAJ_GT"
_FLOAT_COLUMNS = (
    *(f"EMG_{n}" for n in range(1, 25)),
    *("TRAJ_1", "subject", "TRAJ_GT_NO_FILTER", "VIDEO_STAMP", _LABELS),
)
_ROWS_AT_ONCE = 1 << 15
_HUM_FREQUENCIES = (30.0, 49.99, 60.0, 90.0, 150.0)
_HUM_OFFSETS = np.linspace(-0.01, 0.01, 9)
_HUM_WINDOW = int(10 * RATE)


class _PlainUnpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> NoReturn:
        raise pickle.UnpicklingError(f"{module}.{name} is not plain data")


def _load_plain_data(data: bytes, **options: Any) -> Any:
    return _PlainUnpickler(io.BytesIO(data), **options).load()


def import_tables() -> Any:
    """PyTables, which no other data set needs."""
    try:
        import tables
    except ImportError as error:
        raise ImportError(
            "Reading putEMG needs PyTables, which is the extra 'putemg'. Run: pip install tables"
        ) from error
    return tables


@contextmanager
def _open_table(file: Path) -> Iterator[Any]:
    """Open a record's table without running its code.

    PyTables unpickles every attribute of a node that it opens, which can run code, and these files
    have no confirmed checksums. So it is given an unpickler that loads only plain data. PyTables
    leaves any other attribute as bytes.
    """
    tables = import_tables()
    attributes = tables.attributeset
    attributes.pickle = SimpleNamespace(**(vars(pickle) | {"loads": _load_plain_data}))
    try:
        with tables.open_file(str(file)) as store:
            yield store.get_node("/data/table", classname="Table")
    except (tables.HDF5ExtError, tables.NoSuchNodeError) as error:
        raise ValueError(
            f"{file} is not a putEMG record, which is HDF5 with a pandas table under 'data'. "
            "Delete it to fetch it again."
        ) from error
    finally:
        attributes.pickle = pickle


def _column_positions(table: Any) -> dict[str, tuple[str, int]]:
    """The block of each column, and its position there.

    pandas packs the columns of one type into a block, and pickles their names beside it. Where
    that pickle could not be loaded, the block of 29 floats is assumed to have the documented order.
    """
    positions: dict[str, tuple[str, int]] = {}
    for block in table.colnames:
        names = getattr(table.attrs, f"{block}_kind", None)
        if not (isinstance(names, list) and all(isinstance(name, str) for name in names)):
            kind = table.coldtypes[block]
            is_documented = kind.base.kind == "f" and kind.shape == (len(_FLOAT_COLUMNS),)
            names = _FLOAT_COLUMNS if is_documented else ()
        positions |= {name: (block, position) for position, name in enumerate(names)}
    return positions


def read_record(file: Path, channels: Sequence[str]) -> tuple[NDArray, NDArray]:
    """Return unfiltered millivolts (channel, time) as float32, and gesture codes (time,)."""
    with _open_table(file) as table:
        positions = _column_positions(table)
        wanted = [*channels, _LABELS]
        missing = [name for name in wanted if name not in positions]
        if missing:
            raise ValueError(f"{file} lacks the columns {', '.join(missing)}.")
        values = np.empty((len(wanted), table.nrows), dtype=np.float32)
        for first in range(0, table.nrows, _ROWS_AT_ONCE):
            rows = table[first : first + _ROWS_AT_ONCE]
            for column, name in zip(values, wanted, strict=True):
                block, position = positions[name]
                column[first : first + len(rows)] = rows[block].reshape(len(rows), -1)[:, position]
    if values.shape[1] < RATE:
        raise ValueError(f"{file} holds less than a second of signal.")
    values[-1, np.isnan(values[-1])] = UNLABELLED
    for column, name in zip(values, wanted, strict=True):
        if not np.isfinite(column).all():
            raise ValueError(f"{file} has missing values in the column {name}.")
    values[:-1] *= MILLIVOLTS_PER_COUNT
    return values[:-1], values[-1].astype(int)


def filter_record(signals: NDArray) -> None:
    """In place on (channel, time): subtract the hum, then band-pass 20–700 Hz, zero-phase."""
    n_times = signals.shape[1]
    length = min(_HUM_WINDOW, n_times)
    # The samples after the last whole window are too few for a fit of their own. They take their
    # hum from a window that ends with the signal, fitted before the loop changes its samples.
    remainder = n_times % length
    last_hum = _fit_hum(signals[:, -length:])[:, length - remainder :]
    for first in range(0, n_times - remainder, length):
        signals[:, first : first + length] -= _fit_hum(signals[:, first : first + length])
    signals[:, n_times - remainder :] -= last_hum

    band = butter(5, (20, 700), "bandpass", fs=RATE, output="sos")
    for channel in signals:
        channel[:] = sosfiltfilt(band, channel)


def _fit_hum(window: NDArray) -> NDArray:
    """Sum the least-squares sinusoids, each at the frequency within 0.01 Hz that fits best."""
    hum = np.zeros_like(window)
    for basis in _hum_bases(window.shape[1]):
        weights = (window @ basis.T).reshape(len(window), -1, 2)
        best_offset = (weights**2).sum(axis=2).argmax(axis=1)  # of each channel
        weights[np.arange(len(_HUM_OFFSETS)) != best_offset[:, None]] = 0
        hum += weights.reshape(len(window), -1) @ basis
    return hum


@lru_cache(maxsize=1)
def _hum_bases(length: int) -> list[NDArray]:
    """For each hum, an orthonormal sine and cosine at each offset, as (2 · offset, time)."""
    phase_at_1_hz = 2 * np.pi * np.arange(length) / RATE

    def orthonormal_pair(frequency: float) -> NDArray:
        phase = frequency * phase_at_1_hz
        basis, _ = np.linalg.qr(np.column_stack([np.sin(phase), np.cos(phase)]))
        return basis.T

    bases = []
    for frequency in _HUM_FREQUENCIES:
        pairs = [orthonormal_pair(frequency + offset) for offset in _HUM_OFFSETS]
        bases.append(np.vstack(pairs, dtype=np.float32))
    return bases
