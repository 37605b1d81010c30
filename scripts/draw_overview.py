"""Draw the picture that explains IEML in the README and on the site's front page.

Run it with ``python -m scripts.draw_overview``. All its numbers are made up for the illustration.
"""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from numpy.typing import NDArray

from ieml._files import replacing
from ieml.plots._style import BLUE, GREEN, VERMILION, render_png

PICTURE = Path(__file__).parents[1] / "ieml/compendium/site/static/how_ieml_works.png"
MIDDLES = np.array([0.2, 0.6, 0.3, -0.2, -0.5, -0.1, 0.4, 0.1])  # of the allowed ranges
TOLERANCE = 1.0
RADIUS = 1
CENTRES = {
    "Rest": np.array([1, 1, 1, 1, 1, 1, 1, 1]),
    "Fist": np.array([0, 0, 0, 1, 1, 1, 1, 0]),
    "Open hand": np.array([1, 1, 0, 0, 0, 0, 1, 1]),
}
SIGNALS = {
    "Signal A": MIDDLES + np.array([1.9, 2.3, 1.6, 0.4, -0.3, 0.2, 0.5, 0.6]),
    "Signal B": MIDDLES + np.array([1.8, 0.3, -0.4, 2.1, 0.5, 1.7, 2.2, 1.6]),
}
PALE_BLUE = "#d6e8f5"


def draw_features(ax: Axes, name: str, values: NDArray, bits: NDArray) -> None:
    """Show each feature against its allowed range, with the resulting bit beneath it."""
    positions = np.arange(len(values))
    ax.bar(positions, 2 * TOLERANCE, 0.7, MIDDLES - TOLERANCE, color=PALE_BLUE)
    ax.scatter(positions, values, s=45, color=np.where(bits, BLUE, "black"), zorder=2)
    ax.set_xticks(positions, bits, size=13, weight="bold")
    ax.set(yticks=[], ylim=(-1.7, 3.3))
    ax.set_ylabel(name, size=12)
    ax.tick_params(length=0)
    ax.spines[["top", "right"]].set_visible(False)


def draw_comparison(ax: Axes, name: str, bits: NDArray, distances: dict[str, int]) -> None:
    """Show the signal's bits above each class's, with the differing bits in colour."""
    for row, (label, pattern) in enumerate(({name: bits} | CENTRES).items()):
        weight = "bold" if label == name else "normal"
        ax.text(-0.8, row, label, ha="right", va="center", size=11, weight=weight)
        for column, bit in enumerate(pattern):
            if bit != bits[column]:
                ax.add_patch(Rectangle((column - 0.42, row - 0.38), 0.84, 0.76, color="#f9d9c3"))
            ax.text(column, row, bit, ha="center", va="center", size=12, weight=weight)
        if label in distances:
            verb = "differs" if distances[label] == 1 else "differ"
            ax.text(len(bits), row, f"{distances[label]} {verb}", va="center", size=11)
    ax.set(xlim=(-4, len(bits) + 2.6), ylim=(len(CENTRES) + 0.6, -0.6))
    ax.set_axis_off()


def draw_decision(ax: Axes, distances: dict[str, int]) -> None:
    """Name the nearest class, or say that the signal is rejected."""
    nearest = min(distances, key=lambda label: distances[label])
    if distances[nearest] <= RADIUS:
        decision, reason, color = nearest, "is close enough", GREEN
    else:
        decision, reason, color = "Rejected", "no class is close enough", VERMILION
    box = {"boxstyle": "round,pad=0.5", "facecolor": color, "edgecolor": "none"}
    ax.text(0.5, 0.55, decision, ha="center", size=14, weight="bold", color="white", bbox=box)
    ax.text(0.5, 0.25, reason, ha="center", size=11)
    ax.set_axis_off()


def draw_overview() -> Figure:
    """One row for each signal, and one column for each step."""
    figure = Figure(figsize=(10, 3.9), layout="constrained")
    axes = figure.subplots(len(SIGNALS), 3, width_ratios=[1.15, 1.45, 0.85])
    for (left, middle, right), (name, values) in zip(axes, SIGNALS.items(), strict=True):
        bits = (np.abs(values - MIDDLES) <= TOLERANCE).astype(int)
        distances = {label: int((centre != bits).sum()) for label, centre in CENTRES.items()}
        draw_features(left, name, values, bits)
        draw_comparison(middle, name, bits, distances)
        draw_decision(right, distances)
    titles = [
        "1. Each feature (dot) gives a bit:\n1 inside its range (bar), 0 outside",
        "2. The bits are compared with\neach class's typical bits",
        f"3. A class is accepted if\nat most {RADIUS} bit differs",
    ]
    for ax, title in zip(axes[0], titles, strict=True):
        ax.set_title(title, size=12, weight="bold")
    return figure


if __name__ == "__main__":
    with replacing(PICTURE) as scratch:
        scratch.write_bytes(render_png(draw_overview(), "An illustration with made-up numbers."))
