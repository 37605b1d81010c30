"""Figures of raw recordings."""

import numpy as np
from matplotlib.figure import Figure

from ieml._studies.plots._style import BLUE, new_figure
from ieml.datasets._recordings import Recordings


def plot_trials(recordings: Recordings, seconds: float = 1.5) -> Figure:
    """The start of each class's first trial, with the channels stacked on one scale."""
    classes, firsts = np.unique(recordings.labels, return_index=True)
    length = round(seconds * recordings.sampling_rate)
    trials = [recordings.signals[first][:, :length] for first in firsts]
    spacing = 2 * max(np.percentile(np.abs(trial), 99.5) for trial in trials)
    offsets = -spacing * np.arange(len(recordings.channel_names))
    columns = 4 if len(classes) > 6 else 3
    figure, axes = new_figure(len(classes), columns, height=2.6, sharey=True)
    for ax, label, trial in zip(axes, classes, trials, strict=True):
        time = np.arange(trial.shape[1]) / recordings.sampling_rate
        ax.plot(time, trial.T + offsets, color=BLUE, linewidth=0.5)
        ax.set(title=label, xlabel="Time (s)")
    for ax in axes[::columns]:
        ax.set_yticks(offsets, recordings.channel_names)
        ax.set_ylabel(f"Channels, {spacing:.2g} {recordings.unit} apart")
    return figure
