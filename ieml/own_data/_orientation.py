"""Noticing a table of text whose rows are channels, although its columns are taken to be."""

from ieml.own_data._options import Options
from ieml.own_data._readers._cells import CellTable
from ieml.own_data._readers._layout import TRANSPOSE_ADVICE
from ieml.own_data._readers._numbers import is_number
from ieml.own_data._readers._table import Table, name_key

_MIN_SAMPLES = 32  # fewer columns are not taken for samples
_MAX_CHANNELS = 1024  # of the largest electrode grids
_CERTAIN_RATIO = 8  # of columns to rows; a grid's short trial has far less


def check(table: Table, n_inputs: int, has_label_column: bool, options: Options) -> None:
    """Object to a training table that has more inputs than rows.

    A grid of electrodes may have that shape too, so only a clear case is an error. It is a warning
    otherwise, and nothing once `axes` says that the columns are the channels.
    """
    is_settled = options.channels_per_row or tuple(options.axes) == ("time", "channel")
    if is_settled or n_inputs < _MIN_SAMPLES or not isinstance(table, CellTable):
        return
    rate = options.sampling_rate or table.rate
    if has_label_column and not rate:
        return  # a table of features may well have more columns than rows
    n_rows = table.count_rows_up_to(n_inputs)
    if n_rows == n_inputs:
        return
    shape = f"{table.name} has {n_rows:,} rows and {n_inputs:,} columns of numbers"
    if table.file_rows:
        problem = (
            f"{table.name} gives {n_inputs:,} channels of only {n_rows:,} samples. If each row of "
            "the file is a sample, omit `axes`."
        )
    elif not rate:
        if n_rows > 1 and not _has_names(table):
            table.notes.add(
                f"{shape}, and each row counts as a feature vector. If each row is a channel, give "
                "`axes='channel,time'` and the `sampling_rate`."
            )
        return
    else:
        problem = (
            f"{shape}, so each row looks like a channel. If it is, {TRANSPOSE_ADVICE}. If a row "
            "holds several samples of all channels, give `channels_per_row`. If it is a feature "
            "vector, omit `sampling_rate`. If it is one sample, give `axes='time,channel'`."
        )
    if n_inputs >= _CERTAIN_RATIO * n_rows or n_inputs > _MAX_CHANNELS:
        raise ValueError(problem)
    if not _has_names(table):
        table.notes.warn(problem)


def advice_for_model(table: Table, n_channels: int) -> str:
    """Return a sentence for an error, if a model's channels may be the rows of a table."""
    if not isinstance(table, CellTable):
        return ""
    if table.file_rows:
        is_wide = len(table.names) >= max(_MIN_SAMPLES, 2 * n_channels)
        return " If each row of the file is a sample, omit `axes`." if is_wide else ""
    width = len(table.names)
    if width < max(_MIN_SAMPLES, 2 * n_channels):
        return ""
    # Besides the channels, there may be a few rows of times and labels.
    if not n_channels - 1 <= table.count_rows_up_to(width) <= 2 * n_channels + 3:
        return ""
    return f" Each row looks like a channel. If it is, {TRANSPOSE_ADVICE}."


def names_a_row(table: Table, name: str) -> bool:
    """Check whether a wide table has a name in its first column."""
    if not isinstance(table, CellTable) or table.file_rows or len(table.names) < _MIN_SAMPLES:
        return False
    return not is_number(name) and name_key(name) in map(name_key, table.first_cells(0))


def _has_names(table: Table) -> bool:
    """Check for a header of distinct names, and not of times, sample numbers or labels."""
    names = {name.partition(" (")[0] for name in table.names}
    return table.has_header and sum(not is_number(name) for name in names) > len(table.names) / 2
