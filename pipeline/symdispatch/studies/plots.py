"""The figure of a study's table."""

from typing import TYPE_CHECKING

import pandas as pd

from symdispatch.base import hook
from symdispatch.base.files import PathLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot(table: pd.DataFrame, path: PathLike | None = None) -> "Figure":
    """Draw the result of a study or of `compare`.

    Parameters
    ----------
    table
        As the study returned it, with its `attrs`.
    path
        A PNG or SVG file to save the figure to as well.

    Returns
    -------
    Figure
        A Matplotlib figure that needs no screen.

    Raises
    ------
    InputError
        If the table is not a study's, or the file is of another type or cannot be written.
    """
    return hook.views().study_figure(table, path)
