"""The last stage: no equations leave the pipeline without a certificate."""

from symdispatch.base.arrays import Array
from symdispatch.base.errors import SurrogateError
from symdispatch.base.feedback import note
from symdispatch.base.words import argument
from symdispatch.checks import certify, shortcomings
from symdispatch.runtime import Surrogate


def certified(surrogate: Surrogate, table: tuple[Array, Array] | None = None) -> Surrogate:
    """Certify equations, refuse them if they are unsafe, and note an accuracy that they miss.

    Parameters
    ----------
    surrogate
        Equations with or without a certificate, such as those from `front.pick`.
    table
        As for `certify`.

    Returns
    -------
    Surrogate
        A copy with a new certificate.

    Raises
    ------
    SurrogateError
        If the equations could break a limit or miss the load.
    """
    surrogate = certify(surrogate, table)
    if broken := surrogate.certificate and surrogate.certificate.faults(surrogate.fleet):
        advice = (
            f"Sweep more finely, or without {argument('step')} so that jumps are located exactly"
        )
        if surrogate.fleet.network:
            advice = "On a network, each row must keep the ratings and balance to its last digits"
        raise SurrogateError(f"no safe equations fit the table: {'; '.join(broken)}. {advice}")
    for shortcoming in shortcomings(surrogate):
        note(f"the accuracy asked for is not met: {shortcoming}")
    return surrogate
