"""Runs a traced JAX function on arrays of `Lanes`' numbers, with all loops unrolled."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from itertools import accumulate
from typing import Any

import numpy as np
from jax import lax
from jax.extend.core import Literal

from letkf_core.arrays import Array
from letkf_core.models.speedy.columns.lanes import Lanes

_CALLS = {
    "jit": "jaxpr",
    "remat2": "jaxpr",
    "closed_call": "call_jaxpr",
    "custom_jvp_call": "call_jaxpr",
}
_MOVES = {"broadcast_in_dim", "concatenate", "copy", "pad", "reshape", "rev", "slice", "split"}
_MOVES |= {"squeeze", "stack", "stop_gradient", "transpose", "unstack"}
# The operands that are indices, and not data.
_INDEXED = {"gather": slice(1, 2), "dynamic_slice": slice(1, None)}
_SCATTERS = {"scatter": None, "scatter-add": "add", "scatter-mul": "mul"}
_REDUCTIONS = {"reduce_sum": "add", "reduce_or": "or", "reduce_max": "max"}


def unroll(lanes: Lanes, traced: Any, arguments: Sequence[Array]) -> list[Array]:
    """An array with the dtype `object` holds numbers of `lanes`. All others are constants."""
    jaxpr = getattr(traced, "jaxpr", traced)
    given = [*map(np.asarray, getattr(traced, "consts", ())), *arguments]
    values = dict(zip([*jaxpr.constvars, *jaxpr.invars], given, strict=True))

    def read(name: Any) -> Array:
        dtype = name.aval.dtype
        return np.asarray(name.val, dtype) if isinstance(name, Literal) else values[name]

    for equation in jaxpr.eqns:
        results = _evaluate(lanes, equation, [read(name) for name in equation.invars])
        values.update(zip(equation.outvars, results, strict=True))
    return [read(name) for name in jaxpr.outvars]


def _evaluate(lanes: Lanes, equation: Any, operands: list[Array]) -> list[Array]:
    name, params = equation.primitive.name, equation.params
    if name in _CALLS:
        return unroll(lanes, params[_CALLS[name]], operands)
    if all(operand.dtype != object for operand in operands):
        return _by_jax(equation, operands)
    if name == "cond":
        return unroll(lanes, params["branches"][int(operands[0])], operands[1:])
    if name == "scan":
        return _scan(lanes, params, operands)
    if name in _MOVES:
        return _moved(equation, operands, slice(0))
    if name in _INDEXED:
        at = _INDEXED[name]
        return [_indexed(lanes, lambda known: _moved(equation, known, at)[0], operands, at)]
    if name in _SCATTERS:
        return [_indexed(lanes, partial(_scatter, lanes, name, params), operands, slice(1, 2))]
    return [_arithmetic(lanes, name, params, operands)]


def _by_jax(equation: Any, operands: Sequence[Array]) -> list[Array]:
    """Or by NumPy for the commonest operations, since JAX would compile each of their shapes."""
    params, first = equation.params, operands[0] if operands else np.empty(0)
    match equation.primitive.name:
        case "broadcast_in_dim":
            axes = set(range(len(params["shape"]))) - set(params["broadcast_dimensions"])
            return [np.broadcast_to(np.expand_dims(first, tuple(axes)), params["shape"])]
        case "reshape" if params["dimensions"] is None:
            return [first.reshape(params["new_sizes"])]
        case "squeeze":
            return [first.squeeze(params["dimensions"])]
        case "slice" if params["strides"] is None:
            window: Any = *map(slice, params["start_indices"], params["limit_indices"]), ...
            return [first[window]]
        case "concatenate":
            return [np.concatenate(operands, params["dimension"])]
        case "convert_element_type":
            return [first.astype(params["new_dtype"])]
    results = equation.primitive.bind(*operands, **params)
    return list(map(np.asarray, results if equation.primitive.multiple_results else [results]))


def _objects(numbers: Sequence[Any], shape: tuple[int, ...]) -> Array:
    """NumPy's own conversions would turn its scalars into Python's, which have no dtype."""
    return np.fromiter(numbers, object, len(numbers)).reshape(shape)


def _each(function: Callable[..., Any], *operands: Array) -> Array:
    alike = np.broadcast_arrays(*operands)
    numbers = zip(*(operand.flat for operand in alike), strict=True)
    return _objects([function(*each) for each in numbers], alike[0].shape)


def _along(function: Callable[[list[Any]], list[Any]], operand: Array, axes: Any) -> Array:
    """`function` of the numbers along `axes`. Its results make a new last axis."""
    moved = np.moveaxis(operand, axes, range(-len(axes), 0))
    others = moved.shape[: moved.ndim - len(axes)]
    results = [n for place in np.ndindex(others) for n in function(list(moved[place].flat))]
    return _objects(results, (*others, -1))


def _arithmetic(lanes: Lanes, name: str, params: Any, operands: list[Array]) -> Array:
    if name in _REDUCTIONS:
        combine = partial(lanes.apply, _REDUCTIONS[name])
        return _along(lambda row: [reduce(combine, row)], operands[0], params["axes"])[..., 0]
    if name == "argmax":
        return _along(lambda row: [_argmax(lanes, row)], operands[0], params["axes"])[..., 0]
    if name == "cumsum":
        order, add = -1 if params["reverse"] else 1, partial(lanes.apply, "add")
        sums = _along(
            lambda row: list(accumulate(row[::order], add))[::order], operands[0], [params["axis"]]
        )
        return np.moveaxis(sums, -1, params["axis"])
    if name == "dot_general" and not params["dimension_numbers"][1][0]:  # Without batches.
        return _contracted(lanes, operands, params["dimension_numbers"][0])
    if name == "convert_element_type":
        return _each(lambda number: lanes.convert(number, params["new_dtype"]), *operands)
    if name == "integer_pow":
        return _each(lambda number: lanes.power(number, params["y"]), *operands)
    return _each(partial(lanes.apply, name), *operands)


def _contracted(lanes: Lanes, operands: list[Array], axes: Any) -> Array:
    count = len(axes[0])
    left, right = (
        np.moveaxis(*pair, range(-count, 0)) for pair in zip(operands, axes, strict=True)
    )
    left = np.expand_dims(left, tuple(range(-right.ndim, -count)))
    products = _each(partial(lanes.apply, "mul"), left, right)
    return _arithmetic(lanes, "reduce_sum", {"axes": range(-count, 0)}, [products])


def _argmax(lanes: Lanes, row: list[Any]) -> Any:
    best, *others = (lanes.convert(number, np.dtype(np.float32)) for number in row)
    place = np.int32(0)
    for index, number in enumerate(others, 1):
        is_better = lanes.apply("gt", number, best)
        best = lanes.apply("select_n", is_better, best, number)
        place = lanes.apply("select_n", is_better, place, np.int32(index))
    return place


def _scan(lanes: Lanes, params: Any, operands: list[Array]) -> list[Array]:
    fixed, count = params["num_consts"], params["num_carry"]
    carry, sequences = operands[fixed : fixed + count], operands[fixed + count :]
    outputs = {}
    for step in range(params["length"])[:: -1 if params["reverse"] else 1]:
        now = [sequence[step, ...] for sequence in sequences]
        results = unroll(lanes, params["jaxpr"], [*operands[:fixed], *carry, *now])
        carry, outputs[step] = results[:count], results[count:]
    by_output = zip(*(outputs[step] for step in sorted(outputs)), strict=True)
    return [*carry, *(np.stack([_each(lambda n: n, y) for y in steps]) for steps in by_output)]


def _moved(equation: Any, operands: list[Array], indices: slice) -> list[Array]:
    """JAX moves the numbers' places, so that we need not know what the operation does."""
    pool: list[Any] = []
    places = list(operands)
    for n, operand in enumerate(operands):
        if n not in range(len(operands))[indices]:
            places[n] = len(pool) + np.arange(operand.size, dtype=np.float32).reshape(operand.shape)
            pool.extend(operand.flat)
    # A gather gives NaN outside its operand.
    missing = np.float32(np.nan)
    return [
        _each(lambda place: pool[int(place)] if place >= 0 else missing, moved)
        for moved in _by_jax(equation, places)
    ]


def _scatter(lanes: Lanes, name: str, params: Any, operands: list[Array]) -> Array:
    old, indices, updates = operands

    def scattered(values: Array) -> Array:
        zeros, shaped = np.zeros(old.shape, np.int32), np.int32(values).reshape(updates.shape)
        return np.asarray(
            lax.scatter_add(
                zeros, indices, shaped, params["dimension_numbers"], mode=params["mode"]
            )
        )

    def updated(number: Any, place: np.int32) -> Any:
        if not place:
            return number
        new = updates.flat[place - 1]
        return lanes.apply(combine, number, new) if (combine := _SCATTERS[name]) else new

    if scattered(np.ones(updates.size)).max() > 1:
        raise NotImplementedError("a column's function cannot scatter twice to one place")
    return _each(updated, old, scattered(np.arange(updates.size) + 1))


def _indexed(
    lanes: Lanes, operation: Callable[[list[Array]], Array], operands: list[Array], at: slice
) -> Array:
    """An index that differs between columns, such as a cloud's top, tries all of its values."""
    unknown = [n for index in operands[at] for n in index.flat if not isinstance(n, np.generic)]
    if not unknown:
        known = list(operands)
        known[at] = [index.astype(np.int32) for index in operands[at]]
        return operation(known)

    def with_index(value: int) -> Array:
        tried = list(operands)
        tried[at] = [
            _each(lambda n: np.int32(value) if n is unknown[0] else n, index)
            for index in operands[at]
        ]
        return _indexed(lanes, operation, tried, at)

    def choose(holds: Any, otherwise: Any, number: Any) -> Any:
        return number if number is otherwise else lanes.apply("select_n", holds, otherwise, number)

    # The last and the first value lie outside the operand, and stand for all that do.
    result = with_index(beyond := max(operands[0].shape))
    for value in range(beyond - 1, -2, -1):
        holds = lanes.apply("le", unknown[0], np.int32(value))
        result = _each(partial(choose, holds), result, with_index(value))
    return result
