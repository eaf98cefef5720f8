"""Every error that symdispatch raises on purpose. A message names the place, cause and fix."""


class SymdispatchError(Exception):
    """Base of every error that symdispatch raises."""


class InputError(SymdispatchError, ValueError):
    """A file, table or argument that cannot be used."""


class FleetError(InputError):
    """A fleet whose data are impossible or not supported."""


class UnitError(FleetError):
    """A fault of the one unit that `unit` names, so that a reader can add its row."""

    def __init__(self, message: str, unit: object = None) -> None:
        super().__init__(message)
        self.unit = unit


class LossBaseError(FleetError):
    """Losses that another base power may mend."""


class LoadError(InputError):
    """A load that is NaN, infinite, or that no dispatch can serve."""


class SurrogateError(InputError):
    """A surrogate, or its file, that is damaged or cannot be made from what was given."""


class SolverError(SymdispatchError):
    """A solver or engine that does not fit the fleet, is not installed, or found no answer."""


class CheckError(SymdispatchError):
    """An answer of a surrogate that disagrees with the reference solver."""
