"""`surrogate.json`: plain data, checked on the way in. docs/formats.md describes it."""

import json
import math
import re
import zlib
from collections.abc import Collection
from itertools import chain, pairwise
from typing import Any, NamedTuple

from symdispatch.base.arrays import Interval
from symdispatch.base.errors import SurrogateError
from symdispatch.fleet import Fleet, fleet_from_dict, fleet_to_dict, values
from symdispatch.fleet.schema import format_version
from symdispatch.runtime.certificate import Certificate
from symdispatch.runtime.expressions import (
    LOAD,
    MAX_DEGREE,
    MAX_DEPTH,
    OPERATORS,
    Expression,
    Model,
    Operation,
    Table,
)
from symdispatch.runtime.network import ShadowPrices

FORMAT = "symdispatch-surrogate"
VERSION = 3  # the newest that is read
MAX_BYTES = 256 * 2**20
_KINDS = {FORMAT: ("surrogate", "build"), "symdispatch-plant": ("plant", "plant")}
_REQUIRED = ("engine", "tolerance", "feasible_loads", "certificate", "fleet", "terms", "outputs")


class Candidate(NamedTuple):
    """One point of a unit's Pareto front.

    Attributes
    ----------
    size
        The formula's number of nodes.
    error
        Its largest distance from the table, in power.
    expression
        The formula in L.
    """

    size: int
    error: float
    expression: Expression


Front = tuple[tuple[Candidate, ...], ...]


class Contents(NamedTuple):
    """All that makes up a surrogate, in the order of `Surrogate`'s arguments."""

    fleet: Fleet
    model: Model
    feasible_loads: tuple[Interval, ...]
    engine: str
    tolerance: float
    certificate: Certificate | None
    front: Front | None
    max_gap: float | None
    shadow_prices: ShadowPrices | None


def dumps(contents: Contents) -> str:
    """The text of a `surrogate.json`. The same contents always give the same bytes."""
    certificate, fleet = contents.certificate, fleet_to_dict(contents.fleet)
    document = {
        "format": FORMAT,
        "version": format_version(fleet),
        "engine": contents.engine,
        "tolerance": contents.tolerance,
        "max_gap": contents.max_gap,
        "feasible_loads": contents.feasible_loads,
        "certificate": certificate and certificate._asdict(),
        "fleet": fleet,
        **encode_model(contents.model),
    }
    if contents.front:
        document["front"] = [
            [[c.size, c.error, _encode(c.expression)] for c in unit] for unit in contents.front
        ]
    if prices := contents.shadow_prices:
        document["shadow_prices"] = {
            "islands": [_encode(table) for table in prices.islands],
            "branches": [[position + 1, _encode(table)] for position, table in prices.branches],
        }
    return sealed(document)


def sealed(document: dict[str, Any]) -> str:
    """The text of a stored file: the document, laid out for reading, and its checksum."""
    body = _layout(document).removesuffix("\n}")
    return f'{body},\n "checksum": "{_checksum(_parse(body + "}"))}"\n}}\n'


def loads(content: bytes) -> Contents:
    """Read the bytes of a `surrogate.json`, of any format version so far.

    Raises
    ------
    InputError
        If the file is damaged, was edited, or is of a newer version.
    """
    document = opened(content, FORMAT, VERSION)
    keys = ("format", "version", "checksum", "max_gap", *_REQUIRED)
    values.keyed(document, "the surrogate", (*keys, "front", "shadow_prices"), keys)
    contents = Contents(
        fleet_from_dict(document["fleet"]),
        _model(document["terms"], document["outputs"]),
        _feasible_loads(document["feasible_loads"]),
        values.text(document["engine"], "engine"),
        values.number(document["tolerance"], "tolerance"),
        certificate_from(document["certificate"]),
        _front(document["front"]) if "front" in document else None,
        None if document["max_gap"] is None else values.number(document["max_gap"], "max_gap"),
        _shadow_prices(document["shadow_prices"]) if "shadow_prices" in document else None,
    )
    check_sum(document, "; `train --formulas` certifies formulas of your own")
    return contents


def opened(content: bytes, name: str, newest: int) -> dict[str, Any]:
    """The document in a stored file, if it has this format's name and a version up to `newest`."""
    document = _parse(content)
    found = document.get("format") if isinstance(document, dict) else None
    if found != name:
        kind, command = _KINDS[name]
        other = "".join(f", but a {_KINDS[known][0]}" for known in _KINDS if known == found)
        raise SurrogateError(f"not a {kind}{other}; make one with `symdispatch {command}`")
    version = values.number(document.get("version"), "version")
    if version not in range(1, newest + 1):
        raise SurrogateError(
            f"format version {version:g} is {'newer than' if version > newest else 'not'} the "
            f"{newest} that this symdispatch reads; upgrade symdispatch"
        )
    return document


def check_sum(document: dict[str, Any], advice: str = "") -> None:
    """Refuse a document that is not what was `sealed`."""
    if document.pop("checksum") != _checksum(document):
        raise SurrogateError(
            "the checksum does not match: the file was edited or damaged after it was certified. "
            f"Restore it or build it again{advice}"
        )


def _parse(content: str | bytes) -> Any:
    try:
        return json.loads(content, parse_int=float)
    except json.JSONDecodeError as error:
        raise SurrogateError(
            f"truncated or not JSON: {error.msg}, line {error.lineno} column {error.colno}"
        ) from None
    except UnicodeError:
        raise SurrogateError("not a surrogate or a plant: the file is not Unicode text") from None
    except RecursionError:
        raise SurrogateError(f"nested more than {MAX_DEPTH} deep") from None


def _checksum(document: Any) -> str:
    """Of the content alone, so that line ends, indentation and key order may change."""
    return f"{zlib.crc32(json.dumps(document, sort_keys=True).encode()):08x}"


def _layout(value: Any, indent: str = "") -> str:
    """JSON with a line for each unit, term and output."""
    inner = indent + " "
    if isinstance(value, dict) and len(indent) < 2:
        lines = [f'{inner}"{key}": {_layout(item, inner)}' for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value:
        lines = [inner + json.dumps(item, separators=(",", ":"), allow_nan=False) for item in value]
        return "[\n" + ",\n".join(lines) + f"\n{indent}]"
    return json.dumps(value, allow_nan=False)


def encode_model(model: Model) -> dict[str, Any]:
    """The keys `terms` and `outputs` of the file."""
    return {
        "terms": [[name, _encode(term)] for name, term in model.terms.items()],
        "outputs": [_encode(output) for output in model.outputs],
    }


def _encode(expression: Expression) -> Any:
    match expression:
        case Operation(operator, left, right):
            return [operator, _encode(left), _encode(right)]
        case Table():
            return {
                key: (getattr(expression, key) + 0.0).tolist()
                for key in ("breaks", "origins", "coefficients")
            }
    return expression if isinstance(expression, str) else expression + 0.0


def _decode(node: Any, names: Collection[str], depth: int = 0) -> Expression:
    if depth > MAX_DEPTH:
        raise SurrogateError(f"an expression is nested more than {MAX_DEPTH} deep")
    match node:
        case float() if math.isfinite(node):
            return node
        case str() if node == LOAD or node in names:
            return node
        case [str(operator), left, right] if operator in OPERATORS:
            operands = (_decode(operand, names, depth + 1) for operand in (left, right))
            return Operation(operator, *operands)
        case {"breaks": list(breaks), "origins": list(origins), "coefficients": list(rows)}:
            if (
                set(map(type, rows)) != {list}
                or len(set(map(len, rows))) != 1
                or set(map(type, chain(breaks, origins, *rows))) != {float}
            ):
                raise SurrogateError(
                    f"a table must hold numbers, in equal rows of 1 to {MAX_DEGREE + 1}"
                )
            return Table(breaks, origins, rows)
    raise SurrogateError(f"{values.shown(node)} is not a number, known term, operation or table")


def _model(term_entries: Any, outputs: Any) -> Model:
    terms: dict[str, Expression] = {}
    for entry in values.sequence(term_entries, "terms"):
        match entry:
            case [str(name), term] if is_term_name(name) and name not in terms:
                terms[name] = _decode(term, terms)
            case _:
                raise SurrogateError("each term must be a new lower-case name and an expression")
    return Model(tuple(_decode(node, terms) for node in values.sequence(outputs, "outputs")), terms)


def is_term_name(name: str) -> bool:
    """Names go into generated code as they are, so they are short lower-case identifiers."""
    return bool(re.fullmatch(r"[a-z][a-z0-9_]{0,23}", name))


def _feasible_loads(given: Any) -> tuple[Interval, ...]:
    intervals = tuple((low, high) for low, high in values.pairs(given, "feasible_loads"))
    if not intervals or any(a > b for a, b in pairwise(chain(*intervals))):
        raise SurrogateError("feasible_loads must be intervals in rising order")
    return intervals


def certificate_from(given: Any) -> Certificate | None:
    """The certificate that a file holds, if any."""
    if given is None:
        return None
    parts = dict(values.keyed(given, "certificate", Certificate._fields, Certificate._fields))
    for key, value in parts.items():
        if key.startswith("max_") and (value is not None or key != "max_output_error"):
            values.number(value, key)
    if not isinstance(parts["proved"], bool):
        raise SurrogateError("proved must be true or false")
    values.text(parts["method"], "method")
    return Certificate(**{**parts, "samples": int(values.number(parts["samples"], "samples"))})


def _shadow_prices(given: Any) -> ShadowPrices:
    def table(node: Any) -> Table:
        if not isinstance(found := _decode(node, ()), Table):
            raise SurrogateError("a shadow price must be a table")
        return found

    def branch(entry: Any) -> tuple[int, Table]:
        match entry:
            case [float(row), node] if row.is_integer():
                return int(row) - 1, table(node)
        raise SurrogateError("a branch's shadow price must be its row and a table")

    keys = ShadowPrices._fields
    values.keyed(given, "shadow_prices", keys, keys)
    islands, branches = (values.sequence(given[key], key) for key in keys)
    return ShadowPrices(tuple(map(table, islands)), tuple(map(branch, branches)))


def _front(given: Any) -> Front:
    def candidate(entry: Any) -> Candidate:
        if len(values.sequence(entry, "a formula of the front")) != 3:
            raise SurrogateError(
                "a formula of the front must be a size, an error and an expression"
            )
        size, error = (values.number(value, "a formula's size or error") for value in entry[:2])
        return Candidate(int(size), error, _decode(entry[2], ()))

    units = values.sequence(given, "front")
    return tuple(tuple(map(candidate, values.sequence(unit, "front"))) for unit in units)
