"""A comparison as one self-contained HTML page."""

import math
import os
import warnings

from ieml import __version__
from ieml._files import write_text
from ieml.compendium._html import data_uri, render_page
from ieml.own_data._comparison import Comparison
from ieml.own_data._examples import Examples
from ieml.plots import add_legend, new_figure, plot_confusion, plot_scores
from ieml.plots._style import render_png


def write_report(
    path: str | os.PathLike, examples: Examples, split: list[str], comparison: Comparison, seed: int
) -> None:
    """Write the page; ``split`` holds the sentences on how the folds were made."""
    with warnings.catch_warnings():
        # A label in a script that the font lacks is still legible in the table of classes.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        scores, confusions = (
            data_uri(render_png(figure, f"Data: {examples.name}")) for figure in _draw(comparison)
        )
    page = render_page(
        "comparison.html",
        title=f"IEML on {examples.name}",
        data=examples.name,
        conclusion=comparison.conclusion(),
        summary=comparison.summary(),
        caption=comparison.caption,
        split=split,
        notes=examples.notes,
        classes=examples.class_table().rename(columns=str.capitalize),
        recalls=comparison.recalls(),
        scores=scores,
        confusions=confusions,
        version=__version__,
        seed=seed,
    )
    write_text(path, page)


def _draw(comparison: Comparison) -> tuple[object, object]:
    by_method = comparison.outcomes.groupby("method", sort=False)
    scores, (left, right) = new_figure(2, height=1.2 + 0.3 * len(by_method), sharey=True)
    plot_scores(comparison.scores(), unit="fold", chance=comparison.largest_share, ax=left)
    plot_scores(comparison.scores(), "accepted", unit="fold", ax=right)
    add_legend(scores)
    side = min(3 + math.sqrt(comparison.outcomes["true"].nunique()) / 2, 6)
    confusions, axes = new_figure(len(by_method), 2, side, 2.2 * side)
    for ax, (method, part) in zip(axes, by_method, strict=True):
        plot_confusion(part["true"], part["predicted"], ax=ax).set_title(str(method))
    return scores, confusions
