"""Names for the types of numpy arrays that the library passes around."""

from __future__ import annotations

from types import GenericAlias
from typing import Any, TypeVar

import numpy as np
import numpy.typing
from numpy.typing import ArrayLike

# numpy 1.20, which QGIS 3.40 has on macOS, lacks this name. It only labels types, so any generic will do.
vars(numpy.typing).setdefault("NDArray", GenericAlias(np.ndarray, (Any, TypeVar("Scalar"))))

Bools = numpy.typing.NDArray[np.bool_]
Floats = numpy.typing.NDArray[np.float64]
Ints = numpy.typing.NDArray[np.int64]


def floats(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=np.float64)
