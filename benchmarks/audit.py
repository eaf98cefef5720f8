"""Time, memory and accuracy of the audit command, on made-up logs of ten worn sets.

Usage: python benchmarks/audit.py [YEARS ...]
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
from common import duration, in_fresh_process, print_table

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from audit_support import as_exported, worn_site
from symdispatch.writers.fleets import fleet_text
from symdispatch.writers.tables import write_table

TIMED = """
import contextlib, io, time
start = time.process_time()
from symdispatch.cli import app
with open({folder!r} + "/audit.json", "w") as file, contextlib.redirect_stdout(file):
    with contextlib.redirect_stderr(io.StringIO()):
        app({arguments!r}, standalone_mode=False)
result = {{"seconds": time.process_time() - start}}
"""


def prepared(years, folder):
    """Writes the fleet and its log, and gives the true costs and factors."""
    site = worn_site(10, round(365 * years), "min")
    table, whole = as_exported(site)
    write_table(table, folder / "log.csv")
    (folder / "fleet.toml").write_text(fleet_text(site.fleet), encoding="utf-8")
    outputs = site.outputs[whole]
    best = np.vstack([site.best_sharing(part) for part in np.array_split(outputs, 100)])
    wear = site.heat[:, 1] / [unit.heat[1] for unit in site.fleet.units]
    return {"actual": site.cost(outputs), "same_sets": site.cost(best)}, wear


def measured(years):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        costs, wear = prepared(years, folder)
        arguments = ["audit", f"{name}/fleet.toml", "--log", f"{name}/log.csv", "-o", name]
        arguments += ["--reserve", "400", "--json"]
        used = in_fresh_process(TIMED.format(folder=name, arguments=arguments))
        found = json.loads((folder / "audit.json").read_text(encoding="utf-8"))
        page = (folder / "audit.html").stat().st_size / 1e6
    factors = np.array([unit["factor"] for unit in found["units"].values()])
    cost_error = max(abs(found[key] / cost - 1) for key, cost in costs.items())
    errors = (f"{100 * error:.3f} %" for error in (cost_error, abs(factors / wear - 1).max()))
    return (
        f"{years:g}",
        duration(used["seconds"]),
        f"{used['MB']:,.0f} MB",
        f"{page:.1f} MB",
        *errors,
    )


if __name__ == "__main__":
    headings = ["Years", "CPU time", "Peak memory", "Page", "Error of costs", "Error of factors"]
    rows = [measured(float(years)) for years in sys.argv[1:] or (1, 10)]
    print_table("The audit of ten sets' outputs and fuel, logged each minute", headings, rows)
