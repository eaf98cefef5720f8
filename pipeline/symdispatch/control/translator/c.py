"""A step program in C99 that is also C++, without heap, libm or global state."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

from symdispatch.control.translator.expressions import SCALARS, Function
from symdispatch.control.translator.statements import Translation
from symdispatch.control.translator.subset import ArrayOf, kinds_of

_SCALARS = {"float": "real", "int": "int", "bool": "int", "None": "void"}
_ITEMS = _SCALARS | {"bool": "unsigned char", "int16": "short"}
# Keywords of C and C++ that Python allows as names, and what Arduino.h or windows.h take.
_RESERVED = """auto case char const default delete do double enum explicit export extern far float
    friend goto inline long near new operator private protected public real register short signed
    sizeof small static struct switch template this throw typedef union unsigned using virtual void
    volatile HIGH LOW"""
_HELPERS = {
    "smaller": "real smaller(real a, real b) { return b < a ? b : a; }",
    "larger": "real larger(real a, real b) { return b > a ? b : a; }",
    "magnitude": "real magnitude(real a) { return a < 0 ? -a : a; }",
    "fewer": "int fewer(int a, int b) { return b < a ? b : a; }",
    "more": "int more(int a, int b) { return b > a ? b : a; }",
    "unsigned_part": "int unsigned_part(int a) { return a < 0 ? -a : a; }",
}
# Whole numbers up to this are ints on every target, and exact as floats.
_WHOLE = 32767


class C(Translation):
    """The translation of some entries. Their text needs <float.h>, and the records before it."""

    OPERATORS: ClassVar = {}
    FIELD = "->"
    BUILTINS = {  # noqa: RUF012
        "min float": "smaller({}, {})",
        "max float": "larger({}, {})",
        "abs float": "magnitude({})",
        "min int": "fewer({}, {})",
        "max int": "more({}, {})",
        "abs int": "unsigned_part({})",
        "float int": "(real)({})",
        "int float": "(int)({})",
        "int bool": "(int)({})",
        "widen": "{}",
        "store int16": "(short)({})",
        "store bool": "(unsigned char)({})",
    }
    LINES: ClassVar = {
        "assign": "{} = {};",
        "call": "{};",
        "discard": "(void){};",
        "if": "if ({}) {{",
        "elif": "}} else if ({}) {{",
        "else": "} else {",
        "end if": "}",
        "break": "break;",
    }

    def text(self, real: str) -> str:
        """The constants and functions, all static, for `real` as "double" or "float".

        The type `real` and the records must be declared before them.
        """
        functions = self.functions.values()
        code = "\n\n".join(function.text for function in functions)
        constants = {name: value for f in functions for name, value in f.constants.items()}
        values = {name: f"({self.number(value)})" for name, value in constants.items()}
        values |= {n: f"((real){v!r})" for n, v in constants.items() if isinstance(v, float)}
        prefix = "DBL" if real == "double" else "FLT"
        values |= {"EPSILON": f"{prefix}_EPSILON", "LARGEST": f"{prefix}_MAX"}
        lines = [f"#define {self.name(name)} {values[name]}" for name in constants]
        helpers = [f"static {text}" for name, text in _HELPERS.items() if f"{name}(" in code]
        return "\n".join([*lines, "", *helpers, "", code])

    def members(
        self,
        record: type,
        lengths: Mapping[str, int] | None = None,
        real: str = "real",
        fields: Iterable[str] = (),
    ) -> list[str]:
        """The declarations of all or some fields. Without `lengths`, arrays are pointers."""
        lines = []
        for field in fields or kinds_of(record):
            kind = kinds_of(record)[field]
            name, is_array = self.name(field), isinstance(kind, ArrayOf)
            if is_array:
                name = f"{name}[{max(lengths[kind.length], 1)}]" if lengths else f"*{name}"
            declared = _ITEMS[kind.item] if is_array else _SCALARS[kind]
            lines.append(f"{declared.replace('real', real)} {name};")
        return lines

    def struct(self, record: type, lengths: Mapping[str, int] | None = None) -> str:
        """A record's type, under the name of its class."""
        members = "".join(f"    {line}\n" for line in self.members(record, lengths))
        return f"typedef struct {{\n{members}}} {record.__name__};"

    def name(self, name: str) -> str:
        return f"{name}_" if name in _RESERVED.split() else name

    def number(self, value: Any) -> str:
        if isinstance(value, float) and not (value.is_integer() and abs(value) <= _WHOLE):
            return f"(real){value!r}"
        return str(int(value))

    def call(self, function: Function, arguments: list[str]) -> str:
        return f"{function.source.__name__}({', '.join(arguments)})"

    def loop(self, counter: str, first: str, test: str, step: int, body: list[str]) -> list[str]:
        advance = {1: "++", -1: "--"}.get(step, f" += {step}")
        return [f"for (int {counter} = {first}; {test}; {counter}{advance}) {{", *body, "}"]

    def leave(self, value: str | None, last: bool) -> list[str]:
        return ["return;" if value is None else f"return {value};"]

    def definition(self, function: Function, summary: str, body: list[str]) -> list[str]:
        parameters = []
        for name, kind in function.parameters.items():
            if kind in SCALARS:
                parameters.append(f"{_SCALARS[kind]} {self.name(name)}")
            else:
                target = _ITEMS[kind.item] if isinstance(kind, ArrayOf) else kind.__name__
                const = "" if function.changes(name) else "const "
                parameters.append(f"{const}{target} *{self.name(name)}")
        variables = {n: k for n, k in function.locals.items() if n not in function.counters}
        declarations = [
            f"{declared} {', '.join(names)};"
            for declared in ("real", "int")
            if (
                names := [
                    f"{self.name(n)} = 0" for n, k in variables.items() if _SCALARS[k] == declared
                ]
            )
        ]
        head = f"{_SCALARS[function.returns]} {function.source.__name__}"
        return [
            *([f"/* {summary} */"] if summary else []),
            f"static {head}({', '.join(parameters) or 'void'})",
            "{",
            *(f"    {line}" for line in (*declarations, *body)),
            "}",
        ]
