"""Unit commitment with a battery as a MILP on HiGHS. It shares nothing with the plants' code."""

import time
from typing import NamedTuple

import highspy
import numpy as np


class Plan(NamedTuple):
    cost: float
    outputs: np.ndarray
    run: np.ndarray
    battery: np.ndarray
    seconds: float  # in the solver alone


def commit(
    fleet,
    load,
    renewable,
    hours,
    soc=0.5,
    running=None,
    reserve=0,
    segments=12,
    gap=1e-6,
    *,
    price=0.0,
    events=None,
    largest=False,
    min_running=0,
):
    """The cheapest plan, on chords of the fuel curves. Without `running`, it starts for free.

    The charge gained earns `price`. `events` is a DataFrame with a profile's columns of limits.
    """

    def limit(t, heading, usual):
        given = events[heading].iloc[t] if events is not None and heading in events else np.nan
        return float(usual if np.isnan(given) else given)

    model, store = highspy.Highs(), fleet.battery
    model.silent()
    model.setOptionValue("mip_rel_gap", gap)
    costs, outputs, run, battery = [], [], [], []
    before, stored = running, soc * store.energy if store else 0
    for t, (demand, offered) in enumerate(
        zip(map(float, load), map(float, renewable), strict=True)
    ):
        on, powers, rooms = [model.addBinary() for _ in fleet.units], [], []
        for i, unit in enumerate(fleet.units):
            low, high = (limit(t, f"{unit.name} {k}", getattr(unit, k)) for k in ("p_min", "p_max"))
            if high < low or not limit(t, f"{unit.name} available", 1):
                model.addConstr(on[i] <= 0)
            knots = np.linspace(low, high, segments + 1)
            rates = (unit.fuel_price * np.polyval(unit.heat[::-1], knots)).tolist()
            filled, opened = [model.addVariable(0, 1) for _ in range(segments)], on[i]
            for part in filled:
                model.addConstr(part <= opened)
                if unit.heat[2] < 0:  # a concave curve's chords must fill in their order
                    opened = model.addBinary()
                    model.addConstr(opened <= part)
            powers.append(low * on[i] + (high - low) / segments * sum(filled))
            rooms.append(high * on[i] - powers[i])
            rises = (x * (b - a) for x, a, b in zip(filled, rates, rates[1:], strict=False))
            costs.append(hours * (rates[0] * on[i] + sum(rises)))
            if before is not None:
                start = model.addVariable(0, 1)
                model.addConstr(start >= on[i] - before[i])
                costs.append((unit.start_cost or 0) * start)
        spare = sum(rooms)
        power = model.addVariable(0, 0)
        if store:
            eta = store.efficiency**0.5
            give, take = (limit(t, key, getattr(store, key)) for key in ("p_discharge", "p_charge"))
            given, taken, held = (model.addVariable(0, x) for x in (give, take, give))
            model.addConstr(0.25 / eta * held <= stored - store.soc_min * store.energy + 1e-7)
            after = model.addVariable(store.soc_min * store.energy, store.soc_max * store.energy)
            model.addConstr(after == stored + hours * (eta * taken - (1 / eta) * given))
            power, stored, spare = given - taken, after, spare + held - given + taken
            costs.append(hours * store.wear_cost * given)
        model.addConstr(sum(powers) + power + model.addVariable(0, offered) == demand)
        if reserve:
            model.addConstr(spare >= reserve)
        for output, room in zip(powers, rooms, strict=True) if largest else ():
            model.addConstr(spare - room >= reserve + output)  # the others take its load
        if min_running:
            model.addConstr(sum(on) >= min_running)
        outputs, run, battery, before = [*outputs, powers], [*run, on], [*battery, power], on
    if store:
        costs.append(price * (soc * store.energy - stored))
    model.setObjective(model.qsum(costs))
    began = time.process_time()
    model.run()
    seconds = time.process_time() - began
    assert model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    outputs, run, battery = ([model.vals(row) for row in x] for x in (outputs, run, [battery]))
    cost = model.getObjectiveValue()
    return Plan(cost, np.array(outputs), np.array(run) > 0.5, np.ravel(battery), seconds)
