"""Figures of the comparison between IEML and the baselines."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ieml._studies.plots._scores import plot_scores
from ieml._studies.plots._style import GREY, method_style, new_figure


def plot_differences(paired: pd.DataFrame, method: str) -> Figure:
    """Paired differences in accuracy with their intervals, a panel for each data set."""
    parts = list(paired.groupby("dataset", sort=False))
    figure, axes = new_figure(len(parts), height=2.3, sharey=True)
    for ax, (dataset, part) in zip(axes, parts, strict=True):
        ax.axvline(0, color=GREY, linewidth=1)
        for row, test in enumerate(part.itertuples()):
            margin = np.nan_to_num(100 * (test.high - test.difference))
            ax.errorbar(
                100 * test.difference, row, xerr=margin, capsize=3, **method_style(test.against)
            )
        ax.set_yticks(range(len(part)), [f"against {name}" for name in part["against"]])
        ax.set(title=dataset, xlabel=f"{method}'s lead (points)", ylim=(len(part) - 0.5, -0.5))
    return figure


def plot_headline(scores: pd.DataFrame, unknown: pd.DataFrame) -> Figure:
    """Accuracy above the AUROC for an untrained gesture, a column for each data set."""
    keys = ["dataset", "subject", "method"]
    auroc = unknown.groupby(keys, sort=False)["auroc"].mean().reset_index()
    labels = {"accuracy": "Held-out accuracy (share)", "auroc": "Untrained gesture (AUROC)"}
    return plot_scores(scores.merge(auroc, on=keys), list(labels), panel="dataset", labels=labels)
