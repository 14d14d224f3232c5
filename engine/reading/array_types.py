"""Names for the array types that the reader uses."""

import numpy as np
from numpy.typing import NDArray

Mask = NDArray[np.bool_]
LineNumbers = NDArray[np.int32]  # Counted from 0. In a typed file, each row counts as a line.
Texts = NDArray[np.bytes_]  # Cells as they are written, in UTF-8.
