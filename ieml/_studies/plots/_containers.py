"""Figures of a flat model's parts: field, bits, containers and learning curves."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from ieml._studies.plots._style import BLACK, BLUE, GREY, PALETTE, VERMILION, add_legend, new_figure
from ieml.classifiers.flat._classifier import IEMLClassifier

CRITERION = "Criterion E (normalised)"
_HATCH: dict[str, Any] = {"facecolor": "none", "edgecolor": GREY, "hatch": "///", "linewidth": 0}


def _bits(model: IEMLClassifier, X: NDArray) -> NDArray:
    return np.abs(X - model.nominal_) <= model.tolerances_


def _name(label: Any) -> str:
    return label if isinstance(label, str) else f"Class {label}"


def plot_field(
    model: IEMLClassifier,
    X: NDArray,
    y: NDArray,
    unit: str = "a.u.",
    xlabel: str = "Feature (index)",
) -> Figure:
    """The rows of each class in ``y`` against the tolerance field."""
    classes = np.unique(y)
    figure, axes = new_figure(len(classes), 3, sharey=True)
    index = np.arange(X.shape[1])
    low, high = model.nominal_ - model.tolerances_, model.nominal_ + model.tolerances_
    size = 6 if X.shape[1] < 40 else 2
    for ax, label in zip(axes, classes, strict=True):
        rows, inside = X[y == label], _bits(model, X[y == label])
        columns = np.broadcast_to(index, rows.shape)
        ax.fill_between(index, low, high, color=BLUE, alpha=0.18, lw=0, label="Tolerance field")
        ax.plot(index, model.nominal_, color=BLUE, lw=1, label="Mean of the base class")
        ax.plot(columns[inside], rows[inside], ".", color=BLACK, ms=size, label="Inside: bit 1")
        ax.plot(
            columns[~inside], rows[~inside], "x", color=VERMILION, ms=size, label="Outside: bit 0"
        )
        ax.set(
            title=_name(label) + (" (base)" if label == model.base_class_ else ""), xlabel=xlabel
        )
    for ax in axes[::3]:
        ax.set_ylabel(f"Value ({unit})")
    add_legend(figure)
    return figure


def plot_bits(model: IEMLClassifier, X: NDArray, y: NDArray) -> Figure:
    """The bit matrix of each class, with its centre beneath."""
    figure, axes = new_figure(len(model.classes_), 3, height=2.6)
    for ax, label, center in zip(axes, model.classes_, model.centers_, strict=True):
        matrix = np.vstack([_bits(model, X[y == label]), center])
        ax.imshow(matrix, cmap="Blues", vmin=0, vmax=1.3, aspect="auto")
        for (row, column), bit in np.ndenumerate(matrix):
            ax.text(
                column, row, int(bit), ha="center", va="center", color="white" if bit else BLACK
            )
        ax.axhline(len(matrix) - 1.5, color=VERMILION, linewidth=2.5)
        ax.set_yticks(range(len(matrix)), [*map(str, range(len(matrix) - 1)), "centre"])
        ax.set(title=_name(label), xlabel="Feature (index)", xticks=range(X.shape[1]))
    axes[0].set_ylabel("Row (index)")
    return figure


def plot_containers(model: IEMLClassifier, X: NDArray, y: NDArray) -> Figure:
    """Every row's Hamming distance from each centre, against that container's radius."""
    figure, axes = new_figure(len(model.classes_), 3, height=2.8, sharey=True)
    bits = _bits(model, X)
    for c, ax in enumerate(axes):
        distances = (bits != model.centers_[c]).sum(axis=1)
        ax.axvspan(-0.3, model.radii_[c] + 0.3, color=BLUE, alpha=0.15, lw=0, label="Container")
        ax.axvline(model.neighbor_distances_[c], color=GREY, ls="--", label="Neighbour's centre")
        for row, label in enumerate(model.classes_):
            own = distances[y == label]
            ax.plot(
                own, row + np.linspace(-0.25, 0.25, len(own)), "o", color=PALETTE[row % 8], ms=5
            )
        ax.set(title=f"Centre of {_name(model.classes_[c]).lower()}", xlabel="Distance (bits)")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes[0].set_yticks(range(len(model.classes_)), [_name(label) for label in model.classes_])
    axes[0].set_ylabel("Rows of")
    axes[0].invert_yaxis()
    add_legend(figure)
    return figure


def _hatch(ax: Any, x: NDArray, working: NDArray) -> None:
    """Hatch the cells around the working values of ``x``."""
    middles = (x[1:] + x[:-1]) / 2 if len(x) > 1 else np.array([])
    margin = (x[1] - x[0]) / 2 if len(x) > 1 else 0.5
    edges = np.r_[x[:1] - margin, middles, x[-1:] + margin]
    for start, stop in np.flatnonzero(np.diff(np.r_[False, working, False])).reshape(-1, 2):
        ax.axvspan(edges[start], edges[stop], label="Working area", **_HATCH)


def _criterion_panels(n_panels: int) -> tuple[Figure, list[Any]]:
    columns = 4 if n_panels > 6 or n_panels == 4 else 3
    figure, axes = new_figure(n_panels, columns, height=2.5 if n_panels > 4 else 3.0, sharey=True)
    for ax in axes[::columns]:
        ax.set(ylabel=CRITERION, ylim=(-0.04, 1.06))
    return figure, axes


def plot_radius_curves(model: IEMLClassifier) -> Figure:
    """The criterion against the radius for each class, with the working area hatched."""
    figure, axes = _criterion_panels(len(model.classes_))
    for c, (ax, label) in enumerate(zip(axes, model.classes_, strict=True)):
        curve = model.radius_curve(label)
        marker = "." if len(curve) < 25 else ""
        ax.plot(curve["radius"], curve["criterion"], marker=marker, color=BLUE, label="Criterion")
        title = _name(label)
        if model.criteria_[c] > 0:
            _hatch(ax, curve["radius"].to_numpy(), curve["working"].to_numpy())
            ax.plot(
                model.radii_[c], model.criteria_[c], "o", color=VERMILION, label="Chosen radius"
            )
        else:
            title += "\n(no working area)"
        ax.set(title=title, xlabel="Radius (bits)", xlim=(0, max(model.neighbor_distances_[c], 2)))
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    add_legend(figure)
    return figure


def plot_delta_curves(models: Mapping[str, IEMLClassifier], unit: str) -> Figure:
    """The mean criterion against δ; hatched where every class has a working area."""
    figure, axes = _criterion_panels(len(models))
    for ax, (title, model) in zip(axes, models.items(), strict=True):
        order = np.argsort(model.deltas_)
        ax.plot(
            model.deltas_[order], model.delta_criteria_[order], ".-", color=BLUE, label="Mean E"
        )
        _hatch(ax, model.deltas_[order], model.delta_working_[order])
        ax.plot(model.delta_, model.step_criteria_[0], "o", color=VERMILION, label="Chosen δ")
        ax.set(title=title, xlabel=f"δ ({unit})")
    add_legend(figure)
    return figure


def plot_step_curves(models: Mapping[str, IEMLClassifier]) -> Figure:
    """The mean criterion over the steps of depth 3."""
    figure, axes = _criterion_panels(len(models))
    for ax, (title, model) in zip(axes, models.items(), strict=True):
        ax.plot(model.step_criteria_, color=BLUE, drawstyle="steps-post", label="Depth 3")
        ax.plot(0, model.step_criteria_[0], "o", color=VERMILION, label="Depth 2")
        ax.set(title=title, xlabel="Step (features tried)")
        ax.xaxis.set_major_locator(MaxNLocator(4, integer=True))
        if len(model.step_criteria_) == 1:
            ax.set(xlim=(-0.1, 1), xticks=[0])
            ax.text(0.5, 0.5, "depth 2 sufficed", ha="center", transform=ax.transAxes, color=GREY)
    add_legend(figure)
    return figure
