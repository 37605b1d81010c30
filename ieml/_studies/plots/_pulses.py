"""Figures of pulses, of the features made from them, and of the network's answers."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ieml._studies.plots._scores import plot_scores
from ieml._studies.plots._style import (
    BLACK,
    BLUE,
    GREY,
    PALETTE,
    VERMILION,
    add_legend,
    method_style,
    new_figure,
)
from ieml.datasets._recordings import Recordings
from ieml.signals._pulse import KINDS, PulseFeatures


def plot_pulses(signal: NDArray, sampling_rate: float, unit: str, n_samples: int = 60) -> Figure:
    """A stretch from the middle of one channel, with its crossings and each pulse's amplitude."""
    first = max(len(signal) - n_samples, 0) // 2
    x = signal[first : first + n_samples]
    time = 1000 * np.arange(len(x)) / sampling_rate
    crossings = np.flatnonzero(np.sign(x[:-1]) * np.sign(x[1:]) <= 0)
    amplitudes = PulseFeatures(sampling_rate).pulses(x)[1]
    figure, (ax,) = new_figure()
    ax.axhline(0, color=GREY, linewidth=0.6)
    ax.plot(time, x, ".-", color=BLUE, linewidth=0.8, markersize=4, label="Signal")
    ax.plot(time[crossings], x[crossings], "o", color=BLACK, fillstyle="none", label="Crossing")
    if len(amplitudes):
        edges = time[crossings]
        ax.stairs(amplitudes, edges, fill=True, color=VERMILION, alpha=0.2, label="Pulse amplitude")
    ax.set(xlabel="Time (ms)", ylabel=f"Signal ({unit})")
    add_legend(figure)
    return figure


def plot_pulse_histograms(trials: Recordings, channel: int = 0) -> Figure:
    """For each class's first trial, the pulses' summed amplitude by frequency, and its centre."""
    classes, firsts = np.unique(trials.labels, return_index=True)
    features, rate = PulseFeatures(trials.sampling_rate), trials.sampling_rate
    # Widths are whole samples, so the frequencies are rate / 2, rate / 4, ...: one in mid-bin.
    edges = (np.arange(32) - 0.5).clip(0) * rate / 60
    figure, axes = new_figure(len(classes), 3, height=2.2, sharex=True)
    for index, (ax, label, first) in enumerate(zip(axes, classes, firsts, strict=True)):
        frequencies, amplitudes = features.pulses(trials.signals[first][channel])
        ax.hist(frequencies, edges, weights=amplitudes, color=BLUE, label="Pulses")
        title = f"{label}: no pulse"
        if amplitudes.any():
            center = np.average(frequencies, weights=amplitudes)
            ax.axvline(center, color=VERMILION, linestyle="--", label="Centre of mass")
            title = f"{label}: {center:.0f} Hz"
        ax.set(title=title, xlabel="Pulse frequency (Hz)")
        if index % 3 == 0:
            ax.set_ylabel(f"Mass ({trials.unit})")
    add_legend(figure)
    return figure


def plot_feature_trends(table: pd.DataFrame, trials: Recordings, n_channels: int = 2) -> Figure:
    """Each kind of feature over the trials, class after class, for the first channels."""
    order = np.lexsort((trials.groups, trials.labels))
    held_out, position = trials.held_out[order], np.arange(len(order))
    titles = (
        "Centre (Hz)",
        f"Mass ({trials.unit})",
        f"Moment ({trials.unit} Hz)",
        "Crossings (count)",
    )
    figure, axes = new_figure(len(KINDS), 1, height=1.55, sharex=True)
    for ax, kind, title in zip(axes, KINDS, titles, strict=True):
        for channel, color in zip(trials.channel_names[:n_channels], PALETTE, strict=False):
            values = table[f"{channel}_{kind}"].to_numpy()[order]
            for rows, fill, side in ((~held_out, "full", "training"), (held_out, "none", "test")):
                style = {"color": color, "fillstyle": fill, "markersize": 3.5}
                ax.plot(position[rows], values[rows], "o", label=f"{channel}, {side}", **style)
        ax.set_ylabel(title)
        _mark_classes(ax, trials.labels[order])
    axes[-1].set_xlabel(f"Trials of each class, by {trials.group_unit}")
    add_legend(figure)
    return figure


def plot_predictions(true: NDArray, predicted: NDArray) -> Figure:
    """The true and the predicted class of every test trial."""
    classes, order = np.union1d(true, predicted), np.argsort(true, kind="stable")
    true, predicted = (np.searchsorted(classes, labels[order]) for labels in (true, predicted))
    position, wrong = np.arange(1, len(true) + 1), true != predicted
    figure, (ax,) = new_figure()
    ax.plot(position, true, "o", color=GREY, fillstyle="none", markersize=10, label="True")
    ax.plot(position[~wrong], predicted[~wrong], ".", color=BLUE, label="Predicted, right")
    ax.plot(position[wrong], predicted[wrong], "X", color=VERMILION, label="Predicted, wrong")
    ax.set_yticks(range(len(classes)), [str(label) for label in classes])
    ax.set(xlabel="Test trial (number)", ylabel="Class")
    add_legend(figure)
    return figure


def plot_subject_scores(table: pd.DataFrame, published: Mapping[str, float]) -> Figure:
    """Each subject's test accuracy with both of its intervals, beside the published figures."""
    style, rows = method_style("MLP"), np.arange(len(table))
    figure, (ax,) = new_figure(height=1.6 + 0.4 * len(table))
    for source, width, alpha in (("trials", 1.5, 1.0), ("seeds", 9, 0.45)):
        ends = table[f"{source}_low"], table[f"{source}_high"]
        label = f"95% interval over {source}"
        ax.hlines(rows, *ends, color=style["color"], linewidth=width, alpha=alpha, label=label)
    mean = {"markeredgecolor": BLACK, "markersize": 8, "label": "Mean over seeds"}
    ax.plot(table["accuracy"], rows, linestyle="", **style, **mean)
    paper = table["subject"].map(published)
    if paper.notna().any():
        ax.plot(paper, rows, "|", color=BLACK, markersize=20, markeredgewidth=2, label="Paper")
    ax.set_yticks(rows, table["subject"])
    ax.set(xlabel="Test accuracy (share)", ylabel="Subject", ylim=(len(table) - 0.5, -0.5))
    add_legend(figure)
    return figure


def plot_feature_sets(scores: pd.DataFrame) -> Figure:
    """`plot_scores` with a column for each set of features, all on one scale."""
    figure = plot_scores(scores, panel="features")
    for value, row in zip(
        ("accuracy", "accepted"), np.split(np.array(figure.axes), 2), strict=True
    ):
        lowest = scores.groupby(["features", "method", "subject"])[value].mean().min()
        for ax in row:
            ax.set_xlim(lowest - 0.05, 1.03)
    return figure


def _mark_classes(ax: Any, labels: NDArray) -> None:
    classes, starts, counts = np.unique(labels, return_index=True, return_counts=True)
    for start in starts[1:]:
        ax.axvline(start - 0.5, color=GREY, linewidth=0.5)
    ax.set_xticks(starts + (counts - 1) / 2, [str(label) for label in classes])
    ax.set_xlim(-1, len(labels))
