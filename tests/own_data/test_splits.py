from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from ieml.evaluation._splits import grouped_folds
from ieml.own_data import read_examples, split_examples
from tests.own_data.files import CLASSES, feature_table, recording, saved


def split(table, folder, group=None, max_rows=2000, **options):
    """Folds whose X holds each example's first row in the file."""
    examples, notes = read_examples(saved(table, folder), "gesture", group=group, **options), []
    examples = replace(examples, X=examples.starts[:, None])
    folds = split_examples(examples, max_rows=max_rows, tell=notes.append)
    return [replace(fold, X=fold.X[:, 0]) for fold in folds], " ".join(notes)


def test_a_group_column_is_held_out_whole(tmp_path):
    table = feature_table()
    folds, said = split(table, tmp_path, "trial")
    held_out = [set(table["trial"][fold.testing[0]]) for fold in folds]
    assert sorted(map(list, held_out)) == [[0], [1], [2], [3]]
    assert all(len(fold.training[0]) == 45 for fold in folds)
    assert "group column 'trial'" in said


def test_without_one_runs_are_held_out_whole(tmp_path):
    folds, said = split(feature_table(), tmp_path)
    assert all(not set(f.training[0] // 5) & set(f.testing[0] // 5) for f in folds)
    assert "runs of the label" in said


def test_a_sorted_table_is_cut_into_consecutive_blocks(tmp_path):
    folds, said = split(feature_table(rounds=1, rows=20), tmp_path)
    assert sorted(np.concatenate([fold.testing[0] for fold in folds])) == list(range(60))
    assert all(len(set(fold.testing[0] // 4)) == 3 for fold in folds)
    assert "one run each" in said and "too high" in said


def test_a_shuffled_table_is_split_with_a_warning(tmp_path):
    folds, said = split(feature_table(rows=20).sample(frac=1, random_state=0), tmp_path)
    assert [set(fold.testing[1]) for fold in folds] == [set(CLASSES)] * 5
    assert "shuffled" in said


@pytest.mark.parametrize("step", [0.02, 0.1, 0.3])
@pytest.mark.parametrize("rounds", [1, 2, 3, 4])
def test_no_sample_is_on_both_sides_of_a_fold_or_of_its_tuning(tmp_path, rounds, step):
    folds, _ = split(
        recording(rounds, 300), tmp_path, sampling_rate=100, window_seconds=0.3, step_seconds=step
    )
    for fold in folds:
        starts, y, groups = fold.training
        assert np.abs(starts[:, None] - fold.testing[0]).min() >= 30
        for train, test in grouped_folds(y, groups, 3):
            assert np.abs(starts[train, None] - starts[test]).min() >= 30


def test_only_the_training_parts_are_subsampled(tmp_path):
    folds, said = split(feature_table(rows=100), tmp_path, max_rows=150)
    assert [(len(f.training[0]), len(f.testing[0])) for f in folds] == [(150, 300)] * 4
    assert "`max_rows`" in said


@pytest.mark.parametrize(("rows", "group"), [(3, None), (10, "trial")])
def test_a_class_too_small_to_split_is_named(tmp_path, rows, group):
    table = feature_table()
    table = pd.concat([table, table[:1].assign(gesture="rare").loc[[0] * rows]])
    with pytest.raises(ValueError, match="too small to split: 'rare'"):
        split(table, tmp_path, group)
