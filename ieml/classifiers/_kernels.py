"""How kernels are compiled, and those that pack rows into bits and decide on them.

Kernels that call each other share a file, because numba's cache does not notice a change in a
function that another file defines. Only `popcount`, a single instruction, crosses files.
Bit ``i`` of a row is bit ``i % 64`` of word ``i // 64``.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numba.extending
import numpy as np
from llvmlite import ir
from numpy.typing import NDArray


def kernel(function: Callable, **options: Any) -> Any:
    """Compile without the GIL, and cache on disk wherever a folder can be written."""
    jit: Any = partial(
        numba.njit, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options
    )
    try:
        return jit(cache=True)(function)
    except RuntimeError:
        return jit()(function)


# Allocation and reference counting would double the time to compile, which a user's first fit
# waits for. So a lean kernel goes without numba's runtime, and fills arrays that it is given.
lean_kernel = partial(kernel, _nrt=False)
# Parts of lean kernels. One with a single caller is pasted into it, which compiles it only once.
kernel_part: Any = numba.extending.register_jitable(
    error_model="numpy", _nrt=False, no_cfunc_wrapper=True, forceinline=True
)
pasted_part: Any = numba.njit(inline="always")
_intrinsic: Any = numba.extending.intrinsic


@_intrinsic
def popcount(_: Any, word: Any) -> Any:
    """The number of set bits in a 64-bit word."""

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
            values = builder.load(builder.bitcast(address, vector.as_pointer()), align=8)
            # No kernel writes to these arrays, so a loop over δ may keep them in registers.
            values.set_metadata("invariant.load", builder.module.add_metadata([]))
            return values

        first = builder.insert_element(vector(ir.Undefined), arguments[3], ir.IntType(32)(0))
        repeated = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), 64)(None))
        fabs = numba.core.cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(vector, [vector]), "llvm.fabs.v64f64"
        )
        deviation = builder.call(fabs, [builder.fsub(load(0), load(1))])
        inside = builder.fcmp_ordered("<=", deviation, builder.fmul(repeated, load(2)))
        return builder.bitcast(inside, ir.IntType(64))

    return numba.uint64(x, nominal, scale, numba.float64, numba.intp), generate


@kernel_part
def _word(x: NDArray, nominal: NDArray, scale: NDArray, delta: float, at: int) -> Any:
    """The bits of up to 64 features, from ``at`` on."""
    if at + 64 <= len(x):
        return _full_word(x, nominal, scale, delta, at)
    word = np.uint64(0)
    for bit in range(len(x) - at):
        i = np.uint64(at + bit)
        word |= np.uint64(abs(x[i] - nominal[i]) <= delta * scale[i]) << np.uint64(bit)
    return word


@lean_kernel
def pack_bits(
    X: NDArray, rows: NDArray, nominal: NDArray, scale: NDArray, deltas: NDArray, bits: NDArray
) -> None:
    """Fill ``bits`` (row, δ, word) with ``|x - nominal| <= delta * scale`` for every δ."""
    for r in range(len(rows)):
        x = X[rows[r]]
        for w in range(bits.shape[2]):
            for k in range(len(deltas)):
                bits[r, k, w] = _word(x, nominal, scale, deltas[k], 64 * w)


@lean_kernel
def container_distances(
    X: NDArray,
    nominal: NDArray,
    tolerances: NDArray,
    centers: NDArray,
    fields: NDArray,
    bits: NDArray,
    distances: NDArray,
) -> None:
    """Fill ``distances`` (row, centre), measuring from each centre under its own field.

    ``bits`` (row, word) is room for the rows that share one trip of a field through the cache.
    """
    n_words = centers.shape[1]
    for first in range(0, len(X), len(bits)):
        block = X[first : first + len(bits)]
        for f in range(len(nominal)):
            for r in range(len(block)):
                for w in range(n_words):
                    bits[r, w] = _word(block[r], nominal[f], tolerances[f], 1.0, 64 * w)
            for c in range(len(centers)):
                if fields[c] == f:
                    for r in range(len(block)):
                        apart = 0
                        for w in range(n_words):
                            apart += popcount(bits[r, w] ^ centers[c, w])
                        distances[first + r, c] = apart


@lean_kernel
def choose_classes(distances: NDArray, radii: NDArray, order: NDArray, chosen: NDArray) -> None:
    """Fill ``chosen`` (row,) by the flat rule.

    The largest membership wins if it is ≥ 0, else the nearest centre; ties go by ``order``.
    """
    for r in range(len(distances)):
        largest, nearest, by_membership, by_distance = -np.inf, np.inf, 0, 0
        for c in order:
            distance = float(distances[r, c])
            membership = 1 - distance / radii[c]
            if membership > largest:
                largest, by_membership = membership, c
            if distance < nearest:
                nearest, by_distance = distance, c
        chosen[r] = by_membership if largest >= 0 else by_distance
