"""The search for the turn and the gains under which new rows are most familiar to a model.

docs/adapting.md states the method, and which data settled its constants.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

_PARTS = np.arange(-4, 4) / 8  # the turns tried around each whole electrode
_ROUNDS = 4
_GAIN_SPREAD = 0.15  # of one channel's log gain from day to day
_COMMON_GAIN_SPREAD = 0.3
_DRIFT = 0.1  # squared size of any other change that all gestures share
_EVIDENCE = 20.0  # what one gesture's fit weighs against those three expectations
_TURN_COST = 1.0
_LEAST_LEAD = 3.0
_FAMILIAR = 3.0  # a squared distance
_LEAST_WEIGHT = 0.5
_LEAST_CLASSES = 3
_LEAST_FAMILIAR_SHARE = 0.6
_FOLLOW = 0.5
_KERNEL = 2.0
_FOURIER = 0.0
_LABEL_LEAD = 10.0


class Containers(NamedTuple):
    """A classifier as the search sees it: a row x lies ‖(x − centre) @ metric‖ from a centre.

    The metric is scaled so that rows typically lie at 1 from their class's nearest centre.
    """

    centers: NDArray  # (container, feature)
    owners: NDArray  # (container,)
    metric: NDArray  # (feature, axis)


class Layout(NamedTuple):
    """How features answer to the channels. Channels that form no ring have one roll, by 0."""

    rolls: NDArray  # (place, feature): rolling the channels by k turns X into X[:, rolls[k]]
    gains: NDArray  # (channel, feature): log gains g turn X into X + g @ gains


class Finding(NamedTuple):
    """The best account of the rows, and why it is not to be trusted, if it is not."""

    turn: float
    gains: NDArray  # (channel,)
    roll: NDArray  # (feature,), by the turn's whole electrodes
    centers: NDArray  # (container, feature)
    classes: NDArray  # the indices of those recognised
    doubt: str


def search(X: NDArray, codes: NDArray, model: Containers, layout: Layout) -> Finding:
    """Find what happened to the channels. ``codes`` holds each row's class index, or −1."""
    places = len(layout.rolls)
    parts = _PARTS if places > 1 else np.zeros(1)
    turns = np.arange(places)[:, None] + parts
    weights = _row_weights(X @ model.metric)
    barred = np.where((codes[:, None] < 0) | (codes[:, None] == model.owners), 0, np.inf)
    shifts = _Shifts(model.metric, layout.gains)

    # Whole electrodes are undone on the rows, and the rest is done to the centres: rows mixed
    # from two channels would be less noisy, and so look familiar under any half turn.
    turned = np.array([_between(model.centers, part, layout.rolls) for part in parts])
    fits = [shifts.fit(X[:, layout.rolls[-k]], turned, weights, barred) for k in range(places)]
    costs, sizes, nearest, squared = map(np.array, zip(*fits, strict=True))
    costs += _TURN_COST * (turns != 0)
    best = place, part = np.unravel_index(costs.argmin(), costs.shape)

    familiar = (squared[best] < _FAMILIAR) | (codes >= 0)
    claimed = model.owners[nearest[best]]
    classes = np.flatnonzero(np.bincount(claimed, weights * familiar) >= _LEAST_WEIGHT)
    leads = costs - costs[best]
    doubt = ""
    if np.average(familiar, weights=weights) < _LEAST_FAMILIAR_SHARE:
        doubt = "the windows do not look like its gestures"
    elif len(classes) < min(_LEAST_CLASSES, model.owners.max() + 1) and not (
        (codes >= 0).any() and leads[turns == 0] > _LABEL_LEAD
    ):
        doubt = "the windows show too few of its gestures"
    elif (leads[np.abs(_wrapped(turns - turns[best], places)) > 1] < _LEAST_LEAD).any():
        doubt = "different turns explain the windows about equally well"

    centers = turned[part] + sizes[best] @ shifts.of_features
    residuals = X[:, layout.rolls[-place]] - centers[nearest[best]]
    for c in classes:
        own = residuals[familiar & (claimed == c)]
        centers[model.owners == c] += _FOLLOW * own.sum(axis=0) / (len(own) + 2)
    gains = np.roll(np.exp(sizes[best] @ shifts.of_gains), place)
    roll = layout.rolls[place]
    return Finding(_wrapped(turns[best], places), gains, roll, centers[:, roll], classes, doubt)


def _wrapped(turns: NDArray, places: int) -> NDArray:
    """The same turns, above −places / 2 and up to places / 2."""
    return places / 2 - (places / 2 - turns) % places


def _row_weights(Z: NDArray) -> NDArray:
    """Weights that sum to about 1 over each gesture, however long it was held."""
    crowd = np.exp(-((cdist(Z, Z, "sqeuclidean") / _KERNEL) ** 2)).sum(axis=1)
    return 1 / (crowd + max(2, len(Z) / 200))


def _between(centers: NDArray, part: float, rolls: NDArray) -> NDArray:
    """The centres after a turn by part of an electrode."""
    places = len(rolls)
    linear = centers + abs(part) * (centers[:, rolls[int(np.sign(part))]] - centers)
    k = np.fft.fftfreq(places, 1 / places)
    taps = np.cos(2 * np.pi * k * (np.arange(places)[:, None] - part) / places).mean(axis=1)
    return linear + _FOURIER * (taps @ centers[:, rolls] - linear)


class _Shifts:
    """The shifts that all containers may share: channels' gains, and a small drift of any kind.

    They are independent and at right angles under the metric, and a usual size of each is 1.
    """

    def __init__(self, metric: NDArray, gains: NDArray) -> None:
        n = len(gains)
        spreads = np.vstack([_GAIN_SPREAD * np.eye(n), np.full(n, _COMMON_GAIN_SPREAD)])
        drifts = np.sqrt(_DRIFT / metric.shape[1]) * np.linalg.pinv(metric)
        causes = np.vstack([spreads @ gains, drifts])
        mixtures, self.lengths, axes = np.linalg.svd(causes @ metric, full_matrices=False)
        self.metric = metric @ axes.T
        self.of_features, self.of_gains = mixtures.T @ causes, mixtures[: n + 1].T @ spreads

    def fit(self, X: NDArray, turned: NDArray, weights: NDArray, barred: NDArray) -> tuple:
        """For each set of turned centres, alternately assign the rows and shift the centres.

        Returns each set's cost, shifts' sizes, rows' nearest containers and squared distances.
        """
        Z, centers = X @ self.metric, turned @ self.metric
        sets = np.arange(len(centers))[:, None]
        sizes = np.zeros((len(centers), len(self.lengths)))
        for rounds_left in range(_ROUNDS, -1, -1):
            moved = centers + (sizes * self.lengths)[:, None]
            nearest = ((moved**2).sum(axis=2)[:, None] - 2 * Z @ moved.mT + barred).argmin(axis=2)
            gaps = Z - moved[sets, nearest]
            squared = np.einsum("sra,sra->sr", gaps, gaps)
            if rounds_left:
                # A step of reweighted least squares on the cost below.
                trust = 2 * _EVIDENCE * weights / (1 + squared)
                pull = (trust[:, None] @ gaps)[:, 0] * self.lengths - sizes
                sizes += pull / (trust.sum(axis=1, keepdims=True) * self.lengths**2 + 1)
        cost = _EVIDENCE * np.log1p(squared) @ weights + (sizes**2).sum(axis=1) / 2
        return cost, sizes, nearest, squared
