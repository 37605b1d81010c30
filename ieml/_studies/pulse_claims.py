"""The claims of the pulse-feature paper, and the rules that judge them."""

import numpy as np
import pandas as pd

from ieml._studies.claims import Claim, verdict
from ieml._studies.pulse import trial_interval
from ieml.datasets._uci import UCI
from ieml.evaluation._statistics import Estimate, mean_interval

PAPER_SUBJECT, PAPER_NETWORK = "male_2", "5 tanh, cross-entropy"
PAPER_TEST, PAPER_VALIDATED = 29 / 30, 146 / 150
PAPER_OTHERS = (28 / 30, 27 / 30, 28 / 30)
PAPER_FEATURES = {"center", "moment"}
ONE_TRIAL = 1 / 30


def shown_subject(subjects: list[str]) -> int:
    """The position of the subject that the paper shows in detail, or else of the first."""
    return subjects.index(PAPER_SUBJECT) if PAPER_SUBJECT in subjects else 0


def pulse_claims(runs: pd.DataFrame, separation: pd.Series, dataset: str, data: str) -> list[Claim]:
    """Judge the paper by `run_paper_split` and by the shown subject's `explained_variance`."""
    subjects = runs["subject"].unique().tolist()
    subject = subjects[shown_subject(subjects)]
    own = runs[runs["subject"] == subject]
    others = runs[runs["subject"] != subject].groupby("subject")["accuracy"].mean()
    testable = dataset == UCI.name and subject == PAPER_SUBJECT

    def claim(text: str, paper: str, ours: str, rule: str, outcomes: tuple, can: bool) -> Claim:
        reproduced, partly = outcomes
        return Claim(text, paper, ours, data, rule, verdict(reproduced, partly, can))

    near = (
        "Reproduced if the mean over seeds is within 1/30, one test trial, of the paper's figure; "
        "partly if the 95% interval holds that figure."
    )
    test = trial_interval(own["accuracy"].mean(), int(own["n_test"].iloc[0]))
    validated = trial_interval(own["validated"].mean(), int(own["n_train"].iloc[0]))
    rest = mean_interval(others, (0, 1))
    choices = own["network"].value_counts().sort_index()
    n_same = int(choices.get(PAPER_NETWORK, 0))
    ranked = separation.sort_values(ascending=False, kind="stable")
    n_leading = len(PAPER_FEATURES & set(ranked.index[:2]))
    return [
        claim(
            f"The network classifies the test trials of {PAPER_SUBJECT} with one error",
            f"{PAPER_TEST:.4f}",
            f"{test} for {subject}",
            near,
            _closeness(test, PAPER_TEST),
            testable,
        ),
        claim(
            f"Its cross-validated accuracy on the training trials of {PAPER_SUBJECT} is as high",
            f"{PAPER_VALIDATED:.4f}",
            f"{validated} for {subject}",
            near,
            _closeness(validated, PAPER_VALIDATED),
            testable,
        ),
        claim(
            "On average, other subjects have two to three errors in 30 test trials",
            f"{np.mean(PAPER_OTHERS):.4f}, the mean of three unnamed subjects",
            f"{rest} over {len(others)} subjects, from {others.min():.3f} to {others.max():.3f}"
            if len(others)
            else "no other subject",
            near,
            _closeness(rest, float(np.mean(PAPER_OTHERS))),
            testable and len(others) >= len(PAPER_OTHERS),
        ),
        claim(
            "The search picks five tanh units and cross-entropy",
            PAPER_NETWORK,
            f"{n_same} of {len(own)} seeds for {subject}; most often {choices.idxmax()}",
            "Reproduced if no setting is picked by more seeds; partly if any seed picks it.",
            (n_same == choices.max(), n_same > 0),
            testable,
        ),
        claim(
            "The centre of mass and the moment differ most between the classes",
            "judged by eye",
            ", ".join(f"{kind} {share:.2f}" for kind, share in ranked.items()) + f" for {subject}",
            "Reproduced if they lead in the share of training variance between classes, averaged "
            "over channels; partly if one of them is among the first two.",
            (n_leading == 2, n_leading == 1),
            testable,
        ),
    ]


def _closeness(ours: Estimate, paper: float) -> tuple[bool, bool]:
    return round(abs(ours.mean - paper) - ONE_TRIAL, 9) <= 0, ours.low <= paper <= ours.high
