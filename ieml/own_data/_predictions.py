"""Classifying a user's file with a saved model, and writing the result as CSV."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import is_classifier
from tqdm import tqdm

from ieml.own_data._models import chain, steps_of
from ieml.own_data._readers._columns import find_columns, model_inputs
from ieml.own_data._readers._open import open_table
from ieml.own_data._readers._table import FileOptions
from ieml.own_data._windows import window_batches
from ieml.signals._sliding import SlidingWindows

_ROWS_AT_ONCE = 4096
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def predict_file(
    model: Any,
    path: str | os.PathLike,
    options: FileOptions | None = None,
    ignore: Sequence[str] = (),
    rate: float | None = None,
) -> tuple[Iterator[pd.DataFrame], list[str]]:
    """Read and check the whole file; return its predictions in batches, and notes."""
    steps = steps_of(model)
    windows = steps[0] if isinstance(steps[0], SlidingWindows) else None
    if not is_classifier(steps[-1]):
        raise ValueError(f"The model ends in {type(steps[-1]).__name__}, which is no classifier.")
    if rate is not None and windows is None:
        raise ValueError("The model takes rows of features, not a raw recording. Omit --rate.")
    if rate is not None and windows is not None and windows.sampling_rate not in (None, rate):
        raise ValueError(
            f"The model was trained at {windows.sampling_rate:g} Hz, not {rate:g} Hz. "
            "Resample the recording, or fit a model at its rate."
        )
    names = [str(name) for name in getattr(steps[0], "feature_names_in_", ())]
    table = open_table(path, options, names)
    ignored = find_columns(table, ignore, "--label or --ignore")
    values, _ = table.read(model_inputs(table, names, steps[0].n_features_in_, ignored))
    if windows is None:
        return _by_row(steps, values, names), table.notes
    if len(values) < windows.length:
        raise ValueError(
            f"{table.name} has {len(values)} samples, fewer than the model's window of "
            f"{windows.length}."
        )
    assumed = f", taken to be at {windows.sampling_rate:g} Hz" if windows.sampling_rate else ""
    note = f"Each output row is a window of {windows.length} samples{assumed}."
    return _by_window(windows, steps[1:], values), [*table.notes, note]


def _by_row(steps: list[Any], values: NDArray, names: list[str]) -> Iterator[pd.DataFrame]:
    for first in tqdm(range(0, len(values), _ROWS_AT_ONCE), "Predicting", delay=2, mininterval=1):
        X = values[first : first + _ROWS_AT_ONCE].astype(np.float64)
        decided = _decide(steps, pd.DataFrame(X, columns=names) if names else X)
        yield pd.DataFrame({"row": first + 1 + np.arange(len(X))} | decided)


def _by_window(windows: Any, steps: list[Any], values: NDArray) -> Iterator[pd.DataFrame]:
    starts = np.arange(0, len(values) - windows.length + 1, windows.step or windows.length)
    for batch in window_batches(values, list(range(values.shape[1])), starts, windows.length):
        own, starts = np.split(starts, [len(batch)])
        rows = {"first_row": own + 1, "last_row": own + windows.length}
        yield pd.DataFrame(rows | _decide(steps, batch))


def _decide(steps: list[Any], X: Any) -> dict[str, NDArray]:
    X, last = chain(steps[:-1]).transform(X) if steps[1:] else X, steps[-1]
    accepted = last.accepts(X) if hasattr(last, "accepts") else np.ones(len(X), dtype=bool)
    return {"class": last.predict(X), "accepted": accepted}


def csv_parts(batches: Iterable[pd.DataFrame], spreadsheet: bool = False) -> Iterator[str]:
    """Yield the text of a CSV file; for a ``spreadsheet``, with a byte-order mark."""
    for index, batch in enumerate(batches):
        if index == 0:
            yield "\ufeff" * spreadsheet + ",".join(batch.columns) + "\n"
        cells = {label: _cell(str(label), spreadsheet) for label in batch["class"].unique()}
        yield "".join(
            f"{','.join(map(str, rows))},{cells[label]},{accepted}\n"
            for *rows, label, accepted in batch.itertuples(index=False)
        )


def inert(label: str) -> str:
    """A label that no spreadsheet runs as a formula. Signed numbers are harmless, and stay."""
    runs = label.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(label)
    return f"'{label}" if runs else label


def _cell(label: str, spreadsheet: bool) -> str:
    converts = re.search(r"\d|^(true|false)$", label, re.I) and re.fullmatch(r"[\w .:/%+-]+", label)
    text = f'="{label}"' if spreadsheet and converts else inert(label)
    # Semicolons and tabs are quoted too, since some locales start a new cell at them.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text
