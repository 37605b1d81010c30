"""Figures of quantization: a trial, the training matrix, and scores against the step."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ieml._studies.plots._scores import draw_curves
from ieml._studies.plots._style import BLUE, GREY, VERMILION, add_legend, new_figure
from ieml.classifiers.flat._quantize import MODES, quantize
from ieml.evaluation._statistics import summarize


def plot_quantized_trial(trial: NDArray, step: float, sampling_rate: float, unit: str) -> Figure:
    """One trial (time,) as recorded, and under each reading of quantization."""
    figure, axes = new_figure(3, 1, height=1.5, sharex=True, sharey=True)
    time = np.arange(len(trial)) / sampling_rate
    panels = {"Before": trial} | {m.capitalize(): quantize(trial, step, m) for m in MODES}
    for ax, (title, values) in zip(axes, panels.items(), strict=True):
        ax.axhspan(-step, step, color=VERMILION, alpha=0.15, lw=0, label=f"|x| < h = {step:.3g}")
        ax.vlines(time, 0, values, color=BLUE, lw=1.3, snap=True, label="Value")
        ax.set_title(f"{title}: {np.mean(values == 0):.0%} zeros", loc="left")
    axes[1].set_ylabel(f"Signal ({unit})")
    axes[-1].set_xlabel("Time from the onset (s)")
    add_legend(figure)
    return figure


def plot_matrices(
    X: NDArray, y: NDArray, steps: Mapping[str, float], mode: str, unit: str
) -> Figure:
    """Magnitudes of the matrix at each named step, with rows sorted by class and zeros white."""
    figure, axes = new_figure(len(steps), height=3.1, sharey=True)
    rows = X[np.argsort(y, kind="stable")]
    classes, counts = np.unique(y, return_counts=True)
    edges = np.cumsum(counts) - 0.5
    shades = ListedColormap(colormaps["Blues"](np.linspace(0.35, 1, 3)))
    top = np.quantile(np.abs(X), 0.95)
    for ax, (name, step) in zip(axes, steps.items(), strict=True):
        sizes = np.ma.masked_equal(np.abs(quantize(rows, step, mode)), 0)
        image = ax.imshow(sizes, cmap=shades, vmin=0, vmax=top, aspect="auto", interpolation="none")
        ax.hlines(edges[:-1], -0.5, X.shape[1] - 0.5, color="black", lw=0.8)
        zeros = np.ma.getmaskarray(sizes).mean()
        ax.set(title=f"{name} = {step:.3g}: {zeros:.0%} zeros", xlabel="Feature (index)")
    axes[0].set_yticks(edges - counts / 2, [str(label) for label in classes])
    axes[0].set_ylabel("Training trials of")
    figure.colorbar(image, ax=axes, extend="max", label=f"Magnitude ({unit}); white is zero")
    return figure


def plot_step_scores(curves: pd.DataFrame, step_unit: str) -> Figure:
    """A row for each reading: criterion, sparsity, accuracy and share accepted against the step."""
    figure, axes = new_figure(4 * len(MODES), 4, height=2.6, sharex=True, sharey="col")
    for row, mode in enumerate(MODES):
        criterion, sparsity, accuracy, accepted = axes[4 * row : 4 * row + 4]
        scores = curves[curves["mode"] == mode]
        own = scores.dropna(subset="criterion")
        draw_curves(criterion, own, "step", "criterion")
        chance = summarize(own, ["step"], "shuffled")
        criterion.plot(
            chance["step"],
            chance["shuffled"],
            ":",
            color=GREY,
            label="Sparse IEML, shuffled labels",
        )
        draw_curves(sparsity, own, "step", "sparsity")
        draw_curves(accuracy, scores, "step", "accuracy")
        draw_curves(accepted, own, "step", "accepted")
        criterion.set_ylabel("Mean criterion E (normalised)")
        sparsity.set(ylabel="Zeros in the matrix (share)", ylim=(-0.03, 1.03))
        accuracy.set(ylabel="Held-out accuracy (share)", ylim=(-0.03, 1.03))
        accepted.set(ylabel="Held-out accepted (share)", ylim=(-0.03, 1.03))
        for ax in (criterion, sparsity, accuracy, accepted):
            ax.set_title(mode.capitalize())
    if curves["step"].nunique() <= 6:
        axes[0].set_xticks(curves["step"].unique())
    figure.supxlabel(f"Step h ({step_unit}); 0 is no quantization", fontsize=10)
    add_legend(figure, columns=5)
    return figure
