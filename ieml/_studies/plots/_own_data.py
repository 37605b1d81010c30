"""Figures of a user's own classes, whose names may be of any length."""

from collections.abc import Mapping

from matplotlib.figure import Figure
from numpy.typing import NDArray

from ieml._studies.plots._scores import plot_confusions

_LONGEST_NAME = 20
_MOST_TICKS = 30


def plot_class_confusions(outcomes: Mapping[str, tuple[NDArray, NDArray]]) -> Figure:
    """`plot_confusions`, with names shortened and thinned so that they leave room to draw."""
    figure = plot_confusions(outcomes)
    names = [label.get_text() for label in figure.axes[0].get_xticklabels()]
    short = [n if len(n) <= _LONGEST_NAME else f"{n[:11]}…{n[-8:]}" for n in names]
    every = 1 + (len(names) - 1) // _MOST_TICKS
    ticks = range(0, len(names), every)
    for ax in figure.axes:
        ax.set_xticks(ticks, short[::every], rotation=40, ha="right", rotation_mode="anchor")
        ax.set_yticks(ticks, short[::every])
    return figure
