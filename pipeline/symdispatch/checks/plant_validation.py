"""What validating a plant gives: its line-ups proved again, and beside freshly solved optima."""

from dataclasses import dataclass, field
from typing import Any

from symdispatch.base.findings import Finding, sentences
from symdispatch.checks.comparison import MAXIMA, Validation, figure
from symdispatch.checks.plant import in_line_up, line_up_name
from symdispatch.runtime.plant import Plant


@dataclass(frozen=True, eq=False)
class PlantValidation:
    """A plant's line-ups beside freshly solved optima.

    Attributes
    ----------
    plant
        What was checked.
    line_ups
        The `Validation` of each line-up in which some set runs, by the names of its sets.
    disproved
        What `check_plant` found, over all loads.
    """

    plant: Plant
    line_ups: dict[tuple[str, ...], Validation] = field(repr=False)
    disproved: tuple[Finding, ...]

    @property
    def solvers(self) -> list[str]:
        """The names of the methods that the line-ups were checked with."""
        return sorted({one.solver for one in self.line_ups.values()})

    @property
    def findings(self) -> list[Finding]:
        """Each bound that a line-up misses, with the figure over all loads where there is one."""
        known = {(finding.where, finding.kind) for finding in self.disproved}
        seen = (x for names, one in self.line_ups.items() for x in in_line_up(names, one.findings))
        return [*self.disproved, *(x for x in seen if (x.where, x.kind) not in known)]

    @property
    def failures(self) -> list[str]:
        """A sentence for each of the `findings`."""
        return sentences(self.findings)

    @property
    def passed(self) -> bool:
        """Whether there are no `failures`."""
        return not self.findings

    def to_dict(self) -> dict[str, Any]:
        """What `validate --json` prints: the worst figures, and then each line-up's."""
        each = self.line_ups.values()
        wrong = {finding.where for finding in self.findings}
        return {
            "passed": self.passed,
            "failures": self.failures,
            "solver": ", ".join(self.solvers),
            "loads": sum(len(one.loads) for one in each),
            **{key: figure(max(getattr(one, key) for one in each)) for key in MAXIMA},
            "line_ups": [
                {
                    "units": list(names),
                    "passed": line_up_name(names) not in wrong,
                    "solver": one.solver,
                    "loads": len(one.loads),
                    **{key: figure(getattr(one, key)) for key in MAXIMA},
                }
                for names, one in self.line_ups.items()
            ],
        }
