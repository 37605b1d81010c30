"""Adapting after an electrode shift: its speed, and how often it does harm.

``make bench`` measures the speed. ``python -m benchmarks.adapting`` prints the gains and losses
that docs/adapting.md reports. No threshold was tuned on their data, but the test is not blind:
see docs/design-choices.md.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from benchmarks.estimators import BASELINES
from benchmarks.timing import Row, race
from ieml import ProjectedIEMLClassifier, adapt
from ieml.datasets import Recordings, load_emg
from ieml.signals import TimeDomainFeatures

_WINDOW = 50
_CIIL_TEST_SUBJECTS = range(7, 21)
_KANOGA_REPETITIONS = 4

# Rolling the channels by this many places gives a rotation of about three electrodes in all.
# CIIL's armband is already rotated by one, in either direction.
_PLACES_TO_ROLL = {"CIIL": 4, "Kanoga, neutral": 3}

# Setting these constants of `adapt` switches rules off.
_NO_LARGE_ROTATION_RULE = {"_LARGE_ROTATION_LEAD": 0}
_NO_STRONG_EVIDENCE_RULES = _NO_LARGE_ROTATION_RULE | {"_STRONG_LEAD_OVER_NO_ROTATION": 0}

# A data set's name, a fitted model, the windows to adapt on, and the windows to test on.
Session = tuple[str, Any, Recordings, Recordings]


def rows() -> Iterator[Row]:
    """One repetition of a day with the armband rotated, against the training days' features."""
    neutral = load_emg("kanoga_longterm", 1)
    old = neutral.select(~neutral.held_out).windows(_WINDOW)
    model = _fitted(old)
    inward = load_emg("kanoga_longterm", 1, position="inward")
    new = inward.select(np.arange(0, 32, _KANOGA_REPETITIONS)).windows(_WINDOW)
    ours, theirs = race(
        partial(adapt, model, new.signals, ring=True),
        partial(clone(BASELINES["MLP"]).fit, model[0].transform(old.signals), old.labels),
    )
    task = f"`adapt` with `ring=True`, {len(new.labels)} windows"
    yield Row(task, ours, "Training the MLP again", theirs)


def _fitted(windows: Recordings) -> Any:
    model = make_pipeline(TimeDomainFeatures(), ProjectedIEMLClassifier(random_state=0))
    return model.fit(
        windows.signals, windows.labels, projectediemlclassifier__groups=windows.groups
    )


def _ciil_sessions() -> Iterator[Session]:
    """Adapt on the first two repetitions after the rotation, and test on the other six."""
    for subject in _CIIL_TEST_SUBJECTS:
        windows = load_emg("ciil_shift", subject).windows(_WINDOW)
        model = _fitted(windows.select(~windows.held_out))
        calibration = windows.select(np.isin(windows.groups, [6, 7]))
        yield "CIIL", model, calibration, windows.select(windows.groups >= 8)


def _kanoga_day(recordings: Recordings, day: int) -> Recordings:
    """One day's windows, grouped by their repetition."""
    trials = recordings.select(recordings.groups == day)
    repetitions = np.arange(len(trials.labels)) % _KANOGA_REPETITIONS
    return replace(trials, groups=repetitions).windows(_WINDOW)


def _kanoga_sessions() -> Iterator[Session]:
    """Train on day 1. On each later day, adapt on the first repetition and test on the others."""
    for subject in range(1, 6):
        neutral = load_emg("kanoga_longterm", subject)
        inward = load_emg("kanoga_longterm", subject, position="inward")
        model = _fitted(_kanoga_day(neutral, 1))
        for name, recordings in [("Kanoga, inward", inward), ("Kanoga, neutral", neutral)]:
            for day in np.unique(recordings.groups[recordings.held_out]):
                windows = _kanoga_day(recordings, day)
                first = windows.groups == 0
                yield name, model, windows.select(first), windows.select(~first)


def _selections(labels: NDArray) -> Iterator[tuple[str, NDArray]]:
    """Indices of the windows: of every gesture, and of rest with every choice of one to three.

    Each choice comes twice: with rest as recorded, and with rest repeated to fill 80% of the time.
    """
    yield "all", np.arange(len(labels))
    rest = np.flatnonzero(labels == "rest")
    gestures = np.unique(labels[labels != "rest"])
    for count in (1, 2, 3):
        for chosen in combinations(gestures, count):
            moving = np.flatnonzero(np.isin(labels, chosen))
            yield str(count), np.r_[moving, rest]
            yield str(count), np.r_[moving, np.resize(rest, 4 * len(moving))]


def _rolled(session: Session) -> Session:
    """The same session with a simulated large rotation."""
    name, model, *parts = session
    calibration, test = (
        replace(part, signals=np.roll(part.signals, _PLACES_TO_ROLL[name], axis=1))
        for part in parts
    )
    return name, model, calibration, test


def _trials(session: Session, rules_off: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The change in accuracy in points, with all the rules and with some switched off."""
    name, model, calibration, test = session
    X = model[0].transform(test.signals)
    before = model[-1].score(X, test.labels)
    for shown, chosen in _selections(calibration.labels):
        windows = calibration.signals[chosen]
        with patch.multiple("ieml.deploy._adapt_evidence", **rules_off):
            unguarded = adapt(model, windows, ring=True)
        change = 100 * (unguarded[-1].score(X, test.labels) - before)
        # The rules only decide whether the same new model is used.
        adapted = unguarded.adaptation_.adapted
        adapted = adapted and adapt(model, windows, ring=True).adaptation_.adapted
        yield {
            "data": name,
            "shown": shown,
            "adapted": adapted,
            "adapted without": unguarded.adaptation_.adapted,
            "with": change if adapted else 0.0,
            "without": change,
        }


def harm_table(sessions: list[Session], rules_off: dict[str, Any]) -> str:
    """Gains and losses in accuracy, as Markdown. Values with ``rules_off`` are in brackets."""
    trials = pd.DataFrame(
        trial for session in tqdm(sessions) for trial in _trials(session, rules_off)
    )
    parts = [*trials.groupby(["data", "shown"]), (("All", "1 to 3"), trials[trials.shown != "all"])]
    lines = [
        "| Data | Gestures besides rest | Attempts | Model adapted | Mean change | Worst change "
        "| Losses over 10 points |",
        "| --- | --- | --- | --- | --- | --- | --- |",
    ]
    for (name, shown), part in parts:
        new = part["with"]
        old = part["without"]
        lines.append(
            f"| {name} | {shown} | {len(part):,} "
            f"| {part['adapted'].mean():.0%} ({part['adapted without'].mean():.0%}) "
            f"| {new.mean():+z.1f} ({old.mean():+z.1f}) | {new.min():+z.1f} ({old.min():+z.1f}) "
            f"| {(new < -10).sum()} ({(old < -10).sum()}) |"
        )
    return "\n".join(lines)


def main() -> None:
    sessions = [*_ciil_sessions(), *_kanoga_sessions()]
    print("Real rotations. In brackets: without the two rules that ask for strong evidence.\n")
    print(harm_table(sessions, _NO_STRONG_EVIDENCE_RULES))

    rolled = [_rolled(session) for session in sessions if session[0] in _PLACES_TO_ROLL]
    print("\nSimulated large rotations. In brackets: without the rule for large rotations.\n")
    print(harm_table(rolled, _NO_LARGE_ROTATION_RULE))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
