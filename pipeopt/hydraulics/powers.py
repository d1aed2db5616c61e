"""Powers and logarithms of Lanes, as polynomials that stay in the vector registers.

They take and give single precision, and keep a head loss right to about a part in a million.
Arguments must lie between 1e-37 and 1e38.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numpy.polynomial import Chebyshev, Polynomial

from pipeopt.arrays import Floats
from pipeopt.hydraulics.lanes import (
    LANES,
    SINGLES,
    intrinsic,
    single_type,
)

_WORDS = ir.VectorType(ir.IntType(32), LANES)
_FRACTION_BITS = 23
_ROOT_HALF = int(np.float32(0.5**0.5).view(np.int32))
_ROUNDER = 1.5 * 2**_FRACTION_BITS  # adding it leaves the nearest whole number in the low bits
_FUSE = ("contract",)


def _fit(function: Callable[[Floats], Floats], degree: int, low: float, high: float) -> list[float]:
    series = Chebyshev.interpolate(function, degree, domain=[low, high])
    return [float(np.float32(term)) for term in series.convert(kind=Polynomial).coef]


_NEAR_ONE = (0.5**0.5 - 1, 2**0.5 - 1)


def _multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    return builder.fadd(builder.fmul(a, b, flags=_FUSE), c, flags=_FUSE)


def _polynomial(builder: Any, terms: list[float], x: Any) -> Any:
    """Estrin's scheme, whose products do not wait for one another as Horner's do."""
    parts = [SINGLES(term) for term in terms]
    while len(parts) > 1:
        pairs = zip(parts[::2], parts[1::2], strict=False)
        odd_one = parts[-1:] if len(parts) % 2 else []
        parts = [_multiply_add(builder, high, x, low) for low, high in pairs] + odd_one
        x = builder.fmul(x, x)
    return parts[0]


def _split(builder: Any, value: Any) -> tuple[Any, Any]:
    """n and x, where the value is 2^n (1 + x) and 1 + x is as near to 1 as can be."""
    bits = builder.bitcast(value, _WORDS)
    whole = builder.ashr(builder.sub(bits, _WORDS(_ROOT_HALF)), _WORDS(_FRACTION_BITS))
    near_one = builder.sub(bits, builder.shl(whole, _WORDS(_FRACTION_BITS)))
    x = builder.fsub(builder.bitcast(near_one, SINGLES), SINGLES(1.0))
    return builder.sitofp(whole, SINGLES), x


@intrinsic
def log2(_: Any, value: Any) -> Any:
    def lower(_: Any, builder: Any, __: Any, values: Any) -> Any:
        whole, x = _split(builder, values[0])
        over_x = _polynomial(builder, _fit(lambda x: np.log2(1 + x) / x, 7, *_NEAR_ONE), x)
        return _multiply_add(builder, x, over_x, whole)

    return single_type(single_type), lower


def power_function(exponent: float) -> Any:
    """A function that raises Lanes to a fixed power between -1 and 1."""

    def lower(_: Any, builder: Any, __: Any, values: Any) -> Any:
        whole, x = _split(builder, values[0])
        of_rest = _polynomial(builder, _fit(lambda x: (1 + x) ** exponent, 7, *_NEAR_ONE), x)
        return _times_two_to(builder, of_rest, SINGLES(float(np.float32(exponent))), whole)

    return intrinsic(lambda _, base: (single_type(single_type), lower))


def _times_two_to(builder: Any, factor: Any, one: Any, other: Any) -> Any:
    """`factor` times 2 to the power of the product of the other two."""
    rounded = _multiply_add(builder, one, other, SINGLES(_ROUNDER))
    fraction = _multiply_add(builder, one, other, builder.fsub(SINGLES(_ROUNDER), rounded))
    of_fraction = _polynomial(builder, _fit(np.exp2, 5, -0.5, 0.5), fraction)
    doublings = builder.shl(builder.bitcast(rounded, _WORDS), _WORDS(_FRACTION_BITS))
    bits = builder.add(builder.bitcast(builder.fmul(factor, of_fraction), _WORDS), doublings)
    return builder.bitcast(bits, SINGLES)


@intrinsic
def exp2(_: Any, value: Any) -> Any:
    def lower(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return _times_two_to(builder, SINGLES(1.0), SINGLES(1.0), values[0])

    return single_type(single_type), lower
