"""Headers of numbers, stated rates and units, transposed tables, and the limit on values."""

import numpy as np
import pandas as pd
import pytest

from ieml.own_data import fit_model, predict_files, read_examples
from ieml.own_data._readers import _cells, _encoding, _text, _transposed
from ieml.own_data._readers._formats import open_table
from ieml.own_data._readers._metadata import stated_rate
from ieml.own_data._readers._table import FileOptions
from tests.own_data.files import feature_table, recording, saved

SIGNAL = recording(rounds=1, samples=100, classes=("rest", "hand open", "fist"))
TRANSPOSED = {"sampling_rate": 100, "axes": "channel,time"}


def written(folder, content, name="data.csv", encoding="utf-8"):
    (folder / name).write_bytes(content.encode(encoding))
    return folder / name


def random_rows(width, whole):
    values = 50 * np.random.default_rng(0).normal(size=(12, width))
    return pd.DataFrame(values.astype(int) if whole else values.round(2))


@pytest.mark.parametrize("title", ["", "Recorded on Monday\n"])
@pytest.mark.parametrize(
    ("header", "whole"),
    [
        ("index,timestamp,0,1,2,3", True),
        ("time,1,2", True),
        ("0,1,2,3", True),
        ("1,2,3,4,5,6,7,8", True),
        ("0,1", False),
        ("id,8,10.5,13,30", False),
    ],
)
def test_a_header_of_numbers_is_found(tmp_path, title, header, whole):
    names = header.split(",")
    rows = random_rows(len(names), whole)
    content = title + rows.to_csv(index=False, header=names)
    table = open_table(written(tmp_path, content))
    assert table.names == names
    np.testing.assert_array_equal(table.read(range(len(names))).values, rows)


@pytest.mark.parametrize("first", ["0,1,2", "1,2,3,4", "0,3,7,12,40", "0,0,0,0", "0.0,1.0,2.0,3.0"])
def test_a_first_sample_that_happens_to_rise_is_no_header(tmp_path, first):
    rows = random_rows(first.count(",") + 1, whole=True)
    table = open_table(written(tmp_path, f"{first}\n{rows.to_csv(index=False, header=False)}"))
    assert not table.has_header
    assert len(table.read([0]).values) == len(rows) + 1


def test_numbers_that_were_taken_as_the_header_can_be_read_as_data(tmp_path):
    path = saved(random_rows(4, whole=True), tmp_path)
    assert "`header=0` reads them as data" in " ".join(open_table(path).notes)
    assert open_table(path, FileOptions(header=0)).read(range(4)).values[0].tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("title", "rate"),
    [
        ("Sampling frequency: 1.000000e+003", 1000),
        ("Sample rate = 1,925926E+03 Hz", 1925.926),
        ("fs: 2e3", 2000),
        ("fs: 5.0e-1 kHz", 500),
        ("Rate: 2,048 Hz", 2048),
        ("Sampling rate,200,EMG", 200),
        ("Sampling rate: 1.000 Hz", None),
        ("fs = 1e999", None),
    ],
)
def test_a_stated_rate_may_have_an_exponent_or_thousands(title, rate):
    assert stated_rate(title) == pytest.approx(rate)


def test_only_a_rate_that_differs_from_the_stated_one_is_warned_of(tmp_path):
    rows = SIGNAL.drop(columns="time").to_csv(index=False)
    path = written(tmp_path, f"Sampling frequency: 1.000000e+002\n\n{rows}")
    assert not any(n.is_warning for n in read_examples(path, sampling_rate=100).notes)
    assert "states 100 Hz" in " ".join(read_examples(path, sampling_rate=200).notes)


@pytest.mark.parametrize("header", ["a (mV),b [µV],c (g)", "a,b,c\nmV,(uV),g", "a,b,c\nмВ,мкВ,-"])
def test_units_of_voltage_are_read(tmp_path, header):
    rows = random_rows(3, whole=False).to_csv(index=False, header=False)
    assert open_table(written(tmp_path, f"{header}\n{rows}")).units == ["mV", "uV", ""]


def test_a_space_after_each_comma_is_not_the_delimiter_of_whole_numbers(tmp_path):
    content = "first sample, label, last sample\n0, 1, 350\n400, 2, 750\n"
    table = open_table(written(tmp_path, content))
    assert table.names == ["first sample", "label", "last sample"]
    assert table.read([0], [1]).texts[0].names == ["1", "2"]


ROWS = SIGNAL.T.to_csv(header=False)
TRANSPOSED_FORMS = {
    "plain": ROWS,
    "tabs": ROWS.replace(",", "\t"),
    "spaces": ROWS.replace("hand open", '"hand_open"').replace(",", "  ").replace("_", " "),
    "decimal commas": ROWS.replace(",", ";").replace(".", ","),
    "quotes": '"' + ROWS.replace(",", '","').replace("\n", '"\n"')[:-1],
    "titles and comments": f"My study\nRate,100\n\n# a comment, 1, 2\n{ROWS}% the end\n",
    "numbered samples": SIGNAL.T.to_csv(),
    "labels first": SIGNAL[["gesture", *"xyz"]].T.to_csv(header=False),
}


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return read_examples(saved(SIGNAL, tmp_path_factory.mktemp("plain")), sampling_rate=100)


@pytest.mark.parametrize("form", [*TRANSPOSED_FORMS, "workbook"])
def test_a_transposed_table_gives_the_same_examples(tmp_path, monkeypatch, expected, form):
    monkeypatch.setattr(_transposed, "_CHARACTERS_AT_ONCE", 200)
    if form == "workbook":
        path = tmp_path / "data.xlsx"
        SIGNAL.T.to_excel(path, header=False)
    else:
        path = written(tmp_path, TRANSPOSED_FORMS[form])
    examples = read_examples(path, "gesture", **TRANSPOSED)
    np.testing.assert_array_equal(examples.X, expected.X)
    np.testing.assert_array_equal(examples.y, expected.y)


@pytest.mark.parametrize("cell", ["n/a", "#DIV/0!", "#N/A"])
@pytest.mark.parametrize("sample", [0, 70])
def test_a_bad_cell_of_a_transposed_table_is_named_as_in_the_file(tmp_path, cell, sample):
    rows = SIGNAL[list("xyz")].T.astype(object)
    rows.iloc[1, sample] = cell
    table = open_table(saved(rows, tmp_path, header=False), FileOptions(axes=("channel", "time")))
    with pytest.raises(ValueError, match=rf"row 2 \('column 2 of 3'\), column {sample + 1}: "):
        table.read([0, 1, 2])


def test_a_label_that_names_a_row_gets_advice_that_helps(tmp_path):
    with pytest.raises(ValueError, match="`axes='channel,time'`"):
        read_examples(written(tmp_path, ROWS), "gesture", sampling_rate=100)
    assert len(set(read_examples(tmp_path / "data.csv", "gesture", **TRANSPOSED).y)) == 3


@pytest.fixture
def trials(tmp_path):
    """A folder with one file for each class, whose rows are channels."""
    for name, trial in SIGNAL.groupby("gesture"):
        saved(trial[list("xyz")].T, tmp_path, f"{name}.csv", header=False)
    return {"data": tmp_path, "label": "g", "pattern": "{g}.csv"}


def test_rows_that_look_like_channels_get_advice_that_helps(trials, expected):
    with pytest.raises(ValueError, match=r"each row looks like a channel.*`axes='channel,time'`"):
        read_examples(**trials, sampling_rate=100)
    assert "`axes='channel,time'` and the `sampling_rate`" in str(read_examples(**trials).notes)
    examples = read_examples(**trials, **TRANSPOSED)
    assert sorted(examples.X.tolist()) == sorted(expected.X.tolist())


def test_a_model_asks_for_axes_or_for_their_omission(trials, tmp_path):
    model = fit_model(read_examples(**trials, **TRANSPOSED))
    with pytest.raises(ValueError, match="`axes='channel,time'`"):
        predict_files(model, tmp_path / "fist.csv")
    transposed = predict_files(model, tmp_path / "fist.csv", axes="channel,time")

    path = saved(SIGNAL.query("gesture == 'fist'")[list("xyz")], tmp_path, header=False)
    with pytest.raises(ValueError, match="omit `axes`"):
        predict_files(model, path, axes="channel,time")
    assert set(predict_files(model, path)["class"]) == set(transposed["class"]) == {"fist"}


def test_rows_too_long_for_a_table_get_advice_that_helps(tmp_path):
    path = written(tmp_path, ("1,2," * 5001 + "3\n") * 2)
    with pytest.raises(ValueError, match=r"limit of 10,000 columns.*`axes='channel,time'`"):
        open_table(path)
    table = open_table(path, FileOptions(axes=("channel", "time")))
    assert table.read([0, 1]).values.shape == (10_003, 2)


def test_a_short_trial_of_many_electrodes_can_be_declared(tmp_path):
    rng = np.random.default_rng(0)
    for name in "ab":
        saved(pd.DataFrame(rng.normal(size=(30, 64))), tmp_path, f"{name}.csv", header=False)
    options = {"data": tmp_path, "label": "g", "pattern": "{g}.csv", "sampling_rate": 100}
    assert "`axes='time,channel'`" in " ".join(read_examples(**options).notes)
    assert "`axes" not in " ".join(read_examples(**options, axes="time,channel").notes)


def test_a_table_has_no_axis_of_trials(tmp_path):
    with pytest.raises(ValueError, match="has two axes"):
        read_examples(saved(SIGNAL, tmp_path), sampling_rate=100, axes="trial,channel,time")


FEATURES = feature_table(classes=("p", "q", "r")).drop(columns="trial")  # 60 rows of 6 inputs
LINES = FEATURES.to_csv(index=False)


@pytest.mark.parametrize(
    ("content", "encoding", "options"),
    [
        (LINES, "utf-8", {}),
        (LINES.replace("\n", "\r\n"), "utf-16", {}),
        (LINES.replace("\n", "\r"), "utf-8", {}),
        ("My study\n" + LINES.replace("\n", "\n\n# a long comment, 1, 2, 3, 4\n"), "utf-8", {}),
        (FEATURES.T.to_csv(header=False), "utf-8", {"axes": "channel,time"}),
    ],
    ids=["plain", "utf-16", "cr", "comments", "transposed"],
)
def test_too_many_values_are_noticed_before_any_is_read(
    tmp_path, monkeypatch, content, encoding, options
):
    path = written(tmp_path, content, encoding=encoding)
    monkeypatch.setattr(_text, "MAX_VALUES", 360)
    assert read_examples(path, "gesture", **options).X.shape == (60, 6)

    monkeypatch.setattr(_text, "MAX_VALUES", 300)
    assert read_examples(path, "gesture", channels="a,b", **options).X.shape == (60, 2)
    monkeypatch.setattr(_cells.CellTable, "read", lambda *_: pytest.fail("The file was read."))
    with pytest.raises(ValueError, match=r"limit of 300 values.*`channels`"):
        read_examples(path, "gesture", **options)


def test_the_limit_holds_for_all_files_together(tmp_path, monkeypatch):
    paths = [saved(feature_table(seed=n), tmp_path, f"{n}.csv") for n in range(3)]
    monkeypatch.setattr(_text, "MAX_VALUES", 800)
    monkeypatch.setattr(_cells.CellTable, "read", lambda *_: pytest.fail("A file was read."))
    with pytest.raises(ValueError, match="limit of 800 values"):
        read_examples(paths, "gesture")


def test_mixed_encodings_are_noticed_far_down_a_file(tmp_path, monkeypatch):
    monkeypatch.setattr(_encoding, "_BLOCK_BYTES", 64)
    row = "1,2,détendu\n"
    (tmp_path / "data.csv").write_bytes(200 * row.encode("cp1252") + row.encode())
    with pytest.raises(ValueError, match="partly UTF-8"):
        open_table(tmp_path / "data.csv")
