"""The search for the turn and the gains under which new rows are most familiar to a model.

A row's *misfit* is log(1 + d²), for its distance d from the nearest centre. docs/adapting.md
states the method, and which data settled its constants.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist
from scipy.special import softmax

from ieml.classifiers.projected._geometry import group_means

_PARTS = np.arange(-4, 4) / 8  # the turns tried around each whole electrode
_ROUNDS = 4
_GAIN_SPREAD, _COMMON_GAIN_SPREAD = 0.25, 0.6  # from day to day, of one log gain and of all
_DRIFT = 0.1  # the usual squared size of any other change that all gestures share
_EVIDENCE = 20.0  # what one gesture's misfit weighs against those expectations
_TURN_COST = 1.0  # a slight preference for none
_FAMILIAR = 5.0  # the squared distance within which a row counts for its class
_LEAST_WEIGHT = 0.5  # of the rows by which a class counts as shown: about three
_FOLLOW = 0.8  # the most of the way that a class moves to its rows
_HIGHEST_PRICE = 0.5  # in misfit

_MOST_CLASSES = 0.75  # as a share; with fewer, the evidence is partial
_LEAST_CLASSES = 3
_WORST_MISFIT, _WORST_PARTIAL_MISFIT = 1.5, 1.15
_LEAST_IMPROVEMENT = 0.2  # in misfit, on partial evidence
_LEAST_LEAD, _LABELLED_LEAD, _CLEAR_LEAD = 5.0, 10.0, 30.0  # in cost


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


class _Evidence(NamedTuple):
    """What speaks for the best turn and shift."""

    n_classes: int  # that the rows show
    coverage: float  # the same, as a share of the model's
    misfit: float  # the mean, with the cost of the shift
    old_misfit: float  # under the model as it was
    lead: float | None  # over turns more than an electrode away, if there are any
    labelled_lead: float  # over no turn, if there are labels

    def doubt(self) -> str:
        """Why the model had better stay as it is, or an empty string."""
        is_partial = self.coverage < _MOST_CLASSES
        # Noise can pass for a few gestures, but it fits loosely and under many turns.
        is_weak = is_partial and (self.lead or 0) < _CLEAR_LEAD
        if self.misfit > (_WORST_PARTIAL_MISFIT if is_weak else _WORST_MISFIT):
            return "the windows do not look like its gestures"
        if is_partial and self.n_classes < _LEAST_CLASSES and self.labelled_lead < _LABELLED_LEAD:
            return "the windows show too few of its gestures"
        if self.lead is not None and self.lead < _LEAST_LEAD:
            return "different turns explain the windows about equally well"
        if is_partial and self.old_misfit - self.misfit < _LEAST_IMPROVEMENT:
            return "the windows show only some of its gestures, and those have changed little"
        return ""


def search(X: NDArray, codes: NDArray, model: Containers, layout: Layout) -> Finding:
    """Find what happened to the channels. ``codes`` holds each row's class index, or −1."""
    places = len(layout.rolls)
    parts = _PARTS if places > 1 else np.zeros(1)
    turns = np.arange(places)[:, None] + parts
    weights = _row_weights(X, model, layout.rolls)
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
    coverage = len(classes) / (model.owners.max() + 1)

    before = cdist(X @ model.metric, model.centers @ model.metric, "sqeuclidean") + barred
    rivals = costs[np.abs(_wrapped(turns - turns[best], places)) > 1]
    doubt = _Evidence(
        n_classes=len(classes),
        coverage=coverage,
        misfit=costs[best] / (_EVIDENCE * weights.sum()),
        old_misfit=np.average(np.log1p(before.min(axis=1)), weights=weights),
        lead=rivals.min() - costs[best] if rivals.size else None,
        labelled_lead=costs[turns == 0].item() - costs[best] if (codes >= 0).any() else 0,
    ).doubt()

    centers = turned[part] + sizes[best] @ shifts.of_features
    if not doubt:
        moved = model._replace(centers=centers)
        centers = _follow(X[:, layout.rolls[-place]], weights, barred, moved, coverage)
    gains = np.roll(np.exp(sizes[best] @ shifts.of_gains), place)
    roll = layout.rolls[place]
    turn = float(_wrapped(turns[best], places))
    return Finding(turn, gains, roll, centers[:, roll], classes, doubt)


def _follow(
    X: NDArray, weights: NDArray, barred: NDArray, model: Containers, coverage: float
) -> NDArray:
    """The centres after each class has moved toward the rows that it claims."""
    squared = cdist(X @ model.metric, model.centers @ model.metric, "sqeuclidean")
    misfits, classes = np.log1p(squared) + barred, np.arange(model.owners.max() + 1)
    prices = np.zeros(len(classes))
    if coverage >= _MOST_CLASSES:
        # Where one class claims two gestures and another none, a price settles the close calls.
        of_class = np.column_stack([misfits[:, model.owners == c].min(axis=1) for c in classes])
        for _ in range(30):
            shares = np.average(softmax(-10 * (of_class + prices), axis=1), 0, weights)
            prices += np.log(shares * len(classes) + 1e-9) / 10
            prices = prices.clip(-_HIGHEST_PRICE, _HIGHEST_PRICE)
    nearest = (misfits + prices[model.owners]).argmin(axis=1)
    familiar = (squared[np.arange(len(X)), nearest] < _FAMILIAR) | barred.any(axis=1)
    centers = model.centers.copy()
    for c in classes:
        own = familiar & (model.owners[nearest] == c)
        if weights[own].sum() >= _LEAST_WEIGHT:
            gap = (X[own] - model.centers[nearest[own]]).sum(axis=0) / (own.sum() + 2)
            centers[model.owners == c] += _FOLLOW * coverage * gap
    return centers


def _wrapped(turns: NDArray, places: int) -> NDArray:
    """The same turns, above −places / 2 and up to places / 2."""
    return places / 2 - (places / 2 - turns) % places


def _row_weights(X: NDArray, model: Containers, rolls: NDArray) -> NDArray:
    """Weights that sum to about 1 over each gesture, however long it was held."""
    # The turn is not known yet, so squared distances are averaged over all rolls of the metric.
    triangle = np.linalg.qr(np.hstack(model.metric[rolls]).T, mode="r")
    metric = np.transpose(triangle) / np.sqrt(len(rolls))
    Z, means = X @ metric, group_means(model.centers, model.owners) @ metric
    # Rows of one gesture lie about √2 apart, but classes that lie closer must not merge.
    spacing = np.median(np.sort(cdist(means, means, "sqeuclidean"), axis=1)[:, 1])
    crowd = np.exp(-((cdist(Z, Z, "sqeuclidean") / np.clip(spacing, 0.1, 2)) ** 2)).sum(axis=1)
    return 1 / (crowd + max(2, len(Z) / 200))


def _between(centers: NDArray, part: float, rolls: NDArray) -> NDArray:
    """The centres after a turn by part of an electrode."""
    return centers + abs(part) * (centers[:, rolls[int(np.sign(part))]] - centers)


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
        # Start from the gap between the means, which finds even a tenfold gain. The damping
        # leaves out the part of it that missing gestures are likelier to have caused.
        gap = np.average(Z, axis=0, weights=weights) - centers.mean(axis=1)
        sizes = gap * self.lengths / (self.lengths**2 + 0.3)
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
