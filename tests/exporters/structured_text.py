"""A small interpreter for the part of IEC 61131-3 Structured Text that the exports use.

It is as strict as a PLC compiler: names are declared once whatever their case, constants stay
constant, indices stay in bounds, and REAL, LREAL, integers and BOOL never mix.
"""

import operator
import re

import numpy as np

TYPES = {"REAL": np.float32, "LREAL": np.float64, "INT": int, "DINT": int, "BOOL": bool}
FUNCTIONS = {
    "ABS": abs,
    "MIN": min,
    "MAX": max,
    "LIMIT": lambda low, value, high: min(max(value, low), high),
}
LEVELS = [
    {"OR": operator.or_},
    {"AND": operator.and_},
    {"=": operator.eq},
    {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    {"+": operator.add, "-": operator.sub},
    {"*": operator.mul, "/": lambda a, b: a // b if type(a) is int else a / b},
]
TOKEN = re.compile(r"L?REAL#-?\d+\.\d+(?:E[-+]\d+)?|\d+\.\d+(?:E[-+]\d+)?|\w+|:=|<=|>=|\.\.|\S")


class Return(Exception):
    pass


def apply(function, *arguments):
    assert len(set(map(type, arguments))) == 1, f"mixed types in {arguments!r}"
    result = function(*arguments)
    return bool(result) if isinstance(result, np.bool_) else result


class FunctionBlock:
    """An instance. `block(load=...)` runs it once; `block.values` holds its variables."""

    def __init__(self, source, library=()):
        code = re.sub(r"\(\*.*?\*\)", " ", source, flags=re.S)
        self.tokens = TOKEN.findall(code.upper())[::-1]
        self.values, self.constants = {}, set()
        self.library = {block.name: block for block in library}
        self.expect("FUNCTION_BLOCK")
        self.name = self.tokens.pop()
        while self.take("VAR", "VAR_INPUT", "VAR_OUTPUT"):
            constant = self.take("CONSTANT")
            while not self.take("END_VAR"):
                self.declaration(constant)
        self.body = self.statements()
        self.expect("END_FUNCTION_BLOCK")
        assert not self.tokens

    def __call__(self, **inputs):
        for name, value in inputs.items():
            store(self.values, name.upper(), value)
        try:
            self.body()
        except Return:
            return

    def take(self, *options):
        return self.tokens.pop() if self.tokens[-1] in options else None

    def expect(self, *tokens):
        for token in tokens:
            assert self.take(token), f"expected {token} at {self.tokens[:-6:-1]}"

    def separated(self, read):
        items = [read()]
        while self.take(","):
            items.append(read())
        return items

    def declaration(self, constant):
        names, indices = self.separated(self.tokens.pop), None
        self.expect(":")
        if self.take("ARRAY"):
            _, first, _, last, _, _ = (self.tokens.pop() for _ in range(6))  # [a..b] OF
            indices = range(int(first), int(last) + 1)
        kind = self.tokens.pop()
        if kind in self.library:
            values = [self.library[kind]]
        elif self.take(":="):
            self.take("[")
            values = self.separated(lambda: self.literal(TYPES[kind]))
            self.take("]")
        else:
            values = [TYPES[kind](0)] * len(indices or [0])
        self.expect(";")
        for name in names:
            assert re.fullmatch("[A-Z](_?[A-Z0-9])*", name) and name not in self.values
            self.values[name] = dict(zip(indices, values, strict=True)) if indices else values[0]
        self.constants.update(names if constant else ())

    def literal(self, kind):
        prefix, _, text = ((self.take("-") or "") + self.tokens.pop()).rpartition("#")
        assert TYPES.get(prefix, kind) is kind
        return kind(text)

    def statements(self):
        found = []
        while not self.tokens[-1].startswith(("END_", "ELSE", "ELSIF")):
            found.append(self.statement())
            self.expect(";")
        return lambda: [statement() for statement in found]

    def statement(self):
        if self.take("RETURN"):
            return leave
        if self.take("IF"):
            return self.branches()
        if self.take("WHILE"):
            holds, body = self.expression(), self.block("DO", "END_WHILE")
            return lambda: [body() for _ in iter(holds, False)]
        if self.take("FOR"):
            counter, _, first = self.tokens.pop(), self.expect(":="), self.expression()
            _, last, body = self.expect("TO"), self.expression(), self.block("DO", "END_FOR")
            return lambda: [
                (store(self.values, counter, i), body()) for i in range(first(), last() + 1)
            ]
        assert self.tokens[-1] not in self.constants
        place = self.place()
        if self.take("("):
            name, _, value = self.tokens.pop(), self.expect(":="), self.expression()
            self.expect(")")
            return lambda: operator.getitem(*place())(**{name: value()})
        self.expect(":=")
        value = self.expression()
        return lambda: store(*place(), value())

    def block(self, opening, closing):
        self.expect(opening)
        body = self.statements()
        self.expect(closing)
        return body

    def branches(self):
        holds, _, body = self.expression(), self.expect("THEN"), self.statements()
        if self.take("ELSIF"):
            otherwise = self.branches()
        else:
            self.take("ELSE")
            otherwise = self.statements()
            self.expect("END_IF")
        return lambda: body() if holds() else otherwise()

    def place(self):
        """A function that gives the dictionary that holds a variable or element, and its key."""
        values, name = self.values, self.tokens.pop()
        if self.take("."):
            values, name = values[name].values, self.tokens.pop()
        assert name in values, f"{name} is not declared"
        if not self.take("["):
            return lambda: (values, name)
        index = self.expression()
        self.expect("]")
        return lambda: (values[name], index())

    def expression(self, level=0):
        if level == len(LEVELS):
            return self.operand()
        value = self.expression(level + 1)
        while sign := self.take(*LEVELS[level]):
            value = call(LEVELS[level][sign], value, self.expression(level + 1))
        return value

    def operand(self):
        if self.take("NOT"):
            return call(operator.not_, self.operand())
        name = self.take(*FUNCTIONS)
        if self.take("("):
            arguments = self.separated(self.expression)
            self.expect(")")
            return call(FUNCTIONS[name] if name else lambda value: value, *arguments)
        if "#" in self.tokens[-1] or self.tokens[-1].isdigit():
            value = self.literal(TYPES.get(self.tokens[-1].partition("#")[0], int))
            return lambda: value
        place = self.place()
        return lambda: operator.getitem(*place())


def call(function, *operands):
    return lambda: apply(function, *(operand() for operand in operands))


def store(values, key, value):
    assert type(value) is type(values[key]), f"{value!r} does not fit {key}"
    values[key] = value


def leave():
    raise Return
