import numpy as np
import pandas as pd
import pytest

from ieml.own_data import read_examples
from ieml.own_data._options import Options
from ieml.own_data._readers import _blocks
from ieml.own_data._readers._objects import open_object
from tests.own_data.files import feature_table, recording, saved
from tests.own_data.readers.binary_files import runs


@pytest.mark.parametrize(
    ("frame", "options"),
    [(feature_table(), {"group": "trial"}), (recording(), {"sampling_rate": 100, "notch": 20})],
)
def test_a_dataframe_reads_as_its_csv_file_does_and_is_not_changed(tmp_path, frame, options):
    frame = frame.replace({"NA": "open"})
    before = frame.copy(deep=True)
    from_memory = read_examples(frame, "gesture", **options)
    from_file = read_examples(saved(frame, tmp_path), "gesture", **options)
    np.testing.assert_allclose(from_memory.X, from_file.X)
    assert from_memory.y.tolist() == from_file.y.tolist()
    assert from_memory.feature_names == from_file.feature_names
    pd.testing.assert_frame_equal(frame, before)


def test_the_types_of_pandas(monkeypatch):
    monkeypatch.setattr(_blocks, "_VALUES_AT_ONCE", 1)  # so that runs cross blocks
    columns = {
        "nullable": pd.array([1, 1, None], dtype="Int64"),
        "category": pd.Categorical([2, 2, 3]),
        "string": pd.array(["a", None, None], dtype="string"),
        "date": pd.date_range("2020-01-01", periods=3),
        "nothing": [np.nan] * 3,
        7: [0.5, 1.0, 1.0],
    }
    table = open_object(pd.DataFrame(columns, pd.Index([4, 4, 5], name="person")), "DataFrame")
    assert table.names == ["person", *map(str, columns)]
    assert table.kinds == ["text", "number", "text", "text", "text", "empty", "number"]
    values, texts = table.read([], [0, 1, 2, 3, 6])
    assert values.shape == (3, 0)
    assert list(map(runs, texts)) == [
        [(0, 2, "4"), (2, 3, "5")],
        [(0, 2, "1"), (2, 3, "")],
        [(0, 2, "2"), (2, 3, "3")],
        [(0, 1, "a"), (1, 3, "")],
        [(0, 1, "0.5"), (1, 3, "1")],
    ]


def test_one_word_among_numbers_is_an_error_and_no_reason_to_drop_the_column():
    frame = feature_table().astype({"b": object})
    frame.loc[6, "b"] = "error"
    with pytest.raises(ValueError, match=r"row 7, column 'b': 'error' .*`skip_damaged`"):
        read_examples(frame, "gesture")
    assert read_examples(frame, "gesture", skip_damaged=True).X.shape == (len(frame) - 1, 6)


def test_axes_transposes_a_dataframe():
    frame = pd.DataFrame([[1, 2, 3], [4, 5, 6]], index=["C3", "C4"])
    table = open_object(frame, "DataFrame", Options(axes="channel,time"))
    assert (table.names, table.read([1]).values.ravel().tolist()) == (["C3", "C4"], [4, 5, 6])


def test_another_type_is_named():
    with pytest.raises(TypeError, match=r"DataFrames, or MNE's Raw or Epochs, not ndarray"):
        open_object(np.zeros((3, 2)), "data")
