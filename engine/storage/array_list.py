"""The type of the sequences in `summary()`.

Release 1.0 returned them as numpy arrays, and release 1.1 as lists. `ArrayList` behaves as both, so that code written
for either release keeps working.
"""

import math
import operator
from collections.abc import Callable
from numbers import Number
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray


class ArrayList(list[Any]):
    """A list that also has an array's arithmetic, indexing and methods. `json.dumps` accepts it.

    A value that is not finite is None in the list, and NaN in the array. Where a list and an array would behave
    differently, it behaves as an array, unless the other operand is a plain list.
    """

    @classmethod
    def of(cls, array: NDArray[Any]) -> Self:
        """Return the values of a one-dimensional array, with None for those that are not finite."""
        return cls(value if math.isfinite(value) else None for value in array.tolist())

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array([math.nan if value is None else value for value in self], dtype=dtype)

    def __getattr__(self, name: str) -> Any:
        """Look up an attribute that lists lack, such as `mean` or `shape`, on the array."""
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(f"neither a list nor an array has {name!r}")
        return getattr(self.__array__(), name)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return ArrayList(super().__getitem__(index))
        if isinstance(index, int | np.integer):
            return super().__getitem__(index)
        return self.__array__()[index]

    def __setitem__(self, index: Any, value: Any) -> None:
        sets_one_item = isinstance(index, int | np.integer)
        replaces_a_slice = isinstance(index, slice) and type(value) in (list, tuple)
        if sets_one_item or replaces_a_slice:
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
            # The items are compared as a list holds them: None equals None, whereas NaN would not equal NaN.
            are_equal = list(map(operator.eq, self, other))
            return np.array(are_equal, dtype=bool).view(_AllEqual)
        return super().__eq__(other)

    def __ne__(self, other: Any) -> Any:
        equal = self.__eq__(other)
        if isinstance(equal, _AllEqual):
            return np.logical_not(equal).view(_AnyUnequal)
        if isinstance(equal, np.ndarray):
            return ~equal
        return super().__ne__(other)


class _AllEqual(np.ndarray):
    """The result of `==` between two ArrayLists.

    It holds a comparison for each pair of items, as for two arrays. As a condition, it is true if all pairs are
    equal, as for two lists.
    """

    def __bool__(self) -> bool:
        return all(self.flat)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        """Make whatever numpy computes from this result an ordinary array or scalar."""
        return array[()] if return_scalar else np.asarray(array)


class _AnyUnequal(_AllEqual):
    """The result of `!=` between two ArrayLists. As a condition, it is true if any pair of items differs."""

    def __bool__(self) -> bool:
        return any(self.flat)


# Python looks operators up on the class and never through `__getattr__`, so each one is added to the class below.
_BINARY_OPERATORS = ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "matmul")
_UNARY_METHODS = ("__neg__", "__pos__", "__abs__")
_ORDERING_METHODS = ("__lt__", "__le__", "__gt__", "__ge__")

# The operators that keep their meaning for lists when the other operand is a plain list.
_LIST_METHODS: dict[str, Callable[..., Any]] = {
    "__add__": lambda self, other: [*self, *other],
    "__radd__": lambda self, other: [*other, *self],
    "__lt__": list.__lt__,
    "__le__": list.__le__,
    "__gt__": list.__gt__,
    "__ge__": list.__ge__,
}


def _operator_method(name: str) -> Callable[..., Any]:
    """Return the method with this name, such as `__add__`. It calls the array's method, or else the list's."""

    def method(self: ArrayList, *operands: Any) -> Any:
        other_is_plain_list = bool(operands) and type(operands[0]) is list
        if other_is_plain_list and name in _LIST_METHODS:
            return _LIST_METHODS[name](self, *operands)
        return getattr(self.__array__(), name)(*operands)

    return method


def _in_place_method(name: str) -> Callable[[ArrayList, Any], ArrayList]:
    """Return the in-place form of the method with this name: `__iadd__` for `__add__`, and so on."""

    def method(self: ArrayList, other: Any) -> ArrayList:
        result = getattr(self, name)(other)
        if isinstance(result, np.ndarray):
            result = list(self.of(result))
        self[:] = result
        return self

    return method


def _add_operators() -> None:
    """Give `ArrayList` the arithmetic and ordering operators of an array."""
    for name in _BINARY_OPERATORS:
        setattr(ArrayList, f"__{name}__", _operator_method(f"__{name}__"))
        setattr(ArrayList, f"__r{name}__", _operator_method(f"__r{name}__"))
        setattr(ArrayList, f"__i{name}__", _in_place_method(f"__{name}__"))
    for name in (*_UNARY_METHODS, *_ORDERING_METHODS):
        setattr(ArrayList, name, _operator_method(name))


_add_operators()
