"""Tables and tests of the EEG study. Rotations share trials, so the subject is the unit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ieml._studies.eeg_rotations import (
    BASELINES,
    CONTROLS,
    CSP_LDA,
    DETECTORS,
    FOREST,
    NESTED,
    ONE_CLASS,
    PLAIN,
    POTATO_CSP,
    RANDOM,
    UNSURE,
)
from ieml.evaluation._statistics import Estimate, holm, mean_interval, signed_rank_p

KEPT_ACCURACY = "accuracy_accepted"
BEST_SHARE = 8 / 26  # the paper's eight subjects
N_RESAMPLES = 2000
_PAIRS = (
    *((method, PLAIN) for method in (*DETECTORS, *CONTROLS, *BASELINES)),
    *((FOREST, other) for other in (ONE_CLASS, RANDOM, UNSURE, CSP_LDA)),
    (POTATO_CSP, CSP_LDA),
)


def only(scores: pd.DataFrame, *methods: str) -> pd.DataFrame:
    """The rows of some methods, in the order given."""
    return pd.concat([scores[scores["method"] == method] for method in methods])


def method_table(scores: pd.DataFrame, methods: Sequence[str]) -> pd.DataFrame:
    """Means over subjects. ``sd`` is the mean spread of a subject's rotations, as in the paper."""
    rows = []
    for method in methods:
        part = only(scores, method)
        by_subject = part.drop(columns="method").groupby("subject")
        means, spreads = by_subject.mean(), by_subject.std(ddof=0).mean()
        accuracy = mean_interval(means[KEPT_ACCURACY], (0, 1))
        rows.append(
            {
                "method": method,
                "accuracy on kept": accuracy.mean,
                "low": accuracy.low,
                "high": accuracy.high,
                "sd": spreads[KEPT_ACCURACY],
                "test kept": means["accepted"].mean(),
                "training kept": means["training_kept"].mean(),
                "contamination": means["contamination"].mean(),
                "contamination sd": spreads["contamination"],
                "missing rotations": int(part[KEPT_ACCURACY].isna().sum()),
            }
        )
    return pd.DataFrame(rows).set_index("method")


def gains(scores: pd.DataFrame, method: str = FOREST, against: str = PLAIN) -> pd.DataFrame:
    """Differences of accuracy on the kept trials, (subject, rotation); NaN if either kept none."""
    paired = scores.pivot(index=["subject", "rotation"], columns="method", values=KEPT_ACCURACY)
    table = (paired[method] - paired[against]).round(12).unstack()
    return table.reindex(scores["subject"].unique())


def subject_table(scores: pd.DataFrame) -> pd.DataFrame:
    """The paper's Table 2, with the share of test trials that the forest kept."""
    before, after = (only(scores, m).groupby("subject", sort=False) for m in (PLAIN, FOREST))
    return pd.DataFrame(
        {
            "before": before["accuracy"].mean(),
            "before sd": before["accuracy"].std(ddof=0),
            "after": after[KEPT_ACCURACY].mean(),
            "after sd": after[KEPT_ACCURACY].std(ddof=0),
            "test kept": after["accepted"].mean(),
            "gain": gains(scores).mean(axis=1),
            "contamination": after["contamination"].mean(),
            "contamination sd": after["contamination"].std(ddof=0),
            "missing rotations": after.size() - after[KEPT_ACCURACY].count(),
        }
    )


def paired_tests(scores: pd.DataFrame) -> pd.DataFrame:
    """Differences paired by rotation, averaged by subject, with Wilcoxon's and Holm's p."""
    kept = scores.groupby("method")["accepted"].mean()
    rows = []
    for method, against in _PAIRS:
        gain = gains(scores, method, against).mean(axis=1).dropna()
        shares = kept[method], kept[against]
        rows.append(
            (method, against, *shares, len(gain), *mean_interval(gain), signed_rank_p(gain))
        )
    columns = ["method", "against", "kept", "kept against", "subjects", "difference", "low", "high"]
    table = pd.DataFrame(rows, columns=[*columns, "p"]).set_index(["method", "against"])
    return table.assign(p_holm=holm(table["p"]))


def optimism_table(scores: pd.DataFrame) -> pd.DataFrame:
    """What cross-validation promised at the chosen contamination, beside what the test gave."""
    rows = []
    for method in (FOREST, NESTED):
        part = only(scores, method).drop(columns="method")
        means = part.dropna(subset=KEPT_ACCURACY).groupby("subject").mean()
        excess = mean_interval(means["cv_accuracy"] - means[KEPT_ACCURACY])
        promised, got = means[["cv_accuracy", KEPT_ACCURACY]].mean()
        rows.append((method, promised, got, part["accepted"].mean(), *excess))
    columns = ["method", "cross-validated", "test", "test kept", "excess", "low", "high"]
    return pd.DataFrame(rows, columns=columns).set_index("method")


def best_mean(subject_gains: NDArray) -> float:
    """The mean gain of the subjects who gained most, in the paper's proportion."""
    ranked = np.sort(subject_gains[~np.isnan(subject_gains)])
    return (
        float(ranked[-max(1, round(BEST_SHARE * len(ranked))) :].mean()) if len(ranked) else np.nan
    )


def best_by_chance(scores: pd.DataFrame, draws: pd.DataFrame) -> NDArray:
    """`best_mean` in each draw of the random control."""
    before = only(scores, PLAIN).set_index(["subject", "rotation"])["accuracy"]
    after = draws.pivot(index=["subject", "rotation"], columns="draw", values=KEPT_ACCURACY)
    by_subject = after.sub(before, axis=0).groupby("subject").mean()
    return np.array([best_mean(draw) for draw in by_subject.to_numpy().T])


def central(values: NDArray, middle: float | None = None) -> Estimate:
    """The central 95% of resampled values, around ``middle`` or else their mean."""
    present = values[~np.isnan(values)]
    if not len(present):
        return Estimate(np.nan, np.nan, np.nan)
    low, high = np.quantile(present, [0.025, 0.975])
    return Estimate(float(present.mean() if middle is None else middle), float(low), float(high))


class Persistence(NamedTuple):
    """Whether gains repeat. ``pairs`` sets each rotation's gain beside that of the other ones."""

    pairs: pd.DataFrame
    where_chosen: float
    elsewhere: Estimate
    correlation: float
    p: float

    def __str__(self) -> str:
        if np.isnan(self.where_chosen):
            text = "no subject gains on any rotation"
        else:
            text = (
                f"subjects who gain on a rotation (by {self.where_chosen:.3f} on average) "
                f"change by {self.elsewhere:+.3f} on their others"
            )
        if np.isnan(self.correlation):
            return text
        return f"{text}; r = {self.correlation:.2f}, one-sided p = {self.p:.2f}"


def persistence(gain: pd.DataFrame, seed: int = 0) -> Persistence:
    """Choose the subjects who gain on one rotation, and look at their other rotations.

    The interval is a bootstrap over subjects. ``p`` is one-sided, for the correlation between the
    two gains, from shuffling the subjects within each rotation.
    """
    rng = np.random.default_rng(seed)
    own = gain.to_numpy()
    others = _other_rotations(own)
    pairs = pd.DataFrame(
        {
            "subject": np.repeat(gain.index, own.shape[1]),
            "rotation": np.tile(gain.columns, len(own)),
            "gain": own.ravel(),
            "gain elsewhere": others.ravel(),
        }
    ).dropna()
    chosen = (own > 0) & ~np.isnan(others)
    totals, counts = np.where(chosen, others, 0).sum(axis=1), chosen.sum(axis=1)
    resampled = rng.integers(len(own), size=(N_RESAMPLES, len(own)))
    with np.errstate(invalid="ignore"):  # with nobody chosen, there is no mean
        means = totals[resampled].sum(axis=1) / counts[resampled].sum(axis=1)
        elsewhere = central(means, totals.sum() / counts.sum())
        where_chosen = own[chosen].sum() / counts.sum()

    correlation = _correlation(own)
    shuffled = np.array([_correlation(rng.permuted(own, axis=0)) for _ in range(N_RESAMPLES)])
    p = (1 + int((shuffled >= correlation - 1e-12).sum())) / (1 + N_RESAMPLES)
    p = np.nan if np.isnan(correlation) else p
    return Persistence(pairs, float(where_chosen), elsewhere, correlation, p)


def _other_rotations(gain: NDArray) -> NDArray:
    present, filled = ~np.isnan(gain), np.nan_to_num(gain)
    counts = present.sum(axis=1, keepdims=True) - present
    return (filled.sum(axis=1, keepdims=True) - filled) / np.where(counts > 0, counts, np.nan)


def _correlation(gain: NDArray) -> float:
    both = np.stack([gain.ravel(), _other_rotations(gain).ravel()])
    both = both[:, ~np.isnan(both).any(axis=0)]
    if both.shape[1] < 3 or not np.ptp(both, axis=1).all():
        return np.nan
    return float(np.corrcoef(both)[0, 1])
