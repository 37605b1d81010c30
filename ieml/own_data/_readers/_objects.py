"""Data in memory: a pandas DataFrame, and MNE's ``Raw`` and ``Epochs``."""

import sys
from collections.abc import Sequence

import pandas as pd

from ieml.own_data._notes import Notes
from ieml.own_data._readers._frames import FrameTable
from ieml.own_data._readers._mne_objects import EpochsTable, RawTable
from ieml.own_data._readers._table import FileOptions, Table


def open_object(
    data: object, name: str, options: FileOptions | None = None, wanted: Sequence[str] = ()
) -> Table:
    """Open data in memory as `open_table` opens a file. The object is never changed."""
    options = options or FileOptions()
    if isinstance(data, pd.DataFrame):
        return FrameTable(name, data, options)
    mne = sys.modules.get("mne")  # if it was never imported, there are no objects of it
    if mne is not None and isinstance(data, mne.io.BaseRaw):
        return RawTable(name, data, options, Notes())
    if mne is not None and isinstance(data, mne.BaseEpochs):
        return EpochsTable(name, data, options, Notes())
    raise TypeError(
        "The data must be paths, pandas DataFrames, or MNE's Raw or Epochs, not "
        f"{type(data).__name__}. Put a 2-D array into a DataFrame, and save a 3-D array with "
        "numpy.savez."
    )
