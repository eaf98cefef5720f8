"""Figures that need no screen, show users' text as it is, and save to the same bytes each time."""

import io
from pathlib import Path
from typing import TYPE_CHECKING, Any

from symdispatch.base.errors import InputError
from symdispatch.base.files import PathLike, write_file
from symdispatch.runtime.printing import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = ("png", "svg")
BESIDE: Any = "outside right center"  # the place of a figure's legend
_LONGEST_LABEL, _KEPT_END = 60, 15


def new_figure(width: float = 8.0, height: float = 4.5) -> "Figure":
    """An empty figure; sizes are in inches."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def plain(text: str) -> str:
    """Text that Matplotlib neither parses as mathematics nor hides from a legend."""
    if len(text) > _LONGEST_LABEL:  # long names often differ only in a number at their end
        text = f"{text[: _LONGEST_LABEL - _KEPT_END - 1]}…{text[-_KEPT_END:]}"
    return (" " if text.startswith("_") else "") + printable(text).replace("$", r"\$")


def short(name: str, most: int) -> str:
    """A user's name as a label of at most so many characters. Names often differ at the end."""
    kept = (most - 1) // 2
    return plain(name if len(name) <= most else f"{name[:kept]}…{name[-kept:]}")


def date_labels(axes: Any, zone: Any = None) -> None:
    """Label an axis of times as briefly as its span allows."""
    from matplotlib.dates import ConciseDateFormatter

    axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator(), zone))


def figure_bytes(figure: "Figure", file_format: str) -> bytes:
    import warnings

    from matplotlib import rc_context

    buffer = io.BytesIO()
    metadata = {"Date": None, "Creator": None} if file_format == "svg" else {"Software": None}
    with (
        rc_context({"svg.hashsalt": "symdispatch", "svg.fonttype": "none"}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(buffer, format=file_format, dpi=130, metadata=metadata)
    return buffer.getvalue()


def plot_format(path: PathLike) -> str:
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in FORMATS:
        raise InputError(f"{path}: a plot's name must end in .png or .svg")
    return suffix


def save_figure(figure: "Figure", path: PathLike) -> None:
    """Write a PNG or SVG, by the path's suffix."""
    write_file(path, figure_bytes(figure, plot_format(path)))
