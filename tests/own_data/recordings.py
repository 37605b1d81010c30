"""Recordings whose labels are kept apart from their samples."""

import edfio
import numpy as np
import pandas as pd

RATE = 100
LABELS = list("abbaabab")
WHOLE = {"window_seconds": 1, "step_seconds": 1}


def trials(labels=LABELS, seed=0):
    """One second for each label, as (trial, channel, time). Class "a" is loud on channel 0."""
    gains = np.array([[10, 1] if label == "a" else [1, 10] for label in labels])
    noise = np.random.default_rng(seed).normal(size=(len(labels), 2, RATE))
    return (gains[:, :, None] * noise).round(2)


def samples(labels=LABELS, seed=0):
    return pd.DataFrame(np.hstack(trials(labels, seed)).T, columns=["x", "y"])


def events(labels=LABELS):
    return pd.DataFrame({"onset": np.arange(len(labels)), "duration": 1.0, "trial_type": labels})


def write_edf(path, table, unit="uV", factor=1, annotations=()):
    limits = (-100 * factor, 100 * factor)
    signals = [
        edfio.EdfSignal(
            factor * values.to_numpy(),
            RATE,
            label=name,
            physical_dimension=unit,
            physical_range=limits,
        )
        for name, values in table.items()
    ]
    marks = [edfio.EdfAnnotation(*annotation) for annotation in annotations]
    edfio.Edf(signals, annotations=marks or None).write(path)
    return path


def said(examples):
    return "\n".join(examples.notes)
