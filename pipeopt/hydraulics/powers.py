"""Powers and logarithms of Lanes, as polynomials that stay in the vector registers.

They work in single precision, which doubles their speed, and are right to about 3 parts in 10^7:
0.03 mm in a head loss of 100 m. Arguments and results must lie between 1e-37 and 1e38.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.polynomial import Chebyshev, Polynomial

from pipeopt.arrays import Floats
from pipeopt.hydraulics.lanes import DOUBLES, LANES, as_lanes, lanes_type

_SINGLES = ir.VectorType(ir.FloatType(), LANES)
_WORDS = ir.VectorType(ir.IntType(32), LANES)
_FRACTION_BITS = 23
_ROOT_HALF = int(np.float32(0.5**0.5).view(np.int32))
_ROUNDER = 1.5 * 2**_FRACTION_BITS  # adding it leaves the nearest whole number in the low bits
_FUSE = ("contract",)


def _fit(function: Callable[[Floats], Floats], degree: int, low: float, high: float) -> list[float]:
    series = Chebyshev.interpolate(function, degree, domain=[low, high])
    return [float(np.float32(term)) for term in series.convert(kind=Polynomial).coef]


_LOG2_OVER_X = _fit(lambda x: np.log2(1 + x) / x, 7, 0.5**0.5 - 1, 2**0.5 - 1)
_EXP2 = _fit(np.exp2, 5, -0.5, 0.5)


def _multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    return builder.fadd(builder.fmul(a, b, flags=_FUSE), c, flags=_FUSE)


def _polynomial(builder: Any, terms: list[float], x: Any) -> Any:
    """Estrin's scheme, whose products do not wait for one another as Horner's do."""
    parts = [_SINGLES(term) for term in terms]
    while len(parts) > 1:
        pairs = zip(parts[::2], parts[1::2], strict=False)
        odd_one = parts[-1:] if len(parts) % 2 else []
        parts = [_multiply_add(builder, high, x, low) for low, high in pairs] + odd_one
        x = builder.fmul(x, x)
    return parts[0]


def _split_log2(builder: Any, value: Any) -> tuple[Any, Any]:
    """The nearest whole number to the logarithm, and the rest."""
    bits = builder.bitcast(builder.fptrunc(value, _SINGLES), _WORDS)
    whole = builder.ashr(builder.sub(bits, _WORDS(_ROOT_HALF)), _WORDS(_FRACTION_BITS))
    near_one = builder.sub(bits, builder.shl(whole, _WORDS(_FRACTION_BITS)))
    x = builder.fsub(builder.bitcast(near_one, _SINGLES), _SINGLES(1.0))
    return builder.sitofp(whole, _SINGLES), builder.fmul(x, _polynomial(builder, _LOG2_OVER_X, x))


@intrinsic
def log2(_: Any, value: Any) -> Any:
    def lower(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.fpext(builder.fadd(*_split_log2(builder, values[0])), DOUBLES)

    return lanes_type(lanes_type), lower


@intrinsic
def power(_: Any, base: Any, exponent: Any) -> Any:
    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        whole, rest = _split_log2(builder, values[0])
        times = builder.fptrunc(as_lanes(context, builder, types.float64, values[1]), _SINGLES)
        rounded = _multiply_add(builder, times, builder.fadd(whole, rest), _SINGLES(_ROUNDER))
        fraction = _multiply_add(builder, times, whole, builder.fsub(_SINGLES(_ROUNDER), rounded))
        near_one = _polynomial(builder, _EXP2, _multiply_add(builder, times, rest, fraction))
        doublings = builder.shl(builder.bitcast(rounded, _WORDS), _WORDS(_FRACTION_BITS))
        bits = builder.add(builder.bitcast(near_one, _WORDS), doublings)
        return builder.fpext(builder.bitcast(bits, _SINGLES), DOUBLES)

    return lanes_type(lanes_type, types.float64), lower


@intrinsic
def exact_power(_: Any, base: Any, exponent: Any) -> Any:
    """The C library's, lane by lane: slow, but with no limit on the range."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        signature = ir.FunctionType(DOUBLES, [DOUBLES, DOUBLES])
        raised = cgutils.get_or_insert_function(builder.module, signature, f"llvm.pow.v{LANES}f64")
        return builder.call(raised, [values[0], as_lanes(context, builder, types.float64, values[1])])

    return lanes_type(lanes_type, types.float64), lower
