"""Numba kernels over packed bits.

They share one file because numba's cache does not notice a change in a function that another
file defines. Bit ``i`` of a row is bit ``i % 64`` of word ``i // 64``. Training rows arrive grouped
by class: class ``c`` owns positions ``starts[c]:starts[c + 1]``.
"""

from collections.abc import Callable
from typing import Any

import numba
import numba.extending
import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

TIE = 1e-12
_NO_SCORE = -(2**62)


def kernel(function: Callable) -> Any:
    """Compile without the GIL, and cache on disk wherever a folder can be written."""
    try:
        return numba.njit(nogil=True, error_model="numpy", cache=True)(function)
    except RuntimeError:
        return numba.njit(nogil=True, error_model="numpy")(function)


_intrinsic: Any = numba.extending.intrinsic
_inline: Any = numba.njit(inline="always", error_model="numpy")


@_intrinsic
def _popcount(_: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return numba.int64(numba.uint64), generate


@_intrinsic
def _full_word(_: Any, x: Any, nominal: Any, scale: Any, delta: Any, at: Any) -> Any:
    """Compare 64 features at once. LLVM does not find this compare-to-mask form by itself."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.DoubleType(), 64)

        def load(position: int) -> Any:
            array = context.make_array(signature.args[position])(
                context, builder, arguments[position]
            )
            address = builder.gep(array.data, [arguments[4]])
            return builder.load(builder.bitcast(address, vector.as_pointer()), align=8)

        first = builder.insert_element(vector(ir.Undefined), arguments[3], ir.IntType(32)(0))
        repeated = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), 64)(None))
        fabs = numba.core.cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(vector, [vector]), "llvm.fabs.v64f64"
        )
        deviation = builder.call(fabs, [builder.fsub(load(0), load(1))])
        inside = builder.fcmp_ordered("<=", deviation, builder.fmul(repeated, load(2)))
        return builder.bitcast(inside, ir.IntType(64))

    return numba.uint64(x, nominal, scale, numba.float64, numba.intp), generate


@_inline
def _last_word(x: NDArray, nominal: NDArray, scale: NDArray, delta: float, at: int) -> Any:
    word = np.uint64(0)
    for bit in range(len(x) - at):
        i = np.uint64(at + bit)
        word |= np.uint64(abs(x[i] - nominal[i]) <= delta * scale[i]) << np.uint64(bit)
    return word


@_inline
def _distance(first: NDArray, second: NDArray) -> int:
    total = 0
    for w in range(len(first)):
        total += _popcount(first[w] ^ second[w])
    return total


@kernel
def mean_of_rows(X: NDArray, rows: NDArray) -> NDArray:
    """``X[rows].mean(axis=0)`` without the copy."""
    mean = np.zeros(X.shape[1])
    for r in rows:
        for i in range(X.shape[1]):
            mean[i] += X[r, i]
    for i in range(X.shape[1]):
        mean[i] /= len(rows)
    return mean


@kernel
def pack_bits(
    X: NDArray, rows: NDArray, nominal: NDArray, scale: NDArray, deltas: NDArray
) -> NDArray:
    """Pack ``|x - nominal| <= delta * scale`` for every δ, as (row, δ, word)."""
    n_full, n_words = X.shape[1] // 64, (X.shape[1] + 63) // 64
    bits = np.empty((len(rows), len(deltas), n_words), np.uint64)
    for r in range(len(rows)):
        x = X[rows[r]]
        for w in range(n_full):
            for k in range(len(deltas)):
                bits[r, k, w] = _full_word(x, nominal, scale, deltas[k], 64 * w)
        if n_full < n_words:
            for k in range(len(deltas)):
                bits[r, k, n_full] = _last_word(x, nominal, scale, deltas[k], 64 * n_full)
    return bits


@kernel
def majority(bits: NDArray, starts: NDArray, quorum: NDArray) -> NDArray:
    """Set each bit that at least ``quorum[c]`` rows of class ``c`` have, as (class, word).

    The counters are bit-sliced, and start at ``2**planes - quorum`` so that they overflow exactly
    when the quorum is met.
    """
    n_words = bits.shape[1]
    centers = np.zeros((len(quorum), n_words), np.uint64)
    carry = np.empty(n_words, np.uint64)
    for c in range(len(quorum)):
        n_planes = 1
        while (1 << n_planes) < quorum[c]:
            n_planes += 1
        planes = np.zeros((n_planes, n_words), np.uint64)
        for p in range(n_planes):
            if (((1 << n_planes) - quorum[c]) >> p) & 1:
                for w in range(n_words):
                    planes[p, w] = ~np.uint64(0)
        for r in range(starts[c], starts[c + 1]):
            for w in range(n_words):
                carry[w] = bits[r, w]
            for p in range(n_planes):
                for w in range(n_words):
                    old = planes[p, w]
                    planes[p, w] = old ^ carry[w]
                    carry[w] &= old
            for w in range(n_words):
                centers[c, w] |= carry[w]
    return centers


@kernel
def row_distances(bits: NDArray, centers: NDArray, classes: NDArray, deltas: NDArray) -> NDArray:
    """Distance of every row from the centre of ``classes[j]`` under ``deltas[j]``, as (j, row)."""
    distances = np.empty((len(classes), len(bits)), np.int32)
    for r in range(len(bits)):
        for j in range(len(classes)):
            distances[j, r] = _distance(bits[r, deltas[j]], centers[classes[j], deltas[j]])
    return distances


@kernel
def count_hits(
    distances: NDArray, radii: NDArray, kept: NDArray, truth: NDArray, handicaps: NDArray
) -> NDArray:
    """Right decisions of each plan, summed over handicaps on the distance to the true class.

    ``kept`` (plan, class) indexes ``radii`` and ``distances`` (container, row).
    """
    hits = np.zeros(len(kept), np.int64)
    for plan in range(len(kept)):
        for r in range(len(truth)):
            for handicap in handicaps:
                largest, nearest, by_membership, by_distance = -np.inf, 2**62, 0, 0
                for c in range(kept.shape[1]):
                    d = distances[kept[plan, c], r] + handicap * (c == truth[r])
                    membership = 1 - d / radii[kept[plan, c]]
                    if membership > largest:
                        largest, by_membership = membership, c
                    if d < nearest:
                        nearest, by_distance = d, c
                hits[plan] += (by_membership if largest >= 0 else by_distance) == truth[r]
    return hits


@kernel
def container_distances(
    X: NDArray, nominal: NDArray, tolerances: NDArray, centers: NDArray, fields: NDArray
) -> NDArray:
    """Distance from every row to every centre, each under its own field, as (row, centre)."""
    n_full, n_words = X.shape[1] // 64, centers.shape[1]
    distances = np.empty((len(X), len(centers)), np.int64)
    block = 8  # rows that share one trip of a field through the cache
    bits = np.empty((block, n_words), np.uint64)
    for first in range(0, len(X), block):
        size = min(block, len(X) - first)
        for f in range(len(nominal)):
            middle, width = nominal[f], tolerances[f]
            for r in range(size):
                x = X[first + r]
                for w in range(n_full):
                    bits[r, w] = _full_word(x, middle, width, 1.0, 64 * w)
                if n_full < n_words:
                    bits[r, n_full] = _last_word(x, middle, width, 1.0, 64 * n_full)
            for c in range(len(centers)):
                if fields[c] == f:
                    for r in range(size):
                        distances[first + r, c] = _distance(bits[r], centers[c])
    return distances


@kernel
def _criterion(own: int, n_own: int, other: int, n_other: int, shannon: bool, eps: float) -> float:
    """The normalised criterion of a radius, or 0 outside the working area."""
    if 2 * own <= n_own or 2 * other >= n_other:
        return 0.0
    if shannon:
        d1, beta = own / n_own, other / n_other
        total = 0.0
        for part, rest in ((d1, beta), (beta, d1), (1 - d1, 1 - beta), (1 - beta, 1 - d1)):
            if part > 0:
                total += part / (part + rest) * np.log2(part / (part + rest))
        return 1 + total / 2
    j = (own * n_other - other * n_own) / (n_own * n_other)
    eps /= min(n_own, n_other)
    return j * np.log2((1 + j + eps) / (1 - j + eps)) / np.log2((2 + eps) / eps)


@_inline
def _rank(own: int, n_own: int, other: int, n_other: int) -> int:
    """J in exact integers, raised so that the working area outranks every other radius."""
    working = (2 * own > n_own) & (2 * other < n_other)
    return own * n_other - other * n_own + working * 4 * n_own * n_other


@kernel
def fit_containers(
    bits: NDArray,
    centers: NDArray,
    groups: NDArray,
    starts: NDArray,
    n_features: int,
    shannon: bool,
    eps: float,
) -> tuple[NDArray, NDArray, NDArray, NDArray, NDArray]:
    """Fit containers under every δ, for each group of classes as if the others were absent.

    Returns criteria, radii, neighbours and distances to them, each as (group, δ, class), and for
    the last group and δ the rows within each radius, as (class, own or neighbour's, radius).
    """
    n_classes, n_deltas = groups.shape[1], centers.shape[1]
    shape = len(groups), n_deltas, n_classes
    criteria = np.zeros(shape)
    radii = np.zeros(shape, np.int64)
    neighbors = np.zeros(shape, np.int64)
    gaps = np.zeros(shape, np.int64)
    inside = np.zeros((n_classes, 2, n_features + 1), np.int64)
    for job in range(len(groups) * n_deltas):
        g, k = divmod(job, n_deltas)
        classes = groups[g]
        for c in range(n_classes):
            center = centers[classes[c], k]
            gap, q = n_features + 1, 0
            for candidate in range(n_classes):
                apart = _distance(center, centers[classes[candidate], k])
                if candidate != c and apart < gap:
                    gap, q = apart, candidate
            neighbors[g, k, c], gaps[g, k, c] = q, gap

            nearest_own = gap
            for side in range(2):
                owner = classes[q if side else c]
                counts = inside[c, side]
                for d in range(gap):
                    counts[d] = 0
                nearest = gap
                for r in range(starts[owner], starts[owner + 1]):
                    d = _distance(bits[r, k], center)
                    if d < gap:
                        counts[d] += 1
                        nearest = min(nearest, d)
                running = 0
                for d in range(np.uint64(nearest), np.uint64(gap)):
                    running += counts[d]
                    counts[d] = running
                if side == 0:
                    nearest_own = nearest

            n_own = starts[classes[c] + 1] - starts[classes[c]]
            n_other = starts[classes[q] + 1] - starts[classes[q]]
            # J rises only where a row of the class enters, so up to there radius 1 is the best.
            best, radius = _rank(inside[c, 0, 1], n_own, inside[c, 1, 1], n_other), 1
            for d in range(max(nearest_own, 2), gap):
                rank = _rank(inside[c, 0, d], n_own, inside[c, 1, d], n_other)
                if rank > best:
                    best, radius = rank, d
            radii[g, k, c] = radius
            if gap > 1:
                own, other = inside[c, 0, radius], inside[c, 1, radius]
                criteria[g, k, c] = _criterion(own, n_own, other, n_other, shannon, eps)
    return criteria, radii, neighbors, gaps, inside


@kernel
def first_levels(
    X: NDArray, rows: NDArray, nominal: NDArray, scale: NDArray, deltas: NDArray
) -> NDArray:
    """Index of the first rising δ that sets each bit, as (feature, row)."""
    n_features = X.shape[1]
    levels = np.empty((n_features, len(rows)), np.uint16)
    block = 32  # rows, so that the transposed writes fill whole cache lines
    level = np.empty((block, 256), np.int64)
    for first in range(0, len(rows), block):
        size = min(block, len(rows) - first)
        for at in range(0, n_features, 256):
            middle, unit = nominal[at : at + 256], scale[at : at + 256]
            for r in range(size):
                x, counts = X[rows[first + r], at : at + 256], level[r]
                for i in range(len(x)):
                    counts[i] = 0
                for delta in deltas:
                    for i in range(len(x)):
                        counts[i] += abs(x[i] - middle[i]) > delta * unit[i]
            for i in range(len(middle)):
                for r in range(size):
                    levels[at + i, first + r] = level[r, i]
    return levels


@_inline
def _shift_feature(
    level: NDArray,
    k: int,
    center: NDArray,
    labels: NDArray,
    distances: NDArray,
    within: NDArray,
    gaps: NDArray,
    sign: int,
) -> None:
    """Add one feature at candidate ``k`` to all distances and counts (+1), or take it out (-1)."""
    for c in range(len(gaps)):
        bit = center[c, k]
        for r in range(len(level)):
            step = sign * ((level[r] <= k) != bit)
            old = distances[c, r]
            distances[c, r] = old + step
            within[c, labels[r], np.uint64(old + (sign > 0))] -= step
        for q in range(len(gaps)):
            gaps[c, q] += sign * (bit != center[q, k])


@_inline
def _center_bits(level: NDArray, starts: NDArray, quorum: NDArray, tally: NDArray, out: Any) -> Any:
    """One feature's centre bit for every class and candidate."""
    for c in range(len(quorum)):
        for k in range(len(tally)):
            tally[k] = 0
        for r in range(np.uint64(starts[c]), np.uint64(starts[c + 1])):
            tally[level[r]] += 1
        running = 0
        for k in range(out.shape[1]):
            running += tally[k]
            out[c, k] = running >= quorum[c]


@kernel
def tune_features(
    levels: NDArray,
    choice: NDArray,
    n_deltas: int,
    starts: NDArray,
    labels: NDArray,
    quorum: NDArray,
    shannon: bool,
    eps: float,
    criterion: float,
    ratio: float,
    max_passes: int,
) -> NDArray:
    """Depth 3: move each feature's ``choice`` of δ in turn; return the criterion at each step.

    With the feature taken out, a row's distance can only stay or grow by one. So cumulative counts
    bound J at every radius, and only the few radii whose bounds overlap the best are scored for
    each candidate. A step costs the same however many features there are.
    """
    n_features, n_rows = levels.shape
    n_classes = len(quorum)
    distances = np.zeros((n_classes, n_rows), np.int64)
    # within[c, q, d + 1] counts the rows of class q at most d from centre c.
    within = np.zeros((n_classes, n_classes, n_features + 3), np.int64)
    gaps = np.zeros((n_classes, n_classes), np.int64)
    center = np.zeros((n_classes, n_deltas), np.bool_)
    tally = np.zeros(n_deltas + 1, np.int64)
    for c in range(n_classes):
        for q in range(n_classes):
            for d in range(1, n_features + 3):
                within[c, q, d] = starts[q + 1] - starts[q]
    for i in range(n_features):
        _center_bits(levels[i], starts, quorum, tally, center)
        _shift_feature(levels[i], choice[i], center, labels, distances, within, gaps, 1)

    most = min(2 * n_rows + 1, n_features + 2)
    slot_of = np.full(n_features + 2, -1, np.int64)
    radius_of = np.zeros(most, np.int64)
    counts = np.zeros((most, 2, n_deltas), np.int64)
    neighbor = np.zeros(n_deltas, np.int64)
    gap = np.zeros(n_deltas, np.int64)
    best_rank = np.zeros(n_deltas, np.int64)
    best_radius = np.zeros(n_deltas, np.int64)
    best_own = np.zeros(n_deltas, np.int64)
    best_other = np.zeros(n_deltas, np.int64)
    criteria = np.zeros(n_deltas)
    ratios = np.zeros(n_deltas)
    memo_key = np.full((n_classes, 16), -1, np.int64)
    memo_value = np.zeros((n_classes, 16))
    history = [criterion]

    for _ in range(max_passes):
        before = criterion
        for i in range(n_features):
            if criterion >= 1 - TIE:
                break
            level = levels[i]
            _center_bits(level, starts, quorum, tally, center)
            _shift_feature(level, choice[i], center, labels, distances, within, gaps, -1)
            for k in range(n_deltas):
                criteria[k], ratios[k] = 0.0, 0.0

            for c in range(n_classes):
                for k in range(n_deltas):
                    gap[k] = n_features + 1
                for q in range(n_classes):
                    if q != c:
                        for k in range(n_deltas):
                            apart = gaps[c, q] + (center[c, k] != center[q, k])
                            neighbor[k] = q if apart < gap[k] else neighbor[k]
                            gap[k] = min(apart, gap[k])

                n_own = starts[c + 1] - starts[c]
                for q in range(n_classes):
                    uses = 0
                    for k in range(n_deltas):
                        uses += neighbor[k] == q
                    if uses == 0:
                        continue
                    n_other = starts[q + 1] - starts[q]
                    own_within, other_within = within[c, c], within[c, q]

                    # J rises only where a row of the class enters, so the best radius is such a
                    # distance, or 1. First the rank that is certain, then all that can reach it.
                    certain = _NO_SCORE
                    for r in range(starts[c], starts[c + 1]):
                        d = distances[c, r] + 1
                        if d < gaps[c, q]:
                            rank = _rank(own_within[d], n_own, other_within[d + 1], n_other)
                            certain = max(certain, rank)
                    n_slots = 0
                    for position in range(2 * n_own + 1):
                        d = 1
                        if position < 2 * n_own:
                            d = distances[c, starts[c] + (position >> 1)] + (position & 1)
                        hope = _rank(own_within[d + 1], n_own, other_within[d], n_other)
                        if hope >= certain and 1 <= d <= gaps[c, q] and slot_of[d] < 0:
                            slot_of[d], radius_of[n_slots] = n_slots, d
                            for k in range(n_deltas):
                                counts[n_slots, 0, k] = own_within[d]
                                counts[n_slots, 1, k] = other_within[d]
                            n_slots += 1
                    for side in range(2):
                        owner = q if side else c
                        for r in range(starts[owner], starts[owner + 1]):
                            slot = slot_of[distances[c, r]]
                            if slot >= 0:
                                first = np.int64(level[r])
                                for k in range(n_deltas):
                                    counts[slot, side, k] += (first <= k) == center[c, k]

                    for k in range(n_deltas):
                        best_rank[k], best_radius[k] = _NO_SCORE, 1
                        best_own[k], best_other[k] = 0, 0
                    for slot in range(n_slots):
                        d = radius_of[slot]
                        slot_of[d] = -1
                        for k in range(n_deltas):
                            own, other = counts[slot, 0, k], counts[slot, 1, k]
                            rank = _rank(own, n_own, other, n_other)
                            tied = (rank == best_rank[k]) & (d < best_radius[k])
                            if (d < gap[k]) & ((rank > best_rank[k]) | tied):
                                best_rank[k], best_radius[k] = rank, d
                                best_own[k], best_other[k] = own, other

                    for k in range(n_deltas):
                        if neighbor[k] == q:
                            own, other = best_own[k], best_other[k]
                            # The counts seldom change, and the logarithms are slow.
                            key = (own * (n_rows + 1) + other) * n_classes + q
                            cell = (own & 3) * 4 + (other & 3)
                            if memo_key[c, cell] != key:
                                memo_key[c, cell] = key
                                memo_value[c, cell] = _criterion(
                                    own, n_own, other, n_other, shannon, eps
                                )
                            criteria[k] += memo_value[c, cell]
                            ratios[k] += best_radius[k] / max(gap[k], 1)

            for k in range(n_deltas):
                value, tightness = criteria[k] / n_classes, ratios[k] / n_classes
                if value > criterion + TIE or (value > criterion - TIE and tightness < ratio - TIE):
                    criterion, ratio, choice[i] = max(value, criterion), tightness, k
            _shift_feature(level, choice[i], center, labels, distances, within, gaps, 1)
            history.append(criterion)
        if criterion <= before + TIE:
            break
    return np.array(history)
