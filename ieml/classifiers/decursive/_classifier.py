"""Decursive IEML: a tree of two-class problems, each with its own tolerance field."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ieml.classifiers._base import ContainerClassifier, check_option
from ieml.classifiers._threads import threaded_map
from ieml.classifiers.decursive._series import cheapest_position, tree, variation_series
from ieml.classifiers.decursive._tree_rules import RULES, TreeRules
from ieml.classifiers.flat._classifier import IEMLClassifier

_OWN_CANDIDATES = 30
# These rules weigh one stratum's distances against another's, which needs fields of like width.
_RULES_ACROSS_FIELDS = ("smallest-radius", "min-membership")


@dataclass
class _Training:
    rows: NDArray
    codes: NDArray
    classes: NDArray

    def __post_init__(self) -> None:
        self.members = [np.flatnonzero(self.codes == c) for c in range(len(self.classes))]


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
        Where the derived series starts. None takes the first class, except that the search for a
        shared band (see ``deltas``) tries each.
    threshold : float, default=1.0
        The mean criterion from which a stratum needs no depth 3.
    deltas : "auto", int or array-like of shape (n_deltas,), default="auto"
        A count or a list acts in every stratum as in `IEMLClassifier`. The first two rules compare
        distances from different strata, which fails when their δ differ widely. For them "auto"
        tries three narrow bands of candidates, shared by all strata, and keeps the band whose tree
        errs least on the training rows. For the other rules it means 30.
    criterion, scale, rho, smoothing, max_passes
        As in `IEMLClassifier`, for every stratum. Standard deviations are those of all classes.
    n_jobs : int, default=None
        Threads that train strata. The result does not depend on it.

    Attributes
    ----------
    classes_, series_ : ndarray of shape (n_classes,)
    strata_ : list of Stratum
        From the top tier down, each with ``classes``, ``tier`` and the fitted ``model``.
    deltas_ : ndarray of shape (n_deltas,) or ()
        The candidates that the strata share, or the count that each derives for itself.
    radii_, criteria_ : ndarray of shape (n_classes,)
        Of each class's smallest container.
    inseparable_ : ndarray
        The labels that have no working area in some stratum.

    Notes
    -----
    The model keeps a copy of its training rows, because `add_class` pairs them with the new ones.
    """

    deltas_: NDArray

    def __init__(
        self,
        depth: int = 3,
        rule: str = "smallest-radius",
        *,
        series: ArrayLike | None = None,
        start_class: Any = None,
        threshold: float = 1.0,
        deltas: str | int | ArrayLike = "auto",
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
        automatic = isinstance(self.deltas, str) and self.deltas == "auto"
        deltas: Any = _OWN_CANDIDATES if automatic else self.deltas
        self._flat(deltas, depth=self.depth)._check_parameters()
        rows, codes = self._check_training(X, y)
        training = _Training(
            rows if rows is not X and rows.flags.owndata else rows.copy(), codes, self.classes_
        )

        series = self._given_series()
        starts = list(range(len(self.classes_)))
        if self.start_class is not None:
            starts = [self._class_index(self.start_class, "start_class")]

        with threaded_map(self.n_jobs) as each:
            if automatic and self.rule in _RULES_ACROSS_FIELDS:
                from ieml.classifiers.decursive._band_search import choose_tree

                problem = self._flat(deltas)._problem(training.rows, training.members)
                series, deltas = choose_tree(problem, starts, series, each)
            elif series is None:
                series = variation_series(self._centers(training, deltas, starts[0]), starts[0])
            self.deltas_ = np.asarray(deltas)
            return self._grow(training, series, {}, each)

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
        codes = self._training_codes + (self._training_codes >= new)
        training = _Training(
            np.concatenate([self._training_rows, added]),
            np.concatenate([codes, np.full(len(added), new)]),
            classes,
        )
        series = np.searchsorted(classes, self.series_).tolist()
        centers = self._centers(training, self.deltas_.tolist(), series[0])
        series.insert(cheapest_position(centers[series], centers[new]), new)
        trained = {frozenset(stratum.classes): stratum.model for stratum in self.strata_}
        with threaded_map(self.n_jobs) as each:
            return self._grow(training, series, trained, each)

    @property
    def inseparable_(self) -> NDArray:
        lacking = [label for stratum in self.strata_ for label in stratum.model.inseparable_]
        return self.classes_[np.isin(self.classes_, lacking)]

    def _flat(self, deltas: Any, base_class: Any = None, depth: int = 2) -> IEMLClassifier:
        shared = ("criterion", "scale", "rho", "smoothing", "max_passes")
        return IEMLClassifier(
            deltas, base_class, depth, **{name: getattr(self, name) for name in shared}
        )

    def _centers(self, training: _Training, deltas: Any, base: int) -> NDArray:
        flat = self._flat(deltas, training.classes[base])
        return flat._learn(training.rows, training.members, training.classes).centers_

    def _given_series(self) -> list[int] | None:
        if self.series is None:
            return None
        given = np.asarray(self.series, dtype=object).ravel()
        series = [self._class_index(label, "The series entry") for label in given]
        if sorted(series) != list(range(len(self.classes_))):
            raise ValueError(f"series must name each of {self.classes_.tolist()} once.")
        return series

    def _grow(
        self,
        training: _Training,
        series: list[int],
        trained: dict[frozenset, IEMLClassifier],
        each: Callable,
    ) -> Self:
        """Build the strata of a series, reusing the models in ``trained``."""

        def build(place: tuple[int, tuple[int, int]]) -> Stratum:
            tier, pair = place
            first, second = training.classes[list(pair)].tolist()
            model = trained.get(frozenset((first, second)))
            if model is None:
                members = [training.members[c] for c in sorted(pair)]
                model = self._flat(self.deltas_.tolist(), depth=self.depth)
                model._learn(training.rows, members, training.classes[sorted(pair)], self.threshold)
            return Stratum((first, second), tier, model)

        self.strata_ = each(build, tree(series, all_pairs=self.rule == "all-pairs"))
        self.classes_, self.series_ = training.classes, training.classes[series]
        self._training_rows, self._training_codes = training.rows, training.codes
        self._compile()
        return self

    def _compile(self) -> None:
        check_option("rule", self.rule, RULES)
        if self._training_rows.shape != (len(self._training_codes), self.n_features_in_):
            raise ValueError("The model's training rows do not fit its features.")
        models = [stratum.model for stratum in self.strata_]
        rules = TreeRules(self.rule, self.classes_, self.series_, models)
        rules.containers.check(self.n_features_in_, len(rules.containers.radii))
        self.radii_ = np.concatenate([model.radii_ for model in models])[rules.smallest]
        self.criteria_ = np.concatenate([model.criteria_ for model in models])[rules.smallest]
        self._rules = rules

    def _decide(self, X: NDArray) -> tuple[NDArray, NDArray]:
        return self._rules.decide(X)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.poor_score = True  # for the same reason as IEMLClassifier
        return tags
