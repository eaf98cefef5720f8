"""What a surrogate is known to achieve. `symdispatch.checks` works it out."""

from typing import NamedTuple

from symdispatch.base.findings import Finding, Kind, failed, sentences
from symdispatch.fleet import Fleet
from symdispatch.runtime.method import AGAINST_TABLE as AGAINST_TABLE, Method, Scope, stored_scope

# Fractions of the fleet's capacity. The first two are a watt in a gigawatt, far below any meter;
# the last is the rounding of a sum of a few thousand outputs.
BALANCE = 1e-9
BALANCE_WITH_LOSSES = 2e-9
LIMIT_ROUNDING = 1e-12
FLOW_ROUNDING = 1e-10  # a flow is such a sum, with factors that come from solving the network


class Certificate(NamedTuple):
    """Bounds over all the loads that a surrogate accepts.

    Attributes
    ----------
    proved
        Whether the equations are safe and every bound holds at every load. The bounds on limits
        and balance always hold there.
    max_limit_violation
        The most power outside a limit, inside a zone, missing from the reserve or beyond a rating.
    max_balance_error
        The most power by which the outputs miss the load and the losses.
    max_cost_gap
        The cost above the optimum, relative to it.
    max_output_error
        Any unit's distance from the optimum, in power; None where optima need not be unique.
    method
        How the last two were found, and then any `remarks`.
    samples
        At how many loads, if they are the worst of a sample.
    """

    proved: bool
    max_limit_violation: float
    max_balance_error: float
    max_cost_gap: float
    max_output_error: float | None
    method: str
    samples: int = 0

    @property
    def status(self) -> str:
        """One of "proved", "sampled" and, if a limit or the balance is broken, "unsafe"."""
        return "proved" if self.proved else "sampled" if self.samples else "unsafe"

    @property
    def scope(self) -> Scope:
        """What `method` says, as a record."""
        return self.method.scope if isinstance(self.method, Method) else stored_scope(self.method)

    @property
    def follows_table(self) -> bool:
        """Whether the cost gap and the output error are measured from a table, not the optimum."""
        return self.scope.follows_table

    @property
    def proof(self) -> str:
        """The method without its remarks."""
        return self.scope.proof

    @property
    def remarks(self) -> dict[str, str]:
        """What the bounds do not cover, by subject: ignored "lines", or a trimmed "range".

        They are stored in `method`, so that every release that opens the file shows them.
        """
        return dict(self.scope.remarks)

    def with_remarks(self, **remarks: str | None) -> "Certificate":
        """This certificate with those of the remarks that are not None."""
        return self._replace(method=Method(self.scope.with_remarks(remarks.items())))

    def findings(self, fleet: Fleet) -> list[Finding]:
        """What makes the equations unsafe for this fleet."""
        return unsafe(fleet, self.max_limit_violation, self.max_balance_error)

    def faults(self, fleet: Fleet) -> list[str]:
        """The `findings`, a sentence each."""
        return sentences(self.findings(fleet))

    def judged(self, fleet: Fleet) -> "Certificate":
        """This certificate, claiming nothing of the cost if the equations are unsafe."""
        return self._replace(proved=False, samples=0) if self.findings(fleet) else self


def balance_allowance(fleet: Fleet) -> float:
    """How far the outputs may miss the load and the losses, in the fleet's power unit."""
    return (BALANCE_WITH_LOSSES if fleet.losses else BALANCE) * fleet.capacity


def limit_allowance(fleet: Fleet) -> float:
    """How far rounding may take an output or a flow past its limit, in the fleet's power unit."""
    return (FLOW_ROUNDING if fleet.network else LIMIT_ROUNDING) * fleet.capacity


def unsafe(fleet: Fleet, limit_violation: float, balance_error: float) -> list[Finding]:
    """How these figures break the rule that every answer is feasible. NaN breaks it too."""
    limits = Kind.LIMIT_OR_RATING if fleet.network else Kind.LIMIT
    return failed(
        Finding(limits, limit_violation, limit_allowance(fleet), fleet.power_unit),
        Finding(Kind.BALANCE, balance_error, balance_allowance(fleet), fleet.power_unit),
    )
