"""ARFF files, as Weka and other programs write them."""

import io

import pytest
from scipy.io.arff import loadarff

from ieml.own_data import read_examples
from ieml.own_data._readers._formats import open_table

HEADER = """% A comment
@relation gestures

@attribute a numeric
@attribute 'b c' real
@attribute class {'hand open',rest,fist}

@data
"""
ROWS = "1.5,0,'hand open'\n0,-2.25,rest\n3,4e-1,fist\n0,0,'hand open'\n"
PLAIN = HEADER + ROWS
SPARSE = "{0 1.5}\n{1 -2.25, 2 rest}\n{ 0 3,1 4e-1,2 'fist' }\n{}\n"
NAMES = ["a", "b c", "class"]
VALUES = [[1.5, 0], [0, -2.25], [3, 0.4], [0, 0]]
LABELS = ["hand open", "rest", "fist", "hand open"]

FORMS = {
    "plain": PLAIN,
    "double quotes": PLAIN.replace("'", '"'),
    "blank lines": "\n\n" + PLAIN.replace("\n", "\n\n"),
    "indents": " " + PLAIN.replace("\n", "\n \t"),
    "capitals": PLAIN.replace("@attribute ", "@ATTRIBUTE\t").replace("@data", "@DATA"),
    "windows": "\ufeff" + PLAIN.replace("\n", "\r\n"),
    "padded cells": PLAIN.replace(",", " , "),
    "tabs": HEADER + ROWS.replace(",", "\t"),
    "no space before a brace": PLAIN.replace("class {", "class{"),
    "quoted numbers": PLAIN.replace("1.5,0,", "'1.5','0',"),
    "comments between rows": PLAIN.replace("0,-2.25", "% it's 1,2,3\n0,-2.25") + "%\n%\n",
    "comments after rows": PLAIN.replace("\n", " % it's fine, 1\n"),
    "weights": HEADER + ROWS.replace("\n", ",{0.5}\n"),
    "a string attribute": PLAIN.replace("{'hand open',rest,fist}", "string"),
    "sparse": HEADER + SPARSE,
    "sparse with weights": HEADER + SPARSE.replace("\n", ", {2}\n"),
    "sparse and dense": PLAIN.replace("0,-2.25,rest", "{1 -2.25,2 rest}"),
}


@pytest.fixture
def save(tmp_path):
    def save(content):
        (tmp_path / "data.arff").write_bytes(content.encode())
        return tmp_path / "data.arff"

    return save


def contents(path):
    table = open_table(path)
    values, (labels,) = table.read([0, 1], [2])
    codes = labels.codes_at(range(len(values)))
    return table.names, values.tolist(), [labels.names[code] for code in codes]


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_plain_file(save, form):
    assert contents(save(FORMS[form])) == (NAMES, VALUES, LABELS)


def test_the_plain_file_reads_as_in_scipy(save):
    records, meta = loadarff(io.StringIO(PLAIN))
    values = [[a, b] for a, b, _ in records]
    labels = [label.decode() for label in records["class"]]
    assert contents(save(PLAIN)) == (meta.names(), values, labels)


@pytest.mark.parametrize(
    ("written", "label"),
    [
        (r"'it\'s, \"so\"'", 'it\'s, "so"'),
        (r"'50\% {MVC}'", "50% {MVC}"),
        ("50%", "50%"),
        ("O'Brien", "O'Brien"),
        ("'кулак'", "кулак"),
    ],
)
def test_a_label_may_hold_any_sign(save, written, label):
    assert contents(save(PLAIN.replace(",rest\n", f",{written}\n")))[2][1] == label


def test_a_date_is_no_input(save):
    content = HEADER.replace(
        "@attribute a", "@attribute when date 'yyyy-MM-dd HH:mm'\n@attribute a"
    )
    content += "".join(f"'2020-01-01 10:00',{row}\n" for row in ROWS.splitlines())
    examples = read_examples(save(content), "class")
    assert (examples.X.tolist(), examples.y.tolist()) == (VALUES, LABELS)


@pytest.mark.parametrize("row", ["7,8,?", "{0 7,1 8,2 ?}"])
def test_a_question_mark_is_a_missing_label(save, row):
    examples = read_examples(save(f"{HEADER}{row}\n{ROWS}"), "class")
    assert (examples.X.tolist(), examples.y.tolist()) == (VALUES, LABELS)
    assert any("'?' as missing" in note for note in examples.notes)


def test_a_missing_number_is_an_error_whose_advice_helps(save):
    path = save(PLAIN + "7,?,rest\n")
    with pytest.raises(ValueError, match=r"row 13, column 'b c'.*`skip_damaged`"):
        read_examples(path, "class")
    assert read_examples(path, "class", skip_damaged=True).X.tolist() == VALUES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER.replace("@data", ""), "no line @data"),
        (HEADER, "no rows of data"),
        (PLAIN.replace("a numeric", "a"), "row 4: an @attribute needs a name and a type"),
        (PLAIN.replace("a numeric", "a relational"), "'a' is a relational attribute"),
        (PLAIN + "1,2,'hand op", "row 13: a quotation mark is never closed"),
        (PLAIN + "1,2,3,rest\n", "row 13 has 4 cells"),
        (PLAIN + "{0 1, 1 2", "row 13: the brace"),
        (PLAIN + "{0 1, 3 2}", "row 13: in a sparse row, '3 2' should be an index from 0 to 2"),
        (PLAIN + "{0 1, 1}", "row 13: in a sparse row, '1' should be"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_bad_file_gets_its_cause(save, content, message):
    with pytest.raises(ValueError, match=message):
        contents(save(content))
