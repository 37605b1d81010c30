"""The formats that MNE reads: FIF, GDF, BrainVision, EEGLAB, and all of ``mne.io.read_raw``."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ieml.own_data._notes import Notes
from ieml.own_data._readers._hdf5 import forbid_outside_data, is_hdf5
from ieml.own_data._readers._libraries import (
    MissingExtraError,
    forbid_network_path,
    import_extra,
    install_advice,
    library_call,
)
from ieml.own_data._readers._matlab import open_mat, read_variables
from ieml.own_data._readers._mne_objects import EpochsTable, RawTable
from ieml.own_data._readers._table import FileOptions, Table, check_values

_MAX_HEADER_BYTES = 1 << 22
_FILE_ENTRY = re.compile(r"^[ \t]*\w{0,20}File\w{0,20}[ \t]*[=:](.*)", re.I | re.M)
_EEGLAB_AS_MATRIX = re.compile(r"(EEG\.)?data_(\d+|\*)")


def open_with_mne(
    format_name: str | None, path: Path, options: FileOptions, wanted: Sequence[str]
) -> Table:
    """Open a recording with ``read_raw_<format_name>``, or with the reader for its extension."""
    shown_name = format_name or path.suffix
    mne = import_extra("mne", "mne", path.name, shown_name)
    read_raw = getattr(mne.io, f"read_raw_{format_name.lower()}" if format_name else "read_raw")
    notes = Notes()
    with library_call(path.name, shown_name, notes):
        if path.is_file():
            _check_references(path)
        raw = read_raw(path, verbose="warning")
    return RawTable(path.name, raw, options, notes)


def _check_references(path: Path) -> None:
    """Check the files that a header names, as BrainVision's does in a line "DataFile=..."."""
    if is_hdf5(path):
        forbid_outside_data(path, "SNIRF")
        return
    with path.open("rb") as file:
        header = file.read(_MAX_HEADER_BYTES).decode("latin-1")
    for reference in _FILE_ENTRY.findall(header.replace("\r", "\n")):
        forbid_network_path(path.name, reference)


def open_fif(path: Path, options: FileOptions, wanted: Sequence[str]) -> Table:
    """Open a FIF file of a continuous recording or of epochs, whatever its name is."""
    mne = import_extra("mne", "mne", path.name, "FIF")
    notes = Notes()
    with library_call(path.name, "FIF", notes), mne.use_log_level("warning"):
        has_epochs = _inspect_fif(path)
        recording = (
            mne.read_epochs(path, preload=False) if has_epochs else mne.io.read_raw_fif(path)
        )
    return (EpochsTable if has_epochs else RawTable)(path.name, recording, options, notes)


def _inspect_fif(path: Path) -> bool:
    """Check where the further parts of a split file are, and return whether it holds epochs."""
    # MNE's public functions open the next part before they tell its name.
    from mne._fiff.open import _get_next_fname, fiff_open
    from mne._fiff.tree import dir_tree_find
    from mne.io.constants import FIFF

    seen = set()
    part = path.absolute()
    while True:
        seen.add(part.resolve())
        file, tree, _ = fiff_open(part)
        with file:
            # With a name that has no folder, the reference comes back as it is written.
            reference = _get_next_fname(file, Path(part.name), tree)
        if reference is not None:
            forbid_network_path(path.name, str(reference))
            part = part.parent / reference
        if reference is None or not part.is_file():  # MNE names a missing part
            return bool(dir_tree_find(tree, FIFF.FIFFB_MNE_EPOCHS))
        if part.resolve() in seen:
            raise ValueError("its parts refer to each other in a circle.")


def open_eeglab(path: Path, options: FileOptions, wanted: Sequence[str]) -> Table:
    """Open an EEGLAB data set, continuous or cut into epochs.

    It is also a MATLAB file, and is read as one for a model whose inputs are named after the
    matrix ``data``, or if MNE is missing and the user has given the sampling rate.
    """
    if any(map(_EEGLAB_AS_MATRIX.fullmatch, [*wanted, *",".join(options.channels).split(",")])):
        return open_mat(path, options, wanted)
    try:
        mne = import_extra("mne", "mne", path.name, "EEGLAB")
    except MissingExtraError:
        if options.sampling_rate is None:
            raise
        table = open_mat(path, options, wanted)
        advice = f"EEGLAB's events and channel names need MNE. {install_advice('mne')}"
        table.notes.warn(f"{path.name} is read as plain arrays. {advice}")
        table.advice = advice
        return table

    n_trials = _inspect_eeglab(path)
    if n_trials is None:
        return open_mat(path, options, wanted)
    notes = Notes()
    with library_call(path.name, "EEGLAB", notes), mne.use_log_level("warning"):
        recording = mne.read_epochs_eeglab(path) if n_trials > 1 else mne.io.read_raw_eeglab(path)
    if n_trials > 1:
        return EpochsTable(path.name, recording, options, notes)
    # EEGLAB's type for a boundary is -99 where the other events' types are numbers.
    boundaries = {"-99", "-99.0"}.intersection(recording.annotations.description)
    recording.annotations.rename(dict.fromkeys(boundaries, "boundary"), verbose="warning")
    return RawTable(path.name, recording, options, notes)


def _inspect_eeglab(path: Path) -> int | None:
    """Check the size and the data file. Return the number of trials, or None if it is no EEGLAB.

    MNE would load all epochs at once, and in this process, which a damaged file can crash.
    """
    fields: Any = read_variables(path, Notes())
    while isinstance(fields.get("EEG"), dict):
        fields = fields["EEG"]
    if not {"data", "srate", "nbchan", "pnts"} <= set(fields):
        return None
    if isinstance(fields["data"], str):
        forbid_network_path(path.name, fields["data"])
    with library_call(path.name, "EEGLAB", Notes()):
        n_trials = int(fields.get("trials", 1))
        if n_trials > 1:
            check_values(path.name, n_trials * int(fields["nbchan"]) * int(fields["pnts"]))
    return n_trials
