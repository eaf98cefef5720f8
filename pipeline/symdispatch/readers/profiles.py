"""A load profile from a table."""

from typing import Any

import pandas as pd


def read_profile(path: Any, column: Any = None, **options: Any) -> pd.Series:
    frame = pd.read_csv(path, float_precision="round_trip")
    loads = frame[column or frame.columns[-1]].astype(float).rename("load")
    if "time" in frame:
        loads.index = pd.DatetimeIndex(frame["time"])
    return loads
