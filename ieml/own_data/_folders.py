"""Listing the files below a folder, and telling the data from the files that accompany them."""

import os
import re
from collections import deque
from collections.abc import Sequence
from pathlib import Path

from ieml.own_data._notes import Notes, quote_all
from ieml.own_data._readers._formats import is_recording_folder

# Formats of several files: the suffix of the one that is opened, and those of the others.
_COMPANION_SUFFIXES = {
    ".vhdr": (".eeg", ".vmrk", ".dat"),  # BrainVision
    ".set": (".fdt",),  # EEGLAB
    ".hea": (".dat", ".mat", ".atr", ".ann", ".qrs", ".xws", ".hea-"),  # WFDB
    ".edf": (".edf.event", ".edf.seizures"),  # PhysioNet's annotations
}
_BIDS_SIDECAR = re.compile(
    r"(?P<recording>.*)_(events|channels|electrodes|optodes|scans|sessions)\.tsv", re.I
)
_DESCRIPTION = re.compile(
    r"(participants|samples)\.tsv|.*\.json|(readme|changes|license)(\.md|\.txt|\.rst)?", re.I
)


def list_folder(folder: Path, notes: Notes) -> list[str]:
    """List every file below a folder, except the hidden ones that systems and editors leave.

    Symbolic links are followed. Each folder is entered once, by its own name if it has one here.
    """
    root = folder.resolve().as_posix().rstrip("/")
    files = []
    repeated = []
    broken = []
    seen = {parent.as_posix() for parent in folder.resolve().parents}  # a link to one is a loop
    waiting = deque([root])
    while waiting:
        current = waiting.popleft()
        real_path = Path(current or "/").resolve().as_posix()
        if real_path in seen:
            repeated.append(current.removeprefix(f"{root}/"))
            continue
        seen.add(real_path)
        with os.scandir(current or "/") as listing:
            entries = sorted(listing, key=lambda entry: entry.name)
        for entry in entries:
            path = f"{current}/{entry.name}"
            if entry.name.startswith((".", "~$", "__MACOSX")):
                continue
            if entry.is_symlink() and not Path(path).exists():
                broken.append(path.removeprefix(f"{root}/"))
            elif entry.is_dir() and is_recording_folder(Path(path)):
                files.append(path)
            elif entry.is_dir(follow_symlinks=False):
                waiting.appendleft(path)
            elif entry.is_dir():
                waiting.append(path)  # after all real folders
            elif entry.is_file():
                files.append(path)
    if repeated:
        notes.add(
            "Did not follow the links that lead back up, or to a folder that is already read: "
            f"{quote_all(repeated, 3)}."
        )
    if broken:
        notes.warn(f"left out the links whose target is missing: {quote_all(broken, 3)}.")
    if not files:
        reason = f", only links whose target is missing: {quote_all(broken, 3)}" if broken else ""
        raise ValueError(f"The folder {folder} holds no file{reason}.")
    return sorted(files, key=_natural_sort_key)


def _natural_sort_key(name: str) -> list[str | int]:
    """Sort trial 2 before trial 10."""
    parts = re.split(r"([0-9]+)", name)  # text and numbers alternate
    return [int(part) if n % 2 else part for n, part in enumerate(parts)]


def find_companions(paths: Sequence[str]) -> set[str]:
    """Find the files that are a part of another of these files, or that only describe the data."""
    companions = set()
    lower_paths = {path.lower(): path for path in paths}
    for path in lower_paths:
        stem, dot, suffix = path.rpartition(".")
        for other in _COMPANION_SUFFIXES.get(dot + suffix, ()):
            if stem + other in lower_paths:
                companions.add(lower_paths[stem + other])

    # In BIDS, sub-01_task-grip_events.tsv goes with sub-01_task-grip_emg.edf.
    recordings = {path.rpartition("_")[0] for path in paths if not path.endswith((".tsv", ".json"))}
    for path in paths:
        folder, _, name = path.rpartition("/")
        sidecar = _BIDS_SIDECAR.fullmatch(name)
        if sidecar is None:
            is_companion = _DESCRIPTION.fullmatch(name) is not None
        else:
            is_bids_name = name.startswith(("sub-", "task-"))
            is_companion = is_bids_name or f"{folder}/{sidecar['recording']}" in recordings
        if is_companion:
            companions.add(path)
    return set() if len(companions) == len(paths) else companions


def parts_of(path: str) -> list[str] | None:
    """List the files that hold a recording, or return None if they cannot be told from its name."""
    stem, dot, suffix = path.rpartition(".")
    suffixes = _COMPANION_SUFFIXES.get(dot + suffix.lower(), ())
    others = [stem + other for other in suffixes if Path(stem + other).is_file()]
    is_only_a_header = suffix.lower() in ("vhdr", "hea")
    if (is_only_a_header and not others) or Path(path).is_dir():
        return None
    return [path, *others]
