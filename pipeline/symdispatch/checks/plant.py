"""A plant's line-ups against its fleet, at every load. It is quick, and needs NumPy alone."""

from collections.abc import Iterable, Iterator

from symdispatch.base.findings import Finding, Kind, failed
from symdispatch.checks.certificate import certificate_findings
from symdispatch.runtime import Surrogate
from symdispatch.runtime.plant import Plant


def check_plant(plant: Plant) -> list[Finding]:
    """Prove each line-up's limits, balance and cost again, trusting no stored certificate.

    The learned values of a battery's charge are not checked. They choose among line-ups, and
    cannot make one break a limit.

    Parameters
    ----------
    plant
        From `build_plant` or `read_plant`.

    Returns
    -------
    list of Finding
        Each bound that a line-up misses; empty if the plant is sound.
    """
    found = []
    for line_up in plant.line_ups:
        names = [plant.unit_names[place] for place in line_up.units]
        stopped = [u for u in plant.fleet.units if u.must_run and u.name not in names]
        found += in_line_up(names, failed(Finding(Kind.MUST_RUN, len(stopped), 0, "sets")))
    for surrogate in line_up_equations(plant):
        found += in_line_up(surrogate.unit_names, certificate_findings(surrogate))
    return found


def line_up_equations(plant: Plant) -> Iterator[Surrogate]:
    """Those of each line-up in which some set runs, without their certificates."""
    for line_up in plant.line_ups:
        if line_up.units:
            yield line_up._replace(certificate=None).surrogate(plant.fleet)


def in_line_up(names: Iterable[str], findings: Iterable[Finding]) -> list[Finding]:
    """The findings, as those of the line-up of these sets."""
    where = line_up_name(names)
    return [finding._replace(where=where) for finding in findings]


def line_up_name(names: Iterable[str]) -> str:
    return f"the line-up of {' + '.join(names) or 'no sets'}"
