"""Figures of rows against a fitted model: its tolerance field and its containers."""

from typing import Any

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from ieml.classifiers._base import ContainerClassifier
from ieml.classifiers.flat._classifier import IEMLClassifier
from ieml.plots._models import flat_model, innermost
from ieml.plots._style import (
    BLACK,
    BLUE,
    GREY,
    VERMILION,
    class_title,
    method_colors,
    panel,
    show_legend,
)


def plot_field(model: Any, X: ArrayLike, *, ax: Axes | None = None) -> Axes:
    """Draw rows against the tolerance field, |xᵢ − mᵢ| ≤ δᵢ, that turns them into bits.

    Parameters
    ----------
    model : fitted IEMLClassifier or SparseIEMLClassifier
        It may be the last step of a pipeline, or a stratum's model.
    X : array-like of shape (n_rows, ...)
        As the model takes them; usually the rows of one class.
    ax : Axes, default=None

    Returns
    -------
    Axes
    """
    model, X = flat_model(model, X)
    rows, ax = np.asarray(X, dtype=float), panel(ax, width=8)
    if rows.ndim != 2 or rows.shape[1] != model.n_features_in_:
        raise ValueError(f"X must have shape (n_rows, {model.n_features_in_}), got {rows.shape}.")
    index = np.arange(rows.shape[1])
    low, high = model.nominal_ - model.tolerances_, model.nominal_ + model.tolerances_
    ax.fill_between(index, low, high, color=BLUE, alpha=0.2, lw=0, label="Tolerance field")
    ax.plot(index, model.nominal_, color=BLUE, lw=1, label="Mean of the base class")
    inside = np.abs(rows - model.nominal_) <= model.tolerances_
    columns, size = np.broadcast_to(index, rows.shape), 6 if len(index) < 40 else 2
    ax.plot(columns[inside], rows[inside], ".", color=BLACK, ms=size, label="Inside: bit 1")
    ax.plot(columns[~inside], rows[~inside], "x", color=VERMILION, ms=size, label="Outside: bit 0")
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    ax.set(xlabel="Feature (index)", ylabel="Value")
    return show_legend(ax)


def plot_container(
    model: Any, X: ArrayLike, y: ArrayLike, label: Any, *, ax: Axes | None = None
) -> Axes:
    """Draw how far the rows of every class lie from one class's centre, against its container.

    Distances are in bits for a flat or sparse model. The others measure in several spaces or from
    several centres, so theirs are in radii: 1 − membership.

    Parameters
    ----------
    model : any fitted IEML estimator
        It may be the last step of a pipeline.
    X : array-like of shape (n_rows, ...)
        As the model takes them.
    y : array-like of shape (n_rows,)
        May hold classes that the model does not know.
    label : one of the model's ``classes_``
    ax : Axes, default=None

    Returns
    -------
    Axes
    """
    model, X = innermost(model, X)
    if not isinstance(model, ContainerClassifier):
        raise TypeError(f"{type(model).__name__} has no containers; give an IEML estimator.")
    c, flat = model._class_index(label, "The label"), isinstance(model, IEMLClassifier)
    radius = model.radii_[c] if flat else 1
    distances = radius * (1 - model.membership(X)[:, c])
    classes, rows = np.unique(np.asarray(y), return_inverse=True)
    ax = panel(ax, height=1.4 + 0.35 * len(classes), width=7.5)
    edge = 0.3 if flat else 0  # so that a row on the surface shows inside
    ax.axvspan(-edge, radius + edge, color=BLUE, alpha=0.15, lw=0, label="Container")
    if flat:
        ax.axvline(model.neighbor_distances_[c], color=GREY, ls="--", label="Neighbour's centre")
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    for row, color in method_colors(range(len(classes))).items():
        own = distances[rows == row]
        heights = row + np.linspace(-0.28, 0.28, len(own) + 2)[1:-1]
        size = 30 if len(own) < 20 else 7
        sns.scatterplot(x=own, y=heights, color=color, s=size, linewidth=0, alpha=0.8, ax=ax)
    ax.set_yticks(range(len(classes)), map(class_title, classes))
    ax.set(title=f"Centre: {class_title(label)}", ylim=(len(classes) - 0.5, -0.5))
    ax.set(xlabel=f"Distance ({'bits' if flat else 'radii'})", ylabel="Rows of")
    return show_legend(ax)
