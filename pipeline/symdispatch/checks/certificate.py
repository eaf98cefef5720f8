"""Works out a surrogate's certificate."""

from collections.abc import Mapping
from typing import Any

from symdispatch.base.arrays import Array
from symdispatch.base.findings import Finding, sentences
from symdispatch.checks import bounds
from symdispatch.checks.against_table import accuracy_against
from symdispatch.checks.proofs import Accuracy, prove
from symdispatch.runtime import Certificate, Surrogate
from symdispatch.runtime.method import Method
from symdispatch.runtime.safety import limits_and_balance


def certify(surrogate: Surrogate, table: tuple[Array, Array] | None = None) -> Surrogate:
    """Bound the equations' errors at every load, however good or bad they are.

    Parameters
    ----------
    surrogate
        Equations from any source. Only they and their fleet are read.
    table
        Loads and their outputs, to measure the accuracy from in place of the optimum. Limits and
        balance are bounded at every load all the same.

    Returns
    -------
    Surrogate
        A copy that carries its `Certificate`. If its status is "unsafe", `export`, the command
        `dispatch` and `Controller` refuse it.
    """
    found = prove(surrogate) if table is None else _against(surrogate, table)
    certificate = _certificate(surrogate, found)
    # Few digits also keep a file the same when a last bit differs by platform.
    rounded: dict[str, Any] = {
        key: bounds.rounded_up(value, 3)
        for key, value in certificate._asdict().items()
        if isinstance(value, float)
    }
    certified = surrogate.replace(certificate=certificate._replace(**rounded))
    if table is None:  # so that validating a build repeats no proof
        certified.loosest_loads = found.loosest
    return certified


def shortcomings(surrogate: Surrogate) -> list[str]:
    """What the certificate fails to promise.

    Parameters
    ----------
    surrogate
        One without a certificate is certified first.

    Returns
    -------
    list of str
        A sentence for each broken limit, imbalance or missed accuracy; empty if all is met.
    """
    return sentences(certificate_findings(surrogate))


def certificate_findings(surrogate: Surrogate) -> list[Finding]:
    """The `shortcomings`, as records."""
    found = surrogate.certificate or _certificate(surrogate, prove(surrogate))
    if found.follows_table:
        inaccurate = bounds.off_table(surrogate, found.max_output_error or 0.0, found.max_cost_gap)
    else:
        inaccurate = bounds.inaccurate(surrogate, found.max_output_error, found.max_cost_gap)
    return found.findings(surrogate.fleet) + inaccurate


def _against(surrogate: Surrogate, table: tuple[Array, Array]) -> Accuracy:
    # Only a network's own proof bounds its flows.
    feasibility = prove(surrogate).feasibility if surrogate.fleet.network else None
    return accuracy_against(surrogate, *table)._replace(feasibility=feasibility)


def _certificate(surrogate: Surrogate, found: Accuracy) -> Certificate:
    limits, balance = found.feasibility or limits_and_balance(surrogate)
    gap, distance = float(found.max_cost_gap), found.max_output_error
    method = Method(found.scope.with_remarks(_remarks(surrogate).items()))
    return Certificate(found.proved, limits, balance, gap, distance, method, found.samples)


def _remarks(surrogate: Surrogate) -> Mapping[str, str | None]:
    if surrogate.fleet.network:
        from symdispatch.solvers.network.path import left_out

        return {"range": left_out(surrogate.fleet, surrogate.load_range)}
    if surrogate.fleet.ignored_network:
        from symdispatch.checks.one_bus import overloads

        return {"lines": overloads(surrogate)}
    return surrogate.certificate.remarks if surrogate.certificate else {}  # of these very equations
