"""What the benchmarks share: timing, peers and the printed table."""

import json
import subprocess
import sys
import timeit

import numpy as np

import symdispatch as sd


def seconds(function, budget=0.2, repeats=5):
    """The best time of one call, from `repeats` runs of about `budget` seconds each."""
    timer, number = timeit.Timer(function), 1
    while (elapsed := timer.timeit(number)) < budget / 10:
        number *= 10
    if elapsed > 10 * budget:
        return elapsed / number
    number = max(1, int(number * budget / elapsed))
    return min(timer.repeat(repeats, number)) / number


def side_by_side(*functions, turns=25):
    """The best time of each function. They take turns, so that all meet the same disturbances."""
    times = [[seconds(function, 0.02, 1) for function in functions] for _ in range(turns)]
    return np.min(times, axis=0)


def in_fresh_process(code):
    """Run code that sets `result`, a dict, in a new interpreter; add its peak memory as "MB"."""
    epilogue = (
        "\nimport json, re"
        "\npeak = re.search(r'VmHWM:\\s*(\\d+)', open('/proc/self/status').read())"
        "\nprint(json.dumps({**result, 'MB': int(peak[1]) / 1024}))"
    )
    prologue = f"import sys; sys.path.insert(0, {sys.path[0]!r})\n"
    command = [sys.executable, "-c", prologue + code + epilogue]
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    return json.loads(output.splitlines()[-1])


def quadratic_fleet(count, seed=0):
    rng = np.random.default_rng(seed)
    p_min, width = rng.uniform(10, 100, count), rng.uniform(50, 400, count)
    costs = rng.uniform([50, 8, 0.001], [500, 30, 0.02], (count, 3))
    rows = enumerate(zip(p_min, p_min + width, costs, strict=True), 1)
    return sd.Fleet(tuple(sd.Unit(f"G{i}", *row) for i, row in rows), name=f"random{count}")


def daqp_problem(fleet, load):
    """The arguments of `daqp.solve` for a quadratic fleet at one load, made ahead of the timing."""
    count = len(fleet.units)
    sense = np.zeros(count + 1, dtype=np.intc)
    sense[-1] = 5  # the balance is an equality
    upper, lower = np.append(fleet.p_max, load), np.append(fleet.p_min, load)
    hessian = np.diag(2 * fleet.pieces.c2)
    return hessian, fleet.pieces.c1.copy(), np.ones((1, count)), upper, lower, sense


def daqp_seconds(fleet, loads, budget=0.2):
    """The mean time of `daqp.solve` over some loads."""
    import daqp

    problems, solve = [daqp_problem(fleet, load) for load in loads], daqp.solve

    def solve_all():
        for problem in problems:
            solve(*problem)

    return seconds(solve_all, budget, repeats=3) / len(problems)


def duration(time):
    for unit, scale in (("ns", 1e-9), ("µs", 1e-6), ("ms", 1e-3)):
        if time < 999.5 * scale:
            return f"{time / scale:.3g} {unit}"
    return f"{time:.3g} s"


def print_table(title, header, rows):
    """A Markdown table, as docs/performance.md holds it."""
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
