"""Adapting to a new day against refitting the MLP."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from benchmarks.estimators import PEERS
from benchmarks.timing import Row, race
from ieml import ProjectedIEMLClassifier, adapt
from ieml.datasets import load_emg
from ieml.signals import TimeDomainFeatures


def rows() -> Iterator[Row]:
    """One repetition of a day with the armband turned, against the training days' features."""
    neutral = load_emg("kanoga_longterm", 1)
    old = neutral.select(~neutral.held_out).windows(50)
    model = make_pipeline(TimeDomainFeatures(), ProjectedIEMLClassifier())
    model.fit(old.signals, old.labels, projectediemlclassifier__groups=old.groups)
    new = load_emg("kanoga_longterm", 1, position="inward").select(np.arange(0, 32, 4)).windows(50)
    ours, theirs = race(
        partial(adapt, model, new.signals, ring=True),
        partial(clone(PEERS["MLP"]).fit, model[0].transform(old.signals), old.labels),
    )
    yield Row(
        f"`adapt` around a ring, {len(new.labels)} windows", ours, "refitting the MLP", theirs
    )
