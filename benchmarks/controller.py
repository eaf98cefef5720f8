"""A `Controller.step` from Python, with ramps binding, against `daqp.solve` on the same windows."""

from dataclasses import replace

import daqp
import numpy as np
from common import daqp_problem, duration, print_table, quadratic_fleet, seconds

import symdispatch as sd

STEPS = 200


def with_ramps(fleet):
    """Each unit takes an hour for its whole capacity."""
    units = [replace(unit, ramp_up=unit.p_max, ramp_down=unit.p_max) for unit in fleet.units]
    return replace(fleet, units=tuple(units))


def swinging_loads(surrogate):
    """Up and down again, in 4 s steps, nearly as fast as the units between their limits can go."""
    fleet, middle = surrogate.fleet, np.mean(surrogate.load_range)
    outputs = surrogate(middle)
    pace = 0.95 * fleet.p_max[(fleet.p_min < outputs) & (outputs < fleet.p_max)].sum() / 900
    return (middle + pace * (np.abs(np.arange(STEPS) - STEPS / 2) - STEPS / 4)).tolist()


def step_seconds(surrogate, loads):
    step = sd.Controller(surrogate, cross_zones=False).step
    available = np.ones(len(surrogate.unit_names), dtype=bool)

    def cycle():
        for load in loads:
            step(load, 4.0, available)

    return seconds(cycle) / len(loads)


def convex_row(fleet):
    surrogate = sd.build(fleet)
    loads, reach = swinging_loads(surrogate), fleet.p_max / 900
    controller, problems, apart = sd.Controller(surrogate), [], 0.0
    before = controller.step(loads[-1]).outputs
    for load in loads:
        step = controller.step(load)
        if step.ramps_bind and not step.shortfall:
            problem = daqp_problem(fleet, load)
            upper, lower = problem[3:5]
            upper[:-1] = np.minimum(before + reach, fleet.p_max)
            lower[:-1] = np.maximum(before - reach, fleet.p_min)
            apart = max(apart, np.abs(daqp.solve(*problem)[0] - step.outputs).max())
            problems.append(problem)
        before = step.outputs

    def solve_all(solve=daqp.solve):
        for problem in problems:
            solve(*problem)

    ours, theirs = step_seconds(surrogate, loads), seconds(solve_all) / len(problems)
    times = duration(ours), duration(theirs), f"{theirs / ours:.1f}×"
    return fleet.name, f"{len(problems) / STEPS:.0%}", *times, f"{apart:.1g} {fleet.power_unit}"


def main():
    fleets = [sd.read_fleet("microgrid3"), sd.read_fleet("ieee118_14"), quadratic_fleet(100)]
    print_table(
        "A controller step, against daqp.solve given the ramp windows (target: no slower)",
        ["Fleet", "Balanced with ramps binding", "Step", "daqp.solve", "Faster by", "Apart by"],
        [convex_row(with_ramps(fleet)) for fleet in fleets],
    )
    others = [sd.build(with_ramps(sd.read_fleet(name))) for name in ("valve3", "zones6")]
    print_table(
        "A controller step of a fleet that DAQP cannot solve",
        ["Fleet", "Step"],
        [(s.fleet.name, duration(step_seconds(s, swinging_loads(s)))) for s in others],
    )


if __name__ == "__main__":
    main()
