"""The EEG paper's claims, and the rules that judge them."""

import numpy as np
import pandas as pd

from ieml._studies.claims import Claim, verdict
from ieml._studies.eeg_analysis import KEPT_ACCURACY, Persistence, gains, only
from ieml._studies.eeg_paper import NAMED_SUBJECTS, PAPER_DATA, paper_table
from ieml._studies.eeg_rotations import ENVELOPE, FOREST, ONE_CLASS, PLAIN
from ieml._studies.eeg_settings import Settings
from ieml.datasets._shin import SHIN
from ieml.datasets._simulated_eeg import SIMULATED_EEG
from ieml.evaluation._statistics import Estimate, mean_interval

_FEWEST_SUBJECTS = 6  # with fewer, Wilcoxon's test cannot reach p < 0.05
_SAME = 0.05
_REAL = f" Needs real EEG of at least {_FEWEST_SUBJECTS} subjects."


def eeg_claims(settings: Settings, scores: pd.DataFrame, repeats: Persistence) -> list[Claim]:
    """Judge each claim on the scores of `run_rotations`."""
    data = settings.title()
    real = settings.dataset != SIMULATED_EEG.name and len(settings.subjects) >= _FEWEST_SUBJECTS

    def mean(method: str, value: str) -> Estimate:
        return mean_interval(only(scores, method).groupby("subject")[value].mean(), (0, 1))

    def kept(method: str) -> str:
        return f"{mean(method, 'accepted').mean:.0%}"

    def no_difference(claim: str, paper: str, against: str) -> Claim:
        gap = mean_interval(gains(scores, FOREST, against).mean(axis=1))
        covers, narrow = gap.low <= 0 <= gap.high, gap.low >= -_SAME and gap.high <= _SAME
        return Claim(
            claim,
            paper,
            f"difference {gap:+.3f}, keeping {kept(FOREST)} and {kept(against)} of test trials",
            data,
            f"The 95% interval of the paired difference holds 0 and lies within ±{_SAME}; "
            "partly if only one of the two is true." + _REAL,
            verdict(covers and narrow, covers or narrow, real and not np.isnan(gap.low)),
        )

    def level(method: str, contamination: float) -> Claim:
        accuracy, chosen = mean(method, KEPT_ACCURACY), mean(method, "contamination")
        holds = accuracy.low <= 0.6 <= accuracy.high, chosen.low <= contamination <= chosen.high
        return Claim(
            f"{method}: accuracy after cleaning, and best contamination",
            f"0.60 at {contamination:.1%}",
            f"{accuracy:.3f} at {chosen:.1%}, keeping {kept(method)} of test trials",
            data,
            "Both 95% intervals hold the paper's figures; partly if one does. "
            f"Needs {SHIN.title}, since these figures belong to its subjects.",
            verdict(all(holds), any(holds), real and settings.dataset == SHIN.name),
        )

    lasting = repeats.elsewhere.low > 0, repeats.p < 0.05
    dropped = mean_interval(
        1 - only(scores, ENVELOPE).groupby("subject")["accepted"].mean(), (0, 1)
    )
    named = paper_table().loc[NAMED_SUBJECTS, "gain"].mean()
    return [
        no_difference("Cleaning leaves the mean accuracy where it was", "0.60 and 0.60", PLAIN),
        Claim(
            "Cleaning helps particular subjects",
            "+0.149 for 8 of 26, chosen on the same test trials",
            f"{repeats}; keeping {kept(FOREST)} of test trials",
            data,
            "Those who gain on one rotation gain on the others (95% interval above 0), and gains "
            "correlate between rotations (p < 0.05); partly if one of the two is true." + _REAL,
            verdict(all(lasting), any(lasting), real),
        ),
        Claim(
            "The eight named subjects' rows average the stated gain",
            "+0.149",
            f"{named:+.3f}",
            PAPER_DATA,
            "Within 0.01, the rounding of the table. This checks the arithmetic alone.",
            verdict(abs(named - 0.149) <= 0.01),
        ),
        no_difference("The forest and the one-class SVM score alike", "0.60 and 0.60", ONE_CLASS),
        Claim(
            "The elliptic envelope drops most test trials",
            "about 90%",
            f"{dropped:.0%}",
            data,
            "It drops at least 80%; partly if at least half." + _REAL,
            verdict(dropped.mean >= 0.8, dropped.mean >= 0.5, real),
        ),
        level(FOREST, 0.3482),
        level(ONE_CLASS, 0.279),
    ]
