import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from ieml.evaluation import paired_differences, score_table
from ieml.evaluation._statistics import holm, mean_interval, signed_rank_p


def test_holm():
    assert_allclose(holm([0.04, 0.01, 0.03, 0.6]), [0.09, 0.04, 0.09, 0.6])
    assert_allclose(holm([0.04, np.nan, 0.01]), [0.04, np.nan, 0.02])


def test_missing_values_are_left_out_and_one_value_has_no_interval():
    assert f"{mean_interval([0.5, np.nan]):.1f}" == "0.5"
    assert f"{mean_interval([np.nan])}" == "missing"
    assert signed_rank_p([0, 0.3 - (0.1 + 0.2)]) == 1


def test_paired_differences_take_the_subject_as_the_unit():
    ours, theirs = np.array([0.9, 0.8, 0.7, 0.95, 0.6]), np.array([0.89, 0.7, 0.65, 0.8, 0.58])
    scores = pd.DataFrame(
        {"dataset": "d", "subject": subject, "method": method, "accuracy": value + shift}
        for method, values in [("ours", ours), ("theirs", theirs), ("twin", theirs)]
        for subject, value in enumerate(values)
        for shift in (-0.01, 0.01)
    )
    row = paired_differences(scores, "ours").iloc[0]
    assert (row["against"], row["subjects"]) == ("theirs", 5)
    assert_allclose([row["low"], row["high"]], stats.ttest_rel(ours, theirs).confidence_interval())
    assert (row["p"], row["p_holm"]) == (pytest.approx(1 / 16), pytest.approx(1 / 8))
    with pytest.raises(ValueError, match="absent"):
        paired_differences(scores, "absent")


def test_one_subject_gives_a_warning_and_no_p():
    scores = pd.DataFrame(
        {"dataset": "d", "subject": "all", "split": fold, "method": method, "accuracy": accuracy}
        for method, accuracy in [("ours", 0.9), ("theirs", 0.81)]
        for fold in range(5)
    )
    with pytest.warns(UserWarning, match="one subject gives no interval and no p"):
        row = paired_differences(scores, "ours").iloc[0]
    assert row["difference"] == pytest.approx(0.09)
    assert row[["low", "high", "p", "p_holm"]].isna().all()


def test_a_subject_with_more_splits_weighs_no_more():
    scores = pd.DataFrame({"method": "m", "subject": [1, 1, 1, 2], "auroc": [0.5, 0.6, 0.7, 1.0]})
    table = score_table(scores, values="auroc")
    assert table.to_numpy().tolist() == [["m", pytest.approx(0.8), 0, 1]]
