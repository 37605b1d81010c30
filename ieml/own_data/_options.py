"""The options that describe a user's files. `read_examples` documents each of them."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from ieml.own_data._notes import quote
from ieml.own_data._readers._table import FileOptions

_CHARACTER_NAMES = {
    "point": ".",
    "comma": ",",
    "semicolon": ";",
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
}
_AXES = (["channel", "time"], ["channel", "time", "trial"])  # each in alphabetical order
_ONSET_UNITS = (None, "seconds", "ms", "samples")
_SIGNAL_OPTIONS = (
    "step_seconds",
    "features",
    "bands",
    "band",
    "notch",
    "trim_seconds",
    "epoch",
    "channels_per_row",
)


@dataclass
class Options(FileOptions):
    """What the columns are for, and how a recording is cut into windows."""

    pattern: str | None = None
    label: str | None = None
    group: str | None = None
    ignore: Sequence[str] = ()
    keep: Sequence[str] = ()
    events: Any = ()  # paths or tables in memory
    onset_unit: str | None = None
    classes: Sequence[str] = ()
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
        self._normalize()
        self._validate()

    def _normalize(self) -> None:
        """Accept a number for a column, one item for a list, and a name for a character."""
        if self.label is not None:
            self.label = str(self.label)
        if self.group is not None:
            self.group = str(self.group)
        for name in ("channels", "ignore", "keep", "classes", "drop_classes", "features"):
            setattr(self, name, _as_strings(getattr(self, name)))
        self.events = _as_list(self.events)
        axes = [name for item in _as_strings(self.axes) for name in item.split(",")]
        self.axes = tuple(name.strip().lower() for name in axes)
        self.delimiter = _CHARACTER_NAMES.get(self.delimiter or "", self.delimiter)
        self.decimal = _CHARACTER_NAMES.get(self.decimal or "", self.decimal)
        if isinstance(self.epoch, list):
            self.epoch = tuple(self.epoch)
        if isinstance(self.band, list):
            self.band = tuple(self.band)

    def _validate(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"`decimal` must be 'point' or 'comma', got {self.decimal!r}.")
        for name in ("sampling_rate", "window_seconds", "step_seconds", "channels_per_row"):
            value = getattr(self, name)
            if value is not None and not _is_between(value, 1e-9, 1e9):
                raise ValueError(f"`{name}` must be above 0 and at most 1e9, got {value!r}.")
        if self.trim_seconds is not None and not _is_between(self.trim_seconds, 0, 1e9):
            raise ValueError(f"`trim_seconds` must be 0 or more, got {self.trim_seconds!r}.")
        if self.epoch is not None and not _is_interval(self.epoch):
            raise ValueError(f"`epoch` takes a start and a later end, got {self.epoch!r}.")
        if self.axes and sorted(self.axes) not in _AXES:
            raise ValueError(
                "`axes` names channel and time, and for a 3-D array also trial, in the order of "
                f"the file's axes, as in `axes='channel,time'`. Got {','.join(self.axes)!r}."
            )
        if self.channels_per_row and "trial" in self.axes:
            raise ValueError(
                "With `channels_per_row`, `axes` is the order inside a row. Give "
                "`axes='channel,time'` if a row holds one channel after another, or else omit it."
            )
        if self.onset_unit not in _ONSET_UNITS:
            raise ValueError(
                f"`onset_unit` must be 'seconds', 'ms' or 'samples', got {self.onset_unit!r}."
            )
        both = [name for name in self.classes if name in self.drop_classes]
        if both:
            raise ValueError(f"{quote(both[0])} is in both `classes` and `drop_classes`.")
        if self.epoch is not None and self.hold_labels:
            raise ValueError("`epoch` and `hold_labels` both say how long a label lasts. Give one.")

    def for_opening(self) -> "Options":
        """Return the options for a reader. With packed rows, `axes` describes a row instead."""
        return replace(self, axes=()) if self.channels_per_row else self

    def forbid_signal_options(self, advice: str) -> None:
        """For a table of features, raise an error if an option for raw signals was given."""
        for name in _SIGNAL_OPTIONS:
            value = getattr(self, name)
            if value is not None and np.size(value) > 0:
                raise ValueError(f"`{name}` is for a raw recording; {advice}.")


def _as_strings(value: object) -> list[str]:
    if value is None:
        return []
    return [str(item) for item in np.ravel(np.array(value, dtype=object))]


def _as_list(events: object) -> list[Any]:
    """List the items of `events`. A list of numbers is one item: the labels themselves."""
    if events is None:
        return []
    if not isinstance(events, list | tuple):
        return [events]
    is_labels = any(
        np.ndim(item) == 0 and not isinstance(item, str | os.PathLike) for item in events
    )
    return [np.array(events)] if is_labels else list(events)


def _is_between(value: object, low: float, high: float) -> bool:
    return isinstance(value, Real) and low <= float(value) <= high


def _is_interval(pair: Sequence[float]) -> bool:
    if np.shape(pair) != (2,):
        return False
    start, end = pair
    return _is_between(start, -1e9, 1e9) and _is_between(end, -1e9, 1e9) and start < end
