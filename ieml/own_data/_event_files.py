"""Which events file belongs to which data file."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ieml.own_data._notes import Notes, quote
from ieml.own_data._paths import Files
from ieml.own_data._patterns import WORD_OR_NUMBER

_BIDS_RECORDING = re.compile(r"(?P<entities>.+)_(emg|eeg|ieeg|meg|nirs)(\.\w+)+")
_MAX_PAIRS_SHOWN = 3


def event_paths(events: Sequence[Any]) -> list[str | os.PathLike]:
    """List the items of `events` that are files, and not tables in memory."""
    return [item for item in events if isinstance(item, str | os.PathLike)]


def bids_events_file(path: Path) -> Path | None:
    """Find the events file that BIDS puts beside a recording, if there is one."""
    name = _BIDS_RECORDING.fullmatch(path.name)
    if name is None:
        return None
    events = path.with_name(f"{name['entities']}_events.tsv")
    return events if events.is_file() else None


def find_bids_events(files: Files, notes: Notes) -> list[Path]:
    """Find the BIDS events file of every recording. The first is known to have one."""
    found = []
    for path, name in zip(files.paths, files.names, strict=True):
        events = bids_events_file(path)
        if events is None:
            raise ValueError(
                f"{files.names[0]} has a BIDS events file beside it, but {name} has none. Leave "
                "that recording out, or name an events file for each with `events`."
            )
        found.append(events)
    others = f", and likewise for the other {len(found) - 1:,} files" if len(found) > 1 else ""
    notes.add(
        f"Found the events of {files.names[0]} by their BIDS name, in {found[0].name}{others}."
    )
    return found


def pair_events(events: Sequence[Any], files: Files, notes: Notes) -> list[Any]:
    """Put the items of `events` in the order of the data files. One item may serve them all.

    The names decide if they can, since a shell sorts s1.csv before s10.csv, but s10_events.csv
    before s1_events.csv.
    """
    if len(events) == 1:
        return list(events)
    if all(isinstance(item, str) and not Path(item).expanduser().exists() for item in events):
        raise FileNotFoundError(
            f"There is no events file {quote(events[0])}. If `events` holds the labels themselves, "
            "give them as a NumPy array."
        )
    if len(events) != len(files.names):
        raise ValueError(
            f"`events` has {len(events):,} files, but the data have {len(files.names):,}. Give one "
            "events file for each data file."
        )
    if not files.paths or len(event_paths(events)) < len(events):
        return list(events)

    data_keys = _distinguishing_words(files.paths)
    events_by_key = dict(zip(_distinguishing_words(events), events, strict=True))
    if len(events_by_key) == len(events) and set(events_by_key) == set(data_keys):
        paired = [events_by_key[key] for key in data_keys]
        how = "by their names"
    else:
        paired = list(events)
        how = "in the given order"
    pairs = [
        f"{quote(name)} with {quote(Path(path).name)}"
        for name, path in zip(files.names[:_MAX_PAIRS_SHOWN], paired, strict=False)
    ]
    more = ", and so on" if len(paired) > _MAX_PAIRS_SHOWN else ""
    notes.add(f"Paired the data with the events {how}: {', '.join(pairs)}{more}.")
    return paired


def _distinguishing_words(paths: Sequence[str | os.PathLike]) -> list[tuple[str, ...]]:
    """Reduce each path to the words and numbers in which it differs from the others.

    >>> _distinguishing_words(["s01_fist_emg.csv", "s02_rest_emg.csv"])
    [('1', 'fist'), ('2', 'rest')]
    """
    all_words = []
    for path in paths:
        words = WORD_OR_NUMBER.findall(Path(path).absolute().with_suffix("").as_posix().lower())
        all_words.append([word.lstrip("0") or "0" for word in words])
    if len(set(map(len, all_words))) == 1:
        varying = [len(set(place)) > 1 for place in zip(*all_words, strict=True)]
        return [
            tuple(word for word, varies in zip(words, varying, strict=True) if varies)
            for words in all_words
        ]
    common = set.intersection(*map(set, all_words))
    return [tuple(word for word in words if word not in common) for words in all_words]
