"""All that a user can say about their files. `read_examples` describes each field.

Notes and errors name a field in backticks, as in `epoch` or `decimal='comma'`, and the command
line puts its flag in that place.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np

from ieml.own_data._readers._table import FileOptions

_MARKS = {"point": ".", "comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}
_FOR_RECORDINGS = ("step_seconds", "features", "bands", "band", "notch", "trim_seconds", "epoch")


@dataclass
class Options(FileOptions):
    """What the columns are for, and how a recording becomes windows."""

    pattern: str | None = None
    label: str | None = None
    group: str | None = None
    ignore: Sequence[str] = ()
    keep: Sequence[str] = ()
    drop_classes: Sequence[str] = ()
    channels_per_row: int | None = None
    epoch: tuple[float, float] | None = None
    hold_labels: bool = False
    trim_seconds: float | None = None
    window_seconds: float | None = None
    step_seconds: float | None = None
    features: Sequence[str] = ()
    bands: Sequence[tuple[float, float]] | None = None
    band: tuple[float, float] | None = None
    notch: float | None = None

    def __post_init__(self) -> None:
        # A column may be given by its number, and a list by its only item.
        self.label, self.group = (n if n is None else str(n) for n in (self.label, self.group))
        for name in ("channels", "ignore", "keep", "drop_classes", "features"):
            given = getattr(self, name)
            items = np.ravel(np.array([] if given is None else given, dtype=object))
            setattr(self, name, [str(item) for item in items])
        self.delimiter = _MARKS.get(self.delimiter or "", self.delimiter)
        self.decimal = _MARKS.get(self.decimal or "", self.decimal)
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"`decimal` must be 'point' or 'comma', got {self.decimal!r}.")
        self.epoch = tuple(self.epoch) if isinstance(self.epoch, list) else self.epoch
        self.band = tuple(self.band) if isinstance(self.band, list) else self.band
        for name in ("sampling_rate", "window_seconds", "step_seconds", "channels_per_row"):
            if (value := getattr(self, name)) is not None and not _within(value, 1e-9, 1e9):
                raise ValueError(f"`{name}` must be above 0 and at most 1e9, got {value!r}.")
        if self.trim_seconds is not None and not _within(self.trim_seconds, 0, 1e9):
            raise ValueError(f"`trim_seconds` must be 0 or more, got {self.trim_seconds!r}.")
        if self.epoch is not None:
            finite = np.shape(self.epoch) == (2,) and all(_within(t, -1e9, 1e9) for t in self.epoch)
            if not (finite and self.epoch[0] < self.epoch[1]):
                raise ValueError(f"`epoch` takes a start and a later end, got {self.epoch!r}.")
            if self.hold_labels:
                raise ValueError(
                    "`epoch` and `hold_labels` both say how long a label lasts. Give one."
                )

    def refuse_for_table(self, advice: str) -> None:
        """Refuse the options that mean nothing unless the rows are samples."""
        for name in (*_FOR_RECORDINGS, "channels_per_row"):
            if np.size(value := getattr(self, name)) and value is not None:
                raise ValueError(f"`{name}` is for a raw recording; {advice}.")


def _within(value: object, least: float, most: float) -> bool:
    return isinstance(value, Real) and least <= float(value) <= most
