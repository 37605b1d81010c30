"""The four ways in which the strata of a decursive tree make one decision."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ieml.classifiers._base import first_best
from ieml.classifiers._rules import Rules, flat_rule, flat_scores, pack

if TYPE_CHECKING:
    from ieml.classifiers.decursive._classifier import DecursiveIEMLClassifier

RULES = ("smallest-radius", "min-membership", "descent", "all-pairs")


def eligible_containers(owners: Sequence[int], working: Sequence[bool]) -> list[list[int]]:
    """Each class's containers that have a working area, or all of them if none has."""
    held: list[list[int]] = [[] for _ in range(max(owners) + 1)]
    for container, owner in enumerate(owners):
        held[owner].append(container)
    return [[k for k in own if working[k]] or own for own in held]


def kept_containers(eligible: list[list[int]], radii: Sequence[int]) -> list[int]:
    """Each class's smallest eligible container; on a tie, that of the higher stratum."""
    return [min(own, key=radii.__getitem__) for own in eligible]


class TreeRules:
    """Two-class models stacked for deciding: stratum s holds the containers 2s and 2s + 1.

    The first of the two wins their ties. ``owners`` is each container's class, and ``held`` the
    containers that speak for each class. ``order`` is the series as class indices, and ``chain``
    the tree's strata in that order.
    """

    def __init__(self, tree: "DecursiveIEMLClassifier") -> None:
        self.rule, self.class_order = tree.rule, tree.class_order_
        models = [stratum.model for stratum in tree.strata_]

        def stacked(name: str) -> NDArray:
            return np.concatenate([getattr(model, name)[model.class_order_] for model in models])

        self.order: NDArray = np.searchsorted(tree.classes_, tree.series_)
        self.owners = np.searchsorted(tree.classes_, stacked("classes_"))
        positions = np.argsort(self.order)[self.owners].reshape(-1, 2).min(axis=1)
        self.chain = np.argsort(positions[: len(self.order) - 1])

        owners, radii, criteria = self.owners.tolist(), stacked("radii_"), stacked("criteria_")
        everyone = [True] * len(owners)
        working = (criteria > 0).tolist() if tree._working_first else everyone
        held = eligible_containers(owners, working)
        kept = np.array(kept_containers(held, radii.tolist()))
        self.kept_radii, self.kept_criteria = radii[kept], criteria[kept]
        if self.rule == "all-pairs":
            held = eligible_containers(owners, everyone)
        # Repeating a class's containers keeps the table rectangular, and changes no minimum.
        width = max(map(len, held))
        self.held = np.array([(own * width)[:width] for own in held])

        used = kept if self.rule == "smallest-radius" else np.arange(len(radii))
        strata, fields = np.unique(used // 2, return_inverse=True)
        self.containers = Rules(
            np.array([models[s].nominal_ for s in strata]),
            np.array([models[s].tolerances_ for s in strata]),
            pack(stacked("centers_")[used]),
            radii[used],
            fields,
        )

    def measure(self, X: NDArray) -> NDArray:
        """Return Hamming distances as (row, container)."""
        return self.containers.measure(X)

    def membership(self, distances: NDArray) -> NDArray:
        """Return each class's membership, as (row, class)."""
        membership = 1 - distances / self.containers.radii
        if self.rule == "smallest-radius":  # each class has just one container
            return membership
        held = membership[:, self.held]
        if self.rule == "all-pairs":
            # A running sum, unlike NumPy's pairwise one, adds in the order that exported C does.
            return held.cumsum(axis=2)[:, :, -1] / held.shape[2]
        return held.min(axis=2)

    def choose(self, distances: NDArray) -> NDArray:
        """Return the index of each row's class."""
        if self.rule == "smallest-radius":
            return flat_rule(distances, self.containers.radii, self.class_order)
        if self.rule == "min-membership":
            return first_best(self.scores(distances), self.class_order)
        if self.rule == "descent":
            return self._descend(self._winners(distances)[:, self.chain])
        # The most votes win, and then the larger mean membership.
        votes = self._votes(distances)
        leading = votes == votes.max(axis=1, keepdims=True)
        return first_best(np.where(leading, self.membership(distances), -np.inf), self.class_order)

    def scores(self, distances: NDArray) -> NDArray:
        """Return what the decision weighs, as (row, class)."""
        membership, radii = self.membership(distances), self.containers.radii
        if self.rule == "all-pairs":
            # A membership is at most 1, so the second term lies in (0, 1] and outweighs no vote.
            return self._votes(distances) + 1 / (2 - membership)
        if self.rule != "smallest-radius":  # a class is as far as the container that fits it worst
            worst = (1 - distances / radii)[:, self.held].argmin(axis=2)
            weakest = self.held[np.arange(len(self.held)), worst]
            distances = np.take_along_axis(distances, weakest, axis=1)
        return flat_scores(membership, distances, radii)

    def _winners(self, distances: NDArray) -> NDArray:
        """The class that wins each stratum, as (row, stratum)."""
        pairs, radii = distances.reshape(len(distances), -1, 2), self.containers.radii
        sides = flat_scores(1 - pairs / radii.reshape(-1, 2), pairs, radii).argmax(axis=2)
        return self.owners[sides + np.arange(0, len(self.owners), 2)]

    def _votes(self, distances: NDArray) -> NDArray:
        """The strata that each class wins, as (row, class)."""
        winners = self._winners(distances)
        return np.stack([(winners == c).sum(axis=1) for c in range(len(self.held))], axis=1)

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
