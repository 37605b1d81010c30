"""Labels in a second file."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from ieml import IEMLClassifier
from ieml.own_data import fit_model, predict_files, read_examples, score_files, split_examples
from ieml.signals import TimeDomainFeatures
from tests.own_data.files import feature_table, saved
from tests.own_data.recordings import LABELS, WHOLE, events, said, samples, trials, write_edf

SIGNAL = {"sampling_rate": 100, **WHOLE}


@pytest.fixture
def data(tmp_path):
    return saved(samples(), tmp_path)


def assert_all_trials(examples, labels=LABELS):
    assert examples.y.tolist() == list(labels)
    np.testing.assert_allclose(examples.X, TimeDomainFeatures().fit_transform(trials()))
    assert len(set(examples.groups)) == len(labels)


@pytest.mark.parametrize(
    ("columns", "unit"),
    [
        ({"onset": 1, "duration": 1}, "seconds"),
        ({"Start (s)": 1, "End (s)": 1}, "seconds"),
        ({"onset_ms": 1000, "duration_ms": 1000}, "milliseconds"),
        ({"sample": 100, "duration": 100}, "samples"),
        ({"start_sample": 100, "stop_sample": 100}, "samples"),
    ],
)
def test_the_names_of_the_columns_give_the_unit_of_time(tmp_path, data, columns, unit):
    (start, factor), (second, _) = columns.items()
    onsets = factor * np.arange(8)
    seconds = factor if second.startswith("duration") else onsets + factor
    table = pd.DataFrame({start: onsets, second: seconds, "gesture": LABELS})
    path = saved(table[::-1], tmp_path, "events.csv")
    examples = read_examples(data, events=path, **SIGNAL)
    assert_all_trials(examples)
    assert f"in events.csv as {unit}" in said(examples)


@pytest.mark.parametrize(("factor", "unit"), [(100, "samples"), (1000, "ms")])
def test_onsets_that_cannot_be_seconds_are_never_guessed(data, factor, unit):
    table = events().assign(onset=factor * np.arange(8), duration=factor)
    with pytest.raises(ValueError, match=f"past the end.*`onset_unit='{unit}'`"):
        read_examples(data, events=table, **SIGNAL)
    assert_all_trials(read_examples(data, events=table, onset_unit=unit, **SIGNAL))


def test_a_separator_of_thousands_is_not_taken_for_a_decimal_mark(tmp_path, data):
    path = tmp_path / "events.tsv"
    rows = [f"{1000 * n:,}\t{label}" for n, label in enumerate(LABELS)]
    path.write_text("\n".join(["onset_ms\tlabel", *rows]))
    with pytest.raises(ValueError, match="may separate thousands"):
        read_examples(data, events=path, epoch=(0, 1), **SIGNAL)
    assert_all_trials(read_examples(data, events=path, epoch=(0, 1), decimal="point", **SIGNAL))
    path.write_text("sample\tlabel\n0\ta\n1.200\tb\n")
    with pytest.raises(ValueError, match="may separate thousands"):
        read_examples(data, events=path, epoch=(0, 1), **SIGNAL)


def test_label_and_group_choose_columns_of_the_events(data):
    table = events().assign(hand=list("llllrrrr"), block=[1, 1, 2, 2, 3, 3, 4, 4])
    assert read_examples(data, "hand", events=table, **SIGNAL).y.tolist() == list("llllrrrr")
    both = read_examples(data, "hand+trial_type", events=table, group="block", **SIGNAL)
    assert both.y.tolist() == ["l+a", "l+b", "l+b", "l+a", "r+a", "r+b", "r+a", "r+b"]
    assert both.groups.tolist() == [0, 0, 1, 1, 2, 2, 3, 3]
    with pytest.raises(ValueError, match=r"no column 'x'.*'trial_type', 'hand'"):
        read_examples(data, "x", events=table, **SIGNAL)
    with pytest.raises(ValueError, match=r"Name the column.*`label`.*'hand', 'block'"):
        read_examples(data, events=table.drop(columns="trial_type"), **SIGNAL)


def test_events_that_cannot_be_used_are_left_out_and_counted(tmp_path, data):
    extra = "2.5\t0.2\tn/a\nn/a\t1\ta\n9\t1\ta\n0\t1.0\ta\n"
    path = saved(events(), tmp_path, "events.tsv", sep="\t")
    path.write_text(path.read_text() + extra)
    examples = read_examples(data, events=path, **SIGNAL)
    assert_all_trials(examples)
    for part in ("'n/a' as missing", "without an onset", "Warning: left out 1 of the 11 events"):
        assert part in said(examples)


@pytest.mark.parametrize("duration", [0, "n/a", None])
def test_events_without_a_duration_need_an_epoch(tmp_path, data, duration):
    table = events().assign(duration=duration).dropna(axis=1)
    path = saved(table, tmp_path, "events.tsv", sep="\t")
    with pytest.raises(ValueError, match="`epoch`"):
        read_examples(data, events=path, **SIGNAL)
    assert_all_trials(read_examples(data, events=path, epoch=(0, 1), **SIGNAL))
    assert_all_trials(read_examples(data, events=path, hold_labels=True, **SIGNAL))


def test_an_epoch_is_not_moved_to_the_start_of_the_file(data):
    table = events().assign(onset=np.arange(8) - 0.5)
    examples = read_examples(data, events=table, epoch=(0, 1), **SIGNAL)
    assert examples.starts.tolist() == list(range(50, 700, 100))


def test_overlapping_events_are_a_warning_that_classes_ends(data):
    table = pd.concat([events(), events(["cue"] * 8)])
    assert "`classes`" in said(read_examples(data, events=table, **SIGNAL))
    examples = read_examples(data, events=table, classes=["a", "b"], **SIGNAL)
    assert_all_trials(examples)
    assert "Warning" not in said(examples)


def test_bad_spans_in_an_events_file_are_no_class(data):
    bad = pd.DataFrame({"onset": [1.2], "duration": [0.1], "trial_type": ["BAD_motion"]})
    examples = read_examples(data, events=pd.concat([events(), bad]), **SIGNAL)
    assert examples.starts.tolist() == [0, *range(200, 800, 100)]
    assert set(examples.y) == {"a", "b"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"duration": -1}, "event 1 ends before it starts"),
        ({"onset": "0:01"}, "event 1, column 'onset': '0:01' is not a number"),
        ({"onset": -5}, "No event of"),
        ({"onset": 1e9}, "count from the recording's first sample"),
    ],
)
def test_impossible_times_are_errors(data, change, message):
    with pytest.raises(ValueError, match=message):
        read_examples(data, events=events().assign(**change), **SIGNAL)


WORDS = ["hand open" if label == "a" else "rest" for label in LABELS]
NUMBERS = ["1" if label == "a" else "2" for label in LABELS]


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("\n".join(WORDS), WORDS),
        ("\n".join(["movement", *WORDS]), WORDS),
        ("\n".join(NUMBERS), NUMBERS),
        ("\n".join(["y", *NUMBERS]), NUMBERS),
        (",".join(NUMBERS), NUMBERS),
        ("\n".join(["Recorded on Monday", "label", *WORDS]), WORDS),
        ("sep=,\n" + pd.DataFrame({"label": WORDS, "n": 1}).to_csv(index=False), WORDS),
        (pd.DataFrame({"label": WORDS}).to_csv(), WORDS),
        (events(WORDS).assign(onset=1000).to_csv(index=False), WORDS),
    ],
)
def test_a_text_file_has_one_label_for_each_trial(tmp_path, text, labels):
    np.save(tmp_path / "X.npy", trials())
    (tmp_path / "y.txt").write_text(text)
    examples = read_examples(tmp_path / "X.npy", events=tmp_path / "y.txt", **SIGNAL)
    assert_all_trials(examples, labels)


def test_an_array_has_one_label_for_each_trial(tmp_path):
    numbers = np.array(NUMBERS, dtype=float)
    np.save(tmp_path / "X.npy", trials())
    np.save(tmp_path / "y.npy", numbers)
    savemat(tmp_path / "y.mat", {"truth": numbers})
    for source in (tmp_path / "y.npy", tmp_path / "y.mat", numbers, numbers.tolist()):
        assert_all_trials(read_examples(tmp_path / "X.npy", events=source, **SIGNAL), NUMBERS)
    with pytest.raises(ValueError, match=r"has 6 labels, but X.npy has 8 trials"):
        read_examples(tmp_path / "X.npy", events=numbers[:6], **SIGNAL)
    with pytest.raises(FileNotFoundError, match="NumPy array"):
        read_examples(tmp_path / "X.npy", events=WORDS, **SIGNAL)
    numbers[0] = np.nan
    examples = read_examples(tmp_path / "X.npy", events=numbers, **SIGNAL)
    assert examples.y.tolist() == NUMBERS[1:]


def test_a_list_has_one_label_for_each_row(tmp_path, data):
    table = feature_table(classes=("u", "v", "w"))
    labels = saved(table[["gesture", "trial"]], tmp_path, "y.csv")
    features = saved(table[list("abcdef")], tmp_path, "X.csv")
    examples = read_examples(features, events=labels, group="trial")
    assert examples.y.tolist() == table["gesture"].tolist()
    assert examples.groups.tolist() == table["trial"].tolist()
    assert examples.feature_names == list("abcdef")

    per_sample = pd.DataFrame({"time": np.arange(800) / 100, "label": np.repeat(LABELS, 100)})
    assert read_examples(data, events=per_sample, **SIGNAL).y.tolist() == LABELS
    with pytest.raises(ValueError, match="give its `sampling_rate`"):
        read_examples(data, events=events())


def test_several_files_are_paired_with_their_events_by_name(tmp_path):
    labels = {"s1": "abab", "s10": "bbaa", "s2": "aabb"}
    data = [saved(samples(labels[s], n), tmp_path, f"{s}.csv") for n, s in enumerate(labels)]
    paths = sorted(saved(events(list(labels[s])), tmp_path, f"{s}_events.csv") for s in labels)
    assert paths[0].name == "s10_events.csv"
    for given, options in ((data, {}), (tmp_path, {"pattern": "*.csv"})):
        examples = read_examples(given, events=paths, **options, **SIGNAL)
        assert ((examples.X[:, 0] > 1) == (examples.y == "a")).all() and len(examples.y) == 12
        assert said(examples).count("as seconds from") == 1
    with pytest.raises(ValueError, match="has 2 files, but the data have 3"):
        read_examples(data, events=paths[:2], **SIGNAL)
    with pytest.raises(ValueError, match=r"repeat s10_events.csv"):
        read_examples(data, events=paths[0], **SIGNAL)
    repeated = read_examples(data, events=[paths[0]] * 3, **SIGNAL)
    assert repeated.y.tolist() == list("bbaa" * 3)


def test_one_table_labels_several_files(tmp_path):
    names = [f"{n}.csv" for n in range(8)]
    data = [saved(samples()[100 * n : 100 * n + 100], tmp_path, names[n]) for n in range(8)]
    table = pd.DataFrame({"file": names, "label": LABELS})
    path = saved(table[::-1], tmp_path, "labels.txt")
    assert_all_trials(read_examples(data, events=path, **SIGNAL))
    assert_all_trials(read_examples(data, events=np.array(LABELS), **SIGNAL))
    with pytest.raises(ValueError, match=r"does not single out 0.csv"):
        read_examples(data, events=table[1:], **SIGNAL)


def test_the_events_of_other_files_are_not_used(data):
    table = pd.concat([events().assign(file="data"), events(["c"] * 8).assign(file="other")])
    assert_all_trials(read_examples(data, events=table, **SIGNAL))


def test_a_subject_in_the_events_reaches_the_check_of_the_split(tmp_path):
    np.save(tmp_path / "X.npy", trials(LABELS * 2))
    table = pd.DataFrame({"label": LABELS * 2, "subject": np.repeat([1, 2, 3, 4], 4)})
    notes = []
    examples = read_examples(tmp_path / "X.npy", events=table, **SIGNAL)
    split_examples(examples, 2, tell=notes.append)
    assert "`group='subject'`" in " ".join(notes)


def test_bids_events_are_found_by_their_name(tmp_path):
    paths = []
    for n in (1, 2):
        paths.append(write_edf(tmp_path / f"sub-{n}_task-grip_emg.edf", samples(seed=n)))
        saved(events(), tmp_path, f"sub-{n}_task-grip_events.tsv", sep="\t")
    for label in (None, "trial_type"):
        examples = read_examples(paths, label, **WHOLE)
        assert examples.y.tolist() == LABELS * 2
        assert "by their BIDS name" in said(examples)
    (task,) = split_examples(read_examples(paths[0], **WHOLE), test=paths[1])
    assert task.y.tolist() == LABELS * 2
    (tmp_path / "sub-2_task-grip_events.tsv").unlink()
    with pytest.raises(ValueError, match=r"sub-2_task-grip_emg.edf has none"):
        read_examples(paths, **WHOLE)


def test_a_bids_recordings_own_labels_come_first(tmp_path):
    marks = [(n, 1, label.upper()) for n, label in enumerate(LABELS)]
    path = write_edf(tmp_path / "sub-1_emg.edf", samples(), annotations=marks)
    saved(events(), tmp_path, "sub-1_events.tsv", sep="\t")
    examples = read_examples(path, **WHOLE)
    assert set(examples.y) == {"A", "B"} and "sub-1_events.tsv is not used" in said(examples)


def test_a_model_is_scored_and_tested_on_events(tmp_path, data):
    examples = read_examples(data, events=events(), sampling_rate=100)
    model = fit_model(examples, IEMLClassifier(scale="std"))
    new = saved(samples("bbaa", seed=1), tmp_path, "new.csv")
    assert score_files(model, new, events=events(list("bbaa")))["accuracy"] == 1
    assert score_files(model, new, events=events(list("aabb")))["accuracy"] == 0
    cut = predict_files(model, new, events=events(list("bbaa")), epoch=(0.5, 0.75))
    assert cut["first_row"].tolist() == [51, 151, 251, 351]
    with pytest.raises(ValueError, match=r"`label`.*`events`"):
        score_files(model, new)

    with pytest.raises(ValueError, match="`test_events`"):
        split_examples(examples, test=new)
    (task,) = split_examples(examples, test=new, test_events=events(list("bbaa")))
    assert task.testing[1][::7].tolist() == list("bbaa")
