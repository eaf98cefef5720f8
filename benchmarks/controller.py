"""A `Controller.step` from Python, with ramps or live limits binding, against warm DAQP."""

from dataclasses import replace

import numpy as np
from common import duration, one_core, print_table, quadratic_fleet, side_by_side, warm_daqp

import symdispatch as sd

STEPS = 200
CASES = "ramps", "ramps, noisy load", "ramps, measured", "live limits", "ramps and live limits"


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


def noisy_loads(surrogate):
    """Steps of random size and sign, up to that pace, and back by the same way."""
    first, second = swinging_loads(surrogate)[:2]
    walk = np.random.default_rng(0).uniform(-1, 1, STEPS // 2).cumsum() * (second - first)
    return (first + np.r_[walk, walk[::-1]]).tolist()


def derates(fleet):
    """Each unit's p_max at each step: every third is down by a fifth or so, and drifts."""
    drift = 0.02 * np.abs(np.arange(STEPS) / STEPS - 0.5)[:, None]
    fall = (np.arange(len(fleet.units)) % 3 == 0) * (0.2 + drift)
    return list(fleet.p_max - fall * (fleet.p_max - fleet.p_min))


def stepper(surrogate, loads, limits=None, measured=None):
    step = sd.Controller(surrogate, cross_zones=False).step
    available = np.ones(len(surrogate.unit_names), dtype=bool)

    def cycle():
        for load in loads:
            step(load, 4.0, available)

    def cycle_with_limits(p_min=surrogate.fleet.p_min):
        for load, p_max in zip(loads, limits, strict=True):
            step(load, 4.0, available, p_min=p_min, p_max=p_max)

    def cycle_measured():
        for load, outputs in zip(loads, measured, strict=True):
            step(load, 4.0, available, outputs)

    if measured:
        return cycle_measured
    return cycle if limits is None else cycle_with_limits


def convex_row(fleet, case):
    """DAQP is handed each step's bounds ready made, and its answer is not looked at.

    None of its settings for presolve, proximal steps or equalities beats its defaults here.
    """
    surrogate = sd.build(fleet if case == "live limits" else with_ramps(fleet))
    loads = noisy_loads(surrogate) if case == "ramps, noisy load" else swinging_loads(surrogate)
    reach = np.inf if case == "live limits" else fleet.p_max / 900
    limits = derates(fleet) if "limits" in case else None
    controller, model, windows, apart = sd.Controller(surrogate), warm_daqp(fleet)[0], [], 0.0
    tops = limits or [fleet.p_max] * STEPS
    for load, top in zip(loads, tops, strict=True):
        before = controller.step(load, p_max=top).outputs
    befores = []
    for load, top in zip(loads, tops, strict=True):
        befores.append(before)
        step = controller.step(load, p_max=top)
        binds = step.ramps_bind or ((step.outputs == top) & (top < fleet.p_max)).any()
        if binds and not step.shortfall:
            upper = np.append(np.minimum(before + reach, top), load)
            lower = np.append(np.clip(before - reach, fleet.p_min, top), load)
            model.update(bupper=upper, blower=lower)
            apart = max(apart, np.abs(model.solve()[0] - step.outputs).max())
            windows.append((upper, lower))
        before = step.outputs

    def solve_all(update=model.update, solve=model.solve):
        for upper, lower in windows:
            update(None, None, None, upper, lower)
            solve()

    measured = befores if "measured" in case else None
    ours, theirs = side_by_side(stepper(surrogate, loads, limits, measured), solve_all)
    ours, theirs = ours / STEPS, theirs / len(windows)
    times = duration(ours), duration(theirs), f"{theirs / ours:.1f}×"
    share = f"{len(windows) / STEPS:.0%}"
    return f"`{fleet.name}`", case, share, *times, f"{apart:.1g} {fleet.power_unit}"


def main():
    rows = [convex_row(sd.read_fleet("microgrid3"), "ramps")]
    for fleet in sd.read_fleet("ieee118_14"), quadratic_fleet(100):
        rows += [convex_row(fleet, case) for case in CASES]
    for name in "valve3", "zones6":
        surrogate = sd.build(with_ramps(sd.read_fleet(name)))
        (time,) = side_by_side(stepper(surrogate, swinging_loads(surrogate))) / STEPS
        rows.append((f"`{name}`", "ramps", "", duration(time), "not convex", "", ""))
    header = ["Fleet", "Case", "Balanced and bound", "Step", "Warm DAQP", "Faster by", "Apart by"]
    print_table("A controller step", header, rows)


if __name__ == "__main__":
    one_core()
    main()
