"""Names for the types that cross package boundaries."""

from os import PathLike
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

AnyPath: TypeAlias = str | PathLike[str]

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]

#: One row per design and one column per decision; a cell is the index of the chosen option.
Designs: TypeAlias = NDArray[np.uint8]

#: What a checkpoint holds: plain arrays, never objects.
State: TypeAlias = dict[str, NDArray[Any]]
