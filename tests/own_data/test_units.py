import json

import numpy as np
import pytest

from ieml import IEMLClassifier, load_model, save_model
from ieml.own_data import fit_model, predict_files, read_examples, score_files, split_examples
from ieml.own_data._units import conversion_factor
from tests.own_data.files import feature_table, saved
from tests.own_data.recordings import LABELS, said, samples, write_edf

MARKS = [(n, 1, label) for n, label in enumerate(LABELS)]


def run(folder, name, unit, factor, seed=0):
    return write_edf(folder / f"{name}.edf", samples(seed=seed), unit, factor, MARKS)


@pytest.fixture
def model_path(tmp_path):
    examples = read_examples(run(tmp_path, "train", "uV", 1), notch=25)
    save_model(fit_model(examples, IEMLClassifier(scale="std")), tmp_path / "model.json")
    return tmp_path / "model.json"


@pytest.mark.parametrize(
    ("unit", "target", "factor"),
    [
        ("V", "uV", 1e6),
        ("μV", "mV", 1e-3),
        ("UV", "microvolts", 1),
        ("fT", "T", 1e-15),
        ("counts", "Counts", 1),
        ("g", "mV", None),
        ("mmHg", "Hg", None),
    ],
)
def test_conversion_factors(unit, target, factor):
    assert conversion_factor(unit, target) == factor


def test_files_are_converted_to_the_unit_of_the_first(tmp_path):
    same = read_examples([run(tmp_path, str(n), "uV", 1, n) for n in range(3)])
    mixed = read_examples([tmp_path / "0.edf", *(run(tmp_path, n, "mV", 1e-3, n) for n in (1, 2))])
    np.testing.assert_allclose(mixed.X, same.X, atol=1e-6)
    assert said(mixed).count("from 'mV' to 'uV'") == 1 and "Converted" not in said(same)


@pytest.mark.parametrize(("unit", "text"), [("g", "cannot convert"), ("", "states no unit")])
def test_a_unit_that_cannot_be_converted_is_a_warning(tmp_path, unit, text):
    examples = read_examples([run(tmp_path, "a", "uV", 1), run(tmp_path, "b", unit, 1, seed=1)])
    assert any(note.startswith("Warning") and text in note for note in examples.notes)


def test_a_saved_model_converts_new_files(tmp_path, model_path):
    model = load_model(model_path)
    expected = predict_files(model, run(tmp_path, "same", "uV", 1, seed=1))
    assert expected["accepted"].mean() > 0.5
    assert predict_files(model, run(tmp_path, "other", "mV", 1e-3, seed=1)).equals(expected)


def test_a_test_file_is_converted(tmp_path):
    examples = read_examples(run(tmp_path, "train", "uV", 1))
    (same,) = split_examples(examples, test=run(tmp_path, "same", "uV", 1, seed=1))
    (other,) = split_examples(examples, test=run(tmp_path, "other", "mV", 1e-3, seed=1))
    np.testing.assert_allclose(other.X, same.X, atol=1e-6)


def test_a_model_without_units_takes_the_values_as_they_are(tmp_path, model_path):
    document = json.loads(model_path.read_text())
    first_step = document["model"]["parameters"]["steps"][0]["tuple"][1]
    assert first_step["state"].pop("input_units")["data"] == ["uV", "uV"]
    model_path.write_text(json.dumps(document))
    model = load_model(model_path)
    mislabelled = predict_files(model, run(tmp_path, "other", "mV", 1, seed=1))
    assert mislabelled.equals(predict_files(model, run(tmp_path, "same", "uV", 1, seed=1)))


def test_a_model_of_features_keeps_the_units_of_its_table(tmp_path):
    def write(name, unit, factor):
        table = feature_table()[[*"abcdef", "gesture"]]
        table[list("abcdef")] *= factor
        header, *rows = saved(table, tmp_path, name).read_text("utf-8").splitlines()
        (tmp_path / name).write_text("\n".join([header, f"{unit}," * 6, *rows]), "utf-8")
        return tmp_path / name

    examples = read_examples(write("train.csv", "mV", 1), "gesture")
    save_model(fit_model(examples), tmp_path / "model.json")
    scores = score_files(
        load_model(tmp_path / "model.json"), write("new.csv", "uV", 1e3), "gesture"
    )
    assert scores["accepted"] > 0.8
