"""Single machine instructions for the kernels. Each is a Python function, with the LLVM that replaces it.

The same source suits x86 and ARM, and runs without the compiler too.

Words are unsigned and positions are signed. numba turns a mix of the two into floats, so words only
meet positions through the functions here.
"""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

from engine.jit import Function, helper

Word = np.uint64
signed = cast(Callable[[Any], int], np.int64)

NONE, ONE, ALL = Word(0), Word(1), ~Word(0)

_BIT, _BYTE, _INT32, _INT64 = (ir.IntType(width) for width in (1, 8, 32, 64))
_ZERO_IS_DEFINED = _BIT(0)


def _compiled_as(signature: Any, emit: Callable[..., Any]) -> Callable[[Function], Function]:
    """Have kernels use the instructions of `emit(builder, *arguments)` in place of the function's body."""

    def register(function: Function) -> Function:
        if len(signature.args) == 1:
            type_callable(function)(lambda _context: lambda _first: signature)
        else:
            type_callable(function)(lambda _context: lambda _first, _second: signature)
        lower_builtin(function, *signature.args)(lambda _context, builder, _types, values: emit(builder, *values))
        return function

    return register


_COUNT, _SHIFT = types.int64(types.uint64), types.uint64(types.uint64, types.int64)


@_compiled_as(_COUNT, lambda builder, word: builder.ctpop(word))
def count_ones(word: Word) -> int:
    return int(word).bit_count()


@_compiled_as(_COUNT, lambda builder, word: builder.ctlz(word, _ZERO_IS_DEFINED))
def leading_zeros(word: Word) -> int:
    return 64 - int(word).bit_length()


@_compiled_as(_COUNT, lambda builder, word: builder.cttz(word, _ZERO_IS_DEFINED))
def trailing_zeros(word: Word) -> int:
    lowest_bit = int(word) & -int(word)
    return lowest_bit.bit_length() - 1 if word else 64


@_compiled_as(_SHIFT, lambda builder, word, places: builder.shl(word, builder.and_(places, _INT64(63))))
def up(word: Word, places: int) -> Word:
    """Shift towards the high bits, by a number of places modulo 64."""
    return word << (int(places) & 63)


@_compiled_as(_SHIFT, lambda builder, word, places: builder.lshr(word, builder.and_(places, _INT64(63))))
def down(word: Word, places: int) -> Word:
    """Shift towards the low bits, by a number of places modulo 64."""
    return word >> (int(places) & 63)


def _emit_likely(builder: Any, condition: Any) -> Any:
    expect = builder.module.declare_intrinsic("llvm.expect", [_BIT], ir.FunctionType(_BIT, [_BIT, _BIT]))
    return builder.call(expect, [condition, _BIT(1)])


@_compiled_as(types.boolean(types.boolean), _emit_likely)
def likely(condition: Any) -> bool:
    """The condition, with a hint that keeps the other branch's work out of a hot loop's registers."""
    return bool(condition)


def prefetch(words: Any, index: int) -> None:
    """Start loading a word that is needed soon."""


@type_callable(prefetch)  # type: ignore[untyped-decorator]
def _type_prefetch(_context: Any) -> Any:
    return lambda words, _index: types.void(words, types.int64)


@lower_builtin(prefetch, types.Array, types.int64)  # type: ignore[untyped-decorator]
def _emit_prefetch(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    words, index = values
    data, pointer = context.make_array(signature.args[0])(context, builder, words).data, _BYTE.as_pointer()
    shape = ir.FunctionType(ir.VoidType(), [pointer, _INT32, _INT32, _INT32])
    instruction = builder.module.declare_intrinsic("llvm.prefetch", [pointer], shape)
    to_read, into_every_cache, as_data = _INT32(0), _INT32(3), _INT32(1)
    builder.call(
        instruction, [builder.bitcast(builder.gep(data, [index]), pointer), to_read, into_every_cache, as_data]
    )
    return context.get_dummy_value()


@helper
def top_bit(value: int) -> int:
    """⌊log₂ value⌋, for a value from 1 up."""
    return 63 - leading_zeros(Word(value))
