"""The stochastic methods over 50 runs, against the papers' best. Exits with 1 if one misses."""

import sys

from common import duration, print_table

import symdispatch as sd
from symdispatch.studies import compare

RUNS = 50
# Method, fleet, load, ramp from initial, the paper's best, and the cost to reach.
CASES = (
    ("ga-api", "valve3", 850, False, 8234.07, 8234.07 * 1.0001),
    ("ga-api", "zones6", 1263, True, 15449.78, 15449.78 * 1.0001),
    ("ga-api", "zones15", 2630, True, 32732.95, 32732.95 * 1.0001),
    ("pso", "engines10", 20, False, 1922.72, 1922.73),
)


def main():
    rows = []
    for method, name, load, ramps, papers_best, target in CASES:
        fleet = sd.read_fleet(name).operated(ramp_from_initial=ramps)
        table = compare(fleet, load, methods=[method], runs=RUNS)
        row = table.loc[method]
        costs = (papers_best, table.attrs["optimum"], *row[["best", "mean", "worst"]])
        met = "yes" if row["best"] <= target else "NO"
        rows.append([method, name, *(f"{c:.2f}" for c in costs), duration(row["seconds"]), met])
    header = ["Method", "Fleet", "Paper's best", "Optimum", "Best", "Mean", "Worst", "A run", "Met"]
    print_table(f"Stochastic methods over {RUNS} runs", header, rows)
    return any(row[-1] != "yes" for row in rows)


if __name__ == "__main__":
    sys.exit(main())
