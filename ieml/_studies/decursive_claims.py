"""Verdicts on the claims of the decursive paper."""

import numpy as np
import pandas as pd

from ieml._studies.claims import Claim, verdict
from ieml._studies.decursive import BAND, FLAT, FREE
from ieml.evaluation._statistics import mean_interval


def depth_claims(depths: pd.DataFrame, data: str) -> list[Claim]:
    """Depth 3 against depth 2, and errors on the training matrix."""
    free, band = (depths[depths["method"] == f"{name}, depth 3"] for name in (FREE, BAND))
    gain = mean_interval(free["gain"])
    free_errors, band_errors = (
        mean_interval(1 - part["training_accuracy"], (0, 1)) for part in (free, band)
    )
    return [
        Claim(
            "Depth 3 raises the criterion greatly",
            "A large rise in three strata; no number",
            f"{gain:+.2f} in the strata that needed it; {mean_interval(band['gain']):+.2f} "
            "within a shared band",
            data,
            "With free δ. Reproduced if the gain's interval lies above 0.1; partly if its "
            "mean is above 0.",
            verdict(gain.low > 0.1, gain.mean > 0, testable=not np.isnan(gain.mean)),
        ),
        Claim(
            "The rules make no error on the training matrix",
            "No error in the strata whose criterion reaches 1",
            f"Mean stratum criterion {mean_interval(free['criterion'], (0, 1)):.2f}, yet "
            "the tree errs on "
            f"{free_errors:.1%} of the training rows; on {band_errors:.1%} with a shared band",
            data,
            "With free δ. Reproduced if the tree makes no error; partly if only its "
            "strata, each on "
            "its own two classes, reach a mean criterion of 0.99.",
            verdict(free_errors.mean == 0, free["criterion"].mean() >= 0.99),
        ),
    ]


def tree_claim(growth: pd.DataFrame, data: str) -> Claim:
    """The tree against the flat model, with all classes."""
    full = growth[growth["classes"] == growth["classes"].max()]
    accuracy = full.pivot_table("accuracy", "subject", "method")
    free, band = (mean_interval(100 * (accuracy[name] - accuracy[FLAT])) for name in (FREE, BAND))
    return Claim(
        "The tree beats the flat structure",
        "Stated; not measured",
        f"{free:+.1f} points of held-out accuracy with free δ; {band:+.1f} with a shared band",
        data,
        "Reproduced if the paired interval lies above 0 with free δ; partly if only with a "
        "shared band.",
        verdict(free.low > 0, band.low > 0, testable=len(accuracy) > 1),
    )


def adding_claim(adding: pd.DataFrame, data: str) -> Claim:
    """The cost of one more class."""
    subjects = adding.groupby("subject").mean(numeric_only=True)
    saving = mean_interval(subjects["mlp_operations"] / subjects["operations"], (0, np.inf))
    change = mean_interval(100 * (subjects["accuracy"] - subjects["refit_accuracy"]))
    return Claim(
        "A class is cheap to add",
        "Stated; not measured",
        f"{subjects['strata_trained'].mean():.1f} of {adding['strata'].max()} strata trained; "
        f"{saving:.0f} times fewer operations than an MLP's refit; {change:+.1f} points "
        "against our own refit",
        data,
        "Reproduced if the saving's interval lies above 10 and at most 5 points are lost; "
        "partly if "
        "the mean saving is above 1.",
        verdict(saving.low > 10 and change.mean > -5, saving.mean > 1),
    )


def decision_claims(work: pd.DataFrame, data: str) -> list[Claim]:
    """The cost of a decision, and its growth with the dimension. Counts have no interval."""
    counts = work.pivot_table("operations", "features", "method")
    ours = counts["Decursive IEML"]
    svm, mlp = (counts[name].iloc[-1] / ours.iloc[-1] for name in ("SVM", "MLP"))
    growth, widening = ours.iloc[-1] / ours.iloc[0], ours.index[-1] / ours.index[0]
    return [
        Claim(
            "Decisions are fast",
            "Stated; not measured",
            f"{svm:.0f} times fewer operations than an SVM, and {mlp:.0f} times fewer than an MLP",
            data,
            "Reproduced if both savings exceed 5; partly if both exceed 1.",
            verdict(min(svm, mlp) > 5, min(svm, mlp) > 1),
        ),
        Claim(
            "Decision time hardly depends on the dimension",
            "Stated; not measured",
            f"{growth:.1f} times the operations for {widening:.0f} times the features",
            data,
            "Reproduced if the work grows less than 1.5 times; partly if less than half as "
            "fast as the features.",
            verdict(growth < 1.5, growth < widening / 2),
        ),
    ]
