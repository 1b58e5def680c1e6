"""The types of vectors and of the indices of a bundle, for Numba and for LLVM."""

from typing import Any

import numba
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils, codegen
from numba.extending import models, register_model

intrinsic: Any = extending.intrinsic  # Numba's own annotations count the typing context.

_FEATURES = vars(numba.config)["CPU_FEATURES"]
LANES = (
    8 if "+avx512f" in (codegen.get_host_cpu_features() if _FEATURES is None else _FEATURES) else 4
)

_INT = ir.IntType(32)
VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class Vectors(types.Type):
    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(f"Vectors({count})")


class Indices(types.Type):
    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(f"Indices({count})")


register_model(Vectors)(lambda m, kind: models.PrimitiveModel(m, kind, bundle_of(kind.count)))
register_model(Indices)(lambda m, kind: models.PrimitiveModel(m, kind, cgutils.intp_t))


def bundle_of(count: int) -> ir.Type:
    return ir.ArrayType(VECTOR, count)


def widest(kinds: Any) -> Vectors:
    return Vectors(max(getattr(kind, "count", 1) for kind in kinds))


def fill(builder: Any, number: Any) -> Any:
    first = builder.insert_element(VECTOR(None), number, _INT(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT, LANES)(None))


def operands_of(context: Any, builder: Any, kinds: Any, values: Any) -> list[tuple[Any, ...]]:
    """The operands of each vector of the result. A number or a single vector serves them all."""
    count, columns = widest(kinds).count, []
    for kind, value in zip(kinds, values, strict=True):
        if isinstance(kind, Vectors):
            vectors = [builder.extract_value(value, n) for n in range(kind.count)]
        else:
            vectors = [fill(builder, context.cast(builder, value, kind, types.float64))]
        columns.append(vectors * count if len(vectors) == 1 else vectors)
    return list(zip(*columns, strict=True))


def starred(result: Any, fixed: Any, rest: Any, generate: Any) -> Any:
    """The signature and code of an intrinsic with `*rest`, which `generate` sees unpacked."""

    def unpack(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        flat = [*values[:-1], *cgutils.unpack_tuple(builder, values[-1], len(rest))]
        return generate(context, builder, result(*fixed, *rest), flat)

    return result(*fixed, types.StarArgTuple.from_types(rest)), unpack


def _indices(count: int) -> Any:
    return intrinsic(lambda _, first: (Indices(count)(types.intp), lambda c, b, s, v: v[0]))


two, four, eight = map(_indices, (2, 4, 8))


@intrinsic
def zeros(_: Any, indices: Any) -> Any:
    """A bundle with one vector for each of `indices`."""
    return Vectors(indices.count)(indices), lambda *_: bundle_of(indices.count)(None)
