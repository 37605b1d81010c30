"""The order inside a row that holds several samples of each channel.

By default a row holds one sample after another: a1 b1 a2 b2. With `axes='channel,time'` it is
channel-major, and holds one channel after another: a1 a2 b1 b2.
"""

from collections.abc import Sequence
from typing import TypeVar

from ieml._protocols import Step
from ieml._unwrap import steps_of
from ieml.own_data._columns import ModelInputs, packed_channel_names
from ieml.own_data._options import Options
from ieml.own_data._readers._table import Table

CHANNEL_MAJOR = "channel,time"
T = TypeVar("T")


def was_channel_major(model: Step) -> bool:
    """Check whether a model was trained on channel-major rows."""
    return getattr(steps_of(model)[0], "packed_axes_", None) == CHANNEL_MAJOR


def is_channel_major(options: Options, in_training: bool = False) -> bool:
    """Take the order that the options give, or else the one that a model had ``in_training``."""
    if options.channels_per_row and options.axes:
        return ",".join(options.axes) == CHANNEL_MAJOR
    return in_training


def interleave(items: Sequence[T], n_channels: int) -> list[T]:
    """Reorder the items of a channel-major row into the default order.

    >>> interleave(["a1", "a2", "a3", "b1", "b2", "b3"], 2)
    ['a1', 'b1', 'a2', 'b2', 'a3', 'b3']
    """
    n_samples = len(items) // n_channels
    return [item for sample in range(n_samples) for item in items[sample::n_samples]]


def arrange_for_model(
    table: Table, columns: list[int], inputs: ModelInputs, channel_major: bool, in_training: bool
) -> list[int]:
    """List the columns that were matched to a model's inputs in the order ``channel_major`` says.

    Columns that were found by their names or positions come sample by sample. Those that could only
    be taken in order come as the file has them.
    """
    if len(columns) == inputs.width:
        return columns
    if channel_major != in_training and not table.has_header:
        return sorted(columns)  # the positions of the training files do not apply
    has_same_names = packed_channel_names(table.names_of(columns), inputs.width) == inputs.names
    if channel_major and (has_same_names or columns != sorted(columns)):
        return interleave(columns, len(columns) // inputs.width)  # which undoes the interleaving
    return columns
