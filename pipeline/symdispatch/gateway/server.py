"""A small Modbus TCP server for the emulator. It listens on loopback only."""

import socket
import socketserver
import struct
import threading
from collections.abc import Callable
from contextlib import suppress

from symdispatch.base.errors import InputError
from symdispatch.base.words import argument
from symdispatch.gateway.modbus import MOST_READ, MOST_WRITTEN

HOST, DEVICE_ID = "127.0.0.1", 1
Registers = dict[str, dict[int, int]]  # by table and address

_READS = {1: "coil", 2: "discrete", 3: "holding", 4: "input"}
_WRITES = {5: "coil", 6: "holding", 15: "coil", 16: "holding"}
_ILLEGAL_FUNCTION, _ILLEGAL_ADDRESS, _ILLEGAL_VALUE, _NO_SUCH_DEVICE = 1, 2, 3, 11
_HEAD = struct.Struct(">HHHB")  # the transaction, the protocol, the length and the device


def answer(registers: Registers, request: bytes) -> bytes:
    """The reply to a request, both without their headers. Only the given addresses exist."""
    function = request[0]
    if function not in _READS and function not in _WRITES:
        return _refusal(function, _ILLEGAL_FUNCTION)
    if len(request) < 5:
        return _refusal(function, _ILLEGAL_VALUE)
    address, count = struct.unpack(">HH", request[1:5])
    table, is_bits = registers[(_READS | _WRITES)[function]], function in (1, 2, 5, 15)
    if function in _READS:
        given = [0] * count if len(request) == 5 and count <= MOST_READ[is_bits] else []
    else:
        given = _written(function, count, request[5:])
    if not given:
        return _refusal(function, _ILLEGAL_VALUE)
    addresses = range(address, address + len(given))
    if not all(one in table for one in addresses):
        return _refusal(function, _ILLEGAL_ADDRESS)
    if function in _WRITES:
        table.update(zip(addresses, given, strict=True))
        return request[:5]
    if is_bits:
        bits = sum(table[one] << place for place, one in enumerate(addresses))
        data = bits.to_bytes((count + 7) // 8, "little")
    else:
        data = struct.pack(f">{count}H", *(table[one] for one in addresses))
    return bytes([function, len(data)]) + data


def _written(function: int, count: int, rest: bytes) -> list[int]:
    """The values of a write, or none if it is malformed. A single value stands in `count`."""
    if function == 5:
        return [count >> 15] if count in (0, 0xFF00) and not rest else []
    if function == 6:
        return [] if rest else [count]
    is_bits = function == 15
    length = (count + 7) // 8 if is_bits else 2 * count
    if count > MOST_WRITTEN[is_bits] or len(rest) != 1 + length or rest[0] != length:
        return []
    if is_bits:
        bits = int.from_bytes(rest[1:], "little")
        return [bits >> place & 1 for place in range(count)]
    return list(struct.unpack(f">{count}H", rest[1:]))


def _refusal(function: int, code: int) -> bytes:
    return bytes([function | 0x80, code])


class _Connection(socketserver.StreamRequestHandler):
    server: "ModbusServer"
    disable_nagle_algorithm = True

    def handle(self) -> None:
        self.server.connections.add(self.connection)
        with suppress(OSError):
            while len(head := self.rfile.read(_HEAD.size)) == _HEAD.size:
                transaction, protocol, length, device = _HEAD.unpack(head)
                if protocol or not 2 <= length <= 254:
                    break
                if len(request := self.rfile.read(length - 1)) < length - 1:
                    break
                reply = _refusal(request[0], _NO_SUCH_DEVICE)
                if device in (DEVICE_ID, 0, 255):
                    reply = self.server.reply_to(request)
                self.wfile.write(_HEAD.pack(transaction, 0, len(reply) + 1, device) + reply)
        self.server.connections.discard(self.connection)


class ModbusServer(socketserver.ThreadingTCPServer):
    """Serves on its own threads until it is closed. With port 0, the system assigns one."""

    daemon_threads = allow_reuse_address = True

    def __init__(self, reply_to: Callable[[bytes], bytes], port: int = 0) -> None:
        self.reply_to = reply_to
        self.connections: set[socket.socket] = set()
        try:
            super().__init__((HOST, port), _Connection)
        except OSError as error:
            raise InputError(
                f"port {port} cannot be opened: {error.strerror}; without {argument('port')}, a "
                "free one is taken"
            ) from None
        self.port: int = self.server_address[1]
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def close(self) -> None:
        self.shutdown()
        self.server_close()
        for connection in list(self.connections):
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
