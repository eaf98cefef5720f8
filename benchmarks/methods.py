"""The stochastic methods over 50 runs, against the papers' best. Exits with 1 if one misses."""

import sys
import time

import numpy as np
from common import duration, print_table
from joblib import Parallel, delayed

import symdispatch as sd

RUNS = 50
# Method, fleet, load, ramp from initial, the paper's best, and the cost to reach.
CASES = (
    ("ga-api", "valve3", 850, False, 8234.07, 8234.07 * 1.0001),
    ("ga-api", "zones6", 1263, True, 15449.78, 15449.78 * 1.0001),
    ("ga-api", "zones15", 2630, True, 32732.95, 32732.95 * 1.0001),
    ("pso", "engines10", 20, False, 1922.72, 1922.73),
)


def run(fleet, load, method, seed):
    """The cost, and the processor time, which the runs on other cores do not add to."""
    start = time.process_time()
    return sd.solve(fleet, load, method, seed=seed).cost, time.process_time() - start


def main():
    rows = []
    for method, name, load, ramps, papers_best, target in CASES:
        fleet = sd.read_fleet(name).operated(ramp_from_initial=ramps)
        runs = Parallel(-1)(delayed(run)(fleet, load, method, seed) for seed in range(RUNS))
        found, times = np.transpose(runs)
        costs = papers_best, sd.solve(fleet, load).cost, found.min(), found.mean(), found.max()
        met = "yes" if found.min() <= target else "NO"
        rows.append([method, name, *(f"{c:.2f}" for c in costs), duration(np.median(times)), met])
    header = ["Method", "Fleet", "Paper's best", "Optimum", "Best", "Mean", "Worst", "A run", "Met"]
    print_table(f"Stochastic methods over {RUNS} runs", header, rows)
    return any(row[-1] != "yes" for row in rows)


if __name__ == "__main__":
    sys.exit(main())
