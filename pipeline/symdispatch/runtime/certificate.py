"""What a surrogate is known to achieve. `symdispatch.checks` works it out."""

from typing import NamedTuple


class Certificate(NamedTuple):
    """Bounds over all the loads that a surrogate accepts.

    The bounds on limits and balance always hold at every load. Those on cost and distance do if
    `proved`; otherwise they are the worst seen at `samples` loads.
    """

    proved: bool
    max_limit_violation: float  # power, outside a limit or inside a zone
    max_balance_error: float  # power: |outputs - losses - load|
    max_cost_gap: float  # above the optimum, relative to it
    max_output_error: float | None  # power, of any unit; None where optima need not be unique
    method: str
    samples: int = 0

    @property
    def status(self) -> str:
        return "proved" if self.proved else "sampled"
