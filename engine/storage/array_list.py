"""The sequences in `summary()`, which release 1.0 gave as arrays and release 1.1 as lists."""

import math
import operator
from collections.abc import Callable
from numbers import Number
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray


class ArrayList(list[Any]):
    """A list, which `json.dumps` takes, with an array's arithmetic, indexing and methods.

    What is not finite is None in the list, and NaN in the array. Where a list and an array would answer
    differently, it answers as an array, unless the other operand is a plain list.
    """

    @classmethod
    def of(cls, array: NDArray[Any]) -> Self:
        return cls(value if math.isfinite(value) else None for value in array.tolist())

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array([math.nan if value is None else value for value in self], dtype=dtype)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(f"neither a list nor an array has {name!r}")
        return getattr(self.__array__(), name)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return ArrayList(super().__getitem__(index))
        return super().__getitem__(index) if isinstance(index, int | np.integer) else self.__array__()[index]

    def __setitem__(self, index: Any, value: Any) -> None:
        if isinstance(index, int | np.integer) or (isinstance(index, slice) and type(value) in (list, tuple)):
            super().__setitem__(index, value)
        else:
            array = self.__array__()
            array[index] = value
            super().__setitem__(slice(None), self.of(array))

    def copy(self) -> "ArrayList":
        return ArrayList(self)

    def __eq__(self, other: Any) -> Any:
        if isinstance(other, Number | np.ndarray):
            return self.__array__() == other
        if isinstance(other, ArrayList) and len(other) == len(self):
            return np.array(list(map(operator.eq, self, other)), dtype=bool).view(_AllEqual)
        return super().__eq__(other)

    def __ne__(self, other: Any) -> Any:
        equal = self.__eq__(other)
        if isinstance(equal, _AllEqual):
            return np.logical_not(equal).view(_AnyUnequal)
        if isinstance(equal, np.ndarray):
            return ~equal
        return super().__ne__(other)


class _AllEqual(np.ndarray):
    """A comparison of each pair, as arrays give, that is true or false as that of two lists would be."""

    def __bool__(self) -> bool:
        return all(self.flat)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else np.asarray(array)


class _AnyUnequal(_AllEqual):
    def __bool__(self) -> bool:
        return any(self.flat)


def _operator(name: str) -> Callable[..., Any]:
    def method(self: ArrayList, *operands: Any) -> Any:
        if operands and type(operands[0]) is list and name in _AS_LISTS:
            return _AS_LISTS[name](self, *operands)
        return getattr(self.__array__(), name)(*operands)

    return method


def _in_place(name: str) -> Callable[[ArrayList, Any], ArrayList]:
    def method(self: ArrayList, other: Any) -> ArrayList:
        result = getattr(self, name)(other)
        self[:] = list(self.of(result)) if isinstance(result, np.ndarray) else result
        return self

    return method


_ORDERINGS = ("__lt__", "__le__", "__gt__", "__ge__")
_AS_LISTS: dict[str, Callable[..., Any]] = {
    "__add__": lambda self, other: [*self, *other],
    "__radd__": lambda self, other: [*other, *self],
    **{name: getattr(list, name) for name in _ORDERINGS},
}

for _name in ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "matmul"):
    setattr(ArrayList, f"__{_name}__", _operator(f"__{_name}__"))
    setattr(ArrayList, f"__r{_name}__", _operator(f"__r{_name}__"))
    setattr(ArrayList, f"__i{_name}__", _in_place(f"__{_name}__"))
for _name in ("__neg__", "__pos__", "__abs__", *_ORDERINGS):
    setattr(ArrayList, _name, _operator(_name))
