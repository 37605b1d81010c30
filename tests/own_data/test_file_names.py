"""The classes that a pattern takes from file names, and the pattern that is suggested."""

import itertools
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ieml.own_data import read_examples
from ieml.own_data._ambiguity import interpret
from ieml.own_data._notes import Notes
from ieml.own_data._patterns import Pattern
from ieml.own_data._suggestions import suggest_pattern
from tests.own_data.files import recording, saved

LAYOUTS = [
    "{gesture}",
    "{gesture}{rep}",
    "{gesture}_{rep}",
    "{gesture} ({rep})",
    "{rep}{gesture}",
    "trial_{rep}_{gesture}",
    "emg_{gesture}_rep{rep}",
    "{gesture}_S{subject}_{rep}",
    "S{subject}_{gesture}_{rep}",
    "2024-03-0{subject}_{gesture}_{rep}",
    "sub-{subject}_task-{gesture}_run-{rep}",
    "{gesture}/{rep}",
    "{gesture}/{gesture}_{rep}",
    "S{subject}/{gesture}-R{rep}",
]
USUAL_WORDS = ["fist", "flex", "rest", "hand", "wrist", "open", "close", "Left", "кулак"]


@st.composite
def folders(draw):
    """A layout, and the class of each file name in it."""
    # Few letters, so that classes often begin alike.
    word = st.sampled_from(USUAL_WORDS) | st.text("abcé", min_size=2, max_size=4)
    separator = draw(st.sampled_from("_- "))
    name = st.lists(word, min_size=1, max_size=3).map(separator.join)
    classes = draw(st.lists(name, min_size=2, max_size=5, unique=True))
    layout = draw(st.sampled_from(LAYOUTS))
    repetitions = draw(st.sampled_from([["1", "2"], ["9", "10", "11"], ["01", "02"]]))
    return layout, {
        layout.format(gesture=gesture, rep=rep, subject=subject) + ".csv": gesture
        for gesture, rep, subject in itertools.product(classes, repetitions, "12")
    }


def labels_of(pattern, names, known_classes=()):
    notes = Notes()
    paths = [f"/data/{name}" for name in names]
    return interpret(Pattern(pattern), "gesture", paths, known_classes, notes).labels, notes


def patterns_in(message):
    return re.findall("`pattern='(.*?)'`", str(message))


def combine(layout, *parts):
    return [layout.format(*texts) + ".csv" for texts in itertools.product(*parts)]


@settings(max_examples=100, derandomize=True)
@given(folders())
def test_a_suggested_pattern_gives_the_classes_that_a_person_would_see(folder):
    _, class_of = folder
    pattern = patterns_in(suggest_pattern(list(class_of), ".csv", "gesture"))[0]
    labels, notes = labels_of(pattern, class_of)
    pairs = set(zip(labels, class_of.values(), strict=True))
    assert len(pairs) == len(set(labels)) == len(set(class_of.values()))
    # A word that every class has, as in arm_up and arm_down, may be left out.
    assert all(label in name for label, name in pairs)
    assert not notes


@settings(max_examples=100, derandomize=True)
@given(folders(), st.sampled_from(["{rep}", "*"]))
def test_a_pattern_never_merges_classes_silently(folder, repetition):
    layout, class_of = folder
    try:
        labels, notes = labels_of(layout.replace("{rep}", repetition) + ".csv", class_of)
        objections = [note for note in notes if note.is_warning]
    except ValueError as error:
        labels, objections = None, [error]
    if not objections:
        assert len(set(zip(labels, class_of.values(), strict=True))) == len(set(labels))
        return
    offered = [labels_of(pattern, class_of)[0] for pattern in patterns_in(objections[0])]
    assert list(class_of.values()) in offered


@pytest.mark.parametrize(
    ("layout", "classes", "pattern"),
    [
        ("{}{}", ["fist", "flex", "rest"], "{gesture}{field1}.csv"),
        ("{}{}", ["fist", "flex", "rest"], "{gesture}*.csv"),
        ("{}_{}", ["hand_close", "hand_open", "rest"], "{gesture}_{rep}.csv"),
        ("{}_{}", ["hand_close", "hand_open", "rest"], None),
        ("{}_{}_anna", ["grip1", "grip2", "thumb_up"], None),
        ("{}/{}", ["grip1", "grip2", "rest"], None),
    ],
)
def test_classes_that_begin_alike_stay_apart(tmp_path, layout, classes, pattern):
    for seed, name in enumerate(combine(layout, classes, [1, 2])):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        saved(recording(1, 20, seed=seed)[list("xyz")], tmp_path, name)
    if pattern is None:
        with pytest.raises(ValueError, match="is a folder") as error:
            read_examples(tmp_path, "gesture", sampling_rate=100)
        pattern = patterns_in(error.value)[0]
    examples = read_examples(tmp_path, "gesture", pattern=pattern, sampling_rate=100)
    assert sorted(set(examples.y)) == classes


def test_an_error_offers_a_pattern_for_each_interpretation():
    names = combine("{}_{}_{}", ["left", "right"], ["foot", "hand"], [1, 2])
    with pytest.raises(ValueError, match="in two ways") as error:
        labels_of("{gesture}_{rep}.csv", names)
    results = [labels_of(pattern, names) for pattern in patterns_in(error.value)]
    assert [sorted(set(labels)) for labels, _ in results] == [
        ["left", "right"],
        ["left_foot", "left_hand", "right_foot", "right_hand"],
    ]
    assert not any(notes for _, notes in results)


@pytest.mark.parametrize(
    ("pattern", "layout", "classes", "others"),
    [
        ("{gesture}_*.csv", "{}_{}_1", ["fist", "rest"], ["anna", "bob"]),
        ("{gesture}_*.csv", "{}_{}_1", ["fist", "rest"], ["left", "right"]),
        ("{gesture}_{rep}.csv", "{}_{}_1", ["fist", "rest"], ["anna", "bob"]),
        ("{gesture}_{rep}.csv", "{}_{}", ["fist", "rest"], ["1", "again_1"]),
        ("{gesture}_{rep}.csv", "{}_S{}_R1", ["fist", "rest"], [1, 2]),
        ("*_{gesture}.csv", "1_{1}_{0}", ["fist", "rest"], ["anna", "bob"]),
        ("{subject}{gesture}.csv", "{1}{0}", ["fist", "rest"], "AB"),
        ("{gesture}{rep}.csv", "{}{}", "AB", [1, 2, 10]),
        ("{gesture}{rep}.csv", "{}{}", "123", [1, 2, 10]),
        ("{gesture}*.csv", "{}{}", "123", [1, 2, 10]),
        ("{gesture}*.csv", "{}{}_1", "LR", ["anna", "bob"]),
        ("{gesture}{arm}{rep}.csv", "{}{}10", "AB", "LR"),
        ("R_{rep}_C_{gesture}.csv", "R_{1}_C_{0}", ["0", "10"], [0, 1]),
    ],
)
def test_patterns_whose_shortest_match_is_right_keep_working(pattern, layout, classes, others):
    labels, _ = labels_of(pattern, combine(layout, classes, others))
    assert labels == [name for name in classes for _ in others]


@pytest.mark.parametrize(
    ("pattern", "name", "known"),
    [
        ("{gesture}_{rep}.csv", "hand_open_1.csv", "hand_open"),
        ("{gesture}_{rep}.csv", "hand_open_1.csv", "hand"),
        ("{gesture}{rep}.csv", "fist1.csv", "fist"),
        ("{gesture}{rep}.csv", "fist1.csv", "f"),
    ],
)
def test_the_classes_of_a_model_settle_a_single_name(pattern, name, known):
    assert labels_of(pattern, [name], [known, "rest"]) == ([known], [])
