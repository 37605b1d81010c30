"""Figures of scores: methods side by side, curves with intervals, confusion matrices."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike
from sklearn.metrics import confusion_matrix

from ieml._studies.plots._style import GREY, add_legend, method_style, new_figure
from ieml.evaluation._statistics import summarize

_LABELS = {"accuracy": "Held-out accuracy (share)", "accepted": "Accepted (share)"}
_LINES = ("-", "--", ":", "-.")


def plot_scores(
    scores: pd.DataFrame,
    values: Sequence[str] = ("accuracy", "accepted"),
    panel: str | None = None,
    unit: str = "subject",
    labels: Mapping[str, str] = _LABELS,
) -> Figure:
    """A row for each method: a dot for each ``unit``, and their mean. A panel for each value."""
    methods = list(dict.fromkeys(scores["method"]))
    parts: list[Any] = list(scores.groupby(panel, sort=False)) if panel else [("", scores)]
    figure, axes = new_figure(
        len(parts) * len(values),
        len(parts) if len(parts) > 1 else len(values),
        height=1.2 + 0.3 * len(methods),
        sharey=True,
    )
    # Wide gaps keep each column of means beside its own panel.
    figure.set_layout_engine("constrained", wspace=0.12, hspace=0.08)
    panels: list[Any] = [(value, *part) for value in values for part in parts]
    for ax, (value, title, part) in zip(axes, panels, strict=True):
        for row, method in enumerate(methods):
            points = part[part["method"] == method].groupby(unit)[value].mean().dropna()
            if points.empty:
                continue
            style = method_style(method)
            ax.plot(points, np.full(len(points), row), ".", color=style["color"], alpha=0.45)
            ax.plot(points.mean(), row, markersize=8, markeredgecolor="white", **style)
            ax.text(
                1.03, row, f"{points.mean():.3f}", va="center", transform=ax.get_yaxis_transform()
            )
        ax.set_yticks(range(len(methods)), methods)
        ax.set(xlabel=labels[value], title=title, ylim=(len(methods) - 0.5, -0.5))
        low = min(np.nan_to_num(scores[value].min()), 0.96)
        high = min(max(np.nan_to_num(scores[value].max()), low + 0.04), 1)
        ax.set_xlim(low - (high - low) / 12, high + (high - low) / 12)
        ticks = np.array(MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, high))
        ax.set_xticks(
            ticks[(ticks >= max(ax.get_xlim()[0], 0)) & (ticks <= min(ax.get_xlim()[1], 1.0001))]
        )
        ax.grid(axis="y", color="#e8e8e8")
    axes[0].plot([], [], ".", color=GREY, label=f"One {unit}")
    axes[0].plot([], [], "o", color=GREY, markersize=8, label="Mean")
    add_legend(figure)
    return figure


def draw_curves(ax: Any, scores: pd.DataFrame, x: str, y: str, band: bool = True) -> None:
    """Draw each method's mean over subjects of a share, and its 95% interval."""
    variants: dict[str, int] = {}
    for method, part in summarize(scores, ["method", x], y).groupby("method", sort=False):
        style, part = method_style(str(method)), part.sort_values(x)
        variants[style["color"]] = variant = variants.get(style["color"], -1) + 1
        line = _LINES[variant % len(_LINES)]
        ax.plot(part[x], part[y], linestyle=line, markersize=4, label=method, **style)
        if band:
            ax.fill_between(
                part[x], part["low"], part["high"], color=style["color"], alpha=0.1, lw=0
            )
    if pd.api.types.is_integer_dtype(scores[x]):
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))


def plot_curves(
    scores: pd.DataFrame,
    x: str,
    xlabel: str,
    y: str = "accuracy",
    ylabel: str | None = None,
    panel: str = "dataset",
    band: bool = True,
) -> Figure:
    """`draw_curves` in a panel for each value of the column ``panel``."""
    parts = list(scores.groupby(panel, sort=False))
    figure, axes = new_figure(len(parts), height=3.6)
    for ax, (title, part) in zip(axes, parts, strict=True):
        draw_curves(ax, part, x, y, band)
        ax.set(xlabel=xlabel, title=title if len(parts) > 1 else "")
    axes[0].set_ylabel(ylabel or _LABELS[y])
    add_legend(figure, columns=3 if scores["method"].str.len().max() > 22 else 4)
    return figure


def plot_confusions(
    outcomes: Mapping[str, tuple[ArrayLike, ArrayLike]], columns: int = 2
) -> Figure:
    """A matrix of counts for each named pair of true and predicted labels."""
    classes = np.unique(np.concatenate([np.ravel(y) for pair in outcomes.values() for y in pair]))
    names = [str(label) for label in classes]
    height = max(3.6, min(1.8 + 0.3 * len(classes), 9))
    figure, axes = new_figure(len(outcomes), columns, height=height, sharey=True)
    for index, (ax, (title, pair)) in enumerate(zip(axes, outcomes.items(), strict=True)):
        counts = confusion_matrix(*pair, labels=classes)
        shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
        ax.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto")
        for row, column in np.argwhere(counts) if len(classes) <= 20 else ():
            color = "white" if shares[row, column] > 0.55 else "black"
            ax.text(column, row, counts[row, column], ha="center", va="center", color=color, size=8)
        ax.set_xticks(range(len(names)), names, rotation=40, ha="right", rotation_mode="anchor")
        ax.set_yticks(range(len(names)), names)
        ax.set(title=title, xlabel="Predicted class (counts)")
        if index % columns == 0:
            ax.set_ylabel("True class")
    return figure
