"""What the detectors flag: planted bad trials, and a forest's regions in two features."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ieml._studies.eeg_rotations import FOREST, POTATO, Potato, make_detectors, small_fits
from ieml._studies.eeg_settings import Settings
from ieml._studies.eeg_subjects import Subject, prepare_subject
from ieml.classifiers.outliers._detectors import Screen
from ieml.datasets._simulated_eeg import BAD_SHARE, BURST, GOOD, LAPSE, planted_faults
from ieml.evaluation._jobs import run_jobs
from ieml.signals._erd import BANDS


def _flags(settings: Settings, name: str) -> pd.DataFrame:
    subject = prepare_subject(settings, name)
    training = subject.groups != subject.groups.max()
    X, y, covariances = (a[training] for a in (subject.erd, subject.labels, subject.covariances))
    with small_fits():
        flags = {
            method: ~Screen(detector, X, y, np.array([BAD_SHARE])).kept[0]
            for method, detector in make_detectors(settings, X.shape[1]).items()
        }
    flags[POTATO] = Potato().fit(covariances).predict(covariances) != 1
    table = pd.DataFrame(flags).assign(kind=planted_faults(name)[training])
    return table.melt("kind", var_name="method", value_name="flagged")


def known_answer(settings: Settings, n_jobs: int | None = None) -> pd.DataFrame:
    """How many simulated training trials of each kind a detector flags, told the true share."""
    jobs = [(settings, name) for name in settings.subjects]
    flags = pd.concat(run_jobs(_flags, jobs, "Known answer", n_jobs))
    counts = flags.groupby(["method", "kind"])["flagged"].agg(flagged="sum", trials="size")
    order = pd.MultiIndex.from_product(
        [flags["method"].unique(), [BURST, LAPSE, GOOD]], names=["method", "kind"]
    )
    counts = counts.reindex(order).reset_index()
    return counts.assign(share=counts["flagged"] / counts["trials"])


class Regions(NamedTuple):
    """``inside`` (y, x, class) marks the nodes of the grid ``xs`` × ``ys`` that a class passes."""

    names: list[str]
    xs: NDArray
    ys: NDArray
    inside: NDArray
    points: NDArray
    labels: NDArray
    test: NDArray
    kept: NDArray


def forest_regions(settings: Settings, subject: Subject, contamination: float) -> Regions:
    """Forests on the 8–12 Hz ERD, in percent, of the first two channels."""
    points, test = 100 * subject.erd[:, [0, len(BANDS)]], subject.groups == subject.groups.max()
    forest = make_detectors(settings, 2)[FOREST]
    screen = Screen(forest, points[~test], subject.labels[~test], np.array([contamination]))
    xs, ys = (np.linspace(v.min() - 15, v.max() + 15, 120) for v in points.T)
    grid = np.stack(np.meshgrid(xs, ys), axis=-1)
    inside = screen.passes(grid.reshape(-1, 2))[0].reshape(len(ys), len(xs), -1)
    kept = screen.accepts(points)[0]
    kept[~test] = screen.kept[0]
    return Regions(list(subject.channels[:2]), xs, ys, inside, points, subject.labels, test, kept)
