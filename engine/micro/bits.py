"""Single machine instructions for the kernels, as LLVM intrinsics: the same source suits x86 and ARM.

Words are unsigned and positions are signed. numba turns a mix of the two into floats, so words only
meet positions through the functions here.
"""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from engine.jit import helper

Word = np.uint64
signed = cast(Callable[[Any], int], np.int64)

NONE, ONE, ALL = Word(0), Word(1), ~Word(0)


def _counting(emit: Callable[[Any, Any], Any]) -> Callable[[Word], int]:
    def typer(_context: Any, _word: Any) -> Any:
        return types.int64(types.uint64), lambda _c, builder, _s, values: emit(builder, values[0])

    function: Callable[[Word], int] = intrinsic(typer)
    return function


_ZERO_IS_DEFINED = ir.IntType(1)(0)
count_ones = _counting(lambda builder, word: builder.ctpop(word))
leading_zeros = _counting(lambda builder, word: builder.ctlz(word, _ZERO_IS_DEFINED))
trailing_zeros = _counting(lambda builder, word: builder.cttz(word, _ZERO_IS_DEFINED))


def _shifting(instruction: str) -> Callable[[Word, int], Word]:
    def emit(_c: Any, builder: Any, _s: Any, values: Any) -> Any:
        return getattr(builder, instruction)(values[0], builder.and_(values[1], ir.IntType(64)(63)))

    def typer(_context: Any, _word: Any, _places: Any) -> Any:
        return types.uint64(types.uint64, types.int64), emit

    function: Callable[[Word, int], Word] = intrinsic(typer)
    return function


# Shifts towards the high and the low bits, by a number of places modulo 64.
up, down = _shifting("shl"), _shifting("lshr")


def _likely(_context: Any, _condition: Any) -> Any:
    def emit(_c: Any, builder: Any, _s: Any, values: Any) -> Any:
        flag = ir.IntType(1)
        expect = builder.module.declare_intrinsic("llvm.expect", [flag], ir.FunctionType(flag, [flag, flag]))
        return builder.call(expect, [values[0], flag(1)])

    return types.boolean(types.boolean), emit


def _prefetch(_context: Any, array: Any, _index: Any) -> Any:
    def emit(context: Any, builder: Any, _s: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        byte, number = ir.IntType(8).as_pointer(), ir.IntType(32)
        shape = ir.FunctionType(ir.VoidType(), [byte, number, number, number])
        function = builder.module.declare_intrinsic("llvm.prefetch", [byte], shape)
        address = builder.bitcast(builder.gep(data, [values[1]]), byte)
        builder.call(function, [address, number(0), number(3), number(1)])
        return context.get_dummy_value()

    return types.void(array, types.int64), emit


# `likely(condition)` keeps the other branch's work out of a hot loop's registers.
likely: Callable[[Any], bool] = intrinsic(_likely)
# `prefetch(array, index)` starts loading an element that is needed soon.
prefetch: Callable[[Any, int], None] = intrinsic(_prefetch)


@helper
def top_bit(value: int) -> int:
    """⌊log₂ value⌋, for a value from 1 up."""
    return 63 - leading_zeros(Word(value))
