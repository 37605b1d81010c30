"""What the signal formats have in common: sampling rates, units and annotations."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ieml.own_data._notes import Notes, quote_all
from ieml.own_data._readers._blocks import BlockTable
from ieml.own_data._readers._table import FileOptions, TextColumn, clean_text, fits_pattern

# MNE's marks where recordings were joined, EEGLAB's where data were cut out, and BrainVision's.
_PAUSE = re.compile(r"(?i:(bad|edge) boundary)|EDGE(\b|_).*|boundary|New Segment(/.*)?")
# MNE takes anything that starts with "bad". A class such as "badminton" stays a class here.
_BAD = re.compile(r"(BAD|[Bb]ad(?![a-z])).*", re.DOTALL)
_NOT_RECORDED = "BAD_ACQ_SKIP"  # MNE fills such a pause with zeros


class Event(NamedTuple):
    """An annotation. Its times are in seconds from the first sample."""

    onset: float
    duration: float
    text: str


def is_not_a_class(text: str) -> bool:
    """Check whether an annotation marks a bad span or a pause."""
    return bool(_PAUSE.fullmatch(text) or _BAD.fullmatch(text))


def set_timing(
    table: BlockTable, rate: float, events: Iterable[Event] = (), pauses: Iterable[int] = ()
) -> None:
    """Give a table its sampling rate, and sort its events into labels, bad spans and pauses."""
    if not 0 < rate < math.inf:
        raise ValueError(f"{table.name} is damaged: it gives a sampling rate of {rate} Hz.")
    table.rate = float(rate)
    labels = []
    bad_spans = []
    pause_rows = set(pauses)
    for onset, duration, raw_text in sorted(events):
        text = clean_text(raw_text)
        start = round(rate * onset)
        # An event without a duration marks one sample.
        stop = max(round(rate * (onset + duration)), start + 1) if duration > 0 else start + 1
        if _PAUSE.fullmatch(text):
            # EEGLAB puts a boundary halfway between two samples, and the later one must be taken.
            pause_rows.add(math.floor(rate * onset + 0.6))
        elif _BAD.fullmatch(text):
            bad_spans.append((max(start, 0), min(stop, table.n_rows)))
            if text == _NOT_RECORDED:
                pause_rows.update((start, stop))
        else:
            labels.append((start, stop, text))
    table.bad_spans = [(start, stop) for start, stop in bad_spans if start < stop]
    table.pauses = sorted(row for row in pause_rows if 0 < row < table.n_rows)
    if labels:
        starts, stops, texts = zip(*labels, strict=True)
        names = np.array(texts, dtype=object)
        table.annotations = TextColumn.from_runs(np.array(starts), np.array(stops), names)


def choose_rate(
    names: Sequence[str],
    rates: Sequence[float],
    options: FileOptions,
    wanted: Sequence[str],
    notes: Notes,
) -> tuple[float, list[int]]:
    """Choose one sampling rate, and return it with the indices of its channels.

    It is the most common rate of the wanted channels, or of all; in a tie, the highest.
    """
    patterns = [*wanted, *",".join(options.channels).split(",")]
    candidates = rates
    if len(set(rates)) > 1:
        named = [j for j, name in enumerate(names) if any(fits_pattern(name, p) for p in patterns)]
        candidates = [rates[j] for j in named] or rates
    counts = Counter(candidates)
    chosen = max(counts, key=lambda rate: (counts[rate], rate), default=0)
    others = [name for name, rate in zip(names, rates, strict=True) if rate != chosen]
    if others:
        notes.add(f"Left out {quote_all(others)}: not at {chosen:g} Hz. `channels` picks others.")
    return chosen, [j for j, rate in enumerate(rates) if rate == chosen]


def clean_unit(unit: str) -> str:
    """Write the prefix micro as "u", also where UTF-8 or Shift JIS was decoded as Latin-1."""
    return clean_text(re.sub("Âµ|Î¼|\x83Ê|µ|μ", "u", unit))
