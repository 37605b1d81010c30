"""A comparison as one self-contained HTML page."""

import math
import os
import warnings
from collections.abc import Sequence

from matplotlib.figure import Figure

from ieml import __version__
from ieml._files import write_text
from ieml.compendium._html import data_uri, render_page
from ieml.own_data._comparison import Comparison
from ieml.own_data._examples import Examples
from ieml.own_data._notes import Note, NoteKind
from ieml.plots import add_legend, new_figure, plot_confusion, plot_scores
from ieml.plots._style import render_png


def write_report(
    path: str | os.PathLike,
    examples: Examples,
    split_notes: Sequence[Note],
    comparison: Comparison,
    seed: int,
) -> None:
    """Write the page. ``split_notes`` say how the folds were made."""
    data_name = f"Data: {examples.name}"
    with warnings.catch_warnings():
        # A label in a script that the font lacks is still legible in the table of classes.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        scores_image = render_png(_draw_scores(comparison), data_name)
        confusions_image = render_png(_draw_confusions(comparison), data_name)
    all_notes = [*examples.notes, *split_notes]
    page = render_page(
        "comparison.html",
        title=f"IEML on {examples.name}",
        data=examples.name,
        conclusion=comparison.conclusion(),
        summary=comparison.summary(),
        caption=comparison.caption,
        leaks=[note for note in all_notes if note.kind is NoteKind.LEAK_WARNING],
        split=split_notes,
        notes=examples.notes,
        classes=examples.class_table().rename(columns=str.capitalize),
        recalls=comparison.recalls(),
        scores=data_uri(scores_image),
        confusions=data_uri(confusions_image),
        version=__version__,
        seed=seed,
    )
    write_text(path, page)


def _draw_scores(comparison: Comparison) -> Figure:
    scores = comparison.scores()
    n_methods = scores["method"].nunique()
    figure, (left, right) = new_figure(2, height=1.2 + 0.3 * n_methods, sharey=True)
    plot_scores(scores, unit="fold", chance=comparison.majority_class_accuracy, ax=left)
    plot_scores(scores, "accepted", unit="fold", ax=right)
    add_legend(figure)
    return figure


def _draw_confusions(comparison: Comparison) -> Figure:
    by_method = comparison.outcomes.groupby("method", sort=False)
    n_classes = comparison.outcomes["true"].nunique()
    panel_size = min(3 + math.sqrt(n_classes) / 2, 6)
    figure, axes = new_figure(len(by_method), 2, panel_size, 2.2 * panel_size)
    for ax, (method, outcomes) in zip(axes, by_method, strict=True):
        plot_confusion(outcomes["true"], outcomes["predicted"], ax=ax)
        ax.set_title(str(method))
    return figure
