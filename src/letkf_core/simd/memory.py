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


def _addresses(context: Any, builder: Any, kinds: Any, values: Any, pointee: Any) -> list[Any]:
    """Of `array[index]`, for each index of a bundle. The array comes first in `values`.

    Its last axis must be contiguous. Numba's own indexing would take much longer to compile.
    """
    field = context.data_model_manager[kinds[0]].get_field_position
    data = builder.bitcast(builder.extract_value(values[0], field("data")), cgutils.voidptr_t)
    step = None
    for axis, (kind, index) in enumerate(zip(kinds[1:], values[1:], strict=True)):
        if axis == kinds[0].ndim - 1:
            stride = cgutils.intp_t(kinds[0].dtype.bitwidth // 8)
        else:
            stride = builder.extract_value(values[0], [field("strides"), axis])
        if isinstance(kind, Indices):
            step = stride
        else:
            index = context.cast(builder, index, kind, types.intp)
        data = builder.gep(data, [builder.mul(index, stride)], inbounds=True)
    addresses = [data]
    while len(addresses) < widest(kinds).count:
        addresses.append(builder.gep(addresses[-1], [step], inbounds=True))
    return [builder.bitcast(address, pointee.as_pointer()) for address in addresses]


@intrinsic
def load(_: Any, array: Any, *index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        stored, vectors = ir.VectorType(context.get_data_type(array.dtype), LANES), []
        for address in _addresses(context, builder, signature.args, values, stored):
            found = builder.load(address, align=4)
            vectors.append((builder.uitofp if _is_whole(array) else builder.fpext)(found, VECTOR))
        return cgutils.pack_array(builder, vectors)

    return starred(widest(index), (array,), index, generate)


@intrinsic
def repeat(_: Any, array: Any, *index: Any) -> Any:
    """The one double `array[index]` in every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        addresses = _addresses(context, builder, signature.args, values, ir.DoubleType())
        return cgutils.pack_array(builder, [fill(builder, builder.load(a)) for a in addresses])

    return starred(widest(index), (array,), index, generate)


@intrinsic
def store(_: Any, value: Any, array: Any, *index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        stored = ir.VectorType(context.get_data_type(array.dtype), LANES)
        addresses = _addresses(context, builder, signature.args[1:], values[1:], stored)
        vectors = operands_of(context, builder, [value], values[:1])
        vectors *= len(addresses) // len(vectors)
        for (each,), address in zip(vectors, addresses, strict=True):
            convert = builder.fptoui if _is_whole(array) else builder.fptrunc
            builder.store(convert(each, stored), address, align=4)

    return starred(types.void, (value, array), index, generate)
