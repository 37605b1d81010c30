"""Large files: the memory of a whole ``ieml fit``, and how soon input past a limit is rejected.

Each command runs in a process of its own. This needs Linux, the extras mne, hdf5 and wfdb, and
1.3 GB of temporary disk space.
"""

import importlib.util
import json
import math
import os
import struct
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import edfio
import numpy as np
from scipy.io import savemat

from benchmarks.timing import Measured, Row
from ieml.own_data._readers._table import MAX_VALUES

_N_CHANNELS = 64
_RATE = 2048
_MINUTES = 30
_CHOSEN = ["E1", "E2", "E3", "E4"]
_ADDRESS_SPACE = 4_000_000_000
_SECONDS_PAST_LIMIT = MAX_VALUES // (_N_CHANNELS * _RATE) + 1
_SHAPE_PAST_LIMIT = (_SECONDS_PAST_LIMIT * _RATE, _N_CHANNELS)
_N_RECORDS = slice(236, 244)  # in the header of EDF and BDF

# A process inherits the peak memory of its parent, so a small one starts the command.
_LAUNCHER = f"""
import json, resource, subprocess, sys, time
resource.setrlimit(resource.RLIMIT_AS, ({_ADDRESS_SPACE}, {_ADDRESS_SPACE}))
start = time.perf_counter()
result = subprocess.run([sys.executable, *sys.argv[1:]], capture_output=True, text=True)
seconds = time.perf_counter() - start
peak = 1024 * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(json.dumps([seconds, peak, result.returncode, result.stderr]))
"""


class _Run(NamedTuple):
    seconds: float
    peak_bytes: int
    exit_code: int
    errors: str


def rows() -> Iterator[Row | str]:
    """A fit on four channels of a long recording, and the rejection of each format."""
    missing = [name for name in ("mne", "h5py", "wfdb") if not importlib.util.find_spec(name)]
    if missing or sys.platform != "linux":
        yield '| Not measured: this needs Linux and `pip install ".[mne,hdf5,wfdb]"` | | | |'
        return
    for suffix in ("bdf", "edf"):
        with tempfile.TemporaryDirectory() as folder:
            yield from _fit_rows(Path(folder, f"long.{suffix}"))
    with tempfile.TemporaryDirectory() as folder:
        empty = Path(folder, "empty.csv")
        empty.touch()
        baseline = _fit(empty, "--label", "gesture")  # the time that the command needs to start
    for name, (file_name, write) in _PAST_LIMIT.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, file_name)
            write(path)
            yield _rejection_row(name, path, baseline)


def _run(*arguments: str) -> _Run:
    one_thread = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", _LAUNCHER, *arguments]
    return _Run(*json.loads(subprocess.check_output(command, env=os.environ | one_thread)))


def _fit(path: Path, *options: str) -> _Run:
    return _run("-m", "ieml", "fit", str(path), "--out", str(path.parent / "model.json"), *options)


def _fit_rows(path: Path) -> Iterator[Row]:
    _write_recording(path)
    ours = _fit(path, "--label", "Status", "--channels", ",".join(_CHOSEN))
    baseline = _run("-c", f"import mne; mne.io.read_raw({str(path)!r}).get_data({_CHOSEN})")
    if ours.exit_code or baseline.exit_code:
        raise RuntimeError(ours.errors + baseline.errors)
    file = f"{path.stat().st_size / 1e6:.0f} MB {path.suffix[1:].upper()} file"
    work = (
        f"`ieml fit` on {len(_CHOSEN)} channels of a {file} "
        f"({_MINUTES} minutes, {_N_CHANNELS} channels, {_RATE:,} Hz)"
    )
    name = "MNE, only loading them"
    our_peak = Measured([ours.peak_bytes], is_memory=True)
    yield Row(work, our_peak, name, Measured([baseline.peak_bytes], is_memory=True))
    yield Row(
        "The same", Measured([ours.seconds]), name, Measured([baseline.seconds]), as_cost=True
    )


def _rejection_row(name: str, path: Path, baseline: _Run) -> Row:
    options = ["--pattern", "{gesture}.*", "--label", "gesture", "--rate", str(_RATE)]
    ours = _fit(path, *options)
    if not ours.exit_code or f"limit of {MAX_VALUES:,} values" not in ours.errors:
        raise RuntimeError(f"{path.name} was not rejected for its size: {ours.errors}")
    work = f"Reject {name} past the limit of values"
    seconds = Measured([ours.seconds])
    return Row(work, seconds, "An empty file", Measured([baseline.seconds]), as_cost=True)


def _edf_bytes(path: Path, channels: dict[str, np.ndarray], n_records: int) -> tuple[bytes, bytes]:
    """Return a header that announces ``n_records`` seconds, and the records of these samples."""
    kind, dtype = ("Bdf", np.int32) if path.suffix == ".bdf" else ("Edf", np.int16)
    make_signal = getattr(edfio, f"{kind}Signal").from_digital
    signals = [make_signal(x.astype(dtype), _RATE, label=name) for name, x in channels.items()]
    content = getattr(edfio, kind)(signals).to_bytes()
    header = bytearray(content[: 256 * (len(signals) + 1)])
    header[_N_RECORDS] = b"%-8d" % n_records
    return bytes(header), content[len(header) :]


def _write_recording(path: Path) -> None:
    """Write a minute at a time. In each trial of five seconds, one chosen channel is louder."""
    rng = np.random.default_rng(0)
    labels = np.repeat(np.arange(12) % len(_CHOSEN) + 1, 5 * _RATE)
    with path.open("wb") as file:
        for minute in range(_MINUTES):
            channels = {
                f"E{n}": rng.integers(-999, 1000, len(labels)) * (1 + (labels == n))
                for n in range(1, _N_CHANNELS + 1)
            }
            header, records = _edf_bytes(path, channels | {"Status": labels}, 60 * _MINUTES)
            file.write(header + records if minute == 0 else records)


def _write_zeros(path: Path, header: bytes, bytes_per_value: int) -> None:
    """Write a sparse file, whose zeros take no room on the disk."""
    with path.open("wb") as file:
        file.write(header)
        file.truncate(len(header) + bytes_per_value * math.prod(_SHAPE_PAST_LIMIT))


def _zeros(dtype: type = np.int8) -> np.ndarray:
    return np.broadcast_to(dtype(0), _SHAPE_PAST_LIMIT)


def _write_edf(path: Path) -> None:
    channels = {f"E{n}": np.zeros(_RATE) for n in range(_N_CHANNELS)}
    header, _ = _edf_bytes(path, channels, _SECONDS_PAST_LIMIT)
    _write_zeros(path, header, 3 if path.suffix == ".bdf" else 2)


def _write_wav(path: Path) -> None:
    n_bytes = 3 * math.prod(_SHAPE_PAST_LIMIT)
    frame = 3 * _N_CHANNELS
    layout = struct.pack("<IHHIIHH", 16, 1, _N_CHANNELS, _RATE, frame * _RATE, frame, 24)
    chunks = b"WAVEfmt " + layout + b"data" + struct.pack("<I", n_bytes)
    _write_zeros(path, b"RIFF" + struct.pack("<I", len(chunks) + n_bytes) + chunks, 3)


def _write_npy(path: Path) -> None:
    np.lib.format.open_memmap(path, "w+", np.float32, _SHAPE_PAST_LIMIT)


def _write_hdf5(path: Path) -> None:
    import h5py

    with h5py.File(path, "w") as file:
        file.create_dataset("emg", _SHAPE_PAST_LIMIT, float, compression="gzip")


def _write_fif(path: Path) -> None:
    import mne

    info = mne.create_info(_N_CHANNELS, _RATE, "eeg")
    raw = mne.io.RawArray(_zeros(np.float64).T, info, verbose="error")
    raw.save(path, fmt="short", verbose="error")


def _write_wfdb(path: Path) -> None:
    _write_zeros(path.with_suffix(".dat"), b"", 2)
    first_line = f"{path.stem} {_N_CHANNELS} {_RATE} {_SHAPE_PAST_LIMIT[0]}\n"
    path.write_text(first_line + f"{path.stem}.dat 16\n" * _N_CHANNELS)


def _write_csv(path: Path) -> None:
    """Write one-digit numbers, so that the file stays below the limit of bytes."""
    digits = np.random.default_rng(0).integers(10, size=(_RATE, _N_CHANNELS))
    one_second = "".join(",".join(map(str, row)) + "\n" for row in digits)
    with path.open("w") as file:
        for _ in range(_SECONDS_PAST_LIMIT):
            file.write(one_second)


_PAST_LIMIT: dict[str, tuple[str, Callable[[Path], object]]] = {
    "CSV": ("rest.csv", _write_csv),
    "BDF": ("rest.bdf", _write_edf),
    "EDF": ("rest.edf", _write_edf),
    "24-bit WAV": ("rest.wav", _write_wav),
    "npy": ("rest.npy", _write_npy),
    "npz": ("rest.npz", lambda path: np.savez_compressed(path, emg=_zeros())),
    "mat": ("rest.mat", lambda path: savemat(path, {"emg": _zeros()}, do_compression=True)),
    "a struct in mat": (
        "rest.mat",
        lambda path: savemat(path, {"data": {"emg": _zeros(np.int16)}}, do_compression=True),
    ),
    "HDF5": ("rest.h5", _write_hdf5),
    "FIF": ("rest.fif", _write_fif),
    "WFDB": ("rest.hea", _write_wfdb),
}
