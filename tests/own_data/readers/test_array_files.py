import itertools
import re
import struct
import sys
import tomllib
import zlib

import numpy as np
import pytest
from scipy.io import savemat

from ieml.own_data import read_examples
from ieml.signals import TimeDomainFeatures
from tests.own_data.readers.binary_files import (
    LABELS,
    RATE,
    SIGNAL,
    TRIALS,
    WHOLE,
    all_values,
    need,
    opened,
    write_mat73,
)

USUAL = ("trial", "channel", "time")


def assert_trials(examples, trials=TRIALS):
    np.testing.assert_allclose(examples.X, TimeDomainFeatures().fit_transform(trials))
    assert examples.y.tolist() == LABELS


def advised_axes(message):
    return re.search(r"`axes='([a-z,]+)'`", str(message))[1]


@pytest.mark.parametrize("axes", list(itertools.permutations(USUAL)), ids="-".join)
def test_any_order_of_axes_is_read_or_the_error_names_it(tmp_path, axes):
    path = tmp_path / "trials.npz"
    np.savez(path, X=TRIALS.transpose([USUAL.index(axis) for axis in axes]), y=LABELS)
    assert_trials(read_examples(path, "y", sampling_rate=RATE, axes=axes, **WHOLE))
    if axes in (USUAL, ("channel", "time", "trial")):
        assert_trials(read_examples(path, "y", sampling_rate=RATE, **WHOLE))
        return
    with pytest.raises(ValueError, match="`axes=") as error:
        read_examples(path, "y", sampling_rate=RATE)
    assert advised_axes(error.value) == ",".join(axes)


def test_a_grid_with_more_channels_than_samples_gets_a_warning_until_axes_confirms_it(tmp_path):
    np.savez(tmp_path / "grid.npz", X=np.random.default_rng(0).normal(size=(6, 40, 30)), y=LABELS)
    for axes, n_warnings in [((), 1), (USUAL, 0)]:
        notes = opened(tmp_path / "grid.npz", sampling_rate=RATE, axes=axes).notes
        assert sum(note.is_warning for note in notes) == n_warnings


def test_a_model_is_not_given_samples_for_channels(tmp_path):
    path = tmp_path / "trials.npz"
    np.savez(path, X=TRIALS.swapaxes(1, 2), y=LABELS)
    with pytest.raises(ValueError, match="`axes='trial,time,channel'`"):
        opened(path, ["X_1", "X_2"], sampling_rate=RATE)


def test_axes_keeps_an_axis_of_one_channel(tmp_path):
    savemat(tmp_path / "trials.mat", {"X": TRIALS[:, :1].swapaxes(1, 2), "y": LABELS})
    options = {"sampling_rate": RATE, "axes": "trial,time,channel", **WHOLE}
    assert_trials(read_examples(tmp_path / "trials.mat", "y", **options), TRIALS[:, :1])


def test_axes_overrides_the_longer_axis_of_a_matrix(tmp_path):
    path = tmp_path / "short.npy"
    np.save(path, SIGNAL[:, :5])
    (note,) = opened(path).notes
    np.testing.assert_array_equal(
        all_values(opened(path, axes=advised_axes(note))), SIGNAL[:, :5].T
    )
    np.save(path := tmp_path / "square.npy", SIGNAL[:, :2])
    np.testing.assert_array_equal(all_values(opened(path, axes="channel,time")), SIGNAL[:, :2])


def test_axes_of_the_wrong_number_or_against_the_labels(tmp_path):
    np.savez(tmp_path / "trials.npz", X=TRIALS, y=LABELS)
    with pytest.raises(ValueError, match="name three axes") as error:
        read_examples(tmp_path / "trials.npz", "y", sampling_rate=RATE, axes="channel,time")
    options = {"sampling_rate": RATE, "axes": advised_axes(error.value), **WHOLE}
    assert_trials(read_examples(tmp_path / "trials.npz", "y", **options))
    np.savez(tmp_path / "signal.npz", X=SIGNAL.T, y=np.repeat(LABELS, RATE))
    with pytest.raises(ValueError, match="no 3-D array") as error:
        read_examples(tmp_path / "signal.npz", "y", **options)
    options["axes"] = advised_axes(error.value)
    assert_trials(read_examples(tmp_path / "signal.npz", "y", **options))
    with pytest.raises(ValueError, match="With these `axes`"):
        read_examples(tmp_path / "signal.npz", "y", sampling_rate=RATE, axes="channel,time")


def test_labels_that_are_python_objects_can_be_saved_as_the_error_says(tmp_path):
    labels = np.array(LABELS, dtype=object)
    np.savez(tmp_path / "trials.npz", X=TRIALS, y=labels)
    with pytest.raises(ValueError, match=r"labels\.astype\(str\)"):
        read_examples(tmp_path / "trials.npz", "y", sampling_rate=RATE)
    np.savez(tmp_path / "trials.npz", X=TRIALS, y=labels.astype(str))
    assert_trials(read_examples(tmp_path / "trials.npz", "y", sampling_rate=RATE, **WHOLE))


def matlab_string(name):
    """A variable of the class string. MATLAB keeps its text elsewhere, in an undocumented form."""

    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    def flags(matlab_class):
        return element(6, struct.pack("<II", matlab_class, 0))

    numbers = (
        flags(13) + element(5, struct.pack("<ii", 6, 1)) + element(1, b"") + element(6, bytes(24))
    )
    texts = b"".join(element(1, text) for text in (name.encode(), b"MCOS", b"string"))
    return element(14, flags(17) + texts + element(14, numbers))


@pytest.mark.parametrize("compressed", [False, True])
def test_a_matlab_string_is_skipped_with_a_note(tmp_path, compressed):
    path = tmp_path / "trials.mat"
    savemat(path, {"X": TRIALS, "y": LABELS, "subject": 3}, do_compression=compressed)
    strings = [matlab_string("comment"), matlab_string("place")]
    if compressed:
        strings = [struct.pack("<II", 15, len(z)) + z for z in map(zlib.compress, strings)]
    content = path.read_bytes()
    path.write_bytes(content[:128] + strings[0] + content[128:] + strings[1])
    examples = read_examples(path, "y", sampling_rate=RATE, **WHOLE)
    assert_trials(examples)
    assert "Skipped the variables that cannot be read: 'comment', 'place'." in examples.notes[0]
    assert opened(path).variables == {"subject": "3"}


def test_cells_of_several_shapes_do_not_hide_the_arrays_beside_them(tmp_path):
    cells = np.array([None, None])
    cells[:] = [np.ones((2, 3)), np.ones((2, 4))]
    savemat(tmp_path / "data.mat", {"X": SIGNAL.T, "cells": cells})
    np.testing.assert_array_equal(all_values(opened(tmp_path / "data.mat")), SIGNAL)


@pytest.mark.parametrize("n_channels", [1, 2])
def test_matlab_7_3_reads_as_version_7_does(tmp_path, n_channels):
    need("pymatreader")
    trials = TRIALS[:, :n_channels]
    path = write_mat73(tmp_path / "new.mat", {"X": trials, "info": {"y": LABELS, "fs": RATE}})
    with need("h5py").File(path, "r+") as file:
        file["comment"] = np.zeros((1, 6), np.uint32)
        file["comment"].attrs.update(MATLAB_class=np.bytes_("string"), MATLAB_object_decode=3)
    examples = read_examples(path, "info.y", sampling_rate=RATE, **WHOLE)
    assert_trials(examples, trials)
    assert "cannot be read: 'comment'" in examples.notes[0]
    assert opened(path).stated_rate == RATE


def test_hdf5_arrays_with_their_unit_and_rate(tmp_path):
    path = tmp_path / "data.h5"
    with need("h5py").File(path, "w") as file:
        file.create_dataset("run/emg", data=TRIALS, compression="gzip").attrs["units"] = "µV"
        file["run/y"] = LABELS
        file["run/loop"] = file["run"]
        file["run"].attrs["sampling_rate"] = RATE
    assert_trials(read_examples(path, "run.y", sampling_rate=RATE, **WHOLE))
    table = opened(path)
    assert (table.names[0], table.units[0], table.stated_rate) == ("run.emg_1", "uV", RATE)


def test_hdf5_data_in_other_files_are_not_opened(tmp_path):
    h5py = need("h5py")
    need("pymatreader")
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["secret"] = SIGNAL[0]
    SIGNAL[0].tofile(tmp_path / "other.bin")
    path = write_mat73(tmp_path / "data.mat", {"emg": SIGNAL})
    for target, mode in [(path, "r+"), (tmp_path / "data.h5", "w")]:
        with h5py.File(target, mode) as file:
            file["own"] = SIGNAL[1]
            file["linked"] = h5py.ExternalLink(tmp_path / "other.h5", "secret")
            file["alias"] = h5py.SoftLink("/linked")
            file.create_dataset("stored", 600, float, external=tmp_path / "other.bin")
            layout = h5py.VirtualLayout(600, float)
            layout[:] = h5py.VirtualSource(tmp_path / "other.h5", "secret", 600)
            file.create_virtual_dataset("virtual", layout)
    table = opened(tmp_path / "data.h5")
    assert table.names == ["own"] and table.notes[0].count("stored in another file") == 3
    with pytest.raises(ValueError, match="'linked', 'stored', 'virtual' in other files"):
        opened(path)


def test_an_unknown_compression_is_named_and_not_called_damage(tmp_path):
    with need("h5py").File(tmp_path / "data.h5", "w") as file:
        file.create_dataset("emg", (600, 2), float, compression=511, allow_unknown_filter=True)
    with pytest.raises(ValueError, match="needs a plugin; save it with gzip"):
        opened(tmp_path / "data.h5")


@pytest.mark.parametrize(
    ("name", "head", "module", "extra"),
    [
        ("data.h5", b"\x89HDF\r\n\x1a\n", "h5py", "hdf5"),
        ("data.mat", b"MATLAB 7.3".ljust(124) + b"\x00\x02IM", "pymatreader", "hdf5"),
        ("data.hea", b"data 1 100 10", "wfdb", "wfdb"),
        ("data.cnt", bytes(500), "mne", "mne"),
    ],
    ids=["HDF5", "MATLAB", "WFDB", "CNT"],
)
def test_a_missing_library_names_the_extra_that_has_it(
    tmp_path, monkeypatch, pytestconfig, name, head, module, extra
):
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / name).write_bytes(head)
    with pytest.raises(ValueError, match=f"extra '{extra}': pip install "):
        opened(tmp_path / name)
    project = tomllib.loads((pytestconfig.rootpath / "pyproject.toml").read_text("utf-8"))
    extras = project["project"]["optional-dependencies"]
    assert any(requirement.startswith(module) for requirement in extras[extra])
    assert extra in extras["test"][0]
