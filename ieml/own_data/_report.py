"""A comparison as text, and as one self-contained HTML page."""

import os
import warnings

import pandas as pd

from ieml import __version__
from ieml._files import write_text
from ieml._studies.plots._own_data import plot_class_confusions
from ieml._studies.plots._scores import plot_scores
from ieml._studies.plots._style import render_png
from ieml.compendium._html import data_uri, render_page
from ieml.own_data._comparison import CAPTION, Comparison
from ieml.own_data._examples import Examples


def summary_table(comparison: Comparison) -> pd.DataFrame:
    """The summary as text cells."""
    rows = [
        {
            "Method": row.method,
            "Accuracy": _share(row.accuracy),
            "95% interval": f"{_share(row.low)} to {_share(row.high)}",
            "Accepted": _share(row.accepted),
            "Accuracy on accepted": _share(row.accuracy_accepted),
        }
        for row in comparison.summary().itertuples()
    ]
    return pd.DataFrame(rows)


def write_report(
    path: str | os.PathLike, examples: Examples, split: list[str], comparison: Comparison, seed: int
) -> None:
    """Write the page; ``split`` holds the sentences on how the folds were made."""
    with warnings.catch_warnings():
        # A label in a script that the font lacks is still legible in the table of classes.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        scores = render_png(plot_scores(comparison.scores(), unit="fold"), examples.name)
        confusions = render_png(plot_class_confusions(comparison.confusions()), examples.name)
    outcomes = comparison.outcomes
    right = (outcomes["true"] == outcomes["predicted"]).groupby(
        [outcomes["true"], outcomes["method"]]
    )
    by_class = right.mean().map(_share).unstack()[outcomes["method"].unique()]
    page = render_page(
        "comparison.html",
        title=f"IEML on {examples.name}",
        data=examples.name,
        conclusion=comparison.conclusion(),
        summary=summary_table(comparison),
        caption=CAPTION,
        split=split,
        notes=examples.notes,
        classes=examples.class_table().join(by_class, on="class").rename(columns=_capitalized),
        scores=data_uri(scores),
        confusions=data_uri(confusions),
        version=__version__,
        seed=seed,
    )
    write_text(path, page)


def _share(value: float) -> str:
    return "none" if pd.isna(value) else f"{value:.3f}"


def _capitalized(name: str) -> str:
    return name[0].upper() + name[1:]
