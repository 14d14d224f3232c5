"""Names for the array types in use, and the thinning of a long sequence."""

from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Words = NDArray[np.uint64]  # 64-bit machine words, such as those that hold the lattice.


class _Sliceable(Protocol):
    """Anything that has a length and can be sliced, such as a list or an array."""

    def __len__(self) -> int: ...

    def __getitem__(self, index: slice, /) -> Any: ...


_Sequence = TypeVar("_Sequence", bound=_Sliceable)


def thinned(values: _Sequence, max_count: int) -> _Sequence:
    """Return an evenly spaced sample of at most `max_count` of the values, which begins with the first."""
    stride = len(values) // max_count + 1
    return values[::stride]
