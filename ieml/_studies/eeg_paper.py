"""The paper's Table 2, and what its own numbers say."""

import numpy as np
import pandas as pd

from ieml._studies.eeg_analysis import N_RESAMPLES, best_mean, central
from ieml.evaluation._statistics import mean_interval, signed_rank_p

PAPER_DATA = "the paper's Table 2 (Shin 2017 A, 26 subjects)"
NAMED_SUBJECTS = ["1", "11", "18", "19", "21", "24", "27", "28"]
# Subject; then mean and spread of the accuracy before, of that after, and of contamination in %.
_TABLE_2 = (
    (1, 0.73, 0.06, 0.97, 0.07, 45.33, 8.22),
    (2, 0.75, 0.0, 0.75, 0.09, 45.33, 15.08),
    (3, 0.5, 0.04, 0.46, 0.04, 24.0, 21.42),
    (4, 0.58, 0.02, 0.48, 0.08, 24.0, 22.86),
    (6, 0.48, 0.08, 0.46, 0.12, 38.67, 19.96),
    (7, 0.52, 0.05, 0.47, 0.41, 57.33, 3.77),
    (8, 0.6, 0.08, 0.5, 0.06, 16.0, 8.64),
    (9, 0.67, 0.09, 0.6, 0.02, 37.33, 19.69),
    (10, 0.62, 0.09, 0.6, 0.15, 28.0, 17.28),
    (11, 0.58, 0.06, 0.69, 0.1, 28.0, 16.33),
    (12, 0.47, 0.05, 0.41, 0.43, 45.33, 17.99),
    (13, 0.55, 0.11, 0.41, 0.29, 46.67, 4.99),
    (14, 0.48, 0.02, 0.2, 0.18, 48.0, 11.31),
    (15, 0.7, 0.11, 0.57, 0.19, 38.67, 16.11),
    (16, 0.75, 0.07, 0.6, 0.09, 24.0, 11.78),
    (17, 0.47, 0.05, 0.48, 0.06, 42.67, 12.36),
    (18, 0.52, 0.09, 0.67, 0.12, 40.0, 17.28),
    (19, 0.78, 0.08, 0.83, 0.06, 2.67, 1.89),
    (20, 0.6, 0.04, 0.51, 0.07, 33.33, 9.98),
    (21, 0.42, 0.06, 0.63, 0.16, 28.0, 16.33),
    (24, 0.47, 0.05, 0.64, 0.08, 32.0, 14.24),
    (25, 0.93, 0.09, 0.91, 0.08, 25.33, 25.37),
    (26, 0.58, 0.06, 0.54, 0.03, 34.67, 10.5),
    (27, 0.75, 0.04, 0.88, 0.1, 41.33, 10.5),
    (28, 0.38, 0.05, 0.53, 0.02, 45.33, 13.2),
    (29, 0.72, 0.02, 0.52, 0.13, 33.33, 24.94),
)


def paper_table() -> pd.DataFrame:
    """Table 2, in the columns of our own version of it."""
    values = [f"{name}{sd}" for name in ("before", "after", "contamination") for sd in ("", " sd")]
    table = pd.DataFrame(_TABLE_2, columns=["subject", *values]).astype({"subject": str})
    table[values[-2:]] /= 100
    return table.assign(gain=(table["after"] - table["before"]).round(2)).set_index("subject")


def reanalysis(table: pd.DataFrame, seed: int = 0) -> pd.DataFrame:
    """Statistics of a table of subjects, with 95% intervals where they have one."""
    gain = table["gain"].dropna().to_numpy()
    # If cleaning did nothing, each gain would as likely have been a loss.
    signs = np.random.default_rng(seed).choice([-1, 1], size=(N_RESAMPLES, len(gain)))
    rows = {
        "accuracy before": mean_interval(table["before"], (0, 1)),
        "accuracy after": mean_interval(table["after"], (0, 1)),
        "gain": mean_interval(gain),
        "subjects up": [(gain > 0).sum()],
        "subjects down": [(gain < 0).sum()],
        "Wilcoxon p": [signed_rank_p(gain)],
        "gain of the best eight": [best_mean(gain)],
        "gain of the worst eight": [-best_mean(-gain)],
        "best eight, with signs drawn at random": central(
            np.array([best_mean(flipped) for flipped in signs * gain])
        ),
    }
    records = [dict(zip(("value", "low", "high"), row, strict=False)) for row in rows.values()]
    return pd.DataFrame(records, index=pd.Index(list(rows), name="statistic"))
