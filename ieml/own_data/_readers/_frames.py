"""A pandas DataFrame as a table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api import types

from ieml.own_data._readers._blocks import BlockTable, ColumnInfo
from ieml.own_data._readers._table import ColumnKind, FileOptions, clean_text

_ROWS_JUDGED = 1000


class FrameTable(BlockTable):
    """A DataFrame's columns. A named index can be the label or the group, but is no input."""

    def __init__(self, name: str, frame: pd.DataFrame, options: FileOptions) -> None:
        if len(options.axes) > 2:
            raise ValueError(
                f"{name} has two axes. Give `axes='channel,time'` if each row is a channel, or "
                "`channels_per_row` if each row holds several samples."
            )
        if tuple(options.axes) == ("channel", "time"):
            frame = frame.T.infer_objects()
        index = frame.index
        levels = [n for n, level in enumerate(index.names) if level is not None]
        levels = [n for n in levels if index.names[n] not in frame.columns]
        # The index comes first, as when pandas writes a file, so that "last" is the last column.
        columns = [ColumnInfo(_column_name(index.names[n]), kind="text") for n in levels]
        super().__init__(name, columns + describe_frame(frame), len(frame), options)
        self._series = [pd.Series(index.get_level_values(n)) for n in levels]
        self._series += [series for _, series in frame.items()]

    def load(self, columns: Sequence[int], start: int, stop: int) -> list[NDArray]:
        return [frame_column(self._series[j].iloc[start:stop]) for j in columns]


def describe_frame(frame: pd.DataFrame) -> list[ColumnInfo]:
    """Find the name and the kind of each column."""
    return [ColumnInfo(_column_name(name), kind=_kind(series)) for name, series in frame.items()]


def frame_column(series: pd.Series) -> NDArray:
    """Convert a column to NumPy's numbers, or else to objects with None for a missing value."""
    dtype = series.dtype
    if isinstance(dtype, np.dtype) and dtype.kind in "biuf":
        return series.to_numpy()
    objects = series.to_numpy(dtype=object, copy=True)
    objects[series.isna().to_numpy()] = None
    return objects


def _column_name(name: object) -> str:
    parts = name if isinstance(name, tuple) else (name,)  # the levels of a MultiIndex
    return clean_text("_".join(str(part) for part in parts if part != ""))


def _kind(series: pd.Series) -> ColumnKind:
    dtype = series.dtype
    if series.iloc[:1].isna().all() and series.isna().all():
        return "empty"
    if types.is_numeric_dtype(dtype):
        return "text" if types.is_complex_dtype(dtype) else "number"
    if not (types.is_object_dtype(dtype) or isinstance(dtype, pd.StringDtype)):
        return "text"  # categories and dates
    # One cell such as "error" makes text of a column of numbers, which must not silently vanish.
    texts = series.dropna().iloc[:_ROWS_JUDGED].astype(str)
    return "number" if pd.to_numeric(texts, errors="coerce").notna().mean() > 0.5 else "text"
