"""Stage 3: turn the joined table into a recording, with one row per sample."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ieml.own_data import _columns
from ieml.own_data._columns import Column, ModelInputs
from ieml.own_data._joined_table import JoinedTable
from ieml.own_data._notes import Notes
from ieml.own_data._options import Options
from ieml.own_data._packed_rows import interleave
from ieml.own_data._paths import Files
from ieml.own_data._ranges import Pieces, outside_of
from ieml.own_data._readers._table import TextColumn

VALUES_AT_ONCE = 1 << 21  # large arrays are processed in blocks of about this size


@dataclass(frozen=True)
class Recording:
    """The samples of all files, end to end. In a table of features, each row is a "sample"."""

    files: Files
    values: NDArray  # of shape (n_samples, n_channels)
    channel_names: list[str]  # under which a model will remember them
    columns: list[Column]  # the files' columns that the channels came from
    units: list[str]  # of each channel; "" if no file states it
    samples_per_row: int  # more than 1 if the files' rows were packed
    gap_edges: NDArray  # the damaged samples, as start, stop, start, stop, ...
    # As in `JoinedTable`, but counted in samples instead of rows.
    file_edges: NDArray
    trial_edges: NDArray
    segment_edges: NDArray
    bad_edges: NDArray
    texts: dict[str, TextColumn]
    text_names: dict[str, str]
    variables: dict[str, list[str]]
    has_label_per_row: bool
    has_events: bool
    rate: float | None
    stated_rate: float | None

    def file_at(self, samples: NDArray) -> NDArray:
        """Find the index of the file that each sample is in."""
        return np.searchsorted(self.file_edges, samples, "right") - 1

    def segment_at(self, samples: NDArray) -> NDArray:
        """Find the index of the continuous segment that each sample is in."""
        return np.searchsorted(self.segment_edges, samples, "right") - 1

    def without_gaps(self, starts: NDArray, stops: NDArray) -> Pieces:
        """Cut the damaged samples out of some ranges."""
        return outside_of(starts, stops, self.gap_edges)

    def continuous_pieces(self) -> Pieces:
        """List the ranges in which the signal is not interrupted by a new segment or a gap."""
        return self.without_gaps(self.segment_edges[:-1], self.segment_edges[1:])


def make_recording(
    table: JoinedTable, options: Options, notes: Notes, model: ModelInputs | None = None
) -> Recording:
    """Find the damaged rows, drop useless columns, and unpack rows that hold several samples.

    No column is dropped if a ``model`` has already decided the inputs. The samples may fill most
    of the memory, so the recording takes over the table's array. Do not use the table afterwards.
    """
    gap_edges = _find_gaps(table, notes) if options.skip_damaged else np.zeros(0, int)
    values = table.values
    columns = table.columns
    units = table.units
    if model is None:
        is_signal = table.rate is not None
        used = _columns.drop_by_values(
            table.files.title, values, columns, is_signal, options, notes, table.trial_edges
        )
        if len(used) < len(columns):
            values = _select_without_copy(values, used)
            columns = [columns[j] for j in used]
            units = [units[j] for j in used]
        names = _columns.names_for_model(columns, table.file_width, table.label_position)
        n_channels = options.channels_per_row or len(columns)
    else:
        names = [column.name for column in columns]
        n_channels = model.width

    recording = Recording(
        files=table.files,
        values=values,
        channel_names=names,
        columns=columns,
        units=units,
        samples_per_row=1,
        gap_edges=gap_edges,
        file_edges=table.file_edges,
        trial_edges=table.trial_edges,
        segment_edges=table.segment_edges,
        bad_edges=table.bad_edges,
        texts=table.texts,
        text_names=table.text_names,
        variables=table.variables,
        has_label_per_row=table.has_label_per_row,
        has_events=table.has_events,
        rate=table.rate,
        stated_rate=table.stated_rate,
    )
    if n_channels == len(columns):
        return recording
    return _unpack(recording, int(n_channels), table.channel_major, notes)


def _find_gaps(table: JoinedTable, notes: Notes) -> NDArray:
    """Find where the runs of damaged rows, which the readers filled with NaN, start and stop."""
    damaged = np.isnan(table.values[:, 0])
    if damaged.all():
        raise ValueError(
            f"No row of {table.files.title} can be read. Omit `skip_damaged` to see why."
        )
    n_damaged = int(damaged.sum())
    if n_damaged:
        notes.add(f"Skipped the damaged rows: {n_damaged:,} of {len(damaged):,}.")
    if n_damaged > len(damaged) / 10:
        notes.warn("over 10% of the rows are damaged. Omit `skip_damaged` to see what is wrong.")
    return np.flatnonzero(np.diff(damaged, prepend=False, append=False))


def _select_without_copy(values: NDArray, columns: list[int]) -> NDArray:
    """Return ``values[:, columns]``, by moving those columns to the left of the same array."""
    values = np.require(values, requirements="W")
    n_blocks = values.size // VALUES_AT_ONCE + 1
    for block in np.array_split(values, n_blocks):
        block[:, : len(columns)] = block[:, columns]
    return values[:, : len(columns)]


def _unpack(packed: Recording, n_channels: int, channel_major: bool, notes: Notes) -> Recording:
    """Give each sample its own row, where a row holds several consecutive samples."""
    samples_per_row, remainder = divmod(len(packed.columns), n_channels)
    if remainder:
        raise ValueError(
            f"{packed.files.title} has {len(packed.columns)} inputs, which is not a multiple of "
            f"the {n_channels} of `channels_per_row`. Leave out the other columns with `ignore`."
        )
    order = "one whole channel after another" if channel_major else "one sample after another"
    notes.add(
        f"Unpacked each row into {samples_per_row} samples of {n_channels} channels. A row is "
        f"taken to hold {order}; `axes` changes that."
    )
    if channel_major:
        packed = replace(
            packed,
            values=_select_without_copy(
                packed.values, interleave(range(len(packed.columns)), n_channels)
            ),
            channel_names=interleave(packed.channel_names, n_channels),
            columns=interleave(packed.columns, n_channels),
            units=interleave(packed.units, n_channels),
        )
    texts = {
        role: column._replace(
            starts=samples_per_row * column.starts, stops=samples_per_row * column.stops
        )
        for role, column in packed.texts.items()
    }
    return replace(
        packed,
        values=packed.values.reshape(-1, n_channels),
        channel_names=_columns.packed_channel_names(packed.channel_names, n_channels),
        units=packed.units[:n_channels],
        samples_per_row=samples_per_row,
        gap_edges=samples_per_row * packed.gap_edges,
        file_edges=samples_per_row * packed.file_edges,
        trial_edges=samples_per_row * packed.trial_edges,
        segment_edges=samples_per_row * packed.segment_edges,
        bad_edges=samples_per_row * packed.bad_edges,
        texts=texts,
    )
