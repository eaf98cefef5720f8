"""The rows of a DataFrame, as a text file would hold them."""

from collections.abc import Iterator
from typing import Any

from symdispatch.readers.tables.workbooks import cell_text


def frame_rows(frame: Any) -> Iterator[list[str]]:
    """The header and then each row, with the index if it is more than a count."""
    labelled = any(frame.index.names) or frame.index.dtype.kind not in "iu"
    yield [str(name or "") for name in frame.index.names] * labelled + list(map(str, frame.columns))
    for label, *values in frame.itertuples(name=None):
        labels = label if frame.index.nlevels > 1 else [label]
        yield [cell_text(value) for value in (*(labels if labelled else ()), *values)]
