"""`Lanes`, a number type for compiled code that holds one value for each of several designs.

It is an LLVM vector, so arithmetic on it is SIMD on every processor, whatever the optimizer makes
of the loops around it. No operation mixes lanes: a design's result never depends on its
neighbours. Comparisons give a mask for `where` and `any_lane`. Arrays keep lanes in their last
axis, and `load` and `store` move a row.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from pipeopt.arrays import Floats
from pipeopt.compiled import compiled

LANES = 16
OPTION_GROUP = 8

Lanes: TypeAlias = Any
Mask: TypeAlias = Any

DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
INTEGERS = ir.VectorType(ir.IntType(64), LANES)
_BITS = ir.VectorType(ir.IntType(1), LANES)
_CACHE_LINE = 64

#: For compiled functions that allocate nothing, which spares them all reference counting.
entry_point = compiled(_nrt=False)
#: The same, for those that only compiled code calls.
routine = compiled(_nrt=False, no_cpython_wrapper=True)
inlined = compiled(_nrt=False, no_cpython_wrapper=True, forceinline=True)


def lane_array(rows: int, values: Floats | float = 0.0) -> Floats:
    """A (rows, LANES) array whose rows start on cache lines, with `values` in every lane."""
    spare = np.empty(rows * LANES + _CACHE_LINE // 8)
    skip = -spare.ctypes.data % _CACHE_LINE // 8
    array = spare[skip : skip + rows * LANES].reshape(rows, LANES)
    array[:] = np.reshape(values, (-1, 1))
    return array


class LanesType(types.Type):
    pass


class MaskType(types.Type):
    pass


lanes_type, mask_type = LanesType("Lanes"), MaskType("Mask")
register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, DOUBLES))
register_model(MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _BITS))


def as_lanes(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """`value` itself, or a plain number repeated in every lane."""
    if kind == lanes_type:
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(DOUBLES(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _define(function: Any, result: Any, emit: Callable[..., Any]) -> None:
    """Teach numba a function of two operands, of which at least one is Lanes."""
    numeric = (LanesType, types.Number)

    def typer(left: Any, right: Any) -> Any:
        fits = isinstance(left, numeric) and isinstance(right, numeric)
        return result if fits and lanes_type in (left, right) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = zip(signature.args, values, strict=True)
        return emit(builder, *(as_lanes(context, builder, *operand) for operand in operands))

    type_callable(function)(lambda _: typer)
    for kinds in ((LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)):
        lower_builtin(function, *kinds)(lower)


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=("contract",))


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _extreme(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, a, b), a, b)


def _define_operators() -> None:
    for name, instruction in dict(add="fadd", sub="fsub", mul="fmul", truediv="fdiv").items():  # noqa: C408
        _define(getattr(operator, name), lanes_type, _arithmetic(instruction))
        _define(getattr(operator, f"i{name}"), lanes_type, _arithmetic(instruction))
    for name, symbol in dict(lt="<", le="<=", gt=">", ge=">=", eq="==", ne="!=").items():  # noqa: C408
        _define(getattr(operator, name), mask_type, _comparison(symbol))
    for name in ("and_", "or_"):
        function = getattr(operator, name)
        type_callable(function)(lambda _: lambda a, b: a if a == b == mask_type else None)
        lower_builtin(function, MaskType, MaskType)(
            lambda _, builder, __, masks, name=name: getattr(builder, name)(*masks)
        )


_define_operators()


def _binary(emit: Callable[..., Any]) -> Any:
    def typed(_: Any, left: Any, right: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            operands = zip(signature.args, values, strict=True)
            return emit(builder, *(as_lanes(context, builder, *operand) for operand in operands))

        return lanes_type(left, right), lower

    return intrinsic(typed)


#: Where either operand is NaN, these two give the second.
larger = _binary(_extreme(">"))
smaller = _binary(_extreme("<"))


@intrinsic
def splat(_: Any, number: Any) -> Any:
    """`number` in every lane."""
    return lanes_type(number), lambda context, builder, _, values: as_lanes(
        context, builder, number, values[0]
    )


@intrinsic
def magnitude(_: Any, value: Any) -> Any:
    def lower(_: Any, builder: Any, __: Any, values: Any) -> Any:
        signature = ir.FunctionType(DOUBLES, [DOUBLES])
        fabs = cgutils.get_or_insert_function(builder.module, signature, f"llvm.fabs.v{LANES}f64")
        return builder.call(fabs, values)

    return lanes_type(lanes_type), lower


@intrinsic
def where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = zip(signature.args[1:], values[1:], strict=True)
        return builder.select(values[0], *(as_lanes(context, builder, *each) for each in operands))

    return lanes_type(mask_type, chosen, otherwise), lower


@intrinsic
def any_lane(_: Any, mask: Any) -> Any:
    def lower(_: Any, builder: Any, __: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(mask_type), lower


def _row_address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.gep(builder.bitcast(data, DOUBLES.as_pointer()), [values[1]])


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """A row of a `lane_array`."""
    return lanes_type(array, types.intp), lambda context, builder, *call: builder.load(
        _row_address(context, builder, *call), align=8
    )


@intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    """Set a row of a `lane_array`, to Lanes or to one number."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _row_address(context, builder, signature, values)
        builder.store(as_lanes(context, builder, value, values[2]), address, align=8)

    return types.none(array, types.intp, value), lower


@intrinsic
def look_up(_: Any, table: Any, row: Any, choices: Any, decision: Any) -> Any:
    """`table[row, choices[decision, lane]]` in each lane."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        entries = context.make_array(table)(context, builder, values[0])
        chosen = context.make_array(choices)(context, builder, values[2])
        width = builder.extract_value(entries.shape, 1)
        options = builder.gep(entries.data, [builder.mul(values[1], width)])
        first = builder.gep(chosen.data, [builder.mul(values[3], width.type(LANES))])
        found = DOUBLES(None)
        for lane in range(LANES):
            option = builder.zext(builder.load(builder.gep(first, [width.type(lane)])), width.type)
            entry = builder.load(builder.gep(options, [option]))
            found = builder.insert_element(found, entry, ir.IntType(32)(lane))
        return found

    return lanes_type(table, types.intp, choices, types.intp), lower
