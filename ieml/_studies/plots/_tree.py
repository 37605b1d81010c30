"""Figures of decursive IEML: its learning loops, its tree, and the work of a decision."""

from itertools import pairwise
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch

from ieml._studies.plots._style import BLUE, GREY, VERMILION, add_legend, method_style, new_figure
from ieml.classifiers.decursive._classifier import DecursiveIEMLClassifier

_ARROW: dict[str, Any] = {"arrowstyle": "-|>", "color": "#333333"}


def _box(ax: Any, x: float, y: float, text: str, color: str = BLUE) -> Any:
    frame = {"boxstyle": "round,pad=0.45", "facecolor": "white", "edgecolor": color}
    return ax.text(x, y, text, ha="center", va="center", fontsize=9, bbox=frame, zorder=3)


def _connect(ax: Any, start: Any, end: Any) -> None:
    patches = {"patchA": start.get_bbox_patch(), "patchB": end.get_bbox_patch()}
    ax.annotate("", end.get_position(), start.get_position(), arrowprops=_ARROW | patches, zorder=4)


def plot_learning_loops() -> Figure:
    """The nested loops that train one stratum."""
    figure, [ax] = new_figure(height=3.3)
    ax.set(xlim=(0, 12), ylim=(0, 4.2))
    ax.axis("off")
    loops = [
        (
            1.75,
            0.15,
            8.55,
            3.9,
            VERMILION,
            "Depth 3, if E stays low: for each feature in turn, move its own δ",
        ),
        (
            1.95,
            0.35,
            8.15,
            3.0,
            BLUE,
            "Depth 2: for each base class, and each δ common to all features",
        ),
        (6.15, 0.55, 3.75, 2.1, GREY, "Depth 1: for each radius"),
    ]
    for x, y, width, height, color, title in loops:
        ax.add_patch(
            FancyBboxPatch(
                (x, y),
                width,
                height,
                "round,pad=0,rounding_size=0.15",
                facecolor=(color, 0.08),
                edgecolor=color,
            )
        )
        ax.text(x + 0.15, y + height - 0.35, title, va="center", fontsize=9.5)
    steps = {
        0.75: "Rows of\ntwo classes",
        3.0: "Tolerances\nmake bits",
        5.0: "Majorities\nmake centres",
        7.1: "Shares inside:\nD1 and β",
        9.0: "Criterion\nE",
        11.2: "Containers\nwith the\nlargest E",
    }
    boxes = [_box(ax, x, 1.35, text, "#333333") for x, text in steps.items()]
    for start, end in pairwise(boxes):
        _connect(ax, start, end)
    return figure


def plot_tree(model: DecursiveIEMLClassifier) -> Figure:
    """The strata in their tiers, each with its mean criterion at depth 2 and at the end."""
    series = model.series_.tolist()
    strata = sorted((s for s in model.strata_ if s.tier), key=lambda s: series.index(s.classes[0]))
    deepest = max(stratum.tier for stratum in strata)
    figure, [ax] = new_figure(height=0.6 + 1.05 * deepest)
    boxes = []
    for position, stratum in enumerate(strata):
        steps = stratum.model.step_criteria_
        score = f"E = {steps[0]:.2f}" + (f" → {steps[-1]:.2f}" if len(steps) > 1 else "")
        text = "\n".join([*map(str, stratum.classes), score])
        boxes.append(_box(ax, position, stratum.tier, text, VERMILION if len(steps) > 1 else BLUE))
    for left in range(len(strata) - 1):
        upper, lower = sorted((left, left + 1), key=lambda position: strata[position].tier)
        _connect(ax, boxes[upper], boxes[lower])
    ax.set(xlim=(-0.7, len(strata) - 0.3), ylim=(deepest + 0.5, 0.5), xticks=[])
    ax.set(yticks=range(1, deepest + 1), ylabel="Tier", xlabel="Place in the variation series")
    for color, label in ((BLUE, "Depth 2 sufficed"), (VERMILION, "Went on to depth 3")):
        ax.plot([], [], "s", markerfacecolor="white", color=color, label=label)
    add_legend(figure)
    return figure


def plot_decision_work(work: pd.DataFrame) -> Figure:
    """Operations in a decision against the number of features."""
    figure, [ax] = new_figure(height=3.2)
    for method, part in work.groupby("method", sort=False):
        ax.loglog(part["features"], part["operations"], label=method, **method_style(str(method)))
    ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.set_yticks([], minor=True)
    sizes = work["features"].unique()
    ax.set_xticks(sizes, map(str, sizes))
    ax.set_xticks([], minor=True)
    ax.set(xlabel="Features (count)", ylabel="Operations in a decision (count)")
    add_legend(figure)
    return figure
