"""The expressions of the subset: their types, their rules and their text in a language."""

import ast
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

from symdispatch.control.translator.subset import ArrayOf, kinds_of

SCALARS = ("float", "int", "bool")

# How tightly a text binds.
LOGIC, COMPARISON, SUM, PRODUCT, NEGATION, ATOM = range(6)

_ARITHMETIC: dict[type, tuple[str, int, tuple[str, ...]]] = {
    ast.Add: ("+", SUM, ("float", "int")),
    ast.Sub: ("-", SUM, ("float", "int")),
    ast.Mult: ("*", PRODUCT, ("float", "int")),
    ast.Div: ("/", PRODUCT, ("float",)),
    ast.FloorDiv: ("/", PRODUCT, ("int",)),
    ast.Mod: ("%", PRODUCT, ("int",)),
}
_COMPARISONS = {
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
}
_ON_ARRAYS = {"smaller": "min", "larger": "max"}

# A variable, or a record and one of its fields.
Place = tuple[str, ...]


class SubsetError(Exception):
    """A step program is outside the subset."""


class Code(NamedTuple):
    """A translated expression. `literal` is its value, if it is a plain number."""

    text: str
    kind: Any
    binding: int = ATOM
    place: Place = ()
    literal: Any = None

    def within(self, binding: int) -> str:
        """The text as the operand of something that binds so tightly."""
        return f"({self.text})" if self.binding < binding else self.text


@dataclass
class Function:
    """What is known of a function, while it is translated and afterwards."""

    source: Any
    parameters: dict[str, Any]
    returns: str
    locals: dict[str, str] = field(default_factory=dict)
    constants: dict[str, Any] = field(default_factory=dict)
    writes: list[Place] = field(default_factory=list)
    counters: dict[str, bool] = field(default_factory=dict)  # whether its loop is under way
    text: str = ""

    def changes(self, name: str) -> bool:
        """Whether it assigns to this variable, or to any part of it."""
        return any(place[0] == name for place in self.writes)


def overlap(one: Place, other: Place) -> bool:
    """Whether one place is the other or a part of it."""
    return all(a == b for a, b in zip(one, other, strict=False))


class Expressions(ABC):
    """A language gives the class attributes, and the abstract methods."""

    # Operators that are not spelled as in C; and formats by a function's name and operands' kind.
    OPERATORS: ClassVar[dict[str, str]]
    BUILTINS: Mapping[str, str]
    FIELD: ClassVar[str]

    current: Function

    @abstractmethod
    def translated(self, source: Any) -> Function:
        """Another function of the program."""

    @abstractmethod
    def name(self, name: str) -> str:
        """A variable's or field's name in the language."""

    @abstractmethod
    def number(self, value: Any) -> str:
        """A float, int or bool as a literal."""

    @abstractmethod
    def call(self, function: Function, arguments: list[str]) -> str:
        """A call of one of the program's functions."""

    def refusal(self, node: Any, reason: str) -> SubsetError:
        """The error for a node of the current function."""
        where = f"{self.current.source.__code__.co_filename}, line {node.lineno}"
        return SubsetError(f"{where}: {reason}: {ast.unparse(node).splitlines()[0]}")

    def typed(self, node: ast.expr, kind: Any, alone: bool = False) -> Code:
        """An expression that must be of a kind."""
        return self._as(node, self.expression(node, alone), kind)

    def expression(self, node: ast.expr, alone: bool = False) -> Code:
        """Only a call that stands `alone` may change its arguments."""
        match node:
            case ast.Constant(bool() | int() | float() as value):
                return self._literal(value)
            case ast.Name() | ast.Attribute() | ast.Subscript():
                code = self.variable(node)
                if code.kind == "int16":
                    return Code(self.BUILTINS["widen"].format(code.text), "int")
                return code
            case ast.UnaryOp(ast.Not(), operand):
                text = self.typed(operand, "bool", alone).within(ATOM)
                return Code(self.OPERATORS.get("!", "!") + text, "bool", NEGATION)
            case ast.UnaryOp(ast.USub(), operand):
                (code,) = self._alike(node, [operand], ("float", "int"))
                if code.literal is not None:
                    return self._literal(-code.literal)
                return Code(f"-{code.within(ATOM)}", code.kind, SUM)
            case ast.BinOp(left, operator, right) if type(operator) in _ARITHMETIC:
                sign, binding, kinds = _ARITHMETIC[type(operator)]
                a, b = self._alike(node, [left, right], kinds)
                if kinds == ("float",) and None not in (a.literal, b.literal):
                    return self._literal(a.literal / b.literal)
                text = f"{a.within(binding)} {self._sign(sign)} {b.within(binding + 1)}"
                return Code(text, a.kind, binding)
            case ast.Compare(_, signs) if all(type(sign) in _COMPARISONS for sign in signs):
                return self._comparison(node)
            case ast.BoolOp(logic, values):
                sign = self._sign("&&" if isinstance(logic, ast.And) else "||")
                tests = [self.typed(value, "bool").within(COMPARISON) for value in values]
                return Code(f" {sign} ".join(tests), "bool", LOGIC)
            case ast.Call(ast.Name(name), arguments, []):
                if name in _ON_ARRAYS:
                    return self._builtin(node, _ON_ARRAYS[name], arguments)
                if name in self.current.source.__globals__:
                    return self._call(node, self.current.source.__globals__[name], alone)
                return self._builtin(node, name, arguments)
        raise self.refusal(node, "this expression is not in the subset")

    def variable(self, node: ast.expr) -> Code:
        """A name, a field or an item."""
        function = self.current
        match node:
            case ast.Name(name) if kind := (function.parameters | function.locals).get(name):
                if not function.counters.get(name, True):
                    raise self.refusal(node, "a counter is used outside its loop")
                return Code(self.name(name), kind, place=(name,))
            case ast.Name(name) if type(function.source.__globals__.get(name)) in (int, float):
                value = function.constants[name] = function.source.__globals__[name]
                return Code(self.name(name), type(value).__name__)
            case ast.Attribute(owner, name):
                record = self.variable(owner)
                if isinstance(record.kind, type) and name in kinds_of(record.kind):
                    text = record.text + self.FIELD + self.name(name)
                    return Code(text, kinds_of(record.kind)[name], place=(*record.place, name))
            case ast.Subscript(owner, index):
                array = self.variable(owner)
                if isinstance(array.kind, ArrayOf):
                    at = self.typed(index, "int")
                    if (at.literal or 0) < 0:
                        raise self.refusal(node, "there is no negative index")
                    text = f"{array.text}[{at.text}]"
                    return Code(text, array.kind.item, place=array.place)
        raise self.refusal(node, "this is no variable, constant, field or item")

    def _sign(self, sign: str) -> str:
        return self.OPERATORS.get(sign, sign)

    def _literal(self, value: Any) -> Code:
        binding = SUM if value < 0 else ATOM
        return Code(self.number(value), type(value).__name__, binding, literal=value)

    def _as(self, node: ast.expr, code: Code, kind: Any) -> Code:
        if kind == "float" and type(code.literal) is int:
            return self._literal(float(code.literal))
        if code.kind != kind:
            raise self.refusal(node, f"{code.kind} stands where {kind} is needed")
        return code

    def _alike(
        self, node: ast.expr, operands: list[ast.expr], kinds: tuple[str, ...]
    ) -> list[Code]:
        """Operands of one kind, which is among `kinds`."""
        codes = [self.expression(operand) for operand in operands]
        kind = next((kind for kind in kinds if any(code.kind == kind for code in codes)), kinds[0])
        return [self._as(node, code, kind) for code in codes]

    def _comparison(self, node: ast.Compare) -> Code:
        codes = self._alike(node, [node.left, *node.comparators], SCALARS)
        sides = [code.within(ATOM if code.kind == "bool" else SUM) for code in codes]
        signs = [self._sign(_COMPARISONS[type(operator)]) for operator in node.ops]
        tests = list(map(" ".join, zip(sides, signs, sides[1:], strict=False)))
        text = f" {self._sign('&&')} ".join(tests)
        return Code(text, "bool", COMPARISON if len(tests) == 1 else LOGIC)

    def _builtin(self, node: ast.expr, name: str, arguments: list[ast.expr]) -> Code:
        codes = self._alike(node, arguments, SCALARS)
        form = self.BUILTINS.get(f"{name} {codes[0].kind}", "") if codes else ""
        if not form or form.count("{}") != len(codes):
            raise self.refusal(node, "this function is not in the subset, with these arguments")
        kind = name if name in SCALARS else codes[0].kind
        return Code(form.format(*(code.text for code in codes)), kind)

    def _call(self, node: Any, source: Any, alone: bool) -> Code:
        callee = self.translated(source)
        if not callee.text:
            raise self.refusal(node, "a function may not recurse")
        if len(node.args) != len(callee.parameters):
            raise self.refusal(node, f"it takes {len(callee.parameters)} arguments")
        pairs = list(zip(callee.parameters.items(), node.args, strict=True))
        codes = {name: self.typed(argument, kind) for (name, kind), argument in pairs}
        shared = {name: code.place for name, code in codes.items() if code.kind not in SCALARS}
        for name, *rest in callee.writes:
            if name not in shared:
                continue
            place = (*shared[name], *rest)
            if not alone:
                raise self.refusal(node, "a call that changes its arguments must stand alone")
            if any(overlap(place, other) for key, other in shared.items() if key != name):
                raise self.refusal(node, f"{'.'.join(place)} is changed, and passed twice")
            self.current.writes.append(place)
        return Code(self.call(callee, [code.text for code in codes.values()]), callee.returns)
