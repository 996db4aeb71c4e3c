"""The one exception family. Every message names the cause and the cure."""


class PlannerError(Exception):
    """A failure that the user can act on, shown without a traceback."""


class InputError(PlannerError):
    """A file, layer or parameter cannot be used as it is."""


class NoPlanError(PlannerError):
    """The input is sound, but no plan meets it."""


class TimeLimitError(NoPlanError):
    """Time ran out before any valid plan was found."""


class SolverError(PlannerError):
    """A solver is missing, unlicensed or failed."""


class CancelledError(PlannerError):
    """The user cancelled."""
