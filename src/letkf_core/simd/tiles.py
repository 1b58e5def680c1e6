"""Transposing a small square in registers, which LLVM would do one number at a time."""

from typing import Any

from llvmlite import ir
from numba import types

from letkf_core.simd.values import intrinsic

TILE = 8

# Each round pairs the rows so far apart, and shuffles each pair in the two given ways. An index
# from 8 on is into the second row. With eight floats, each shuffle is one instruction of AVX.
_ROUNDS = (
    (1, (0, 8, 2, 10, 4, 12, 6, 14), (1, 9, 3, 11, 5, 13, 7, 15)),
    (2, (0, 1, 8, 9, 4, 5, 12, 13), (2, 3, 10, 11, 6, 7, 14, 15)),
    (4, (0, 1, 2, 3, 8, 9, 10, 11), (4, 5, 6, 7, 12, 13, 14, 15)),
)


@intrinsic
def transpose_tile(_: Any, source: Any, source_row: Any, target: Any, target_row: Any) -> Any:
    """`target[j * target_row + i] = source[i * source_row + j]`, for i and j below `TILE`.

    Both arrays are flat, contiguous and of one type. No index is checked.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        row = ir.VectorType(context.get_data_type(source.dtype), TILE).as_pointer()
        mask = ir.VectorType(ir.IntType(32), TILE)

        def addresses(kind: Any, array: Any, stride: Any) -> list[Any]:
            first = context.make_array(kind)(context, builder, array).data
            steps = (builder.mul(stride, stride.type(n)) for n in range(TILE))
            return [builder.bitcast(builder.gep(first, [step]), row) for step in steps]

        rows = [builder.load(address, align=4) for address in addresses(source, *values[:2])]
        for apart, *orders in _ROUNDS:
            for n in (n for n in range(TILE) if not n & apart):
                pair = rows[n], rows[n + apart]
                rows[n], rows[n + apart] = (builder.shuffle_vector(*pair, mask(o)) for o in orders)
        for column, address in zip(rows, addresses(target, *values[2:]), strict=True):
            builder.store(column, address, align=4)

    return types.void(source, types.intp, target, types.intp), generate
