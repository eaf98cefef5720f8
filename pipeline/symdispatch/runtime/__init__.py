"""Expressions, the surrogate that runs them, and its file. Needs NumPy alone."""

from pathlib import Path

from symdispatch.runtime.certificate import Certificate
from symdispatch.runtime.expressions import Expression, Model
from symdispatch.runtime.storage import Candidate
from symdispatch.runtime.surrogate import Surrogate, read_surrogate

__all__ = ["Candidate", "Certificate", "Expression", "Model", "Surrogate", "read_surrogate"]
__path__.append(str(Path(__file__).parents[1] / "former" / "runtime"))
