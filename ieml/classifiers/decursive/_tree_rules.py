"""The four ways in which the strata of a decursive tree make one decision."""

import numpy as np
from numpy.typing import NDArray

from ieml.classifiers._base import choose_class
from ieml.classifiers._rules import Rules
from ieml.classifiers.flat._classifier import IEMLClassifier

RULES = ("smallest-radius", "min-membership", "descent", "all-pairs")


class TreeRules:
    """Two-class models stacked for deciding: stratum s holds the containers 2s and 2s + 1.

    ``owners`` is each container's class, and ``held`` each class's containers. ``order`` is the
    series as class indices, and ``chain`` the tree's strata in that order.
    """

    def __init__(
        self, rule: str, classes: NDArray, series: NDArray, models: list[IEMLClassifier]
    ) -> None:
        self.rule, self.order = rule, np.searchsorted(classes, series)
        self.owners = np.searchsorted(classes, np.concatenate([m.classes_ for m in models]))
        radii = np.concatenate([model.radii_ for model in models])
        held = [np.flatnonzero(self.owners == c) for c in range(len(classes))]
        self.smallest = np.array([own[radii[own].argmin()] for own in held])
        # An end of the series has one container; repeating it keeps the table rectangular.
        width = max(map(len, held))
        self.held = np.array([own.take(range(width), mode="wrap") for own in held])
        positions = np.argsort(self.order)[self.owners].reshape(-1, 2).min(axis=1)
        self.chain = np.argsort(positions[: len(classes) - 1])

        used = self.smallest if rule == "smallest-radius" else np.arange(len(radii))
        strata, fields = np.unique(used // 2, return_inverse=True)
        self.containers = Rules(
            np.array([models[s].nominal_ for s in strata]),
            np.array([models[s].tolerances_ for s in strata]),
            np.concatenate([model._rules.centers for model in models])[used],
            radii[used],
            fields,
        )

    def decide(self, X: NDArray) -> tuple[NDArray, NDArray]:
        """Return memberships (row, class) and the chosen class's index (row,)."""
        membership, distances = self.containers.measure(X)
        if self.rule == "smallest-radius":
            return membership, choose_class(membership, distances)

        held = membership[:, self.held]
        if self.rule == "min-membership":
            weakest = self.held[np.arange(len(self.held)), held.argmin(axis=2)]
            smaller = held.min(axis=2)
            return smaller, choose_class(smaller, np.take_along_axis(distances, weakest, axis=1))

        sides = choose_class(membership.reshape(len(X), -1, 2), distances.reshape(len(X), -1, 2))
        winners = self.owners[sides + np.arange(0, len(self.owners), 2)]
        if self.rule == "descent":
            return held.min(axis=2), self._descend(winners[:, self.chain])

        # A running sum, unlike NumPy's pairwise one, adds in the order that exported C does.
        mean = held.cumsum(axis=2)[:, :, -1] / held.shape[2]
        votes = np.stack([(winners == c).sum(axis=1) for c in range(len(self.held))], axis=1)
        leading = votes == votes.max(axis=1, keepdims=True)
        return mean, np.where(leading, mean, -np.inf).argmax(axis=1)

    def _descend(self, winners: NDArray) -> NDArray:
        """Move outward from the top stratum until a class wins twice; strata in series order."""
        order = self.order
        top = len(order) // 2 - 1
        current = winners[:, top]
        for s in range(top - 1, -1, -1):
            current = np.where(current == order[s + 1], winners[:, s], current)
        for s in range(top + 1, len(order) - 1):
            current = np.where(current == order[s], winners[:, s], current)
        return current
