"""The search for the rotation and the channel gains that best explain new windows.

`search` tries every rotation of the armband, in steps of 1/8 of an electrode. Under each rotation
it fits the channel gains, and it keeps the rotation with the lowest cost:

    cost = _MISFIT_WEIGHT × Σ (window's weight × window's misfit) + penalties

The penalties are a Gaussian prior on the gains and on any other drift, and a small constant for
any rotation at all.

A window's *misfit* is log(1 + d²), for its distance d from the nearest prototype. That is a Cauchy
loss, on which outliers have little effect. A *prototype* is a point in feature space that stands
for a class: the centre of a container in projected IEML, or a class mean in LDA.

docs/adapting.md states the method, and docs/design-choices.md the data on which it was tuned.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist
from scipy.special import softmax

from ieml.classifiers.projected._clustering import group_means
from ieml.deploy._adapt_evidence import Evidence

_FRACTIONS = np.arange(-4, 4) / 8  # the rotations that are tried around each whole electrode
_ROTATION_COST = 1.0  # a slight preference for no rotation
_MISFIT_WEIGHT = 20.0  # the weight of one gesture's misfit, relative to the prior below

# The Gaussian prior on what changes from day to day.
_GAIN_STD = 0.25  # the standard deviation of one channel's log gain
_COMMON_GAIN_STD = 0.6  # the standard deviation of a log gain that all channels have in common
_DRIFT_VARIANCE = 0.1  # the expected squared length of any other shift common to all gestures

# Fitting the gains.
_N_ITERATIONS = 4
_START_DAMPING = 0.3

# Moving each class toward its own windows.
_MAX_SQUARED_DISTANCE = 5.0  # a window that is farther from every prototype counts for no class
_MIN_CLASS_WEIGHT = 0.5  # a class is present if its windows weigh this much: about three windows
_MAX_STEP = 0.8  # a class moves at most this proportion of the way to its windows
_MAX_CLASS_BIAS = 0.5  # in units of misfit
_SINKHORN_ITERATIONS = 30
_SINKHORN_SHARPNESS = 10  # the inverse temperature of the soft assignment to classes


class Prototypes(NamedTuple):
    """A classifier as the search sees it: points for each class, and a distance.

    Features x lie at the distance ‖(x − centre) @ metric‖ from a prototype. The metric is scaled
    so that a window typically lies at distance 1 from the nearest prototype of its class.
    """

    centers: NDArray  # (prototype, feature)
    classes: NDArray  # (prototype,): the index of each prototype's class
    metric: NDArray  # (feature, axis)

    @property
    def n_classes(self) -> int:
        return self.classes.max() + 1

    def squared_distances(self, X: NDArray) -> NDArray:
        """The squared distances (window, prototype) of features (window, feature)."""
        return cdist(X @ self.metric, self.centers @ self.metric, "sqeuclidean")


class ChannelEffects(NamedTuple):
    """What rotating or amplifying the channels does to a matrix X (window, feature).

    Rotating by k electrodes turns X into ``X[:, rolls[k]]``, and ``rolls[-k]`` undoes that. If the
    channels form no ring, there is only ``rolls[0]``, which changes nothing.

    Multiplying the channels by exp(g) turns X into ``X + g @ shift_per_log_gain``.
    """

    rolls: NDArray  # (electrode, feature)
    shift_per_log_gain: NDArray  # (channel, feature)


class SearchResult(NamedTuple):
    """The best explanation of the windows, and the evidence for it."""

    rotation: float  # in electrodes
    gains: NDArray  # (channel,)
    roll: NDArray  # (feature,): the permutation for the whole electrodes of the rotation
    centers: NDArray  # (prototype, feature): where the prototypes should move
    classes: NDArray  # the indices of the classes that were recognised among the windows
    evidence: Evidence


class _Windows(NamedTuple):
    """The new windows, with what stays the same under every rotation."""

    X: NDArray  # (window, feature)
    weights: NDArray  # (window,)
    is_labelled: NDArray  # (window,)
    # (window, prototype): infinite where the window's label rules the prototype out, else 0.
    label_penalty: NDArray

    def permuted(self, roll: NDArray) -> "_Windows":
        return self._replace(X=self.X[:, roll])


class _ShiftFit(NamedTuple):
    """The best common shift of the prototypes under one rotation."""

    cost: float
    coefficients: NDArray  # (axis,): the shift, in the basis of `_CommonShifts`
    nearest: NDArray  # (window,): the index of the nearest shifted prototype
    squared_distances: NDArray  # (window,): to that prototype


def search(
    X: NDArray, codes: NDArray, prototypes: Prototypes, effects: ChannelEffects
) -> SearchResult:
    """Find the rotation and the gains under which features X (window, feature) fit a model best.

    ``codes`` holds each window's class index, or −1 for a window without a label.
    """
    rolls = effects.rolls
    windows = _prepare_windows(X, codes, prototypes, rolls)
    shifts = _CommonShifts(prototypes.metric, effects.shift_per_log_gain)

    # 1. List the candidates. A rotation is a whole number of electrodes plus a fraction.
    n_electrodes = len(rolls)
    fractions = _FRACTIONS if n_electrodes > 1 else np.zeros(1)
    rotations = np.arange(n_electrodes)[:, None] + fractions  # (whole electrodes, fraction)

    # 2. Fit the gains under each candidate. The whole electrodes are undone on the windows, but
    # the fraction is applied to the prototypes: windows that were mixed from two channels would be
    # less noisy, and so would fit too well under any rotation by half an electrode.
    rotated_centers = np.array([_rotate_slightly(prototypes.centers, f, rolls) for f in fractions])
    fits = []
    for whole in range(n_electrodes):
        fits.append(shifts.fit(windows.permuted(rolls[-whole]), rotated_centers))

    # 3. Choose the candidate with the lowest cost.
    costs = np.array([[fit.cost for fit in by_fraction] for by_fraction in fits])
    costs += _ROTATION_COST * (rotations != 0)
    whole, fraction = divmod(int(costs.argmin()), len(fractions))
    best = fits[whole][fraction]

    # 4. Record how convincing it is. The caller decides from this whether to adapt at all.
    classes = _recognised_classes(windows, prototypes, best)
    evidence = _collect_evidence(windows, prototypes, rotations, costs, classes)

    # 5. Move all prototypes by the common shift, and then each class toward its own windows.
    shifted_centers = rotated_centers[fraction] + best.coefficients @ shifts.to_features
    shifted_prototypes = prototypes._replace(centers=shifted_centers)
    centers = _refine_classes(windows.permuted(rolls[-whole]), shifted_prototypes, evidence)
    gains = np.exp(best.coefficients @ shifts.to_log_gains)

    # Centres and gains are still in the old order of the channels. Rotate them into the new one.
    return SearchResult(
        rotation=evidence.rotation,
        gains=np.roll(gains, whole),
        roll=rolls[whole],
        centers=centers[:, rolls[whole]],
        classes=classes,
        evidence=evidence,
    )


def _prepare_windows(
    X: NDArray, codes: NDArray, prototypes: Prototypes, rolls: NDArray
) -> _Windows:
    is_labelled = codes >= 0
    contradicts_label = is_labelled[:, None] & (codes[:, None] != prototypes.classes)
    label_penalty = np.where(contradicts_label, np.inf, 0)
    return _Windows(X, _window_weights(X, prototypes, rolls), is_labelled, label_penalty)


def _window_weights(X: NDArray, prototypes: Prototypes, rolls: NDArray) -> NDArray:
    """Inverse-density weights, which sum to about 1 over each gesture, however long it was held."""
    # The rotation is not known yet, so use the mean squared distance over all rolls of the metric.
    # The QR decomposition gives one small matrix with the same distances as all rolls together.
    all_rolls = np.hstack(prototypes.metric[rolls])
    triangle = np.linalg.qr(all_rolls.T, mode="r")
    metric = np.transpose(triangle) / np.sqrt(len(rolls))
    points = X @ metric
    class_means = group_means(prototypes.centers, prototypes.classes) @ metric

    # Estimate the density with a kernel. Two windows of one gesture lie at a squared distance of
    # about 2, so that is its bandwidth, unless the classes lie closer together than that.
    between_classes = cdist(class_means, class_means, "sqeuclidean")
    to_nearest_class = np.sort(between_classes, axis=1)[:, 1]  # column 0 is the class itself
    bandwidth = np.clip(np.median(to_nearest_class), 0.1, 2)
    # The kernel is exp(−d⁴), not a Gaussian: it is flat within a gesture, and falls off sharply.
    scaled_squared = cdist(points, points, "sqeuclidean") / bandwidth
    density = np.exp(-(scaled_squared**2)).sum(axis=1)

    # Without this term, a single stray window would weigh as much as a whole gesture.
    smoothing = max(2, len(points) / 200)
    return 1 / (density + smoothing)


def _rotate_slightly(centers: NDArray, fraction: float, rolls: NDArray) -> NDArray:
    """Rotate by a fraction of an electrode: interpolate linearly toward the next channel."""
    direction = int(np.sign(fraction))
    rotated_by_one = centers[:, rolls[direction]]
    return centers + abs(fraction) * (rotated_by_one - centers)


def _wrap_around(rotations: NDArray, n_electrodes: int) -> NDArray:
    """The same rotations the short way round: 7 of 8 electrodes becomes −1, and 4 stays 4."""
    half = n_electrodes / 2
    return half - (half - rotations) % n_electrodes


class _CommonShifts:
    """The shifts that move all prototypes alike: channel gains, and a small drift of any kind.

    A gain is a shift because the features hold amplitudes on a log scale. A shift is written as
    one coefficient for each axis of a basis, which is chosen to make fitting simple: its axes are
    orthogonal under the metric, and the prior on each coefficient is a standard normal.

    Attributes
    ----------
    to_axes : ndarray of shape (n_features, n_axes)
        Maps features to the basis, where the model's distance is Euclidean.
    scales : ndarray of shape (n_axes,)
        How far a coefficient of 1 moves the prototypes along its axis.
    to_features, to_log_gains : ndarray of shape (n_axes, n_features) and (n_axes, n_channels)
        Map coefficients to the shift of the features, and to the channels' log gains.
    """

    def __init__(self, metric: NDArray, gain_effects: NDArray) -> None:
        n_channels = len(gain_effects)
        n_axes = metric.shape[1]

        # Each row is one independent cause of a shift, at the size of one standard deviation:
        # the gain of each channel, the common gain, and a drift along each axis of the metric.
        own_gains = _GAIN_STD * np.eye(n_channels)
        common_gain = np.full(n_channels, _COMMON_GAIN_STD)
        log_gains = np.vstack([own_gains, common_gain])
        drifts = np.sqrt(_DRIFT_VARIANCE / n_axes) * np.linalg.pinv(metric)
        causes = np.vstack([log_gains @ gain_effects, drifts])  # (cause, feature)

        # A shift is z @ causes, for a standard normal z. The SVD rotates z so that each coefficient
        # moves the prototypes along one of a set of orthogonal directions, the axes of the basis.
        # `loadings` (cause, axis) says how much of each cause such a coefficient holds.
        loadings, self.scales, axes = np.linalg.svd(causes @ metric, full_matrices=False)
        self.to_axes = metric @ axes.T
        self.to_features = loadings.T @ causes
        self.to_log_gains = loadings[: len(log_gains)].T @ log_gains

    def fit(self, windows: _Windows, rotated_centers: NDArray) -> list[_ShiftFit]:
        """Fit one shift for each of some rotations, given as (rotation, prototype, feature).

        As in k-means, it alternates between assigning the windows to prototypes and moving the
        prototypes. All the rotations are fitted at once, along the first axis, for speed.
        """
        points = windows.X @ self.to_axes  # (window, axis)
        centers = rotated_centers @ self.to_axes  # (rotation, prototype, axis)

        def assign(coefficients: NDArray) -> tuple[NDArray, NDArray, NDArray]:
            shifted_centers = centers + (coefficients * self.scales)[:, None]
            return _assign_to_nearest(points, shifted_centers, windows.label_penalty)

        # Start from a ridge estimate of the difference between the means, which finds even a
        # tenfold gain. Missing gestures also move the mean, so the damping shrinks the directions
        # that a gain can hardly produce.
        difference = np.average(points, axis=0, weights=windows.weights) - centers.mean(axis=1)
        coefficients = difference * self.scales / (self.scales**2 + _START_DAMPING)

        # Iteratively reweighted least squares (IRLS): each iteration replaces the Cauchy loss by a
        # weighted squared loss, and solves that. The axes are independent of each other.
        for _ in range(_N_ITERATIONS):
            _, residuals, squared = assign(coefficients)
            irls_weights = 2 * _MISFIT_WEIGHT * windows.weights / (1 + squared)
            weighted_residual = (irls_weights[:, None] @ residuals)[:, 0]  # (rotation, axis)
            gradient = coefficients - weighted_residual * self.scales
            curvature = irls_weights.sum(axis=1, keepdims=True) * self.scales**2 + 1
            coefficients -= gradient / curvature

        nearest, _, squared = assign(coefficients)
        misfit_costs = _MISFIT_WEIGHT * np.log1p(squared) @ windows.weights
        prior_costs = (coefficients**2).sum(axis=1) / 2
        costs = misfit_costs + prior_costs
        return [
            _ShiftFit(costs[r], coefficients[r], nearest[r], squared[r]) for r in range(len(costs))
        ]


def _assign_to_nearest(
    points: NDArray, centers: NDArray, label_penalty: NDArray
) -> tuple[NDArray, NDArray, NDArray]:
    """Assign points (window, axis) to centres (rotation, prototype, axis), under each rotation.

    Returns the nearest prototype (rotation, window), the vector from it to the point (rotation,
    window, axis), and that vector's squared length (rotation, window).
    """
    # ‖p − c‖² = ‖p‖² + ‖c‖² − 2 p·c, and ‖p‖² does not affect which centre is the nearest.
    center_norms = (centers**2).sum(axis=2)
    relative_distances = center_norms[:, None] - 2 * points @ centers.mT
    nearest = (relative_distances + label_penalty).argmin(axis=2)

    each_rotation = np.arange(len(centers))[:, None]
    residuals = points - centers[each_rotation, nearest]
    squared = np.einsum("rwa,rwa->rw", residuals, residuals)
    return nearest, residuals, squared


def _recognised_classes(windows: _Windows, prototypes: Prototypes, fit: _ShiftFit) -> NDArray:
    """The indices of the classes that have enough windows close to them."""
    is_close = (fit.squared_distances < _MAX_SQUARED_DISTANCE) | windows.is_labelled
    class_weights = np.bincount(prototypes.classes[fit.nearest], weights=windows.weights * is_close)
    return np.flatnonzero(class_weights >= _MIN_CLASS_WEIGHT)


def _collect_evidence(
    windows: _Windows,
    prototypes: Prototypes,
    rotations: NDArray,
    costs: NDArray,
    recognised: NDArray,
) -> Evidence:
    """Compare the best rotation with the other rotations, and with the unchanged model."""
    best_cost = costs.min()
    best_rotation = rotations.flat[costs.argmin()]

    # Rotations close to the best one always cost about the same, so they are no alternatives.
    offsets = _wrap_around(rotations - best_rotation, n_electrodes=len(rotations))
    alternative_costs = costs[np.abs(offsets) > 1]
    lead = alternative_costs.min() - best_cost if alternative_costs.size else None

    old_squared = prototypes.squared_distances(windows.X) + windows.label_penalty
    old_misfits = np.log1p(old_squared.min(axis=1))
    allowed_by_a_label = (windows.label_penalty[windows.is_labelled] == 0).any(axis=0)
    labelled_classes = prototypes.classes[allowed_by_a_label]
    return Evidence(
        rotation=float(_wrap_around(best_rotation, n_electrodes=len(rotations))),
        n_recognised=len(recognised),
        coverage=len(recognised) / prototypes.n_classes,
        misfit=best_cost / (_MISFIT_WEIGHT * windows.weights.sum()),
        old_misfit=np.average(old_misfits, weights=windows.weights),
        lead=lead,
        lead_over_no_rotation=costs[rotations == 0].item() - best_cost,
        has_labels=bool(windows.is_labelled.any()),
        all_classes_labelled=bool(np.isin(recognised, labelled_classes).all()),
    )


def _refine_classes(windows: _Windows, prototypes: Prototypes, evidence: Evidence) -> NDArray:
    """The prototypes after each class has moved toward its windows: one damped step of k-means."""
    squared = prototypes.squared_distances(windows.X)
    misfits = np.log1p(squared) + windows.label_penalty
    if evidence.has_most_classes:
        class_biases = _balancing_biases(misfits, windows.weights, prototypes)
        misfits = misfits + class_biases[prototypes.classes]
    nearest = misfits.argmin(axis=1)
    squared_to_nearest = squared[np.arange(len(nearest)), nearest]
    is_close = (squared_to_nearest < _MAX_SQUARED_DISTANCE) | windows.is_labelled

    step = _MAX_STEP * evidence.coverage
    centers = prototypes.centers.copy()
    for c in range(prototypes.n_classes):
        in_class = is_close & (prototypes.classes[nearest] == c)
        if windows.weights[in_class].sum() < _MIN_CLASS_WEIGHT:
            continue
        residuals = windows.X[in_class] - prototypes.centers[nearest[in_class]]
        # Counting two extra windows shrinks the mean toward 0 when there are few.
        mean_residual = residuals.sum(axis=0) / (len(residuals) + 2)
        centers[prototypes.classes == c] += step * mean_residual
    return centers


def _balancing_biases(misfits: NDArray, weights: NDArray, prototypes: Prototypes) -> NDArray:
    """A bias for each class's misfit, such that all classes get about the same weight of windows.

    These are Sinkhorn iterations with bounded biases. If one class takes the windows of two
    gestures and another takes none, the biases move the borderline windows to the empty class.
    """
    n_classes = prototypes.n_classes
    class_misfits = np.column_stack(
        [misfits[:, prototypes.classes == c].min(axis=1) for c in range(n_classes)]
    )
    biases = np.zeros(n_classes)
    for _ in range(_SINKHORN_ITERATIONS):
        assignments = softmax(-_SINKHORN_SHARPNESS * (class_misfits + biases), axis=1)
        proportions = np.average(assignments, axis=0, weights=weights)
        biases += np.log(proportions * n_classes + 1e-9) / _SINKHORN_SHARPNESS
        biases = biases.clip(-_MAX_CLASS_BIAS, _MAX_CLASS_BIAS)
    return biases
