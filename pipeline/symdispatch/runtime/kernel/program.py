"""A model laid out as flat arrays for the kernel, and the same program run by NumPy.

The registers are the load, the constants, the tables and the results of the operations, in that
order. Tables that are looked up together form a bank, so that one search serves them all. Each
output is a clipped line in one register. Nothing is rearranged: the rounding is the trees' own.
Units that mostly rest are not laid out like this, but as `Merged` tables.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from symdispatch.base.arrays import Array, chunks
from symdispatch.base.errors import SurrogateError
from symdispatch.runtime.expressions import (
    LOAD,
    OPERATORS,
    Expression,
    Model,
    Operation,
    Table,
    as_clipped_line,
    horner,
)
from symdispatch.runtime.kernel.merged import Merged, merge, merged_breaks

Integers = NDArray[np.int64]

# A bank repeats a piece for every break of its other tables. It is halved until that is bearable.
_FREE_CELLS = 2**19
_MOST_REPEATS = 16
# With a larger share of the units moving, it is quicker to work out all of them.
_MOST_MOVING = 0.25
_FEW_UNITS = 64  # as in kernel/blocks.h
_LOAD_TABLE = Table([], [0], [[0, 1]])


class KernelProgram(NamedTuple):
    constants: Array
    banks: Integers  # a row per bank: regions, tables, coefficients per piece
    breaks: Array  # each bank's regions - 1 breaks in turn
    cells: Array  # each bank's (regions, 1 + coefficients, tables): the origin comes first
    code: Integers  # a row per operation: operator, left register, right register
    sources: Integers  # a register per unit
    lines: Array  # (4, units): slope, intercept, low, high


def compile_model(model: Model) -> KernelProgram | Merged:
    if not model.terms and (merged := merge(model.outputs, _MOST_MOVING)):
        return merged
    lines = [as_clipped_line(output) for output in model.outputs]
    roots = Model(tuple(line.source for line in lines), model.terms)
    nodes = list(roots.nodes())
    constants = list(dict.fromkeys(node for node in nodes if isinstance(node, float)))
    tables = list(dict.fromkeys(node for node in nodes if isinstance(node, Table)))
    # A table for each unit, in order, lets the kernel use vector instructions.
    own = [_LOAD_TABLE if source == LOAD else source for source in roots.outputs]
    columns = [column for column in own if isinstance(column, Table)]
    in_order = not model.terms and len(columns) == len(own) <= _FEW_UNITS
    tables = columns if in_order else tables
    registers: dict[object, int] = {node: i for i, node in enumerate([LOAD, *constants, *tables])}
    first_result = 1 + len(constants) + len(tables)
    code: dict[tuple[int, int, int], int] = {}

    def register(node: Expression) -> int:
        if isinstance(node, Operation) and node.operator in OPERATORS:
            step = (list(OPERATORS).index(node.operator), register(node.left), register(node.right))
            return code.setdefault(step, first_result + len(code))
        if node not in registers:
            raise SurrogateError(f"{node!r} is not a float, an operation or a term defined earlier")
        return registers[node]

    for name, term in model.terms.items():
        registers[name] = register(term)
    sources = range(1, first_result) if in_order else list(map(register, roots.outputs))
    banks = list(_banks(tables, _FREE_CELLS))
    return KernelProgram(
        np.array(constants, dtype=float),
        np.array([(len(c), c.shape[2], c.shape[1] - 1) for _, c in banks], dtype=np.int64),
        np.concatenate([np.empty(0), *(breaks for breaks, _ in banks)]),
        np.concatenate([np.empty(0), *(cells.ravel() for _, cells in banks)]),
        np.array(list(code), dtype=np.int64),
        np.array(sources, dtype=np.int64),
        np.array([line[1:] for line in lines], dtype=float).T.copy(),
    )


def _banks(tables: list[Table], free_cells: int) -> Iterator[tuple[Array, Array]]:
    if not tables:
        return
    breaks = merged_breaks(tables)
    if (len(breaks) + 1) * len(tables) > max(free_cells, _MOST_REPEATS * sum(map(len, tables))):
        half = len(tables) // 2
        yield from _banks(tables[:half], free_cells // 2)
        yield from _banks(tables[half:], free_cells // 2)
        return
    cells = np.zeros((len(breaks) + 1, max(table.degree for table in tables) + 2, len(tables)))
    starts = np.concatenate([[-np.inf], breaks])
    for column, table in enumerate(tables):
        piece = np.searchsorted(table.breaks, starts, side="right")
        cells[:, 0, column] = table.origins[piece]
        cells[:, 1 : table.degree + 2, column] = table.coefficients[piece]
    yield breaks, cells


def run_with_numpy(program: KernelProgram | Merged, loads: Array, out: Array) -> None:
    """What the kernel does, to the bit."""
    if isinstance(program, Merged):
        for rows in chunks(len(loads), out.shape[1], 2**17):
            program.run(loads[rows], out[rows])
        return
    width = len(program.sources) + len(program.code)
    with np.errstate(all="ignore"):
        for rows in chunks(len(loads), width, max(2**17, 1024 * len(program.code))):
            slope, intercept, low, high = program.lines
            values = _registers(program, loads[rows])[program.sources].T
            np.minimum(np.maximum(slope * values + intercept, low), high, out=out[rows])


def _registers(program: KernelProgram, loads: Array) -> Array:
    blocks = [loads[None], np.repeat(program.constants[:, None], len(loads), axis=1)]
    breaks, cells = program.breaks, program.cells
    for regions, tables, terms in program.banks:
        bank = cells[: regions * (terms + 1) * tables].reshape(regions, terms + 1, tables)
        rows = bank[np.searchsorted(breaks[: regions - 1], loads, side="right")].transpose(1, 2, 0)
        blocks.append(horner(rows[1:], loads - rows[0]))
        breaks, cells = breaks[regions - 1 :], cells[bank.size :]
    registers = np.concatenate([*blocks, np.empty((len(program.code), len(loads)))])
    functions = list(OPERATORS.values())
    for result, (operator, left, right) in enumerate(program.code, -len(program.code)):
        registers[result] = functions[operator](registers[left], registers[right])
    return registers


Program = KernelProgram  # its released name
