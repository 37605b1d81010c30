"""Decursive IEML: a tree of two-class problems, each with its own tolerance field."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import combinations
from numbers import Real
from typing import Any, Self

import numpy as np
from joblib import effective_n_jobs
from numpy.typing import ArrayLike, NDArray

from ieml.classifiers._base import ContainerClassifier, check_option, choose_class
from ieml.classifiers._flat import IEMLClassifier
from ieml.classifiers._rules import Rules
from ieml.classifiers._series import cheapest_position, tree, variation_series

RULES = ("smallest-radius", "min-membership", "descent", "all-pairs")


@dataclass(frozen=True)
class Stratum:
    """One two-class problem of the tree.

    Attributes
    ----------
    classes : tuple of two labels
        In the order of the series.
    tier : int
        1 at the top of the tree; 0 for a pair that only the all-pairs rule has.
    model : IEMLClassifier
        Its tolerances, containers and learning curves.
    """

    classes: tuple[Any, Any]
    tier: int
    model: IEMLClassifier


class DecursiveIEMLClassifier(ContainerClassifier):
    """Deep information-extreme classifier on a decursive binary tree.

    The classes are put in a series, each beside its nearest neighbour. Every adjacent pair is a
    stratum: a two-class `IEMLClassifier` with its own tolerances. A row gets the class with the
    largest membership μ = 1 − distance / radius, or the nearest centre if every μ < 0.

    Parameters
    ----------
    depth : {2, 3}, default=3
        At 3, strata whose mean criterion is below ``threshold`` tune each feature's δ.
    rule : {"smallest-radius", "min-membership", "descent", "all-pairs"}
        How strata make one decision. The default, the paper's, keeps each class's smaller
        container. "min-membership" takes the smaller of its memberships. "descent" follows the
        winners down from the top stratum, and reports the smaller membership. "all-pairs" trains
        a stratum for every pair of classes, takes a vote, and reports the mean membership.
    series : array-like of shape (n_classes,), default=None
        The order of the classes. None derives it from a flat fit around ``start_class``.
    start_class : label, default=None
        Where the derived series starts. None takes the first class.
    threshold : float, default=1.0
        The mean criterion from which a stratum needs no depth 3.
    deltas, criterion, scale, rho, smoothing, max_passes
        As in `IEMLClassifier`, for every stratum.
    n_jobs : int, default=None
        Threads that train strata. The result does not depend on it.

    Attributes
    ----------
    classes_, series_ : ndarray of shape (n_classes,)
    strata_ : list of Stratum
        From the top tier down, each with ``classes``, ``tier`` and the fitted ``model``.
    radii_, criteria_ : ndarray of shape (n_classes,)
        Of each class's smallest container.
    inseparable_ : ndarray
        The labels whose smallest container has no working area.

    Notes
    -----
    The model keeps a copy of its training rows, because `add_class` pairs them with the new ones.
    """

    def __init__(
        self,
        depth: int = 3,
        rule: str = "smallest-radius",
        *,
        series: ArrayLike | None = None,
        start_class: Any = None,
        threshold: float = 1.0,
        deltas: int | ArrayLike = 30,
        criterion: str = "kullback",
        scale: str | None = None,
        rho: float = 0.5,
        smoothing: float = 2.0,
        max_passes: int = 5,
        n_jobs: int | None = None,
    ) -> None:
        self.depth = depth
        self.rule = rule
        self.series = series
        self.start_class = start_class
        self.threshold = threshold
        self.deltas = deltas
        self.criterion = criterion
        self.scale = scale
        self.rho = rho
        self.smoothing = smoothing
        self.max_passes = max_passes
        self.n_jobs = n_jobs

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Order the classes and train every stratum.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features)
        y : array-like of shape (n_rows,)

        Returns
        -------
        self
        """
        self._forget()
        check_option("rule", self.rule, RULES)
        if not (isinstance(self.threshold, Real) and 0 <= self.threshold <= 1):
            raise ValueError(f"threshold must be between 0 and 1, got {self.threshold!r}.")
        self._flat(self.depth)._check_parameters()
        rows, codes = self._check_training(X, y)
        rows = rows if rows is not X and rows.flags.owndata else rows.copy()

        if self.series is None:
            start = 0
            if self.start_class is not None:
                start = self._class_index(self.start_class, "start_class")
            series = variation_series(self._centers(rows, codes, self.classes_, start), start)
        else:
            given = np.asarray(self.series, dtype=object).ravel()
            series = [self._class_index(label, "The series entry") for label in given]
            if sorted(series) != list(range(len(self.classes_))):
                raise ValueError(f"series must name each of {self.classes_.tolist()} once.")
        return self._grow(rows, codes, self.classes_, series, trained={})

    def add_class(self, X: ArrayLike, label: Any) -> Self:
        """Put a new class into the series, and train only the strata that hold it.

        It goes where it lengthens the series least. A stratum that it splits is dropped; the
        others keep their models, though their tiers may shift.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features)
            Rows of the new class alone.
        label : the new class

        Returns
        -------
        self
        """
        added = self._check_rows(X)
        classes, new = self._with_class(label)
        rows = np.concatenate([self._training_rows, added])
        codes = self._training_codes + (self._training_codes >= new)
        codes = np.concatenate([codes, np.full(len(added), new)])
        series = np.searchsorted(classes, self.series_).tolist()
        centers = self._centers(rows, codes, classes, series[0])
        series.insert(cheapest_position(centers[series], centers[new]), new)
        trained = {frozenset(stratum.classes): stratum.model for stratum in self.strata_}
        return self._grow(rows, codes, classes, series, trained)

    @property
    def inseparable_(self) -> NDArray:
        return self.classes_[self.criteria_ == 0]

    def _flat(self, depth: int, base_class: Any = None) -> IEMLClassifier:
        shared = ("criterion", "scale", "rho", "smoothing", "max_passes")
        return IEMLClassifier(
            self.deltas, base_class, depth, **{name: getattr(self, name) for name in shared}
        )

    def _centers(self, rows: NDArray, codes: NDArray, classes: NDArray, base: int) -> NDArray:
        members = [np.flatnonzero(codes == c) for c in range(len(classes))]
        return self._flat(2, classes[base])._learn(rows, members, classes).centers_

    def _grow(
        self,
        rows: NDArray,
        codes: NDArray,
        classes: NDArray,
        series: list[int],
        trained: dict[frozenset, IEMLClassifier],
    ) -> Self:
        """Build the strata of a series, reusing the models in ``trained``."""
        layout = tree(series)
        if self.rule == "all-pairs":
            adjacent = {pair for _, pair in layout}
            layout += [(0, pair) for pair in combinations(series, 2) if pair not in adjacent]

        def build(place: tuple[int, tuple[int, int]]) -> Stratum:
            tier, pair = place
            first, second = classes[list(pair)].tolist()
            model = trained.get(frozenset((first, second)))
            if model is None:
                members = [np.flatnonzero(codes == c) for c in sorted(pair)]
                model = self._flat(self.depth)
                model._learn(rows, members, classes[sorted(pair)], self.threshold)
            return Stratum((first, second), tier, model)

        # joblib polls for results every 10 ms, which is as long as a whole stratum takes.
        n_threads = effective_n_jobs(self.n_jobs)
        if n_threads == 1:
            self.strata_ = [build(place) for place in layout]
        else:
            with ThreadPoolExecutor(n_threads) as pool:
                self.strata_ = list(pool.map(build, layout))
        self.classes_, self.series_ = classes, classes[series]
        self._training_rows, self._training_codes = rows, codes
        self._compile()
        return self

    def _compile(self) -> None:
        """Stack the strata: stratum s holds the containers 2s and 2s + 1."""
        check_option("rule", self.rule, RULES)
        n_classes = len(self.classes_)
        if self._training_rows.shape != (len(self._training_codes), self.n_features_in_):
            raise ValueError("The model's training rows do not fit its features.")
        models = [stratum.model for stratum in self.strata_]
        radii = np.concatenate([model.radii_ for model in models])
        owners = np.searchsorted(self.classes_, np.concatenate([m.classes_ for m in models]))
        held = [np.flatnonzero(owners == c) for c in range(n_classes)]
        smallest = np.array([own[radii[own].argmin()] for own in held])
        self.radii_ = radii[smallest]
        self.criteria_ = np.concatenate([model.criteria_ for model in models])[smallest]

        self._rule, self._owners = self.rule, owners
        self._order = np.searchsorted(self.classes_, self.series_)
        # An end of the series has one container; repeating it keeps the table rectangular.
        self._held = np.array([np.resize(own, max(map(len, held))) for own in held])
        position = np.argsort(self._order)[owners].reshape(-1, 2).min(axis=1)
        self._chain = np.argsort(position[: n_classes - 1])

        used = smallest if self.rule == "smallest-radius" else np.arange(len(owners))
        strata, fields = np.unique(used // 2, return_inverse=True)
        self._rules = Rules(
            np.array([models[s].nominal_ for s in strata]),
            np.array([models[s].tolerances_ for s in strata]),
            np.concatenate([model._rules.centers for model in models])[used],
            radii[used],
            fields,
        ).check(self.n_features_in_, len(used))

    def _decide(self, X: NDArray) -> tuple[NDArray, NDArray]:
        membership, distances = self._rules.measure(X)
        if self._rule == "smallest-radius":
            return membership, choose_class(membership, distances)

        held = membership[:, self._held]
        if self._rule == "min-membership":
            weakest = self._held[np.arange(len(self._held)), held.argmin(axis=2)]
            smaller = held.min(axis=2)
            return smaller, choose_class(smaller, np.take_along_axis(distances, weakest, axis=1))

        sides = choose_class(membership.reshape(len(X), -1, 2), distances.reshape(len(X), -1, 2))
        winners = self._owners[sides + np.arange(0, len(self._owners), 2)]
        if self._rule == "descent":
            return held.min(axis=2), self._descend(winners[:, self._chain])

        # A running sum, unlike NumPy's pairwise one, adds in the order that exported C does.
        mean = held.cumsum(axis=2)[:, :, -1] / held.shape[2]
        votes = np.stack([(winners == c).sum(axis=1) for c in range(len(self._held))], axis=1)
        leading = votes == votes.max(axis=1, keepdims=True)
        return mean, np.where(leading, mean, -np.inf).argmax(axis=1)

    def _descend(self, winners: NDArray) -> NDArray:
        """Move outward from the top stratum until a class wins twice; strata in series order."""
        order = self._order
        top = len(order) // 2 - 1
        current = winners[:, top]
        for s in range(top - 1, -1, -1):
            current = np.where(current == order[s + 1], winners[:, s], current)
        for s in range(top + 1, len(order) - 1):
            current = np.where(current == order[s], winners[:, s], current)
        return current

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.poor_score = True  # for the same reason as IEMLClassifier
        return tags
