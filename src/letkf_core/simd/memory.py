"""Vectors from and to arrays. Numbers of another type are converted."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from letkf_core.simd.values import (
    LANES,
    VECTOR,
    Indices,
    fill,
    intrinsic,
    operands_of,
    starred,
    widest,
)


def _is_whole(array: Any) -> bool:
    return isinstance(array.dtype, types.Integer)


def _addresses(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    """Of `array[index]`, for each index of a bundle. The array comes first in `values`."""
    array, addresses = context.make_array(kinds[0])(context, builder, values[0]), []
    for n in range(widest(kinds).count):
        index = [
            builder.add(value, value.type(n))
            if isinstance(kind, Indices)
            else context.cast(builder, value, kind, types.intp)
            for kind, value in zip(kinds[1:], values[1:], strict=True)
        ]
        index += [cgutils.intp_t(0)] * (kinds[0].ndim - len(index))
        addresses.append(cgutils.get_item_pointer(context, builder, kinds[0], array, index))
    return addresses


@intrinsic
def load(_: Any, array: Any, *index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        stored, vectors = ir.VectorType(context.get_data_type(array.dtype), LANES), []
        for address in _addresses(context, builder, signature.args, values):
            found = builder.load(builder.bitcast(address, stored.as_pointer()), align=4)
            vectors.append((builder.uitofp if _is_whole(array) else builder.fpext)(found, VECTOR))
        return cgutils.pack_array(builder, vectors)

    return starred(widest(index), (array,), index, generate)


@intrinsic
def repeat(_: Any, array: Any, *index: Any) -> Any:
    """The one number `array[index]` in every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        addresses = _addresses(context, builder, signature.args, values)
        return cgutils.pack_array(builder, [fill(builder, builder.load(a)) for a in addresses])

    return starred(widest(index), (array,), index, generate)


@intrinsic
def store(_: Any, value: Any, array: Any, *index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        stored = ir.VectorType(context.get_data_type(array.dtype), LANES)
        addresses = _addresses(context, builder, signature.args[1:], values[1:])
        vectors = operands_of(context, builder, [value], values[:1])
        vectors *= len(addresses) // len(vectors)
        for (each,), address in zip(vectors, addresses, strict=True):
            target = builder.bitcast(address, stored.as_pointer())
            convert = builder.fptoui if _is_whole(array) else builder.fptrunc
            builder.store(convert(each, stored), target, align=4)

    return starred(types.void, (value, array), index, generate)
