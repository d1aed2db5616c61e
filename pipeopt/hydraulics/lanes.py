"""`Lanes`, a number type for compiled code that holds one value for each of several designs.

It is an LLVM vector, so arithmetic on it is SIMD on every processor, whatever the optimizer makes
of the loops around it. No operation mixes lanes: a design's result never depends on its
neighbours. Comparisons give a mask for `where` and `any_lane`. Arrays keep lanes in their last
axis, and `load` and `store` move a row.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from pipeopt.arrays import Floats

LANES = 16

Lanes: TypeAlias = Any
Mask: TypeAlias = Any

DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
SINGLES = ir.VectorType(ir.FloatType(), LANES)
_BITS = ir.VectorType(ir.IntType(1), LANES)
_CACHE_LINE = 64
_ARITHMETIC = {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}
_COMPARISONS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}

#: Untyped, because callers leave out the first parameter, which numba fills in.
intrinsic: Any = extending.intrinsic


def lane_array(rows: int, values: Floats | float = 0.0) -> Floats:
    """A (rows, LANES) array whose rows start on cache lines, with `values` in every lane."""
    spare = np.empty(rows * LANES + _CACHE_LINE // 8)
    skip = -spare.ctypes.data % _CACHE_LINE // 8
    array = spare[skip : skip + rows * LANES].reshape(rows, LANES)
    array[:] = np.reshape(values, (-1, 1))
    return array


class LanesType(types.Type):
    @property
    def vector(self) -> Any:
        return SINGLES if self.name == "SingleLanes" else DOUBLES


class MaskType(types.Type):
    pass


lanes_type, single_type, mask_type = LanesType("Lanes"), LanesType("SingleLanes"), MaskType("Mask")
register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))
register_model(MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _BITS))


def repeated(builder: Any, vector: Any, number: Any) -> Any:
    first = builder.insert_element(vector(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _common_type(kinds: Sequence[Any]) -> Any:
    """Plain numbers go with either precision, but the two never mix unasked."""
    vectors = {kind for kind in kinds if not isinstance(kind, types.Number)} or {lanes_type}
    return vectors.pop() if vectors in ({lanes_type}, {single_type}) else None


def as_lanes(context: Any, builder: Any, kinds: Sequence[Any], values: Sequence[Any]) -> list[Any]:
    """The operands, with each plain number repeated in every lane."""
    common = _common_type(kinds)
    element = types.float32 if common == single_type else types.float64
    return [
        repeated(builder, common.vector, context.cast(builder, value, kind, element))
        if kind != common
        else value
        for kind, value in zip(kinds, values, strict=True)
    ]


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, signature, values: emit(
        builder, *as_lanes(context, builder, signature.args, values)
    )


def _define(function: Any, emit: Callable[..., Any], result: Any = None) -> None:
    """Teach numba an operator of two operands, of which at least one is Lanes."""

    def typer(left: Any, right: Any) -> Any:
        common = _common_type((left, right))
        return (result or common) if common in (left, right) else None

    type_callable(function)(lambda _: typer)
    for kinds in ((LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)):
        lower_builtin(function, *kinds)(_lowering(emit))


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",))


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _logic(instruction: str) -> Callable[..., Any]:
    return lambda _, builder, __, masks: getattr(builder, instruction)(*masks)


def _define_operators() -> None:
    for name, instruction in _ARITHMETIC.items():
        _define(getattr(operator, name), _arithmetic(instruction))
        _define(getattr(operator, f"i{name}"), _arithmetic(instruction))
    for name, symbol in _COMPARISONS.items():
        _define(getattr(operator, name), _comparison(symbol), mask_type)
    for function in (operator.and_, operator.or_):
        type_callable(function)(lambda _: lambda a, b: a if a == b == mask_type else None)
        lower_builtin(function, MaskType, MaskType)(_logic(function.__name__))
    type_callable(operator.invert)(lambda _: lambda mask: mask if mask == mask_type else None)
    lower_builtin(operator.invert, MaskType)(_logic("not_"))


_define_operators()


def _extreme(symbol: str) -> Any:
    lower = _lowering(
        lambda builder, a, b: builder.select(_comparison(symbol)(builder, a, b), a, b)
    )
    return intrinsic(lambda _, a, b: (_common_type((a, b))(a, b), lower))


#: Where either operand is NaN, these two give the second.
larger, smaller = _extreme(">"), _extreme("<")


@intrinsic
def splat(_: Any, number: Any) -> Any:
    """`number` in every lane."""
    return lanes_type(number), _lowering(lambda _, value: value)


@intrinsic
def narrow(_: Any, value: Any) -> Any:
    """To single precision, in which arithmetic is twice as quick."""
    return single_type(lanes_type), lambda _, builder, __, lanes: builder.fptrunc(*lanes, SINGLES)


@intrinsic
def widen(_: Any, value: Any) -> Any:
    return lanes_type(single_type), lambda _, builder, __, lanes: builder.fpext(*lanes, DOUBLES)


def call_llvm(builder: Any, name: str, values: Sequence[Any]) -> Any:
    """Apply one of LLVM's own functions of doubles to each lane."""
    signature = ir.FunctionType(DOUBLES, [DOUBLES] * len(values))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, values)


@intrinsic
def magnitude(_: Any, value: Any) -> Any:
    return lanes_type(lanes_type), lambda _, builder, __, lanes: call_llvm(builder, "fabs", lanes)


@intrinsic
def floor(_: Any, value: Any) -> Any:
    return lanes_type(lanes_type), lambda _, builder, __, lanes: call_llvm(builder, "floor", lanes)


@intrinsic
def where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """Of Lanes under a mask, or of two plain numbers."""
    if mask == types.boolean:
        plain = types.float64(mask, types.float64, types.float64)
        return plain, lambda _, builder, __, values: builder.select(*values)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = as_lanes(context, builder, signature.args[1:], values[1:])
        return builder.select(values[0], *operands)

    return _common_type((chosen, otherwise))(mask_type, chosen, otherwise), lower


@intrinsic
def any_lane(_: Any, mask: Any) -> Any:
    def lower(_: Any, builder: Any, __: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(mask_type), lower


def _row_address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    # Unrolling a loop over rows gains nothing and slows compilation, so ask for compact code.
    builder.function.attributes.add("optsize")
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.gep(builder.bitcast(data, DOUBLES.as_pointer()), [values[1]])


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """A row of a `lane_array`, or an element of a plain array."""
    if array.ndim == 1:
        return array.dtype(array, types.intp), lambda context, builder, _, values: builder.load(
            builder.gep(context.make_array(array)(context, builder, values[0]).data, values[1:])
        )
    return lanes_type(array, types.intp), lambda context, builder, *call: builder.load(
        _row_address(context, builder, *call), align=8
    )


@intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    """Set a row of a `lane_array`, to Lanes or to one number."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _row_address(context, builder, signature, values)
        builder.store(*as_lanes(context, builder, [value], values[2:]), address, align=8)

    return types.none(array, types.intp, value), lower


@intrinsic
def load_column(_: Any, matrix: Any, first: Any, count: Any, column: Any) -> Any:
    """A column of `count` rows of a float32 matrix. Spare lanes repeat the last of them."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        array = context.make_array(matrix)(context, builder, values[0])
        width, index = builder.extract_value(array.shape, 1), values[1].type
        top = builder.gep(array.data, [builder.add(builder.mul(values[1], width), values[3])])
        last = builder.sub(values[2], index(1))
        found = SINGLES(None)
        for lane in map(index, range(LANES)):
            row = builder.select(builder.icmp_signed("<", lane, last), lane, last)
            entry = builder.load(builder.gep(top, [builder.mul(row, width)]))
            found = builder.insert_element(found, entry, lane)
        return builder.fpext(found, DOUBLES)

    return lanes_type(matrix, types.intp, types.intp, types.intp), lower
