"""Small files in binary formats, all with the same signal."""

import struct

import edfio
import numpy as np
import pytest

from ieml.own_data._options import Options
from ieml.own_data._readers._formats import open_table

RATE = 100
TRIALS = np.random.default_rng(0).integers(-900, 900, (6, 2, RATE)).astype(float)
SIGNAL = np.concatenate(TRIALS, axis=1)
LABELS = ["rest", "left", "left", "rest", "right", "right"]
WHOLE = {"window_seconds": 1, "step_seconds": 1}


def need(module):
    return pytest.importorskip(module, reason=f"needs the optional library {module}")


def opened(path, wanted=(), **options):
    return open_table(path, Options(**options), wanted)


def all_values(table):
    """With a row for each channel, as in SIGNAL."""
    numbers = [j for j, kind in enumerate(table.kinds) if kind == "number"]
    return table.read(numbers).values.T


def runs(column):
    texts = [column.names[code] for code in column.codes]
    return list(zip(column.starts.tolist(), column.stops.tolist(), texts, strict=True))


def write_edf(path, events=(), labels=("C3", "C4"), units=("uV", "uV")):
    kind = "Bdf" if path.suffix == ".bdf" else "Edf"
    signals = [
        getattr(edfio, f"{kind}Signal")(data, RATE, label=label, physical_dimension=unit)
        for data, label, unit in zip(SIGNAL, labels, units, strict=True)
    ]
    annotations = [edfio.EdfAnnotation(*event) for event in events]
    getattr(edfio, kind)(signals, annotations=annotations or None).write(path)
    return path


def replace_bytes(path, *pairs):
    content = path.read_bytes()
    for old, new in pairs:
        assert old in content and len(old) == len(new)
        content = content.replace(old, new)
    path.write_bytes(content)
    return path


def write_wav24(path, samples):
    n_channels = len(samples)
    data = samples.T.astype("<i4").ravel().view(np.uint8).reshape(-1, 4)[:, :3].tobytes()
    layout = struct.pack(
        "<IHHIIHH", 16, 1, n_channels, RATE, 3 * n_channels * RATE, 3 * n_channels, 24
    )
    body = b"WAVEfmt " + layout + b"data" + struct.pack("<I", len(data)) + data
    path.write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    return path


def write_wfdb(folder, name="run"):
    SIGNAL.T.astype("<i2").tofile(folder / f"{name}.dat")
    lines = [f"{name}.dat 16 10(0)/mV 16 0 0 0 0 {channel}\n" for channel in ("F1", "F2")]
    (folder / f"{name}.hea").write_text(f"{name} 2 {RATE} 600\n" + "".join(lines))
    return folder / f"{name}.hea"


def make_raw(events=()):
    mne = need("mne")
    info = mne.create_info(["C3", "C4"], RATE, "eeg")
    raw = mne.io.RawArray(SIGNAL.copy(), info, first_samp=250, verbose="error")
    if events:
        raw.set_annotations(mne.Annotations(*zip(*events, strict=True)), verbose="error")
    return raw


def make_epochs(**arguments):
    mne = need("mne")
    event_id = {"rest": 5, "left": 1, "right": 2}
    events = np.array([[200 * n + 50, 0, event_id[label]] for n, label in enumerate(LABELS)])
    info = mne.create_info(["C3", "C4"], RATE, "eeg")
    return mne.EpochsArray(
        TRIALS.copy(), info, events, event_id=event_id, verbose="error", **arguments
    )


def write_mat73(path, variables):
    """Write doubles, cell arrays of characters and structs as MATLAB does with '-v7.3'."""
    h5py = need("h5py")

    def add(group, name, value):
        if isinstance(value, dict):
            item = group.create_group(name)
            kind = "struct"
            for field, content in value.items():
                add(item, field, content)
        elif isinstance(value, list):
            cells = group.file.require_group("#refs#")
            references = [[add(cells, f"{name}{n}", text).ref for n, text in enumerate(value)]]
            item = group.create_dataset(name, data=references, dtype=h5py.ref_dtype)
            kind = "cell"
        elif isinstance(value, str):
            item = group.create_dataset(name, data=np.array([[ord(c)] for c in value], np.uint16))
            kind = "char"
        else:
            item = group.create_dataset(name, data=np.atleast_2d(value).T.astype(float))
            kind = "double"
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            add(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    return path
