"""Made-up logs whose truth is known. Nothing here uses symdispatch's own costs or sharing."""

from typing import NamedTuple

import numpy as np
import pandas as pd

import symdispatch as sd


class Site(NamedTuple):
    """`heat` has each set's true polynomial of fuel per hour, and `log` its true readings."""

    fleet: sd.Fleet
    heat: np.ndarray
    log: pd.DataFrame

    @property
    def outputs(self):
        return self.log[self.fleet.unit_names].to_numpy()

    @property
    def step(self):
        return (self.log.index[1] - self.log.index[0]).total_seconds() / 3600

    def flows(self, outputs):
        c0, c1, c2 = self.heat.T
        return np.where(outputs > 0, c0 + c1 * outputs + c2 * outputs**2, 0.0)

    def cost(self, outputs):
        """Of fuel and starts, on the true curves."""
        units, run = self.fleet.units, outputs > 0
        fuel = self.step * self.flows(outputs).sum(axis=0) @ [unit.fuel_price for unit in units]
        return fuel + (run[1:] & ~run[:-1]).sum(axis=0) @ [unit.start_cost for unit in units]

    def best_sharing(self, outputs):
        """By bisection on the price, which needs convex curves."""
        run, (_, c1, c2) = outputs > 0, self.heat.T
        low, high = np.zeros((len(outputs), 1)), np.ones((len(outputs), 1))
        for _ in range(50):
            price = (low + high) / 2
            shares = run * ((price - c1) / (2 * c2)).clip(self.fleet.p_min, self.fleet.p_max)
            short = (shares.sum(axis=1) < outputs.sum(axis=1))[:, None]
            low, high = np.where(short, price, low), np.where(short, high, price)
        return shares


def diesels(count, seed=0):
    rng = np.random.default_rng(seed)
    units = [
        sd.Unit(
            f"U{n}", 0.3 * size, size, heat=(idle * size, slope, bend / size), fuel_price=1.2,
            fuel_unit="L", start_cost=size / 50, min_up=0.5, min_down=0.25,
        )
        for n, size, idle, slope, bend in zip(
            range(1, count + 1), rng.choice([400, 600, 800, 1000], count),
            *rng.uniform([0.02, 0.18, 0.02], [0.04, 0.22, 0.05], (count, 3)).T, strict=True,
        )
    ]  # fmt: skip
    return sd.Fleet(tuple(units), name="power house", power_unit="kW")


def loads(index, mean, seed=0):
    """A daily and a yearly swing, and slow noise."""
    days = (index - index[0]).total_seconds().to_numpy() / 86400
    knots = np.arange(0, days[-1] + 0.2, 0.1)
    noise = np.interp(days, knots, np.random.default_rng(seed).normal(0, 0.04, len(knots)))
    return mean * (1 - 0.3 * np.cos(2 * np.pi * days) + 0.1 * np.sin(days / 58) + noise)


def shared_equally(fleet, load, start_at=0.75):
    """Sets start in an order that turns each week, and share by rating."""
    outputs, count = np.zeros((len(load), len(fleet.units))), len(fleet.units)
    weeks = np.asarray((load.index - load.index[0]).days // 7 % count)
    for turn in range(count):
        order, wanted = np.roll(np.arange(count), -turn), load.to_numpy()[weeks == turn]
        sizes = fleet.p_max[order]
        run = start_at * (sizes.cumsum() - sizes) < wanted[:, None]
        outputs[np.ix_(weeks == turn, order)] = run * sizes * (wanted / (run @ sizes))[:, None]
    return outputs


def worn_site(count=4, days=28, step="10min", seed=0, wear=None):
    """Sets that burn up to 12 % more than their data sheets, and share equally."""
    fleet = diesels(count, seed)
    wear = np.random.default_rng(seed + 1).uniform(1, 1.12, count) if wear is None else wear
    start = pd.Timestamp("2025-01-01")
    index = pd.date_range(start, start + pd.Timedelta(days=days), freq=step, name="time")[:-1]
    outputs = shared_equally(fleet, pd.Series(loads(index, 0.5 * fleet.capacity, seed), index))
    heat = np.array([unit.heat for unit in fleet.units]) * np.reshape(wear, (count, -1))
    site = Site(fleet, heat, pd.DataFrame(outputs, index, fleet.unit_names))
    site.log[[f"{name} fuel" for name in fleet.unit_names]] = site.flows(outputs)
    return site


def as_exported(site, seed=0, noise=0.02, bad=0.002):
    """With noisy meters, sentinels and a hole; and which rows have every output."""
    rng, table, names = np.random.default_rng(seed), site.log.copy(), site.fleet.unit_names
    whole = np.ones(len(table), dtype=bool)
    for name in table:
        values = table[name].to_numpy() * rng.normal(
            1, noise / 10 if name in names else noise, len(table)
        )
        spoilt = rng.random(len(table)) < bad
        values[spoilt] = rng.choice([-9999, 65535, np.nan], spoilt.sum())
        table[name] = values.round(2)
        whole &= ~spoilt if name in names else True
    there = np.ones(len(table), dtype=bool)
    there[len(table) // 3 : len(table) // 3 + len(table) // 50] = False
    table.columns = [f"{name} ({'kW' if name in names else 'L/h'})" for name in table]
    return table[there], whole & there
