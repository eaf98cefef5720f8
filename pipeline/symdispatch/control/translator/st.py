"""A step program in IEC 61131-3 Structured Text: TYPEs and FUNCTIONs of the second edition."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, ClassVar

from symdispatch.control.translator.expressions import SCALARS, Function, SubsetError
from symdispatch.control.translator.statements import Translation
from symdispatch.control.translator.subset import ArrayOf, kinds_of

# Keywords, and the standard functions and blocks, that some compiler refuses as a variable.
_RESERVED = """abs action add array at bool by byte case concat constant cos ctd ctu date delete
    derivative dint div do dt dword en eno eq exit exp expt find from function ge gt hysteresis
    initial_step insert int integral interval ld le left len limit ln log lt max mid min mod move
    mul mux ne of on pid pointer priority program r ramp real ref repeat replace resource retain
    right rol ror rs rtc s sel shl shr sin single sqrt sr st step string struct sub tan task then
    this time to tod tof ton tp transition trunc type until var with word xor"""
_EPSILON = {"LREAL": 2.0**-52, "REAL": 2.0**-23}
# In either precision, since matiec takes no literal beyond the range of REAL.
_LARGEST = 3.4e38


class StructuredText(Translation):
    """The translation of some entries.

    Parameters
    ----------
    entries
        The functions that the function block calls.
    lengths
        The value of each name that the arrays have for a length.
    prefix
        Starts the name of every type and function, as a PLC project has one namespace.
    real
        "LREAL" or "REAL".
    """

    OPERATORS: ClassVar = {"==": "=", "!=": "<>", "&&": "AND", "||": "OR", "!": "NOT ", "%": "MOD"}
    FIELD = "."
    LINES: ClassVar = {
        "assign": "{} := {};",
        "call": "unused_bool := {};",
        "discard": "unused_{kind} := {};",
        "if": "IF {} THEN",
        "elif": "ELSIF {} THEN",
        "else": "ELSE",
        "end if": "END_IF;",
        "break": "EXIT;",
    }

    def __init__(
        self,
        entries: Iterable[Callable[..., Any]],
        lengths: Mapping[str, int],
        prefix: str,
        real: str,
    ) -> None:
        self.lengths, self.prefix, self.real = lengths, prefix, real
        self._types = {"float": real, "int": "DINT", "int16": "INT", "bool": "BOOL", "None": "BOOL"}
        self.BUILTINS = {
            **dict.fromkeys(("min float", "min int"), "MIN({}, {})"),
            **dict.fromkeys(("max float", "max int"), "MAX({}, {})"),
            **dict.fromkeys(("abs float", "abs int"), "ABS({})"),
            "float int": f"DINT_TO_{real}({{}})",
            "int float": "TRUNC({})",
            "int bool": "BOOL_TO_DINT({})",
            "widen": "INT_TO_DINT({})",
            "store int16": "DINT_TO_INT({})",
        }
        super().__init__(entries)

    def text(self, tables: Mapping[type, Mapping[str, str]]) -> str:
        """The types of the arrays and records, and then the functions.

        `tables` has the initial values of some records' fields. They stand in the types, since
        matiec takes no array in the initial value of a variable that is a structure.
        """
        owners = (*self.records, *self.functions)
        kinds = dict.fromkeys(kind for owner in owners for kind in kinds_of(owner).values())
        lines = [
            f"TYPE {self.type(kind)} : ARRAY[0..{max(self.lengths[kind.length], 1) - 1}] OF "
            f"{self.type(kind.item)}; END_TYPE"
            for kind in kinds
            if isinstance(kind, ArrayOf)
        ]
        for record in self.records:
            lines += ["", f"TYPE {self.type(record)} :", "STRUCT"]
            for name, kind in kinds_of(record).items():
                initial = f" := {tables[record][name]}" if record in tables else ""
                lines.append(f"    {self.name(name)} : {self.type(kind)}{initial};")
            lines += ["END_STRUCT;", "END_TYPE"]
        return "\n\n".join(["\n".join(lines), *(f.text for f in self.functions.values())])

    def type(self, kind: Any) -> str:
        """The name of the type of a scalar, an array or a record."""
        if isinstance(kind, ArrayOf):
            return f"{self.prefix}_{kind.length}_{kind.item}"
        return self._types.get(kind) or f"{self.prefix}_{kind.__name__}_t"

    def name(self, name: str) -> str:
        if name == "_":
            return "turn_v"
        return f"{name}_v" if name.lower() in _RESERVED.split() else name

    def number(self, value: Any) -> str:
        if not isinstance(value, float):
            return str(value).upper()
        # Compilers differ on the precision of a literal that has no type.
        mantissa, mark, exponent = repr(value).upper().partition("E")
        return f"{self.real}#{mantissa}{'' if '.' in mantissa else '.0'}{mark}{exponent}"

    def call(self, function: Function, arguments: list[str]) -> str:
        if not all(kind in SCALARS for kind in function.parameters.values()):
            names = (self._input(function, name) for name in function.parameters)
            arguments = list(map(" := ".join, zip(names, arguments, strict=True)))
        return f"{self._label(function)}({', '.join(arguments)})"

    def loop(self, counter: str, first: str, test: str, step: int, body: list[str]) -> list[str]:
        # Not FOR, which some versions of matiec skip when it has exactly one turn.
        advance = f"    {counter} := {counter} {'+' if step > 0 else '-'} {abs(step)};"
        return [f"{counter} := {first};", f"WHILE {test} DO", *body, advance, "END_WHILE;"]

    def leave(self, value: str | None, last: bool) -> list[str]:
        result = [] if value is None else [f"{self._label(self.current)} := {value};"]
        return result if last else [*result, "RETURN;"]

    def definition(self, function: Function, summary: str, body: list[str]) -> list[str]:
        scalars = {n: kind for n, kind in function.parameters.items() if kind in SCALARS}
        shared = {n: kind for n, kind in function.parameters.items() if n not in scalars}
        copied = {name: kind for name, kind in scalars.items() if function.changes(name)}
        unused = {f"unused_{k}": k for k in SCALARS if any(f"unused_{k} " in line for line in body)}
        limits = {"EPSILON": _EPSILON[self.real], "LARGEST": _LARGEST}
        constants = [
            f"    {self.name(name)} : {self.type(type(value).__name__)} := "
            f"{self.number(limits.get(name, value))};"
            for name, value in function.constants.items()
        ]
        names = [*function.parameters, *function.locals, *function.constants]
        if len({name.lower() for name in names}) < len(names):
            raise SubsetError(f"{function.source.__name__}: two names differ only in their case")
        return [
            *([f"(* {summary} *)"] if summary else []),
            f"FUNCTION {self._label(function)} : {self.type(function.returns)}",
            *self._section("VAR_INPUT", {self._input(function, n): k for n, k in scalars.items()}),
            *self._section("VAR_IN_OUT", shared),
            *self._section("VAR", copied | function.locals | unused),
            # Last, since matiec takes a function's later sections for constant too.
            *(["VAR CONSTANT", *constants, "END_VAR"] if constants else []),
            *(f"{self.name(name)} := {self._input(function, name)};" for name in copied),
            *body,
            "END_FUNCTION",
        ]

    def _label(self, function: Function) -> str:
        return f"{self.prefix}_{function.source.__name__.lstrip('_')}"

    def _input(self, function: Function, name: str) -> str:
        """An input may not be assigned to, so one that is gets a local copy."""
        copied = function.parameters[name] in SCALARS and function.changes(name)
        return f"{name}_given" if copied else self.name(name)

    def _section(self, opening: str, kinds: Mapping[str, Any]) -> list[str]:
        lines = [f"    {self.name(name)} : {self.type(kind)};" for name, kind in kinds.items()]
        return [opening, *lines, "END_VAR"] if lines else []
