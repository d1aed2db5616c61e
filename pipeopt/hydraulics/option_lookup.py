"""The options that a block's designs choose, and looking up what those options mean.

A design's choices are kept eight to a word, which makes turning rows of designs into lanes cheap.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from pipeopt.arrays import Designs, Floats, Ints
from pipeopt.compiled import inlined
from pipeopt.hydraulics.lanes import DOUBLES, LANES, intrinsic, lanes_type, repeated

_PER_WORD = 8
_GROUP = 16  # the options that one AVX-512 permutation picks among, for eight lanes
_WORD, _INDEX = ir.IntType(64), ir.IntType(32)
_WORDS = ir.VectorType(_WORD, LANES)
_EIGHT_DOUBLES, _EIGHT_WORDS = ir.VectorType(ir.DoubleType(), 8), ir.VectorType(_WORD, 8)


def new_choices(decisions: int) -> Ints:
    return np.zeros((decisions // _PER_WORD + 1, LANES), dtype=np.int64)


def option_table(values: Floats) -> Floats:
    """A table for `look_up`, which reads whole groups of options."""
    table = np.zeros((len(values), -(-values.shape[1] // _GROUP) * _GROUP))
    table[:, : values.shape[1]] = values
    return table


@inlined
def take_designs(choices: Ints, designs: Designs, first: int, count: int) -> None:
    """Spare lanes repeat the last design."""
    whole = len(choices) - 1
    for lane in range(LANES):
        start = (first + min(lane, count - 1)) * designs.shape[1]
        for word in range(whole):
            choices[word, lane] = _read_word(designs, start + word * _PER_WORD)
        rest = 0
        for decision in range(designs.shape[1] - 1, whole * _PER_WORD - 1, -1):
            rest = rest << 8 | designs[first + min(lane, count - 1), decision]
        choices[whole, lane] = rest


@intrinsic
def _read_word(_: Any, designs: Any, offset: Any) -> Any:
    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data = context.make_array(designs)(context, builder, values[0]).data
        address = builder.bitcast(builder.gep(data, [values[1]]), _WORD.as_pointer())
        return builder.load(address, align=1)  # little-endian, like everything numba supports

    return types.int64(designs, types.int64), lower


@intrinsic
def look_up(_: Any, table: Any, row: Any, choices: Any, decision: Any) -> Any:
    """In each lane, the entry of the table's row for the option chosen for this decision."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        entries = context.make_array(table)(context, builder, values[0])
        width = builder.extract_value(entries.shape, 1)
        start = builder.gep(entries.data, [builder.mul(values[1], width)])
        words = context.make_array(choices)(context, builder, values[2]).data
        word = builder.udiv(values[3], _WORD(_PER_WORD))
        packed = builder.load(
            builder.gep(builder.bitcast(words, _WORDS.as_pointer()), [word]), align=8
        )
        shift = builder.mul(builder.urem(values[3], _WORD(_PER_WORD)), _WORD(8))
        options = builder.and_(builder.lshr(packed, repeated(builder, _WORDS, shift)), _WORDS(255))
        if "+avx512f" in context.codegen().magic_tuple()[2].split(","):
            return _permute(builder, start, width, options)
        return _gather(builder, start, options)

    return lanes_type(table, types.int64, choices, types.int64), lower


def _gather(builder: Any, start: Any, options: Any) -> Any:
    found = DOUBLES(None)
    for lane in map(_INDEX, range(LANES)):
        entry = builder.load(builder.gep(start, [builder.extract_element(options, lane)]))
        found = builder.insert_element(found, entry, lane)
    return found


def _permute(builder: Any, start: Any, width: Any, options: Any) -> Any:
    signature = ir.FunctionType(_EIGHT_DOUBLES, [_EIGHT_DOUBLES, _EIGHT_WORDS, _EIGHT_DOUBLES])
    name = "llvm.x86.avx512.vpermi2var.pd.512"
    permute = cgutils.get_or_insert_function(builder.module, signature, name)

    def lanes(one: Any, other: Any, first: int, count: int) -> Any:
        picks = ir.VectorType(_INDEX, count)(list(range(first, first + count)))
        return builder.shuffle_vector(one, other, picks)

    def pick(group: Any) -> Any:
        data = builder.bitcast(builder.gep(start, [group]), _EIGHT_DOUBLES.as_pointer())
        low, high = (builder.load(builder.gep(data, [_WORD(k)]), align=8) for k in (0, 1))
        halves = (lanes(options, options, first, 8) for first in (0, 8))
        one, other = (builder.call(permute, [low, half, high]) for half in halves)
        return lanes(one, other, 0, LANES)

    found = cgutils.alloca_once_value(builder, pick(_WORD(0)))
    with cgutils.for_range_slice(builder, _WORD(_GROUP), width, _WORD(_GROUP)) as (group, _):
        later = builder.icmp_unsigned(">=", options, repeated(builder, _WORDS, group))
        builder.store(builder.select(later, pick(group), builder.load(found)), found)
    return builder.load(found)
