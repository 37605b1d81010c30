"""Figures of the EEG study."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from ieml._studies.eeg_analysis import KEPT_ACCURACY, Persistence, only
from ieml._studies.eeg_detectors import Regions
from ieml._studies.eeg_rotations import DETECTORS, FOREST, NESTED
from ieml._studies.plots._scores import plot_scores
from ieml._studies.plots._style import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    VERMILION,
    add_legend,
    method_style,
    new_figure,
)
from ieml.evaluation._statistics import summarize

_HAND_COLORS = (BLUE, VERMILION)
# Smoothed edges would make the pictures much larger as files.
_BAND: dict[str, Any] = {"alpha": 0.13, "lw": 0, "antialiased": False}
_HELD_OUT = "Held-out recording"
_LABELS = {KEPT_ACCURACY: "Accuracy on kept trials (share)", "accepted": "Test trials kept (share)"}


def plot_known_answer(counts: pd.DataFrame, chance: float) -> Figure:
    """The share of each kind of simulated trial that each detector flags."""
    kinds = list(counts.groupby("kind", sort=False))
    figure, axes = new_figure(len(kinds), height=2.7, sharey=True)
    for ax, (kind, part) in zip(axes, kinds, strict=True):
        bars = ax.barh(part["method"], part["share"], color=BLUE, height=0.6)
        labels = ax.bar_label(bars, part["flagged"].tolist(), padding=3)
        for label in labels:
            label.set_bbox({"facecolor": "white", "edgecolor": "none", "pad": 0.5})
        ax.axvline(chance, color=VERMILION, ls="--", label=f"Flagging {chance:.0%} at random")
        title = f"{str(kind).capitalize()} ({part['trials'].iloc[0]} trials)"
        ax.set(title=title, xlabel="Flagged (share)", xlim=(0, 1.12))
    axes[0].invert_yaxis()
    add_legend(figure)
    return figure


def plot_time_courses(
    courses: pd.DataFrame, reference: Sequence[float], task: Sequence[float]
) -> Figure:
    """Mean ERD of each hand with its standard error over subjects, by hemisphere."""
    panels = list(courses.groupby("side"))
    figure, axes = new_figure(len(panels), height=2.7, sharey=True)
    for ax, (side, part) in zip(axes, panels, strict=True):
        for color, (hand, rows) in zip(_HAND_COLORS, part.groupby("hand"), strict=True):
            mean, error = rows.groupby("time")["erd"].mean(), rows.groupby("time")["erd"].sem()
            ax.plot(mean, color=color, lw=1.2, label=str(hand).capitalize())
            ax.fill_between(mean.index, mean - error, mean + error, color=color, **_BAND)
        ax.axvspan(*reference, ymax=0.04, color=GREY, lw=0, label="Reference window")
        ax.axvspan(*task, ymax=0.04, color=GREEN, lw=0, label="Task window")
        ax.axhline(0, color=GREY, lw=0.6)
        ax.set(title=side, xlabel="Time from the task's onset (s)")
    axes[0].set_ylabel("8–12 Hz change (%)")
    add_legend(figure)
    return figure


def plot_regions(regions: Regions) -> Figure:
    """Each hand's training trials in its forest's region, and the test trials in both regions."""
    hands = np.unique(regions.labels)
    figure, axes = new_figure(3, height=3.4, sharex=True, sharey=True)
    for c, (hand, color) in enumerate(zip(hands, _HAND_COLORS, strict=True)):
        for ax, side in ((axes[c], ~regions.test), (axes[2], regions.test)):
            inside = regions.inside[:, :, c].astype(float)
            ax.contourf(regions.xs, regions.ys, inside, [0.5, 1.5], colors=[color], alpha=0.18)
            own = side & (regions.labels == hand)
            ax.plot(*regions.points[own & regions.kept].T, "o", color=color, ms=4)
            ax.plot(*regions.points[own & ~regions.kept].T, "x", color=color, ms=6)
        axes[c].set_title(f"Training trials, {hand}")
    axes[2].set_title("Test trials, both hands")
    for ax in axes:
        ax.set_xlabel(f"{regions.names[0]}, 8–12 Hz change (%)")
    axes[0].set_ylabel(f"{regions.names[1]}, 8–12 Hz change (%)")
    axes[0].plot([], [], "o", color=GREY, ms=4, label="Kept")
    axes[0].plot([], [], "x", color=GREY, label="Dropped")
    axes[0].fill_between([], [], color=GREY, alpha=0.25, lw=0, label="Passed by a hand's forest")
    add_legend(figure)
    return figure


def plot_gains(table: pd.DataFrame) -> Figure:
    """Each subject's change of accuracy, over the share of test trials kept where it is known."""
    table = table.sort_values("gain", ascending=False, kind="stable")
    has_kept = "test kept" in table
    options: dict[str, Any] = {"height": 2.2, "height_ratios": [2, 1]} if has_kept else {}
    figure, axes = new_figure(1 + has_kept, 1, sharex=True, **options)
    places = np.arange(len(table))
    axes[0].bar(places, 100 * table["gain"], color=np.where(table["gain"] > 0, BLUE, VERMILION))
    axes[0].axhline(0, color=BLACK, lw=0.6)
    axes[0].axhline(100 * table["gain"].mean(), color=BLACK, ls="--", label="Mean over subjects")
    axes[0].set_ylabel("Change of accuracy (points)")
    for place in places[table["gain"].isna()]:
        axes[0].text(place, 0, " missing", rotation=90, ha="center", va="bottom", color=GREY)
    if has_kept:
        axes[1].bar(places, table["test kept"], color=GREY)
        axes[1].set(ylabel="Test trials\nkept (share)", ylim=(0, 1))
    axes[-1].set_xticks(places, table.index, rotation=90 if len(table) > 30 else 0)
    axes[-1].set_xlabel("Subject")
    add_legend(figure)
    return figure


def _draw_mean(ax: Any, curves: pd.DataFrame, value: str, color: str, **line: Any) -> None:
    part = summarize(curves, ["contamination"], value).sort_values("contamination")
    percent = 100 * part["contamination"]
    ax.plot(percent, part[value], color=color, ms=3.5, **line)
    if line["label"] in (FOREST, _HELD_OUT):  # one band shows the noise; more would blur together
        ax.fill_between(percent, part["low"], part["high"], color=color, **_BAND)
    ax.set_xlabel("Contamination (%)")


def plot_contamination(curves: pd.DataFrame) -> Figure:
    """Each detector's test accuracy, and the share of test trials kept, against contamination."""
    figure, axes = new_figure(2, height=3.1)
    for ax, (value, label) in zip(axes, _LABELS.items(), strict=True):
        for method in DETECTORS:
            _draw_mean(ax, only(curves, method), value, label=method, **method_style(method))
        ax.set_ylabel(label)
    axes[1].set_ylim(0, 1.03)
    add_legend(figure)
    return figure


def plot_optimism(curves: pd.DataFrame) -> Figure:
    """The forest's two cross-validated accuracies beside its test accuracy."""
    figure, axes = new_figure(2, height=3.1)
    forest, nested = only(curves, FOREST), only(curves, NESTED)
    _draw_mean(axes[0], forest, "cv_accuracy", VERMILION, ls="--", label="Clean, then validate")
    _draw_mean(axes[0], nested, "cv_accuracy", BLUE, ls=":", label="Clean inside each fold")
    for ax, (value, label) in zip(axes, _LABELS.items(), strict=True):
        _draw_mean(ax, forest, value, label=_HELD_OUT, **method_style(FOREST))
        ax.set_ylabel(label)
    axes[1].set_ylim(0, 1.03)
    add_legend(figure)
    return figure


def plot_methods(scores: pd.DataFrame, methods: Sequence[str]) -> Figure:
    """Accuracy on the kept test trials, beside the share kept."""
    return plot_scores(only(scores, *methods), list(_LABELS), labels=_LABELS)


def plot_selection(best: float, by_chance: NDArray, repeats: Persistence) -> Figure:
    """The best subjects' gain against random dropping, and one rotation's against the others'."""
    figure, (left, right) = new_figure(2, height=3.5)
    drawn = 100 * by_chance[~np.isnan(by_chance)]
    left.hist(drawn, bins=15, color=GREY, alpha=0.6, label="Dropping at random")
    left.axvline(100 * best, color=method_style(FOREST)["color"], lw=2, label=FOREST)
    left.set(xlabel="Gain of the best subjects (points)", ylabel="Draws (count)")
    left.yaxis.set_major_locator(MaxNLocator(integer=True))
    gains = 100 * repeats.pairs[["gain", "gain elsewhere"]].to_numpy().T
    right.plot(*gains, "o", color=BLUE, alpha=0.6, ms=4, label="One rotation of one subject")
    right.axhline(0, color=GREY, lw=0.6)
    right.axvline(0, color=GREY, lw=0.6)
    right.set(xlabel="Gain on one rotation (points)", ylabel="Gain on the others (points)")
    add_legend(figure)
    return figure
