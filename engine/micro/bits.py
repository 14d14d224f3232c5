"""Single machine instructions for the kernels.

Each is a Python function, together with the LLVM instruction that replaces it in compiled code. So the same source
suits x86 and ARM, and also runs without the compiler.

Words are unsigned, and positions are signed. numba turns a mix of the two into floats. That is why the kernels
convert with `Word(...)` and `signed(...)`, add `ONE` to a word in place of 1, and shift with the functions here.
They also write `array[Word(i)]` in hot loops, because numba tests every signed index for being negative.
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

ZERO = Word(0)
ONE = Word(1)
ALL_BITS = ~Word(0)

# LLVM's integer types.
_BIT = ir.IntType(1)
_BYTE = ir.IntType(8)
_INT32 = ir.IntType(32)
_INT64 = ir.IntType(64)
# With this flag, LLVM counts 64 leading or trailing zeros in the word 0. Otherwise the result is undefined.
_ZERO_IS_DEFINED = _BIT(0)

_COUNT_SIGNATURE = types.int64(types.uint64)
_SHIFT_SIGNATURE = types.uint64(types.uint64, types.int64)
_HINT_SIGNATURE = types.boolean(types.boolean)


def _compiled_as(signature: Any, emit: Callable[..., Any]) -> Callable[[Function], Function]:
    """Return a decorator that has kernels use the instructions of `emit(builder, *arguments)` for a function.

    The function's own body then runs only in plain Python. It takes one argument or two.
    """

    def make_typer(_context: Any) -> Callable[..., Any]:
        # numba reads the number of arguments from the typer's parameters.
        if len(signature.args) == 1:
            return lambda _first: signature
        return lambda _first, _second: signature

    def lower(_context: Any, builder: Any, _types: Any, arguments: Any) -> Any:
        return emit(builder, *arguments)

    def register(function: Function) -> Function:
        type_callable(function)(make_typer)
        lower_builtin(function, *signature.args)(lower)
        return function

    return register


# Counting bits


@_compiled_as(_COUNT_SIGNATURE, lambda builder, word: builder.ctpop(word))
def count_ones(word: Word) -> int:
    """Return the number of bits that are set."""
    return int(word).bit_count()


@_compiled_as(_COUNT_SIGNATURE, lambda builder, word: builder.ctlz(word, _ZERO_IS_DEFINED))
def leading_zeros(word: Word) -> int:
    """Return the number of zeros above the highest set bit, or 64 if no bit is set."""
    return 64 - int(word).bit_length()


@_compiled_as(_COUNT_SIGNATURE, lambda builder, word: builder.cttz(word, _ZERO_IS_DEFINED))
def trailing_zeros(word: Word) -> int:
    """Return the number of zeros below the lowest set bit, or 64 if no bit is set."""
    if not word:
        return 64
    lowest_bit = int(word) & -int(word)  # Negating a number flips every bit above its lowest set bit.
    return lowest_bit.bit_length() - 1


@helper
def floor_log2(value: int) -> int:
    """Return ⌊log₂ value⌋, for a value of at least 1."""
    return 63 - leading_zeros(Word(value))


# Shifts. They count places modulo 64, so that a cell's number on the ring serves as its position in its word.


@_compiled_as(_SHIFT_SIGNATURE, lambda builder, word, places: builder.shl(word, builder.and_(places, _INT64(63))))
def shift_up(word: Word, places: int) -> Word:
    """Return the word shifted towards its high bits by `places` modulo 64."""
    return word << (int(places) & 63)


@_compiled_as(_SHIFT_SIGNATURE, lambda builder, word, places: builder.lshr(word, builder.and_(places, _INT64(63))))
def shift_down(word: Word, places: int) -> Word:
    """Return the word shifted towards its low bits by `places` modulo 64."""
    return word >> (int(places) & 63)


# Hints, which change no result


def _emit_expect(builder: Any, condition: Any, expected: bool) -> Any:
    """Emit the instruction that tells LLVM which value a condition usually has."""
    function_type = ir.FunctionType(_BIT, [_BIT, _BIT])
    expect = builder.module.declare_intrinsic("llvm.expect", [_BIT], function_type)
    return builder.call(expect, [condition, _BIT(int(expected))])


@_compiled_as(_HINT_SIGNATURE, lambda builder, condition: _emit_expect(builder, condition, True))
def likely(condition: Any) -> bool:
    """Return the condition, and tell the compiler that it is usually true.

    That keeps the work of the rare branch out of a hot loop's registers.
    """
    return bool(condition)


@_compiled_as(_HINT_SIGNATURE, lambda builder, condition: _emit_expect(builder, condition, False))
def unlikely(condition: Any) -> bool:
    """Return the condition, and tell the compiler that it is usually false."""
    return bool(condition)


def prefetch(words: Any, index: int) -> None:
    """Start loading `words[index]` into the cache, because it is needed soon. In plain Python this does nothing."""


@type_callable(prefetch)  # type: ignore[untyped-decorator]
def _type_prefetch(_context: Any) -> Any:
    """Tell numba that `prefetch` takes an array and an index, and returns nothing."""
    return lambda words, _index: types.void(words, types.int64)


@lower_builtin(prefetch, types.Array, types.int64)  # type: ignore[untyped-decorator]
def _emit_prefetch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Emit LLVM's prefetch instruction for the address of `words[index]`."""
    words, index = arguments
    array = context.make_array(signature.args[0])(context, builder, words)
    byte_pointer = _BYTE.as_pointer()
    address = builder.bitcast(builder.gep(array.data, [index]), byte_pointer)

    function_type = ir.FunctionType(ir.VoidType(), [byte_pointer, _INT32, _INT32, _INT32])
    instruction = builder.module.declare_intrinsic("llvm.prefetch", [byte_pointer], function_type)
    for_reading = _INT32(0)
    into_every_cache = _INT32(3)
    as_data = _INT32(1)
    builder.call(instruction, [address, for_reading, into_every_cache, as_data])
    return context.get_dummy_value()
