"""The calls to highspy that set options and pass a model.

highspy reports a refusal by the status that it returns, and raises nothing. These functions raise.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import highspy
import numpy as np

from ..errors import SolverError
from ..modelling import Arrays

# These options affect only the speed of a solve, so a version of HiGHS that does not know one does without
# it. Among the supported versions that happens once: `mip_lp_solver` is new in highspy 1.12.
SPEED_OPTIONS = frozenset(
    {"mip_lp_solver", "solver", "threads", "simplex_dual_edge_weight_strategy", "simplex_scale_strategy"}
)


def new_highs(arrays: Arrays, scale: float, options: Mapping[str, object]) -> Any:
    """Return a silent instance of HiGHS that holds the model, with its objective divided by `scale`."""
    highs = highspy.Highs()
    set_option(highs, "output_flag", False)
    for name, value in options.items():
        set_option(highs, name, value)
    matrix = arrays.matrix
    row_count, column_count = matrix.shape
    # highspy takes these by position only.
    status = highs.passModel(
        column_count,
        row_count,
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        arrays.offset / scale,
        arrays.cost / scale,
        arrays.lower,
        arrays.upper,
        arrays.row_lower,
        arrays.row_upper,
        matrix.indptr,
        matrix.indices,
        matrix.data,
        arrays.integer.astype(np.int32),
    )
    require_accepted(status)
    return highs


def set_option(highs: Any, name: str, value: object) -> None:
    """Set an option. A refusal is an error, unless it is of a speed option that this version lacks."""
    if highs.setOptionValue(name, value) == highspy.HighsStatus.kOk:
        return
    lookup_status, _ = highs.getOptionType(name)
    is_unknown = lookup_status == highspy.HighsStatus.kError
    if is_unknown and name in SPEED_OPTIONS:
        return
    raise SolverError(
        f"HiGHS {highs.version()} refused the option {name} = {value}; "
        "run 'Check and install solvers' with Install set to highspy, or set SOLVER to another solver."
    )


def require_accepted(status: Any) -> None:
    """Raise if HiGHS refused a model or a change to it. Its warnings, as of tiny coefficients, pass."""
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model; check the layers for extreme values, and their units.")
