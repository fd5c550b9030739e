"""Small matrix operations for compiled kernels, built from operations on whole rows.

Rows are padded with zeros to a multiple of four numbers, and are worked on four at a time. The
compiler does not vectorise loops this short by itself, and BLAS costs more to call than they do.
"""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import float64, intp, void
from numba.core import cgutils
from numba.extending import intrinsic

from models.arrays import Floats, Ints
from models.compiling import kernel

LANES = 4

Sparse = tuple[Ints, Ints, Floats]
"""Rows, columns and values of a matrix's entries, row by row. Every row has at least one."""


def padded(size: int) -> int:
    return -(-size // LANES) * LANES


def _combine(context: Any, out: Any, i: Any, base: Any, j: Any, factor: Any, x: Any, k: Any) -> Any:
    """out[i] ← base[j] + factor · x[k], for contiguous matrices of one padded width."""

    def generate(target: Any, builder: Any, signature: Any, values: Any) -> None:
        vector = ir.VectorType(ir.DoubleType(), LANES)
        arrays = {
            n: target.make_array(signature.args[n])(target, builder, values[n]) for n in (0, 2, 5)
        }
        width = builder.extract_value(arrays[0].shape, 1)
        starts = [
            builder.gep(array.data, [builder.mul(values[n + 1], width)])
            for n, array in arrays.items()
        ]
        factors = vector(ir.Undefined)
        for lane in range(LANES):
            factors = builder.insert_element(factors, values[4], ir.IntType(32)(lane))
        with cgutils.for_range_slice(builder, width.type(0), width, width.type(LANES)) as (at, _):
            to, added, scaled = (
                builder.bitcast(builder.gep(start, [at]), vector.as_pointer()) for start in starts
            )
            product = builder.fmul(factors, builder.load(scaled, align=8), flags=["contract"])
            total = builder.fadd(builder.load(added, align=8), product, flags=["contract"])
            builder.store(total, to, align=8)

    if all(array.ndim == 2 and array.layout == "C" for array in (out, base, x)):
        return void(out, intp, base, intp, float64, x, intp), generate
    return None


combine = cast(Callable[[Floats, int, Floats, int, float, Floats, int], None], intrinsic(_combine))


@kernel
def padded_zeros(rows: int, columns: int) -> Floats:
    return np.zeros((rows, -(-columns // LANES) * LANES))


@kernel
def sparse(matrix: Floats) -> Sparse:
    """Transition matrices are mostly zeros, and skipping those is half of the speed."""
    rows, columns = np.empty(matrix.size, np.int64), np.empty(matrix.size, np.int64)
    values, count = np.empty(matrix.size), 0
    for i in range(matrix.shape[0]):
        before = count
        for j in range(matrix.shape[1]):
            if matrix[i, j] != 0 or (j == matrix.shape[1] - 1 and count == before):
                rows[count], columns[count], values[count] = i, j, matrix[i, j]
                count += 1
    return rows[:count], columns[:count], values[:count]


@kernel
def multiply(out: Floats, base: Floats, A: Sparse, X: Floats) -> None:
    """out ← base + A X."""
    rows, columns, values = A
    last = -1
    for e in range(len(values)):
        if rows[e] != last:
            last = rows[e]
            combine(out, last, base, last, values[e], X, columns[e])
        else:
            combine(out, last, out, last, values[e], X, columns[e])


@kernel
def sandwich(P: Floats, base: Floats, A: Sparse, zero: Floats, work: Floats) -> None:
    """P ← base + A P A' for a symmetric P."""
    multiply(work, zero, A, P)
    for j in range(len(P)):
        for k in range(len(P)):
            P[j, k] = work[k, j]
    multiply(work, base, A, P)
    for j in range(len(P)):
        combine(P, j, work, j, 0.0, zero, 0)


@kernel
def apply(A: Sparse, x: Floats, work: Floats) -> None:
    """x ← A x."""
    rows, columns, values = A
    for j in range(len(x)):
        work[j], x[j] = x[j], 0.0
    for e in range(len(values)):
        x[np.uint64(rows[e])] += values[e] * work[np.uint64(columns[e])]


@kernel
def dot(x: Floats, y: Floats) -> float:
    """Over the length of x, so y may be padded."""
    total = 0.0
    for j in range(len(x)):
        total += x[j] * y[j]
    return total


@kernel
def weigh(out: Floats, i: int, z: Floats, P: Floats) -> None:
    """out[i] ← z P."""
    for j in range(out.shape[1]):
        out[i, j] = 0.0
    for k in range(len(P)):
        if z[k] != 0:
            combine(out, i, out, i, z[k], P, k)


@kernel
def copy(source: Floats, target: Floats) -> None:
    """Of the source's shape, so the target may be padded."""
    for j in range(source.shape[0]):
        for k in range(source.shape[1]):
            target[j, k] = source[j, k]
