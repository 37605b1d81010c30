"""The windowing and the features that stand in front of a model of raw signal."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.pipeline import FeatureUnion, Pipeline
from tqdm import tqdm

from ieml.signals._covariance import LogCovarianceFeatures
from ieml.signals._pulse import PulseFeatures
from ieml.signals._sliding import SlidingWindows
from ieml.signals._time_domain import TimeDomainFeatures

_VALUES_AT_ONCE = 1 << 21
_SHORTEST = 3  # samples, for a slope to change its sign


@dataclass(frozen=True)
class Windowing:
    """How to turn a recording at ``rate`` Hz into rows; ``window`` and ``step`` are in seconds."""

    rate: float
    window: float = 0.25
    step: float | None = None  # half a window
    features: Sequence[str] = ("time-domain",)

    def samples(self) -> tuple[int, int]:
        """A window's length and step in samples."""
        step = self.window / 2 if self.step is None else self.step
        for name, value in (("rate", self.rate), ("window", self.window), ("step", step)):
            if not (math.isfinite(value) and 0 < value <= 1e9):
                raise ValueError(f"--{name} must be above 0 and at most 1e9, got {value:g}.")
        length = round(self.window * self.rate)
        if length < _SHORTEST:
            raise ValueError(
                f"A window of {self.window:g} s at {self.rate:g} Hz has fewer than {_SHORTEST} "
                "samples. Give a longer --window, in seconds."
            )
        return length, max(1, round(step * self.rate))

    def fitted_front(self, channels: list[str]) -> Pipeline:
        """The steps from a recording with these channels to features."""
        known = {
            "time-domain": TimeDomainFeatures(),
            "covariance": LogCovarianceFeatures(),
            "pulse": PulseFeatures(sampling_rate=self.rate),
        }
        if not self.features or not set(self.features) <= set(known):
            raise ValueError(f"Choose features from {list(known)}, not {self.features!r}.")
        parts = [(name, known[name]) for name in dict.fromkeys(self.features)]
        features = (
            FeatureUnion(parts, verbose_feature_names_out=False) if parts[1:] else parts[0][1]
        )
        windows = SlidingWindows(*self.samples(), sampling_rate=self.rate)
        # Both steps learn only the channels, so no data reach them.
        windows.fit(pd.DataFrame(np.zeros((1, len(channels))), columns=channels))
        features.fit(np.zeros((1, len(channels), _SHORTEST)))
        return Pipeline([("windows", windows), ("features", features)])


def window_batches(
    values: NDArray, channels: list[int], starts: NDArray, length: int
) -> Iterator[NDArray]:
    """Yield the windows at ``starts`` as (window, channel, time), a few megabytes at a time."""
    views = np.lib.stride_tricks.sliding_window_view(values, length, axis=0)
    size = max(1, _VALUES_AT_ONCE // (length * values.shape[1]))
    with tqdm(desc="Windows", total=len(starts), unit="", delay=2, mininterval=1) as bar:
        for first in range(0, len(starts), size):
            batch = views[starts[first : first + size]][:, channels].astype(np.float64)
            yield batch
            bar.update(len(batch))
