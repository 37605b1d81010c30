"""Figures of scores, signals and fitted models, drawn with seaborn.

Each ``plot_`` function draws one panel, on ``ax`` if given, and returns its axes, which show as a
cell's last expression. None of them changes matplotlib's settings.
"""

from ieml.plots._containers import plot_container, plot_field
from ieml.plots._criterion import plot_delta_curve, plot_radius_curve, plot_step_curve
from ieml.plots._scores import plot_confusion, plot_curves, plot_differences, plot_scores
from ieml.plots._signals import plot_trial
from ieml.plots._style import add_legend, method_colors, new_figure
from ieml.plots._tree import plot_tree

__all__ = [
    "add_legend",
    "method_colors",
    "new_figure",
    "plot_confusion",
    "plot_container",
    "plot_curves",
    "plot_delta_curve",
    "plot_differences",
    "plot_field",
    "plot_radius_curve",
    "plot_scores",
    "plot_step_curve",
    "plot_tree",
    "plot_trial",
]
