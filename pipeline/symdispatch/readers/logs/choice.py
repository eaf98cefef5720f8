"""Which series of a log are read, under which names, and which are left unused."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from symdispatch.base.errors import InputError
from symdispatch.base.words import argument
from symdispatch.fleet.values import shown
from symdispatch.readers.logs import sources
from symdispatch.readers.logs.sources import Source, called
from symdispatch.readers.profiles.quantities import is_other_quantity
from symdispatch.readers.profiles.scan import Options, TableScan, layout_of, scanned
from symdispatch.readers.profiles.zones import chosen_labels, names_series, zone_column
from symdispatch.readers.tables import cells
from symdispatch.readers.tables.table import CellTable, quoted

Chosen = list[tuple[str, Source]]


class Wanted(NamedTuple):
    """Names for headings or tags that must be there, and names to take if they are."""

    mapped: dict[Any, str]
    optional: list[str]

    @classmethod
    def of(cls, columns: Any, names: Collection[str] | None) -> "Wanted":
        """From the arguments of `read_log`."""
        mapped = {} if columns is None else columns
        if not isinstance(mapped, Mapping) or not all(
            isinstance(n, str) and n for n in mapped.values()
        ):
            raise InputError(
                f"{argument('columns')} maps each heading or tag to a name, as in "
                f"{argument('columns', {'PH1.U1.MW': 'U1'})}"
            )
        optional = (
            [names] if isinstance(names, str) else list(map(str, () if names is None else names))
        )
        return cls(dict(mapped), [name for name in optional if name not in mapped.values()])


@contextmanager
def choose(
    table: CellTable, wanted: Wanted, options: Options
) -> Iterator[tuple[TableScan, Chosen, list[str]]]:
    """Go through the table. Gives the series to read, and the titles of the others."""
    headed = sources.in_columns(table, range(len(table.header)))
    at = {key: _heading(table, headed, key) for key in wanted.mapped}
    chosen = [
        (wanted.mapped[key], headed[column]) for key, column in at.items() if column is not None
    ]
    chosen += named(table, headed, wanted.optional, chosen)
    if None in at.values():  # then the keys are tags, or parts of headings
        chosen = []
    columns = [source.column for _, source in chosen]
    layout = layout_of(table, options, columns)
    values = list(layout.day)[:1] or sources.value_columns(table, layout, columns)
    if not columns and not values:
        raise table.error(f"has no column of numbers beside {table.headings(sorted(layout.taken))}")
    with scanned(table, layout, columns or values, options) as scan:
        if not scan.spool.sizes:
            raise table.error("has no rows of readings")
        found = sources.in_columns(table, values)
        if not chosen:
            found = _tagged(scan, values, options) or found
            chosen = _among(table, found, wanted)
        taken = {source for _, source in chosen}
        yield scan, chosen, [source.title for source in found if source not in taken]


def named(table: CellTable, found: list[Source], names: list[str], taken: Chosen) -> Chosen:
    """The series that have one of the names, and are not taken."""
    free, chosen = [one for one in found if all(one != at for _, at in taken)], []
    for name in names:
        matches = [one for one in called(free, name) if one.title == name or one.title not in names]
        chosen += [(name, only(table, matches, name))] if matches else []
    return chosen


def only(table: CellTable, matches: list[Source], name: str) -> Source:
    """The one source that matches a name; an `InputError` if there are several."""
    if len(matches) > 1:
        raise table.error(
            f"{shown(name)} could be {quoted(one.title for one in matches)}; give the whole "
            "heading or tag, or rename the others"
        )
    return matches[0]


def _heading(table: CellTable, headed: list[Source], key: Any) -> int | None:
    if isinstance(key, int):
        return table.column(key)
    matches = called(headed, str(key))
    return only(table, matches, key).column if matches else None


def _tagged(scan: TableScan, columns: list[int], options: Options) -> list[Source]:
    """The series of a table with a row per reading; none if no label parts its rows."""
    table, labels = scan.table, scan.labels
    if labels.empty:
        return []
    rows = table.sample[:500]
    filled = [c for c in columns if any(cells.is_number(row[c]) for row in rows)] or columns
    values = [c for c in filled if not is_other_quantity(table.header[c])] or filled
    labels = chosen_labels(labels, options.zones, table.label)[0]
    blocks = scan.rows({values[0]: 1.0}, labels, {})
    tagged = zone_column(blocks, labels, scan.times.dated, table.label, apart=True)
    if tagged is None and len(values) == 1:  # one tag alone
        tagged = next((at for at, heading in enumerate(labels) if names_series(heading)), None)
    if tagged is None:
        return []
    tags = set(labels.iloc[:, tagged])
    found = [source for source in sources.in_rows(scan, tagged, values) if source.tag in tags]
    return found + sources.in_columns(table, [c for c in filled if c not in values])


def _among(table: CellTable, found: list[Source], wanted: Wanted) -> Chosen:
    if not (wanted.mapped or wanted.optional):
        found = [one for one in found if one.tag is not None] or found
        bare = Counter(sources.parted(one.title)[0] for one in found)
        if twice := [title for title, n in Counter(one.title for one in found).items() if n > 1]:
            raise table.error(
                f"several columns are headed {quoted(twice)}; name them by number with "
                f"{argument('columns')}"
            )
        names = (sources.parted(one.title)[0] for one in found)
        return [
            (name if bare[name] == 1 else one.title, one)
            for name, one in zip(names, found, strict=True)
        ]
    chosen, titles = [], quoted((one.title for one in found), 30)
    for key, name in wanted.mapped.items():
        matches = called(found, str(key)) or [one for one in found if one.tag == str(key)]
        matches = matches or [
            one
            for one in found
            if f" {cells.spelled(str(key))} " in f" {cells.spelled(one.title)} "
        ]
        if not matches:
            raise table.error(f"has no series {shown(key)}; its series are {titles}")
        chosen.append((name, only(table, matches, str(key))))
    chosen += named(table, found, wanted.optional, chosen)
    if not chosen:
        raise table.error(
            f"has none of {quoted(wanted.optional)}; its series are {titles}, and "
            f"{argument('columns')} names them"
        )
    return chosen
