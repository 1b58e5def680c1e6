"""Products and inverse square roots of matrices about as large as an ensemble.

At these sizes BLAS spends as long on set-up as on arithmetic, takes locks, and rounds differently
with its thread count. So the product is a register tile in LLVM's portable vector type. All
matrices are C-contiguous float64, and as wide as a multiple of `LANES`.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from letkf_core.arrays import Array
from letkf_core.compiling import compiled

LANES = 4

# Rounding in a matrix with eigenvalues up to this size costs about 1e-11 in its inverse root.
LARGEST_EIGENVALUE = 1e5


def padded(size: int) -> int:
    return -(-size // LANES) * LANES


def _tile(height: int, vectors: int) -> Any:
    """A function that computes `height` rows by `vectors * LANES` columns of C = AB.

    A is read as `a.flat[row * row_step + n * inner_step]`, which covers its transpose too.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        a, b, c = (
            context.make_array(kind)(context, builder, value).data
            for kind, value in zip(signature.args[:3], arguments[:3], strict=True)
        )
        row, column, row_step, inner_step, inner, width = arguments[3:]
        vector = ir.VectorType(ir.DoubleType(), LANES)
        multiply_add = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(vector, [vector] * 3), f"llvm.fmuladd.v{LANES}f64"
        )
        lane_zero = ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)
        zeros = ir.Constant(vector, None)

        def vector_at(data: Any, line: Any, j: int) -> Any:
            offset = builder.add(builder.mul(line, width), builder.add(column, row.type(j * LANES)))
            return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())

        rows = [builder.add(row, row.type(i)) for i in range(height)]
        sums = [[cgutils.alloca_once_value(builder, zeros) for _ in range(vectors)] for _ in rows]
        with cgutils.for_range(builder, inner) as loop:
            right = [builder.load(vector_at(b, loop.index, j), align=8) for j in range(vectors)]
            for line, totals in zip(rows, sums, strict=True):
                at = builder.add(builder.mul(line, row_step), builder.mul(loop.index, inner_step))
                scalar = builder.load(builder.gep(a, [at]))
                left = builder.insert_element(zeros, scalar, ir.IntType(32)(0))
                left = builder.shuffle_vector(left, zeros, lane_zero)
                for factor, total in zip(right, totals, strict=True):
                    value = builder.call(multiply_add, [left, factor, builder.load(total)])
                    builder.store(value, total)
        for line, totals in zip(rows, sums, strict=True):
            for j, total in enumerate(totals):
                builder.store(builder.load(total), vector_at(c, line, j), align=8)

    @intrinsic
    def tile(  # Numba matches these names against the call, so they cannot be `*arguments`.
        typing: Any, a: Any, b: Any, c: Any, row: Any, column: Any, layout: Any
    ) -> Any:
        def unpack(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            steps = cgutils.unpack_tuple(builder, arguments[5])
            generate(context, builder, signature, [*arguments[:5], *steps])

        return types.void(a, b, c, types.intp, types.intp, types.UniTuple(types.intp, 4)), unpack

    return tile


# Twelve sums, three factors and one broadcast fill the sixteen vector registers of AVX2.
_tile_4x12, _tile_4x8, _tile_4x4 = _tile(4, 3), _tile(4, 2), _tile(4, 1)
_tile_1x12, _tile_1x4 = _tile(1, 3), _tile(1, 1)


@compiled()
def _product(a: Array, b: Array, c: Array, row_step: int, inner_step: int, inner: int) -> None:
    height, width = c.shape
    layout = (row_step, inner_step, inner, width)
    tall = height - height % 4
    column = 0
    while column < width:
        left = width - column
        span = 8 if left == 16 else min(left, 12)
        for row in range(0, tall, 4):
            if span == 12:
                _tile_4x12(a, b, c, row, column, layout)
            elif span == 8:
                _tile_4x8(a, b, c, row, column, layout)
            else:
                _tile_4x4(a, b, c, row, column, layout)
        for row in range(tall, height):
            if span == 12:
                _tile_1x12(a, b, c, row, column, layout)
            else:
                for part in range(column, column + span, 4):
                    _tile_1x4(a, b, c, row, part, layout)
        column += span


@compiled()
def multiply(a: Array, b: Array, out: Array) -> None:
    """out = a[:, :len(b)] @ b"""
    _product(a, b, out, a.shape[1], 1, b.shape[0])


@compiled()
def gram(rows: Array, out: Array) -> None:
    """out = rows.T @ rows"""
    _product(rows, rows, out, 1, rows.shape[1], rows.shape[0])


@compiled()
def _shifted(matrix: Array, factor: float, shift: float, out: Array) -> None:
    """out = factor * matrix + shift * I"""
    source, target = matrix.ravel(), out.ravel()
    for n in range(len(target)):
        target[n] = factor * source[n]
    for n in range(len(out)):
        out[n, n] += shift


@compiled(fastmath={"reassoc", "contract"})
def _frobenius_norm(matrix: Array) -> float:
    total = 0.0
    for value in matrix.ravel():
        total += value * value
    return np.sqrt(total)


@compiled()
def inverse_root(g: Array, factor: float, out: Array, work: Array) -> bool:
    """Set out = (I + factor * g)^(-1/2) for a positive semi-definite g, or return False.

    The spectrum lies in [1, top] with top = 1 + factor * ‖g‖_F. The coupled Newton-Schulz
    iteration Y ← YT, Z ← TZ with T = s(3I - s²ZY)/2 drives the eigenvalues of √(ZY) from
    [low, 1] to 1, and s = √(3 / (1 + low + low²)) is the scale that raises `low` the most.
    The bound alone sets the number of steps. `work` is `(4, *g.shape)`.
    """
    top = 1.0 + factor * _frobenius_norm(g)
    if not top <= LARGEST_EIGENVALUE:
        return False
    y, z, t, spare = work[0], work[1], work[2], work[3]
    _shifted(g, factor / top, 1.0 / top, y)
    low = 1.0 / np.sqrt(top)
    first = True
    while True:
        scale = np.sqrt(3.0 / (1.0 + low + low * low))
        low = 0.5 * scale * low * (3.0 - (scale * low) ** 2)
        if first:  # Z starts as the identity, which saves two products.
            _shifted(y, -0.5 * scale**3, 1.5 * scale, t)
            _shifted(t, 1.0, 0.0, z)
            first = False
        else:
            multiply(z, y, spare)
            _shifted(spare, -0.5 * scale**3, 1.5 * scale, t)
            multiply(t, z, spare)
            z, spare = spare, z
        if 1.0 - low < 4e-15:
            break
        multiply(y, t, spare)
        y, spare = spare, y
    _shifted(z, 1.0 / np.sqrt(top), 0.0, out)
    return True
