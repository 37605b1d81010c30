"""The limits are checked before samples are loaded, and a file past one is not called damaged."""

import signal
import sys
import warnings
from functools import partial

import numpy as np
import pytest
from scipy.io import savemat

from ieml.own_data._readers import _blocks, _matlab, _table
from ieml.own_data._readers._child import call_in_child
from ieml.own_data._readers._matlab_size import count_values
from ieml.own_data._readers._table import explain_errors
from tests.own_data.readers.binary_files import (
    SIGNAL,
    all_values,
    make_epochs,
    make_raw,
    need,
    opened,
    write_edf,
    write_mat73,
    write_wav24,
    write_wfdb,
)


def write_hdf5(path):
    with need("h5py").File(path, "w") as file:
        file["emg"] = SIGNAL.T


BY_CHANNEL = {
    "run.edf": write_edf,
    "run.bdf": write_edf,
    "run.wav": lambda path: write_wav24(path, SIGNAL),
    "run.npy": lambda path: np.save(path, SIGNAL.T),
    "run.hea": lambda path: need("wfdb") and write_wfdb(path.parent),
    "run_raw.fif": lambda path: make_raw().save(path, verbose="error"),
    "run-epo.fif": lambda path: make_epochs().save(path, verbose="error"),
}
AS_A_WHOLE = {
    "run.npz": lambda path: np.savez_compressed(path, emg=SIGNAL.T),
    "run.mat": lambda path: savemat(path, {"emg": SIGNAL.T}, do_compression=True),
    "new.mat": lambda path: need("pymatreader") and write_mat73(path, {"emg": SIGNAL.T}),
    "run.h5": write_hdf5,
}


def must_not_load(*arguments, **options):
    pytest.fail("the samples were loaded")


@pytest.fixture(autouse=True)
def small_limit(monkeypatch):
    for module in (_table, _blocks):
        monkeypatch.setattr(module, "MAX_VALUES", SIGNAL.size - 1)


@pytest.mark.parametrize("name", BY_CHANNEL)
def test_too_many_values_are_rejected_and_fewer_channels_help(tmp_path, monkeypatch, name):
    BY_CHANNEL[name](tmp_path / name)
    table = opened(tmp_path / name)
    with monkeypatch.context() as patch:
        patch.setattr(table, "load", must_not_load)
        with pytest.raises(ValueError, match=r"limit of 1,199 values.* at most 1 with `channels`"):
            all_values(table)
    assert np.corrcoef(table.read([1]).values.ravel(), SIGNAL[1])[0, 1] > 0.9999


@pytest.mark.parametrize("name", AS_A_WHOLE)
def test_a_file_that_is_loaded_whole_is_rejected_by_its_header(tmp_path, monkeypatch, name):
    AS_A_WHOLE[name](tmp_path / name)
    monkeypatch.setattr(np, "load", must_not_load)
    monkeypatch.setattr(_matlab, "_load", must_not_load)
    if name in ("new.mat", "run.h5"):
        monkeypatch.setattr(need("h5py").Dataset, "__getitem__", must_not_load)
    with pytest.raises(ValueError, match=rf"^{name} has more than the limit of 1,199 values"):
        opened(tmp_path / name)


def test_a_compressed_struct_is_judged_by_its_unpacked_size(tmp_path, monkeypatch):
    savemat(tmp_path / "run.mat", {"data": {"emg": np.zeros(1000)}}, do_compression=True)
    monkeypatch.setattr(_matlab, "MAX_BYTES", 7000)
    monkeypatch.setattr(_matlab, "_load", must_not_load)
    with pytest.raises(ValueError, match="limit of 7,000 bytes when unpacked"):
        opened(tmp_path / "run.mat")


@pytest.mark.parametrize("is_compressed", [False, True])
def test_the_values_inside_structs_are_counted_before_loading(tmp_path, monkeypatch, is_compressed):
    noise = np.random.default_rng(0).integers(99, size=700_001)
    inner = {"name": "fist", "fs": 200, "emg": noise.astype(np.int16)}
    content = {"first": {"run": inner, "acc": noise.astype(np.uint8)}, "second": {"x": noise / 7}}
    savemat(tmp_path / "run.mat", content, do_compression=is_compressed)
    assert count_values(tmp_path / "run.mat", enough=10**9) == 3 * len(noise)

    monkeypatch.setattr(_matlab, "MAX_VALUES", 2_000_000)
    monkeypatch.setattr(_table, "MAX_VALUES", 2_000_000)
    monkeypatch.setattr(_matlab, "_load", must_not_load)
    with pytest.raises(ValueError, match="limit of 2,000,000 values"):
        opened(tmp_path / "run.mat")


@pytest.mark.parametrize("name", ["run.npy", "run.npz", "run.mat"])
def test_a_file_that_is_cut_short_is_called_damaged(tmp_path, name):
    path = tmp_path / name
    (BY_CHANNEL | AS_A_WHOLE)[name](path)
    path.write_bytes(path.read_bytes()[:-50])
    with pytest.raises(ValueError, match="damaged or cut short"):
        opened(path)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGKILL")
def test_a_reader_that_the_system_ends_is_out_of_memory_and_not_damaged():
    with pytest.raises(ValueError, match="free memory"), explain_errors("run.mat", "mat"):
        call_in_child(partial(signal.raise_signal, signal.SIGKILL))


def test_a_warning_in_the_child_process_is_passed_on():
    with pytest.warns(UserWarning, match="Duplicate variable"):
        call_in_child(partial(warnings.warn, "Duplicate variable"))


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (MemoryError(), "does not fit into the free memory"),
        (NotImplementedError("version 9"), "cannot be read as GDF: version 9"),
        (RuntimeError("pip install antio"), "pip install antio"),
    ],
)
def test_other_failures_give_their_own_cause(error, message):
    with pytest.raises(ValueError, match=message) as raised, explain_errors("run.gdf", "GDF"):
        raise error
    assert "damaged" not in str(raised.value)
