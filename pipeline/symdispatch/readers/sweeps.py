"""A sweep table from a file."""

from typing import Any

from symdispatch.fleet import Fleet


def read_sweep(source: Any, fleet: Fleet) -> Any:
    import pandas as pd

    if isinstance(source, pd.DataFrame):
        return source
    return pd.read_csv(source, float_precision="round_trip")
