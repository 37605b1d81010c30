"""Numba kernel of the time-domain features, apart so that numba loads only when they are used.

It adds in the order of NumPy's pairwise sum, and so rounds alike. That matters: the last bit of a
mean decides whether a sample that equals it makes a zero crossing.
"""

from functools import lru_cache
from typing import Any

import numba
import numba.extending
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numpy.typing import NDArray

from ieml.signals._pulse_kernels import _cached

_LANES, _LONGEST_BLOCK = 8, 128  # as in NumPy
_SAMPLE, _SIZE, _SLOPE = range(3)  # the terms x[k], x[k] − mean and x[k] − x[k + 1]

_intrinsic: Any = numba.extending.intrinsic(prefer_literal=True)
_inline: Any = numba.njit(inline="always")


@lru_cache
def summing_plan(count: int) -> NDArray:
    """The blocks of a pairwise sum, in order, as rows of (length, additions that follow it)."""
    if count <= _LONGEST_BLOCK:
        return np.array([[count, 0]])
    half = count // 2 // _LANES * _LANES
    plan = np.vstack([summing_plan(half), summing_plan(count - half)])
    plan[-1, 1] += 1
    return plan


@_intrinsic
def _scan_lanes(_: Any, x: Any, start: Any, stop: Any, mean: Any, last: Any, kind: Any) -> Any:
    """`_scan`'s work on eight terms at a time, a form that LLVM does not find by itself."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        reals, whole = ir.VectorType(ir.DoubleType(), _LANES), ir.VectorType(ir.IntType(64), _LANES)
        lane = ir.IntType(32)
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        start, stop, mean, last, _ = arguments[1:]
        fabs = builder.module.declare_intrinsic(
            f"llvm.fabs.v{_LANES}f64", fnty=ir.FunctionType(reals, [reals])
        )

        def load(at: Any, ahead: int) -> Any:
            address = builder.gep(data, [builder.add(at, at.type(ahead))])
            return builder.load(builder.bitcast(address, reals.as_pointer()), align=8)

        def shuffle(first: Any, second: Any, lanes: Any) -> Any:
            return builder.shuffle_vector(first, second, ir.VectorType(lane, _LANES)(list(lanes)))

        def spread(value: Any) -> Any:
            one = builder.insert_element(reals(None), value, lane(0))
            return shuffle(one, one, [0] * _LANES)

        def add_up(vector: Any, add: Any) -> Any:
            parts = [builder.extract_element(vector, lane(n)) for n in range(_LANES)]
            while len(parts) > 1:
                parts = [add(a, b) for a, b in zip(parts[::2], parts[1::2], strict=True)]
            return parts[0]

        totals, changes, earlier = (
            cgutils.alloca_once_value(builder, v) for v in (reals(None), whole(None), spread(last))
        )
        with cgutils.for_range_slice(builder, start, stop, start.type(_LANES)) as (at, _):
            terms = load(at, 0)
            if kind.literal_value != _SAMPLE:
                is_slope = kind.literal_value == _SLOPE
                terms = builder.fsub(terms, load(at, 1) if is_slope else spread(mean))
                before = shuffle(builder.load(earlier), terms, range(_LANES - 1, 2 * _LANES - 1))
                turned = builder.fcmp_ordered("<", builder.fmul(before, terms), reals(None))
                builder.store(
                    builder.add(builder.load(changes), builder.zext(turned, whole)), changes
                )
                builder.store(terms, earlier)
                terms = builder.call(fabs, [terms])
            builder.store(builder.fadd(builder.load(totals), terms), totals)
        found = (
            add_up(builder.load(totals), builder.fadd),
            add_up(builder.load(changes), builder.add),
            builder.extract_element(builder.load(earlier), lane(_LANES - 1)),
        )
        return context.make_tuple(builder, signature.return_type, found)

    result = numba.types.Tuple([numba.float64, numba.int64, numba.float64])
    return result(x, numba.intp, numba.intp, mean, last, kind), generate


@_inline
def _scan(
    x: NDArray, start: int, mean: float, kind: int, plan: NDArray, stack: NDArray
) -> tuple[float, int]:
    """Sum one signal's samples or the sizes of its other terms, and count changes of sign."""
    depth, changes, last = 0, 0, 0.0
    for block in range(len(plan)):
        stop = start + plan[block, 0]
        rest = stop - plan[block, 0] % _LANES
        total, found, last = _scan_lanes(x, start, rest, mean, last, kind)
        changes += found
        while rest < stop:  # unsigned indices spare numba's test for negative ones
            term = x[np.uintp(rest)] - (x[np.uintp(rest + 1)] if kind == _SLOPE else mean)
            total += term if kind == _SAMPLE else abs(term)
            changes += last * term < 0
            last, rest = term, rest + 1
        for _ in range(plan[block, 1]):
            depth -= 1
            total += stack[np.uintp(depth)]
        stack[np.uintp(depth)] = total
        start, depth = stop, depth + 1
    return total, changes


@_cached
def hudgins(
    signals: NDArray, remove_offset: bool, floor: float, sample_plan: NDArray, slope_plan: NDArray
) -> NDArray:
    """The four features of each row of C-ordered (signal, time), as (signal, feature)."""
    n, x = signals.shape[1], signals.ravel()
    features, stack = np.empty((len(signals), 4)), np.empty(64)
    for row in range(len(signals)):
        mean = _scan(x, row * n, 0.0, _SAMPLE, sample_plan, stack)[0] / n if remove_offset else 0.0
        length, turns = _scan(x, row * n, 0.0, _SLOPE, slope_plan, stack)
        size, crossings = _scan(x, row * n, mean, _SIZE, sample_plan, stack)
        features[row, 0] = np.maximum(size / n, floor)
        features[row, 1] = np.maximum(length, floor)
        features[row, 2], features[row, 3] = crossings, turns
    return features
