"""Hands a model to highspy."""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np

from ..errors import SolverError
from ..modelling import Arrays


def load(highs: Any, arrays: Arrays, unit: float) -> None:
    matrix = arrays.matrix
    status = highs.passModel(
        matrix.shape[1],
        matrix.shape[0],
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        arrays.offset / unit,
        arrays.cost / unit,
        arrays.lower,
        arrays.upper,
        arrays.row_lower,
        arrays.row_upper,
        matrix.indptr,
        matrix.indices,
        matrix.data,
        arrays.integer.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model; check the layers for extreme values, and their units.")
