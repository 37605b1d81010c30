"""Small labelled files, as a user might have them."""

import numpy as np
import pandas as pd

CLASSES = ("01", "NA", "кулак")


def feature_table(rounds=4, rows=5, classes=CLASSES, seed=0):
    """Each round holds one run of each class."""
    rng = np.random.default_rng(seed)
    codes = np.tile(np.repeat(np.arange(len(classes)), rows), rounds)
    means = 6.0 * (np.arange(6) % len(classes) == codes[:, None])
    table = pd.DataFrame((means + rng.normal(size=means.shape)).round(4), columns=list("abcdef"))
    rounds = np.arange(len(codes)) // (rows * len(classes))
    return table.assign(gesture=np.array(classes)[codes], trial=rounds)


def recording(rounds=3, samples=200, classes=CLASSES, seed=0):
    """At 100 Hz; each class is loud on a channel of its own."""
    rng = np.random.default_rng(seed)
    codes = np.tile(np.repeat(np.arange(len(classes)), samples), rounds)
    gains = 1 + 9.0 * (np.arange(3) == codes[:, None])
    table = pd.DataFrame((gains * rng.normal(size=gains.shape)).round(3), columns=list("xyz"))
    return table.assign(time=np.arange(len(codes)) / 100, gesture=np.array(classes)[codes])


def saved(table, folder, name="data.csv", **options):
    table.to_csv(folder / name, **{"index": False} | options)
    return folder / name
