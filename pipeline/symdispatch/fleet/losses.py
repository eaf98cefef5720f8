"""Transmission losses by Kron's formula."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from symdispatch.base.arrays import Array, frozen
from symdispatch.base.errors import FleetError, LossBaseError
from symdispatch.fleet import values

# Real networks lose a few per cent. A wrong `base` is off by a factor of about a hundred.
MAX_LOSS_FRACTION = 0.3


@dataclass(frozen=True)
class Losses:
    """Transmission losses: with x = P / base, base · (xᵀBx + B0·x + B00) (Kron's formula).

    Parameters
    ----------
    B
        A row and a column per unit. It may be unsymmetric.
    B0
        One number per unit, or None for zeros.
    B00
        The constant term.
    base
        In the fleet's power unit: 1 for B per unit of power, usually 100 for B in per unit.

    Raises
    ------
    FleetError
        If the shapes disagree, or `base` is not positive.
    """

    B: tuple[tuple[float, ...], ...]
    B0: tuple[float, ...] | None = None
    B00: float = 0.0
    base: float = 1.0

    def __post_init__(self) -> None:
        rows = values.sequence(self.B, "losses: B")
        size = len(rows)
        converted = {
            "B": tuple(values.numbers(row, "losses: each row of B", size, size) for row in rows),
            "B0": None if self.B0 is None else values.numbers(self.B0, "losses: B0", size, size),
            "B00": values.number(self.B00, "losses: B00"),
            "base": values.number(self.base, "losses: base"),
        }
        vars(self).update(converted)
        if self.base < 1 / values.MAX_MAGNITUDE:
            raise LossBaseError("losses: base must be positive")

    @cached_property
    def quadratic(self) -> Array:
        """The symmetric Q of loss = PᵀQP + linear·P + constant, in the fleet's power unit."""
        return frozen((np.array(self.B) + np.array(self.B).T) / (2 * self.base))

    @cached_property
    def linear(self) -> Array:
        """B0, or zeros."""
        return frozen(self.B0 or np.zeros(len(self.B)))

    @property
    def constant(self) -> float:
        """The loss at zero output, in power."""
        return self.B00 * self.base

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Losses, (self.B, self.B0, self.B00, self.base)  # a copied array would be writable

    def __call__(self, outputs: Array) -> Array:
        """The loss for outputs whose last axis runs over the units."""
        return ((outputs @ self.quadratic + self.linear) * outputs).sum(axis=-1) + self.constant

    def gradient(self, outputs: Array) -> Array:
        """The incremental loss of each unit; its penalty factor is 1 / (1 − this)."""
        return 2 * outputs @ self.quadratic + self.linear

    def gradient_range(self, p_min: Array, p_max: Array) -> Array:
        """The least and the most incremental loss of each unit within the limits, (2, units)."""
        corners = 2 * np.stack([self.quadratic * p_min, self.quadratic * p_max])
        return np.sort(corners, axis=0).sum(axis=2) + self.linear

    def check(self, p_min: Array, p_max: Array) -> None:
        """Refuse losses that do not fit the fleet. After this, more output always serves more."""
        if len(self.B) != len(p_max):
            raise FleetError(f"losses: B has {len(self.B)} rows for {len(p_max)} units")
        capacity = np.maximum(-p_min, p_max).sum()
        loss = max(self(p_min), self(p_max), key=abs)
        if abs(loss) > MAX_LOSS_FRACTION * capacity:
            symptom = f"they come to {loss:.4g} for a capacity of {capacity:.4g}"
        elif self.gradient_range(p_min, p_max).max() >= 1:
            symptom = "a unit can lose more than it adds"
        else:
            return
        raise LossBaseError(
            f"the losses are absurd for this fleet: {symptom}. Check base, now {self.base:g}: "
            "it is 1 for B per unit of power, and usually 100 for B in per unit"
        )
