"""A gateway's folder: its lock, its saved state, and the thread that waits for the disk."""

import json
import sys
import threading
import zlib
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from symdispatch.base.errors import InputError
from symdispatch.base.files import read_bytes, write_file
from symdispatch.control.saved import MAX_BYTES
from symdispatch.gateway.logbook import LogFile

FORMAT, VERSION = "symdispatch-gateway", 1
# So many rows wait for a disk that is slow or full. Older ones are then lost, and counted.
MOST_WAITING = 3000
_CLOSING_SECONDS = 20.0


def locked(folder: Path) -> IO[bytes]:
    """An open file that keeps other gateways out. The system frees it however the process ends."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        file = (folder / "gateway.lock").open("ab")
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from None
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        file.close()
        raise InputError(f"{folder}: another gateway is running in this folder") from None
    return file


def read_state(path: Path) -> dict[str, Any] | None:
    """What was saved, or None if nothing was. Raises `InputError` if it cannot be used."""
    for leftover in path.parent.glob(f".{path.stem}.????????.tmp.json"):  # of a killed gateway
        leftover.unlink(missing_ok=True)
    if not path.exists():
        return None
    content = read_bytes(path, MAX_BYTES)
    try:
        document = json.loads(content)
        if (document["format"], document["version"]) != (FORMAT, VERSION):
            raise InputError(f"{path} is of a later release, or is no gateway's state")
        if document["checksum"] == _checksum(document["state"]):
            return document["state"]
    except InputError:
        raise
    except (LookupError, RecursionError, TypeError, ValueError):
        pass
    raise InputError(f"{path} is damaged")


def _checksum(state: Any) -> int:
    return zlib.crc32(json.dumps(state, sort_keys=True).encode())


class Recorder:
    """Writes rows and states behind the control loop, which never waits for it.

    Attributes
    ----------
    log_error, state_error
        Why the last write of each failed, or nothing.
    lost
        How many rows could not wait any longer.
    """

    def __init__(self, log: LogFile, state_path: Path) -> None:
        self._log, self._state_path = log, state_path
        self._rows: deque[str] = deque()
        self._states: deque[dict[str, Any]] = deque(maxlen=1)
        self._row: str | None = None  # being written
        self._work, self._closed = threading.Event(), False
        self.log_error, self.state_error, self.lost = "", "", 0
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def add(self, row: str) -> None:
        if len(self._rows) >= MOST_WAITING:
            with suppress(IndexError):  # the disk has just caught up
                self._rows.popleft()
                self.lost += 1
        self._rows.append(row)
        self._work.set()

    def save(self, state: dict[str, Any]) -> None:
        self._states.append(state)
        self._work.set()

    def close(self) -> int:
        """Write what waits. Gives the number of rows that were not written."""
        self._closed = True
        self._work.set()
        self._thread.join(_CLOSING_SECONDS)
        return self.lost + len(self._rows) + (self._row is not None)

    def _serve(self) -> None:
        closed = False
        while not closed:
            self._work.wait()
            self._work.clear()
            closed = self._closed
            if self._states:
                self._write_state(self._states.pop())
            try:
                while self._row or self._rows:
                    self._row = self._row or self._rows.popleft()
                    self._log.append(self._row)
                    self._row, self.log_error = None, ""
            except OSError as error:
                self.log_error = error.strerror or str(error)

    def _write_state(self, state: dict[str, Any]) -> None:
        document = {"format": FORMAT, "version": VERSION, "checksum": _checksum(state)}
        try:
            write_file(self._state_path, json.dumps(document | {"state": state}) + "\n")
            self.state_error = ""
        except InputError as error:
            self.state_error = str(error)
