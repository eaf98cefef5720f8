"""One device over Modbus TCP. Only this module knows pymodbus, whose interface often changes."""

import logging
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from symdispatch.base.errors import InputError
from symdispatch.gateway.points import BIT_TABLES, Block, Fault, Point, Sample, Words, blocks_of
from symdispatch.gateway.site_file import Device

# The most registers and bits that the protocol lets one request carry.
MOST_READ, MOST_WRITTEN = (125, 2000), (123, 1968)
_READS = {
    "coil": (1, "read_coils"),
    "discrete": (2, "read_discrete_inputs"),
    "holding": (3, "read_holding_registers"),
    "input": (4, "read_input_registers"),
}
_ILLEGAL_ADDRESS, _ILLEGAL_VALUE = 2, 3
# Requests that had to be split are tried whole again after so many polls.
_REGROUP_POLLS = 600


class _Failed(Exception):
    def __init__(self, fault: Fault, code: int = 0) -> None:
        self.sample = Sample(fault=fault, code=code)


class ModbusDevice:
    """A `links.Transport`. It never raises for what a device does, and connects when it must."""

    def __init__(self, device: Device, points: Sequence[Point]) -> None:
        try:
            from pymodbus.client import ModbusTcpClient
            from pymodbus.exceptions import ConnectionException
        except ImportError:
            raise InputError(
                'Modbus needs pymodbus: run `pip install ".[modbus]"` in the clone'
            ) from None
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # faults are told once, by us
        self._client: Any = ModbusTcpClient(
            device.host, port=device.port, timeout=device.timeout, retries=0, trace_packet=self._saw
        )
        self._id, self._dropped = device.id, (ConnectionException, ConnectionError)
        self._whole = blocks_of(points, *MOST_READ)
        self._blocks, self._polls = self._whole, 0
        self._sent = self._received = b""  # the last frame each way

    def read(self) -> dict[Point, Sample]:
        """Every point. A refused request is halved, so that one bad address costs one point."""
        self._polls += 1
        waiting = list(self._blocks if self._polls % _REGROUP_POLLS else self._whole)
        done: list[Block] = []
        found: dict[Point, Sample] = {}
        while waiting:
            block = waiting.pop(0)
            try:
                words = self._read(block)
            except _Failed as failed:
                sample, half = failed.sample, len(block.points) // 2
                if sample.code in (_ILLEGAL_ADDRESS, _ILLEGAL_VALUE) and half:
                    parts = block.points[:half], block.points[half:]
                    waiting[:0] = [one for part in parts for one in blocks_of(part, *MOST_READ)]
                    continue
                if sample.fault is not Fault.REFUSED:
                    return {p: sample for one in (block, *waiting) for p in one.points} | found
                found |= dict.fromkeys(block.points, sample)
            else:
                for point in block.points:
                    first = point.address - block.address
                    found[point] = point.decoded(words[first : first + point.size])
            done.append(block)
        self._blocks = done
        return found

    def write(
        self, commands: Mapping[Point, Words], in_time: Callable[[], bool]
    ) -> dict[Point, Sample]:
        """Registers and then coils. Gives the faults; none is sent once `in_time` is false."""
        faults: dict[Point, Sample] = {}
        blocks = blocks_of(commands, *MOST_WRITTEN)
        for place, block in enumerate(blocks):
            try:
                self._write(block, [word for p in block.points for word in commands[p]], in_time)
            except _Failed as failed:
                if failed.sample.fault is not Fault.REFUSED:
                    return {p: failed.sample for one in blocks[place:] for p in one.points} | faults
                faults |= dict.fromkeys(block.points, failed.sample)
        return faults

    def close(self) -> None:
        self._client.close()

    def _read(self, block: Block) -> Words:
        function, method = _READS[block.table]
        reply = self._ask(function, method, block.address, lambda: True, count=block.size)
        is_bits = block.table in BIT_TABLES
        length = (block.size + 7) // 8 if is_bits else 2 * block.size
        if len(self._received) != 9 + length or self._received[8] != length:
            raise self._broken(Fault.MALFORMED)
        return tuple(map(int, reply.bits[: block.size] if is_bits else reply.registers))

    def _write(self, block: Block, words: list[int], in_time: Callable[[], bool]) -> None:
        address, echo = block.address, len(words)
        if block.table == "holding":
            self._ask(16, "write_registers", address, in_time, values=words)
        elif len(words) > 1:
            self._ask(15, "write_coils", address, in_time, values=list(map(bool, words)))
        else:
            self._ask(5, "write_coil", address, in_time, value=bool(words[0]))
            echo = 0xFF00 * words[0]
        if self._received[8:] != address.to_bytes(2) + echo.to_bytes(2):
            raise self._broken(Fault.MALFORMED)

    def _ask(
        self, function: int, method: str, address: int, in_time: Callable[[], bool], **more: Any
    ) -> Any:
        was_open, self._received = self._client.connected, b""
        try:
            if not self._client.connect():
                raise ConnectionRefusedError
            reply = None
            if in_time():
                reply = getattr(self._client, method)(address, device_id=self._id, **more)
        except self._dropped:
            if not was_open:
                raise self._broken(Fault.UNREACHABLE) from None
            self.close()  # many devices close a connection that has been idle
            return self._ask(function, method, address, in_time, **more)
        except Exception:  # pymodbus raises errors of many kinds for bytes that it cannot parse
            raise self._broken(Fault.MALFORMED if self._received else Fault.SILENT) from None
        if reply is None:
            raise _Failed(Fault.SILENT)
        # pymodbus takes a reply of any function and length, and some versions one to any request.
        if self._received[:4] != self._sent[:4]:
            raise self._broken(Fault.MALFORMED)
        if self._received[7:8] == bytes([function | 0x80]) and len(self._received) == 9:
            raise _Failed(Fault.REFUSED, self._received[8])
        if self._received[7:8] != bytes([function]):
            raise self._broken(Fault.MALFORMED)
        return reply

    def _broken(self, fault: Fault) -> _Failed:
        """On a new connection, a late reply cannot pass for the answer to another request."""
        self.close()
        return _Failed(fault)

    def _saw(self, sending: bool, data: bytes) -> bytes:
        if sending:
            self._sent = data
        else:
            self._received = data
        return data
