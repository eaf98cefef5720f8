"""Time and peak memory of reading logs, beside pandas, which is told the layout and checks nothing.

Usage: python benchmarks/logs.py
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import duration, in_fresh_process, print_table

MINUTES, PLANT_ROWS = 525_600, 5_000_000
TIMED = """
import logging, time, pandas as pd, symdispatch as sd
from symdispatch.plants import read_plant_profile
logging.disable()
path, start = {path!r}, time.process_time()
{job}
result = {{"seconds": time.process_time() - start}}
"""
BY_COLUMN = "pd.read_csv(path, index_col=0, parse_dates=True)"
BY_ROW = f"{BY_COLUMN}.pivot(columns='tag', values='value')"


def made_up(headings, rows, step):
    values = 500 * np.random.default_rng(0).random((rows, len(headings)))
    times = pd.date_range("2025-01-01", periods=rows, freq=step, name="time")
    return pd.DataFrame(values.round(1), times, pd.Index(headings, name="tag"))


def cases():
    outputs = [f"U{n} (kW)" for n in range(1, 11)]
    fuels = [f"U{n} fuel (L/h)" for n in range(1, 11)]
    year = made_up(outputs + fuels, MINUTES, "min")
    yield "A year of minutes, 20 columns", year, "sd.read_log(path)", BY_COLUMN
    by_row = year[outputs].stack().rename("value")
    yield "A year of minutes, 10 tags, a row per reading", by_row, "sd.read_log(path)", BY_ROW
    site = made_up(["load (kW)", "solar (kW)"], PLANT_ROWS, "6s")
    yield "Five million rows of load and solar", site, "read_plant_profile(path)", BY_COLUMN


def main():
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "log.csv"))
        for name, table, *jobs in cases():
            table.to_csv(path)
            results = [in_fresh_process(TIMED.format(path=path, job=job)) for job in jobs]
            rows.append((name, *(f"{duration(r['seconds'])}, {r['MB']:.0f} MB" for r in results)))
    print_table("Reading a log: CPU time and peak memory", ["File", "symdispatch", "pandas"], rows)


if __name__ == "__main__":
    main()
