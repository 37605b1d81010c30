import numpy as np
import pytest

from ieml.own_data import read_examples
from ieml.own_data._readers import _blocks
from tests.own_data.readers.binary_files import (
    LABELS,
    RATE,
    SIGNAL,
    WHOLE,
    all_values,
    need,
    opened,
    write_wfdb,
)


@pytest.fixture(autouse=True)
def wfdb(monkeypatch):
    monkeypatch.setattr(_blocks, "_VALUES_AT_ONCE", 900)
    return need("wfdb")


@pytest.mark.parametrize("length", [" 600", ""])
def test_a_record_is_read_in_its_physical_units(tmp_path, length):
    path = write_wfdb(tmp_path)
    path.write_text(path.read_text().replace(" 600", length))
    table = opened(path)
    assert (table.names, table.units, table.rate) == (["F1", "F2"], ["mV", "mV"], RATE)
    np.testing.assert_allclose(all_values(table), SIGNAL / 10)
    np.testing.assert_allclose(table.read([1]).values.ravel(), SIGNAL[1] / 10)
    with pytest.raises(ValueError, match=r"Give its \.hea file, run\.hea"):
        opened(tmp_path / "run.dat")


def test_annotations_are_events_named_by_their_note_or_symbol(tmp_path, wfdb):
    path = write_wfdb(tmp_path)
    marks = {"symbol": ["+"] * 5 + ["N"], "aux_note": [*LABELS[:5], ""]}
    wfdb.wrann("run", "atr", np.arange(6) * RATE, write_dir=str(tmp_path), **marks)
    examples = read_examples(path, "annotations", epoch=(0, 1), **WHOLE)
    assert examples.y.tolist() == [*LABELS[:5], "N"]


def test_a_faster_channel_is_not_averaged(tmp_path):
    frames = np.c_[SIGNAL[0].reshape(-1, 2), SIGNAL[1, :300]]
    frames.astype("<i2").tofile(tmp_path / "run.dat")
    lines = ["run 2 50 300", "run.dat 16x2 1/mV 16 0 0 0 0 EMG", "run.dat 16 1/N 16 0 0 0 0 force"]
    (tmp_path / "run.hea").write_text("\n".join(lines))
    table = opened(tmp_path / "run.hea")
    assert (table.rate, table.names) == (100, ["EMG"]) and "'force'" in table.notes[0]
    np.testing.assert_array_equal(all_values(table), SIGNAL[:1])
    slow = opened(tmp_path / "run.hea", channels="force")
    np.testing.assert_array_equal(all_values(slow), SIGNAL[1:, :300])


def test_samples_stored_as_differences_add_up_from_the_start(tmp_path):
    steps = (SIGNAL // 10).astype("i1")
    steps.T.tofile(tmp_path / "run.dat")
    (tmp_path / "run.hea").write_text("run 2 100 600\n" + "run.dat 8 1/mV 8 0 0 0 0\n" * 2)
    np.testing.assert_array_equal(all_values(opened(tmp_path / "run.hea")), steps.cumsum(axis=1))


def test_a_record_of_segments_with_a_gap(tmp_path):
    write_wfdb(tmp_path, "a")
    write_wfdb(tmp_path, "b")
    layout = "layout 2 100 0\n~ 0 10/mV 16 0 0 0 0 F1\n~ 0 10/mV 16 0 0 0 0 F2\n"
    (tmp_path / "layout.hea").write_text(layout)
    path = tmp_path / "run.hea"
    path.write_text("run/4 2 100 1300\nlayout 0\na 600\n~ 100\nb 600\n")
    with pytest.raises(ValueError, match=r"row 601, column 'F1'.*`skip_damaged`"):
        all_values(opened(path))
    expected = np.c_[SIGNAL, np.full((2, 100), np.nan), SIGNAL] / 10
    np.testing.assert_allclose(all_values(opened(path, skip_damaged=True)), expected)


def test_a_missing_signal_file_is_named_and_not_called_damage(tmp_path):
    path = write_wfdb(tmp_path)
    (tmp_path / "run.dat").unlink()
    with pytest.raises(ValueError, match=r"^run\.hea cannot be read as WFDB: .*run\.dat"):
        all_values(opened(path))


@pytest.mark.parametrize(
    "header", ["run 1 100 600\ns3://none/run.dat 16\n", "run/1 1 100 600\ns3://none/a 600\n"]
)
def test_a_header_cannot_make_wfdb_open_an_address(tmp_path, monkeypatch, header):
    fsspec = need("fsspec")
    (tmp_path / "run.hea").write_text(header)
    open_file = fsspec.open

    def open_local(name, *arguments, **options):
        if ":/" in name.removeprefix(str(tmp_path)):
            pytest.fail(f"{name} was opened")
        return open_file(name, *arguments, **options)

    monkeypatch.setattr(fsspec, "open", open_local)
    with pytest.raises(ValueError, match="cannot be read as WFDB"):
        all_values(opened(tmp_path / "run.hea"))
