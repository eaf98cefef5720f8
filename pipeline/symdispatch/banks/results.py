"""A scenario's folder: its surrogate.json, and the scenario.json that lets a later run keep it."""

import hashlib
import json
from pathlib import Path
from typing import Any, NamedTuple

from symdispatch.banks.scenarios import Scenario
from symdispatch.base.errors import InputError
from symdispatch.base.files import read_bytes, write_files
from symdispatch.runtime.storage import MAX_BYTES

FORMAT = "symdispatch-scenario"
VERSION = 1
_MAX_RECORD_BYTES = 2**20
BUILT, INACCURATE, INFEASIBLE, FAILED = "built", "inaccurate", "infeasible", "failed"


class Result(NamedTuple):
    """The outcome of one scenario. Its figures are None if it has no surrogate.

    Attributes
    ----------
    scenario
        What was to be built.
    status
        "built", "inaccurate" (safe, but less accurate than asked), "infeasible" or "failed".
    reason
        Why the status is not "built".
    load_min, load_max
        The ends of the feasible range, in the fleet's power unit.
    regions
        The count of the surrogate's regions.
    max_cost_gap
        The certificate's cost above the optimum, as a fraction.
    """

    scenario: Scenario
    status: str
    reason: str = ""
    load_min: float | None = None
    load_max: float | None = None
    regions: int | None = None
    max_cost_gap: float | None = None

    def to_dict(self) -> dict[str, Any]:
        """The scenario's `name`, `out` and `fuel_prices`, and the other fields, for JSON."""
        name, out, fuel_prices, _ = self.scenario
        outcome = dict(zip(self._fields[1:], self[1:], strict=True))
        return {"name": name, "out": out, "fuel_prices": fuel_prices, **outcome}


def digest(content: Any) -> str:
    """The SHA-256, in hexadecimal, of bytes or of anything that JSON can hold."""
    data = content if isinstance(content, bytes) else json.dumps(content, sort_keys=True).encode()
    return hashlib.sha256(data).hexdigest()


def save_result(folder: Path, result: Result, surrogate: str | None, inputs: str) -> None:
    """Write a scenario's folder.

    Parameters
    ----------
    folder
        The bank's folder.
    result
        The outcome to record.
    surrogate
        The text of surrogate.json, if there is one.
    inputs
        The digest of all that the result depends on.

    Raises
    ------
    InputError
        If the files cannot be written.
    """
    folder /= result.scenario.name
    files = {} if surrogate is None else {folder / "surrogate.json": surrogate}
    # A surrogate left by an earlier run would pass for this one's. Anybody else's file stays.
    if surrogate is None and (earlier := _intact_record(folder)) and earlier["surrogate"]:
        (folder / "surrogate.json").unlink()
    record = {"format": FORMAT, "version": VERSION, **result.to_dict(), "inputs": inputs}
    record["surrogate"] = surrogate and digest(surrogate.encode())
    record["checksum"] = digest(record)
    write_files({folder / "scenario.json": json.dumps(record, indent=1) + "\n", **files})


def finished_result(folder: Path, scenario: Scenario, inputs: str) -> Result | None:
    """The result of an earlier run, if it can be kept.

    Parameters
    ----------
    folder
        The bank's folder.
    scenario
        The one to look for.
    inputs
        The digest of all that its result depends on.

    Returns
    -------
    Result or None
        None if it is missing, damaged or failed, or came from other inputs.
    """
    record = _intact_record(folder / scenario.name)
    if not record or record["inputs"] != inputs or record["status"] == FAILED:
        return None
    return Result(scenario, *(record[key] for key in Result._fields[1:]))


def _intact_record(folder: Path) -> dict[str, Any] | None:
    """None unless both files are as they were written, by this version of the format."""
    try:
        record = json.loads(read_bytes(folder / "scenario.json", _MAX_RECORD_BYTES))
        if not isinstance(record, dict) or record.pop("checksum", None) != digest(record):
            return None
        if (record.get("format"), record.get("version")) != (FORMAT, VERSION):
            return None
        if not {"inputs", "surrogate", *Result._fields[1:]} <= record.keys():
            return None
        if record["surrogate"] is None:
            return record
        found = digest(read_bytes(folder / "surrogate.json", MAX_BYTES))
    except (InputError, ValueError, RecursionError):
        return None
    return record if found == record["surrogate"] else None
