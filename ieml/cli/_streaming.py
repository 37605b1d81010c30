"""``ieml predict MODEL -``: classify standard input in real time."""

import io
import sys
from typing import cast

import numpy as np

from ieml._protocols import Classifier
from ieml.cli._output import BYTE_ORDER_MARK, csv_cell, log, print_in_utf8
from ieml.deploy._steps import input_units, split_model
from ieml.deploy._stream import Stream
from ieml.own_data import _packed_rows
from ieml.own_data._columns import ModelInputs, find_columns, match_inputs
from ieml.own_data._notes import Note, quote_all, warning
from ieml.own_data._options import Options
from ieml.own_data._predictions import MIN_USUAL_ACCEPTANCE
from ieml.own_data._readers._pipe import Pipe
from ieml.own_data._readers._table import Table
from ieml.own_data._windows import Windowing

_LINES_FOR_LAYOUT = 3  # or fewer, if the first decision is due sooner


def predict_stream(model: Classifier, options: Options, vote: int, spreadsheet: bool) -> None:
    """Print each decision when its window is complete, and a summary however the stream ends."""
    stream = Stream(model, vote)
    inputs = ModelInputs.of(model)
    windowing = Windowing.of(model)
    _, sliding_windows, _ = split_model(model)
    takes_signal = sliding_windows is not None
    if sys.stdin is None:
        raise ValueError("Standard input is closed.")
    pipe = Pipe(cast(io.BufferedIOBase, sys.stdin.buffer), options.for_opening())
    cell_of_class = {label: csv_cell(str(label), spreadsheet) for label in model.classes_.tolist()}

    # The first decision loads the compiled kernels. Make it on noise, so no real window waits.
    noise = np.random.default_rng(0).normal(size=(windowing.trim + windowing.length, inputs.width))
    Stream(model).push(noise)

    print_in_utf8()
    header = "first_row,last_row,class,accepted" if takes_signal else "row,class,accepted"
    print(BYTE_ORDER_MARK + header if spreadsheet else header, flush=True)

    n_rows = 0
    n_decisions = 0
    n_accepted = 0
    try:
        n_lines = min(windowing.length, _LINES_FOR_LAYOUT)
        table = pipe.find_table(inputs.names, inputs.width, n_lines)
        if table is None:
            return
        ignored = find_columns(table, options.ignore, "ignore")
        may_be_packed = options.channels_per_row is not None
        columns = match_inputs(table, inputs, ignored, may_be_packed)
        columns = _sample_by_sample(table, columns, model, options)
        log(*table.notes, *_notes_on_units(model))
        samples_per_row = len(columns) // inputs.width
        for rows in pipe.samples(table, columns):
            n_rows += len(rows)
            for start, stop, label, accepted in stream.push(rows.reshape(-1, inputs.width)):
                n_decisions += 1
                n_accepted += accepted
                first_row = start // samples_per_row + 1
                last_row = (stop - 1) // samples_per_row + 1
                position = f"{first_row},{last_row}" if takes_signal else last_row
                print(f"{position},{cell_of_class[label]},{accepted}")
            sys.stdout.flush()
    finally:
        log(
            f"Rows read: {n_rows:,}. Damaged lines skipped: {pipe.n_damaged:,}. "
            f"Decisions: {n_decisions:,}, of which {n_accepted:,} accepted."
        )
        if n_accepted < MIN_USUAL_ACCEPTANCE * n_decisions:
            log(warning("almost nothing was accepted. Check the unit, the rate and the columns."))


def _sample_by_sample(
    table: Table, columns: list[int], model: Classifier, options: Options
) -> list[int]:
    """Order the columns of a packed row so that they give one sample after another."""
    inputs = ModelInputs.of(model)
    in_training = _packed_rows.was_channel_major(model)
    channel_major = _packed_rows.is_channel_major(options, in_training)
    columns = _packed_rows.arrange_for_model(table, columns, inputs, channel_major, in_training)
    return _packed_rows.interleave(columns, inputs.width) if channel_major else columns


def _notes_on_units(model: Classifier) -> list[Note]:
    units = list(dict.fromkeys(filter(None, input_units(model))))
    if not units:
        return []
    return [Note(f"The model takes values in {quote_all(units)}; a stream is not converted.")]
