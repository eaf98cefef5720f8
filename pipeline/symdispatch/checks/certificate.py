"""Works out a surrogate's certificate."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from symdispatch.base.arrays import Array
from symdispatch.checks import bounds
from symdispatch.checks.against_table import accuracy_against
from symdispatch.runtime import Certificate, Surrogate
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
    certificate = _certificate(surrogate, table)
    # Few digits also keep a file the same when a last bit differs by platform.
    rounded: dict[str, Any] = {
        key: bounds.rounded_up(value, 3)
        for key, value in certificate._asdict().items()
        if isinstance(value, float)
    }
    return surrogate.replace(certificate=certificate._replace(**rounded))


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
    found = surrogate.certificate or _certificate(surrogate)
    inaccurate = bounds.inaccurate(surrogate, found.max_output_error, found.max_cost_gap)
    if found.follows_table:
        inaccurate = bounds.off_table(surrogate, found.max_output_error or 0.0, found.max_cost_gap)
    return found.faults(surrogate.fleet) + inaccurate


def _certificate(surrogate: Surrogate, table: tuple[Array, Array] | None = None) -> Certificate:
    fleet = surrogate.fleet
    proof = import_module(f"symdispatch.checks.proofs.{fleet.problem.proof}")
    if table is None:
        found = proof.accuracy(surrogate)
    else:  # only a network's own proof bounds its flows
        feasibility = proof.accuracy(surrogate).feasibility if fleet.network else None
        found = accuracy_against(surrogate, *table)._replace(feasibility=feasibility)
    limits, balance = found.feasibility or limits_and_balance(surrogate)
    gap, distance = float(found.max_cost_gap), found.max_output_error
    made = Certificate(found.proved, limits, balance, gap, distance, found.method, found.samples)
    return made.with_remarks(**_remarks(surrogate))


def _remarks(surrogate: Surrogate) -> Mapping[str, str | None]:
    if surrogate.fleet.network:
        from symdispatch.solvers.network.path import left_out

        return {"range": left_out(surrogate.fleet, surrogate.load_range)}
    if surrogate.fleet.ignored_network:
        from symdispatch.checks.one_bus import overloads

        return {"lines": overloads(surrogate)}
    return surrogate.certificate.remarks if surrogate.certificate else {}  # of these very equations
