"""Signs that data are not what the user takes them for. Each note names the option that helps."""

import math
import re
import statistics
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.signal import periodogram

from ieml.own_data._readers._table import Table, listing, name_key

_RATE_TOLERANCE = 0.05
_STRIDE = 10  # rows between the times that are compared, since packets of samples share one time
_TICKS = {"ms|millis|мс": 1e3, "us|μs|micros": 1e6, "ns": 1e9, "s|secs?|seconds|с": 1}
_OTHER_SENSOR = re.compile(
    r"(?<![a-z])(acc|gyr|mag(?!nitude)|glove|force|torque|angle|inclin|quat|imu|temp(?!oral)|resp"
    r"|eog|ecg|ekg|ppg|eda|gsr)"
)
_HUM = 0.3  # of a channel's power
_LONG_RUN = 500  # rows with one label: more likely samples than feature vectors


class RateCheck:
    """Settles the sampling rate, and holds it against what each file says of its own."""

    def __init__(self, rate: float | None, by_model: bool) -> None:
        self.rate = rate
        self.stated: float | None = None
        self._given, self._by_model = rate is not None, by_model
        self._others: dict[str, list[str]] = {}

    def add(self, table: Table, name: str, clock: int | None, samples_per_row: int) -> None:
        """Take in a file, whose column ``clock`` holds times."""
        self.rate = self.rate or table.rate
        if not self._given and table.rate and not math.isclose(table.rate, self.rate or 0):
            raise ValueError(
                f"{name} is at {table.rate:g} Hz, and the files before it at {self.rate:g} Hz. "
                "Resample it, or leave it out."
            )
        said = {"states": table.rate or table.stated_rate}
        if clock is not None:
            ticks = _ticks_per_row(table, clock) / samples_per_row
            said["has times that show"] = _rate_of(table.names[clock], ticks, self.rate)
        for verb, rate in said.items():
            self.stated = self.stated or rate
            if rate and self.rate and abs(rate / self.rate - 1) > _RATE_TOLERANCE:
                self._others.setdefault(f"{verb} {float(f'{rate:.3g}'):g} Hz", []).append(name)

    def warnings(self) -> list[str]:
        """A line for each rate that differs."""
        whose = "the model was trained at" if self._by_model else "`sampling_rate` is"
        lines = []
        for said, (first, *others) in list(self._others.items())[:5]:
            more = f" So do {len(others):,} more files." if others else ""
            lines.append(f"Warning: {first} {said}, but {whose} {self.rate:g} Hz.{more}")
        return lines


def _ticks_per_row(table: Table, clock: int) -> float:
    """The mean step of the first times, less their restarts and pauses; 0 if there is none."""
    steps = [b - a for a, b in pairwise(table.peek(clock, slice(0, 30 * _STRIDE, _STRIDE)))]
    usual = statistics.median(steps) if len(steps) > 1 else 0
    steady = [step for step in steps if 0 <= step < 3 * usual]
    return sum(steady) / len(steady) / _STRIDE if steady else 0


def _rate_of(name: str, ticks: float, near: float | None) -> float | None:
    """Times of no stated unit are in the one that fits ``near`` best; steps of 1 are a count."""
    named = [unit for words, unit in _TICKS.items() if re.search(rf"\b({words})\b", name.lower())]
    if not named and ticks == 1:
        return None
    possible = sorted(_TICKS.values()) if near else [1]
    rates = [unit / ticks for unit in named[:1] or possible if 0 < ticks < math.inf]
    return min(rates, key=lambda rate: abs(math.log(rate / (near or 1))), default=None)


def mixed_sensors(names: list[str], sensors: Sequence[str], samples: NDArray) -> list[str]:
    """Warn of channels that differ in their matrix, unit or name, or vastly in size."""
    kinds: dict[tuple[str, str], list[str]] = {}
    for name, sensor in zip(names, sensors, strict=True):
        word = _OTHER_SENSOR.search(name_key(name))
        kinds.setdefault((sensor, word[1] if word else ""), []).append(name)
    spreads = np.ma.masked_invalid(samples.astype(float)).std(axis=0).filled(0)
    small = spreads < spreads.max() / 300
    if len(kinds) == 1 and small.any():
        kinds = {("", str(s)): np.array(names)[small == s].tolist() for s in (False, True)}
    if len(kinds) == 1:
        return []
    shown = "; ".join(listing(own, 3) for own in list(kinds.values())[:6])
    return [
        f"Warning: the inputs look like different sensors: {shown}. One that follows the movement "
        "itself, as a glove does, flatters the scores. Name the wanted ones with `channels`."
    ]


def mains_hum(stretches: NDArray, rate: float) -> list[str]:
    """Note a peak at 50 or 60 Hz in stretches of shape (stretch, channel, time)."""
    frequencies, density = periodogram(stretches.astype(float), rate, "hann")
    power, width = density.mean(axis=0), max(1.0, 1.5 * rate / stretches.shape[2])
    shares = {}
    for mains in (50, 60):
        away = np.abs(frequencies - mains)
        peak, around = power[:, away <= width], power[:, (away > width) & (away < 5 * width)]
        if mains + width < rate / 2 and peak.size and around.size:
            sharp = peak.mean(axis=1) > 5 * np.median(around, axis=1)
            share = sharp * peak.sum(axis=1) / np.maximum(power.sum(axis=1), 1e-300)
            shares[mains] = share.max()
    mains = max(shares, key=shares.__getitem__, default=0)
    if shares.get(mains, 0) < _HUM:
        return []
    return [
        f"Mains hum at {mains} Hz is up to {shares[mains]:.0%} of a channel's power. Train with "
        f"`notch={mains}` to remove it."
    ]


def raw_samples(X: NDArray, codes: NDArray, lengths: NDArray, stated: float | None) -> list[str]:
    """Note a feature table that looks like a recording, given the ``lengths`` of its runs."""
    run = np.median(lengths)
    means = np.array([X[codes == code].mean(axis=0) for code in np.unique(codes)])
    # Samples swing about one level whatever the class; features differ in their means.
    level = run >= 20 and (means.var(axis=0) <= 0.1 * X.var(axis=0)).all()
    timed = stated is not None and stated >= 50
    if not (run >= _LONG_RUN or level or timed):
        return []
    rate = f"`sampling_rate={float(f'{stated:.3g}'):g}`" if timed else "`sampling_rate`"
    packed = ", and `channels_per_row` if a row holds several" if X.shape[1] >= 16 else ""
    return [
        "Each row counts as a feature vector, but the rows look like raw samples. If they are, "
        f"give {rate}{packed}."
    ]


def unmarked_time(labels: list[str], lengths: NDArray) -> list[str]:
    """Note a class 0 that stands between the runs of all the others."""
    zero = np.array(labels) == "0"
    between = (zero[1:] | zero[:-1]).mean() if len(labels) > 4 else 0
    if len(set(labels)) < 3 or between < 0.9:
        return []
    return [
        f"The class '0' fills {lengths[zero].sum() / lengths.sum():.0%} of the rows and lies "
        "between all the others, as unmarked time does. Unless it is a class of its own, such as "
        "rest, leave it out with `drop_classes='0'`."
    ]


def label_copies(X: NDArray, codes: NDArray, names: list[str]) -> list[str]:
    """Warn of features with one value for each class, such as the label's number."""
    _, first, inverse = np.unique(codes, return_index=True, return_inverse=True)
    steady = np.flatnonzero((X[first][inverse] == X).all(axis=0))
    copies = [names[j] for j in steady if len(np.unique(X[first, j])) == len(first)]
    advice = "one value for each class. If that is the label in another form, `ignore` it."
    return [f"{listing(copies)}: {advice}"] if copies else []


def similar_labels(classes: Sequence[str]) -> list[str]:
    """Note labels that differ only in case, padding or zeros."""
    spellings: dict[str, list[str]] = {}
    for name in classes:
        spellings.setdefault(re.sub(r"^0+|[.,]0*$", "", name_key(name)), []).append(name)
    return [
        f"The labels {listing(names)} look alike, but count as different classes."
        for names in spellings.values()
        if len(names) > 1
    ]
