"""A point: where a device keeps one value, and how that value becomes registers and back."""

import math
import struct
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import NamedTuple

Words = tuple[int, ...]

TABLES = ("input", "holding", "coil", "discrete")
BIT_TABLES = ("coil", "discrete")
WRITABLE = ("holding", "coil")
# The format of each type for `struct`.
TYPES = {
    "int16": ">h",
    "uint16": ">H",
    "int32": ">i",
    "uint32": ">I",
    "int64": ">q",
    "uint64": ">Q",
    "float32": ">f",
    "float64": ">d",
}


class Fault(Enum):
    """Why a point has no value, or a command was not accepted."""

    UNREACHABLE = "no connection"
    SILENT = "no reply in time"
    MALFORMED = "a malformed reply"
    REFUSED = "refused"
    SENTINEL = "the device says that it has no value"
    OUT_OF_RANGE = "out of range"
    DOES_NOT_FIT = "does not fit its register or range, and is not sent"


# The faults of a whole device.
LINK_FAULTS = (Fault.UNREACHABLE, Fault.SILENT, Fault.MALFORMED)
_EXCEPTIONS = {
    1: "illegal function",
    2: "illegal address",
    3: "illegal value",
    4: "device failure",
    6: "device busy",
    10: "no path to the device",
    11: "no reply behind the bridge",
}


class Sample(NamedTuple):
    """The outcome of one read or write. With a fault, `value` is NaN."""

    value: float = math.nan
    fault: Fault | None = None
    words: Words = ()
    code: int = 0  # of a Modbus exception

    def problem(self) -> str:
        """The fault in words, or nothing."""
        if self.fault is Fault.REFUSED:
            return f"refused with exception {self.code} ({_EXCEPTIONS.get(self.code, 'unknown')})"
        return self.fault.value if self.fault else ""


@dataclass(frozen=True, eq=False)
class Point:
    """One line of a site file. `unit` is None for a point of the whole site."""

    unit: str | None
    name: str
    device: str
    table: str
    address: int
    type: str = "uint16"
    low_first: bool = False
    scale: float = 1.0
    invalid: frozenset[Words] = frozenset()
    range: tuple[float, float] = (-math.inf, math.inf)
    bit: int | None = None
    invert: bool = False
    is_flag: bool = False

    @cached_property
    def label(self) -> str:
        return self.name if self.unit is None else f"{self.unit} {self.name}"

    @cached_property
    def size(self) -> int:
        """How many addresses it takes."""
        return struct.calcsize(TYPES[self.type]) // 2

    @cached_property
    def end(self) -> int:
        return self.address + self.size

    @cached_property
    def is_float(self) -> bool:
        return self.type.startswith("float")

    def raw(self, words: Words) -> float:
        """The number in the registers, before the scale."""
        ordered = words[::-1] if self.low_first else words
        return struct.unpack(TYPES[self.type], struct.pack(f">{len(words)}H", *ordered))[0]

    def words(self, raw: float) -> Words | None:
        """The registers that hold a number, or None if they cannot."""
        try:
            words = struct.unpack(f">{self.size}H", struct.pack(TYPES[self.type], raw))
        except (struct.error, OverflowError):
            return None
        return words[::-1] if self.low_first else words

    def decoded(self, words: Words) -> Sample:
        """The reading in these registers."""
        raw = self.raw(words)
        if words in self.invalid or not math.isfinite(raw):
            return Sample(fault=Fault.SENTINEL, words=words)
        value = raw * self.scale if self.bit is None else int(raw) >> self.bit & 1
        if not self._allows(value):
            return Sample(fault=Fault.OUT_OF_RANGE, words=words)
        value = min(max(value, self.range[0]), self.range[1])
        return Sample(float(1 - value if self.invert else value) + 0.0, None, words)

    def encoded(self, value: float) -> Words | None:
        """The registers for a command. None if it does not fit, or would read as no value."""
        raw = (1 - value if self.invert else value) / self.scale
        if not (math.isfinite(raw) and self._allows(value)):
            return None
        words = self.words(raw if self.is_float else round(raw))
        return None if words in self.invalid else words

    def counted(self, count: int) -> int:
        """A counter's value, which starts again at 0 after the most that the point holds."""
        if self.table in BIT_TABLES:
            return count % 2
        bits = 24 if self.is_float else min(16 * self.size - self.type.startswith("int"), 53)
        return count % 2**bits

    def _allows(self, value: float) -> bool:
        if self.is_flag:
            return value in (0, 1)
        low, high = self.range
        # 1000 * 0.001 and the like may miss the end of a range in the last bit.
        return math.isfinite(value) and low - 1e-12 * abs(low) <= value <= high + 1e-12 * abs(high)


class Block(NamedTuple):
    """Points of one table that one request carries."""

    table: str
    address: int
    size: int
    points: tuple[Point, ...]


def blocks_of(points: Iterable[Point], most_registers: int, most_bits: int) -> list[Block]:
    """The fewest requests that touch no address between the points, and split none of them."""
    blocks: list[Block] = []
    for point in sorted(points, key=lambda point: (TABLES.index(point.table), point.address)):
        last = blocks[-1] if blocks else None
        if last and last.table == point.table and point.address <= last.address + last.size:
            size = max(last.size, point.end - last.address)
            if size <= (most_bits if point.table in BIT_TABLES else most_registers):
                blocks[-1] = last._replace(size=size, points=(*last.points, point))
                continue
        blocks.append(Block(point.table, point.address, point.size, (point,)))
    return blocks
