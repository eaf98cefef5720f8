"""Sparse symmetric equations by NumPy alone, so that a stored surrogate needs nothing more."""

from heapq import heapify, heappop, heappush

import numpy as np

from symdispatch.base.arrays import Array, Indices

# Beyond this many neighbours, a dense inverse of all that is left is the quicker.
_MOST_NEIGHBOURS = 24
# A pivot below this fraction of its row would magnify rounding. Negative reactances make such.
_LEAST_PIVOT = 0.1


class Elimination:
    """A symmetric matrix, factorised by Kron reduction in order of least degree.

    A power network stays sparse as its buses are eliminated in that order (Tinney and Walker's
    second scheme). The few that are well connected, or lack a safe pivot, are inverted together.

    Parameters
    ----------
    rows
        For each row, its entries by column. They are used up.

    Raises
    ------
    numpy.linalg.LinAlgError
        If the matrix is singular.
    """

    def __init__(self, rows: list[dict[int, float]]) -> None:
        self._steps: list[tuple[int, float, Indices, Array]] = []
        queue = [(len(row), node) for node, row in enumerate(rows)]
        left = set(range(len(rows)))
        heapify(queue)
        while queue and queue[0][0] <= _MOST_NEIGHBOURS:
            size, node = heappop(queue)
            row = rows[node]
            if node not in left or size != len(row) or not row.get(node):
                continue
            if abs(row[node]) < _LEAST_PIVOT * max(map(abs, row.values())):
                continue
            left.remove(node)
            pivot = row.pop(node)
            for neighbour, entry in row.items():
                other = rows[neighbour]
                del other[node]
                for column, value in row.items():
                    other[column] = other.get(column, 0.0) - entry * value / pivot
                heappush(queue, (len(other), neighbour))
            neighbours = np.array(list(row), dtype=np.intp)
            self._steps.append((node, pivot, neighbours, np.array(list(row.values())) / pivot))
        self._core = np.array(sorted(left), dtype=np.intp)
        dense = np.zeros((len(left), len(left)))
        for line, node in zip(dense, self._core, strict=True):
            line[np.searchsorted(self._core, list(rows[node]))] = list(rows[node].values())
        self._inverse = np.linalg.inv(dense)

    def solve(self, right: Array) -> Array:
        """The solution for each column of `right`."""
        x = right.copy()
        for node, _, neighbours, weights in self._steps:
            x[neighbours] -= weights[:, None] * x[node]
        x[self._core] = self._inverse @ x[self._core]
        for node, pivot, neighbours, weights in reversed(self._steps):
            x[node] = x[node] / pivot - weights @ x[neighbours]
        return x
