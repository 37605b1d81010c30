"""Showing a notebook's figures and tables, and keeping them as files."""

import html
import json
import math
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import HTML, Image, Markdown, display
from matplotlib.figure import Figure

from ieml._files import replacing, write_text
from ieml._studies.claims import Claim
from ieml._studies.plots._style import render_png


class Results:
    """Shows each result under the name of its data, and writes it if there is a folder.

    ``data`` names the notebook's data; a result on other data passes its own.
    """

    def __init__(self, folder: str | None, data: str) -> None:
        self.folder = None if folder is None else Path(folder)
        self.data = data
        self._metrics: dict[str, Any] = {}
        self._about: dict[str, str] = {"data": data}
        self._write_json("about.json", self._about)

    def figure(
        self, figure: Figure, name: str, caption: str, data: str | None = None, lead: bool = False
    ) -> None:
        """Show a figure. The ``lead`` figure stands for the notebook in the report's index."""
        png = render_png(figure, data or self.data)
        if self.folder is not None:
            with replacing(self._path(f"figures/{name}.png")) as scratch:
                scratch.write_bytes(png)
        if lead:
            self._about |= {"figure": f"figures/{name}.png", "caption": caption}
            self._write_json("about.json", self._about)
        display(Image(png, alt=caption), HTML(f'<p class="caption">{html.escape(caption)}</p>'))

    def table(
        self,
        table: pd.DataFrame,
        name: str,
        caption: str,
        data: str | None = None,
        show: bool = True,
    ) -> None:
        """Show a table. A named index becomes columns, and the file gains a ``data`` column."""
        data = data or self.data
        if any(table.index.names):
            table = table.reset_index()
        table = table.rename_axis(columns=None)
        self._write_csv(f"tables/{name}.csv", table if "data" in table else table.assign(data=data))
        if show:
            self._show(table, f"{caption} Data: {data}.")

    def metrics(self, **values: Any) -> None:
        """Add numbers, or nested dicts of them, to ``metrics.json``."""
        self._metrics |= _plain(values)
        self._write_json("metrics.json", self._metrics)

    def claims(self, claims: Iterable[Claim]) -> None:
        """Show the claims table, and write it to ``claims.csv``."""
        table = pd.DataFrame([asdict(claim) for claim in claims])
        self._write_csv("claims.csv", table)
        self._show(
            table[["claim", "verdict", "paper", "ours", "rule", "data"]], "Claims and verdicts."
        )

    @staticmethod
    def say(markdown: str) -> None:
        """Show prose that code has derived from the results."""
        display(Markdown(markdown))

    @staticmethod
    def _show(table: pd.DataFrame, caption: str) -> None:
        body = table.to_html(index=False, border=0, na_rep="–", float_format=_number)
        display(HTML(f'<p class="caption">{html.escape(caption)}</p>\n{body}'))

    def _path(self, name: str) -> Path:
        path = Path(self.folder or "", name)
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def _write_csv(self, name: str, table: pd.DataFrame) -> None:
        if self.folder is not None:
            text = table.to_csv(index=False, float_format="%.6g", lineterminator="\n")
            write_text(self._path(name), text)

    def _write_json(self, name: str, content: dict) -> None:
        if self.folder is not None:
            write_text(self._path(name), json.dumps(content, indent=2, ensure_ascii=False) + "\n")


def _number(value: float) -> str:
    if abs(value) >= 1000:
        return f"{value:,.0f}"
    return f"{value:.1e}" if 1e-12 < abs(value) < 0.0005 else f"{round(value, 3) + 0:.3f}"


def _plain(value: Any) -> Any:
    if isinstance(value, dict | pd.Series):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return round(value, 6) if math.isfinite(value) else None
    return value
