"""Whole commands, large fleets and start-up, each in a fresh process.

Fleet files given as arguments are built too.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import duration, in_fresh_process, print_table

COMMAND = [str(Path(sys.executable).with_name("symdispatch"))]
BUILD = """
import time
from common import quadratic_fleet
import symdispatch as sd
fleet = quadratic_fleet({count})
start = time.perf_counter()
surrogate = sd.build(fleet)
result = {{"seconds": time.perf_counter() - start, "regions": surrogate.regions}}
result["bytes"] = len(surrogate.to_json())
"""


def wall_time(*commands, repeats=1):
    """The best time of each command. They take turns, so that all meet the same disturbances."""
    times = [[] for _ in commands]
    for _ in range(repeats):
        for command, found in zip(commands, times, strict=True):
            start = time.perf_counter()
            subprocess.run(command, check=True, capture_output=True)
            found.append(time.perf_counter() - start)
    return [min(found) for found in times]


def large_fleets():
    rows = []
    for count in (100, 1000, 10_000):
        run = in_fresh_process(BUILD.format(count=count))
        sizes = f"{run['MB']:.0f} MB", f"{run['bytes'] / 1e6:.2f} MB"
        rows.append((f"{count:,}", f"{run['regions']:,}", duration(run["seconds"]), *sizes))
    header = ["Units", "Regions", "Time, with imports", "Peak memory", "`surrogate.json`"]
    print_table("`sd.build` of random quadratic units", header, rows)


def commands(folder):
    rows = []
    for fleet in ("microgrid3", "thermal10", "greek16", "rts26", *sys.argv[1:], "ieee118_14"):
        (elapsed,) = wall_time([*COMMAND, "build", fleet, "-o", folder], repeats=2)
        rows.append((f"`symdispatch build {Path(fleet).name}`", duration(elapsed)))
    call = f"import symdispatch as sd; sd.read_surrogate({folder + '/surrogate.json'!r})(2000.0)"
    python = [sys.executable, "-c"]
    numpy, ours, help_ = wall_time(
        [*python, "import numpy"], [*python, call], [*COMMAND, "--help"], repeats=20
    )
    rows += [
        ("`symdispatch --help`", duration(help_)),
        ("Start Python, `import numpy`", duration(numpy)),
        ("Start Python, read `ieee118_14`, one call", f"{duration(ours)} ({ours / numpy:.2f}×)"),
    ]
    print_table("Whole commands", ["Command", "Time"], rows)


if __name__ == "__main__":
    large_fleets()
    with tempfile.TemporaryDirectory() as scratch:
        commands(scratch)
