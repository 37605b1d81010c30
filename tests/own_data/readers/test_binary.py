import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from ieml.own_data._readers._formats import open_table
from ieml.own_data._readers._table import FileOptions

EMG = np.random.default_rng(0).normal(size=(12, 3))
LABELS = np.repeat(["кулак", "rest", "01"], 4)


def read(path, inputs, label, **options):
    table = open_table(path, FileOptions(**options), [label])
    values, (labels,) = table.read(list(map(table.names.index, inputs)), [table.names.index(label)])
    return values, [labels.names[code] for code in labels.codes_at(np.arange(len(values)))]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


SAVERS = {
    "npz": lambda path: np.savez(path, emg=EMG, label=LABELS, fs=200),
    "npz, channels first": lambda path: np.savez_compressed(path, emg=EMG.T, label=LABELS),
    "mat, characters": lambda path: savemat(path, {"emg": EMG, "label": LABELS, "fs": 200}),
    "mat, cells": lambda path: savemat(path, {"emg": EMG.T, "label": LABELS.astype(object)}),
}


@pytest.mark.parametrize("form", SAVERS)
def test_named_arrays_become_columns(tmp_path, form):
    path = tmp_path / f"data.{form[:3]}"
    SAVERS[form](path)
    values, labels = read(path, ["emg_1", "emg_2", "emg_3"], "label")
    np.testing.assert_array_equal(values, EMG)
    assert labels == LABELS.tolist()


def test_a_struct_and_whole_numbers_as_labels(tmp_path):
    savemat(tmp_path / "data.mat", {"s": {"emg": EMG, "y": np.repeat([2.0, 10.0], 6)}})
    assert read(tmp_path / "data.mat", ["s.emg_1"], "s.y")[1] == ["2"] * 6 + ["10"] * 6


def test_a_bare_matrix_keeps_its_type(tmp_path):
    matrix = np.arange(30, dtype=np.int16).reshape(10, 3)
    np.save(tmp_path / "data.npy", matrix)
    values, labels = read(tmp_path / "data.npy", ["column 1 of 3"], "column 3 of 3")
    assert (values.dtype, values[:2].tolist(), labels[:2]) == (np.int16, [[0], [3]], ["2", "5"])


def test_a_matrix_of_one_row_is_not_taken_for_a_column(tmp_path):
    np.savez(tmp_path / "data.npz", X=[[1, 2, 3]])
    table = open_table(tmp_path / "data.npz", wanted=["X_1", "X_2", "X_3"])
    assert table.read([0, 1, 2])[0].tolist() == [[1, 2, 3]]


def test_nan_is_named_by_row_and_column(tmp_path):
    emg = EMG.astype(np.float32)
    emg[6, 1] = np.nan
    np.savez(tmp_path / "data.npz", emg=emg, label=LABELS)
    with pytest.raises(ValueError, match="row 7, column 'emg_2'"):
        read(tmp_path / "data.npz", ["emg_1", "emg_2"], "label")


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


@pytest.mark.parametrize("suffix", ["npy", "npz"])
def test_pickled_objects_are_never_loaded(tmp_path, suffix):
    save = np.save if suffix == "npy" else np.savez
    save(tmp_path / f"data.{suffix}", np.array([Trap(tmp_path / "ran")] * 2))
    with pytest.raises(ValueError, match="Python objects"):
        open_table(tmp_path / f"data.{suffix}")
    assert not (tmp_path / "ran").exists()


def test_unusable_array_files_get_their_cause(tmp_path):
    np.save(tmp_path / "trials.npy", np.zeros((4, 3, 5, 2)))
    savemat(tmp_path / "cut.mat", {"emg": EMG})
    (tmp_path / "cut.mat").write_bytes((tmp_path / "cut.mat").read_bytes()[:-40])
    (tmp_path / "new.mat").write_bytes(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    for name, message in {
        "trials.npy": r"\(4, 3, 5, 2\)",
        "cut.mat": "damaged",
        "new.mat": "^new.mat cannot be read as MATLAB 7.3|hdf5",
    }.items():
        with pytest.raises(ValueError, match=message):
            open_table(tmp_path / name)


@pytest.mark.parametrize("type_code", [0, 14])
def test_a_mat_file_that_crashes_scipy_is_called_damaged(tmp_path, monkeypatch, type_code):
    savemat(tmp_path / "sound.mat", {"emg": EMG})
    content = bytearray((tmp_path / "sound.mat").read_bytes())
    content[content.index(b"emg") + 4] = type_code
    (tmp_path / "bad.mat").write_bytes(content)
    with pytest.raises(ValueError, match=r"bad\.mat .* damaged"):
        open_table(tmp_path / "bad.mat")
    monkeypatch.chdir(tmp_path)
    np.testing.assert_array_equal(open_table("sound.mat").read([0, 1, 2])[0], EMG)


def test_a_workbook_reads_as_it_is_shown(tmp_path):
    rows = [["Study"], [], ["a", "b", "label"], [1.234, "2,5", 1], [], [3, 0.5, "NA"]]
    book = workbook(tmp_path / "data.xlsx", Notes=[["nothing here"]], Data=rows)
    book["Data"]["C4"].number_format = "00"
    book.save(tmp_path / "data.xlsx")
    values, labels = read(tmp_path / "data.xlsx", ["a", "b"], "label")
    assert (values.tolist(), labels) == ([[1.234, 2.5], [3, 0.5]], ["01", "NA"])


@pytest.mark.parametrize("typed", ["3.126", "3,126"])
def test_typed_text_among_a_workbooks_numbers_is_ambiguous(tmp_path, typed):
    path = tmp_path / "data.xlsx"
    workbook(path, Data=[["a", "label"], [1.234, "x"], [typed, "y"], [0.5, "y"]])
    with pytest.raises(ValueError, match=r"row 3, column 'a'.*`decimal='point'`"):
        read(path, ["a"], "label", skip_damaged=True)
    assert read(path, ["a"], "label", decimal=typed[1])[0].ravel().tolist() == [1.234, 3.126, 0.5]
    other = ".,".replace(typed[1], "")
    assert read(path, ["a"], "label", decimal=other)[0].ravel().tolist() == [1.234, 3126, 0.5]


def test_two_likely_sheets_need_the_option(tmp_path):
    path, header = tmp_path / "data.xlsx", ["a", "b", "label"]
    workbook(path, One=[header, [1, 2, "x"]], Two=[header, [3, 4, "y"], [5, None, "y"]])
    with pytest.raises(ValueError, match="`sheet`"):
        read(path, ["a"], "label")
    assert read(path, ["a"], "label", sheet="two")[0].tolist() == [[3], [5]]
    with pytest.raises(ValueError, match="row 3, column 'b': the cell is empty"):
        read(path, ["a", "b"], "label", sheet="Two")
