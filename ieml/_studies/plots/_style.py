"""One look for all figures, and one colour for each method wherever it appears."""

import io
import math
import textwrap
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PINK, YELLOW, BLACK, GREY = "#56B4E9", "#CC79A7", "#F0E442", "#000000", "#808080"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PINK, SKY, BLACK, GREY)

_METHODS = {
    "Flat IEML": (SKY, "o"),
    "Decursive IEML": (BLUE, "s"),
    "Sparse IEML": (BLACK, "P"),
    "Projected IEML": (VERMILION, "D"),
    "MLP": (ORANGE, "^"),
    "SVM": (GREEN, "v"),
    "LDA": (PINK, "X"),
    # The outlier detectors take colours from Tol's muted palette, which is safe in the same way.
    "Isolation forest": ("#332288", "s"),
    "One-class SVM": ("#999933", "v"),
    "Elliptic envelope": ("#882255", "^"),
}
_SETTINGS: Any = {
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=PALETTE),
    "legend.frameon": False,
    "hatch.linewidth": 0.6,
    "image.cmap": "cividis",
    "text.parse_math": False,  # a class named "$5" is text
}
WIDTH = 9.0


def method_style(name: str) -> dict[str, Any]:
    """Colour and marker of a method. A variant such as "SVM, envelope" looks like its method."""
    color, marker = _METHODS.get(name.partition(",")[0], (GREY, "o"))
    return {"color": color, "marker": marker}


def new_figure(
    n_panels: int = 1, columns: int | None = None, height: float = 3.0, **options: Any
) -> tuple[Figure, list[Any]]:
    """A page-wide figure with a flat list of axes, in rows of ``height`` inches."""
    mpl.rcParams.update(_SETTINGS)
    columns = min(columns or n_panels, n_panels)
    rows = math.ceil(n_panels / columns)
    figure = Figure(figsize=(WIDTH, rows * height), layout="constrained")
    axes = list(np.ravel(figure.subplots(rows, columns, squeeze=False, **options)))
    for index, spare in enumerate(axes[n_panels:], start=n_panels):
        spare.remove()
        axes[index - columns].tick_params(labelbottom=True)
    return figure, axes[:n_panels]


def add_legend(figure: Figure, columns: int = 4) -> None:
    """One legend above the axes, where it hides nothing, with each label once."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(entries.values(), list(entries), loc="outside upper center", ncols=columns)


def render_png(figure: Figure, data: str) -> bytes:
    """Draw a figure with the name of its data beneath it. The bytes are stable."""
    note = figure.text(
        0.005, -0.01, textwrap.fill(f"Data: {data}", 140), va="top", fontsize=8, color="#444444"
    )
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=110, bbox_inches="tight", metadata={"Software": None})
    note.remove()
    return stream.getvalue()
