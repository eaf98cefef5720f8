"""Habits of the source that no linter knows. Each rule is first tried on code that breaks it."""

import ast
import re
from collections import defaultdict
from inspect import signature
from pathlib import Path

import pytest

import symdispatch
from symdispatch.solvers.registry import SOLVERS, solver_class

PACKAGE = Path(symdispatch.__file__).parent
TREES = {
    path.relative_to(PACKAGE).as_posix(): ast.parse(path.read_text(encoding="utf-8"))
    for path in sorted(PACKAGE.rglob("*.py"))
}
# The command line itself, and text that is stored, which is the same however it was asked for.
MAY_NAME_FLAGS = ("cli/", "views/report/", "checks/one_bus.py")
# Tables of modules that are loaded on first use, each from its own package.
LAZY_TABLES = (
    "__init__.py",
    "control/translator/extension.py",
    "exporters/targets.py",
    "readers/__init__.py",
    "regression/__init__.py",
    "solvers/registry.py",
)


def called(node):
    if isinstance(node, ast.Call):
        return getattr(node.func, "id", None) or getattr(node.func, "attr", None)
    return None


def is_text(node):
    return isinstance(node, ast.Constant) and isinstance(node.value, str)


def multiplied_conditions(tree):
    """Text times anything, unless it is one sign to repeat, and a list times a condition."""
    for node in ast.walk(tree):
        if not (isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)):
            continue
        for thing, times in (node.left, node.right), (node.right, node.left):
            words = is_text(thing) and not re.fullmatch(r"\W", thing.value)
            words |= isinstance(thing, ast.JoinedStr)
            truth = called(times) in ("bool", "isinstance", "startswith", "endswith")
            condition = isinstance(times, ast.Compare) or called(times) in ("any", "all")
            condition |= isinstance(getattr(times, "op", None), ast.Not | ast.And)
            sequence = is_text(thing) or isinstance(thing, ast.List | ast.Tuple)
            if words or truth or (sequence and condition):
                yield node.lineno


def named_flags(tree):
    """Flags in any text but a docstring, or a whole command in backticks."""
    docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    for node in ast.walk(tree):
        text = re.sub(r"`[a-z][^`]*`?", "", node.value) if is_text(node) else ""
        if node not in docstrings and re.search(r"(?<![\w,-])--[a-z]", text):
            yield node.lineno


def imports_by_string(tree):
    for node in ast.walk(tree):
        if {getattr(node, key, None) for key in ("id", "attr")} & {"import_module", "__import__"}:
            yield node.lineno


RULES = {multiplied_conditions: (), named_flags: MAY_NAME_FLAGS, imports_by_string: LAZY_TABLES}


@pytest.mark.parametrize(
    ("rule", "bad", "good"),
    [
        (multiplied_conditions, '"s" * many', '" " * width'),
        (multiplied_conditions, '" " * (a < b)', "values * (values > 0)"),
        (multiplied_conditions, 'f"{a}," * b', "[0.0] * count"),
        (multiplied_conditions, "remark * bool(cut)", "2 * (size or 1)"),
        (multiplied_conditions, "(not last) * [line]", "[line] if last else []"),
        (named_flags, 'note(f"{a}: give --step")', 'note("run `train --formulas FILE`")'),
        (named_flags, 'advice = "`step`, or --step"', '"""As --step."""'),
        (imports_by_string, 'importlib.import_module("a")', "import a"),
    ],
)
def test_a_rule_tells_bad_code_from_good(rule, bad, good):
    assert list(rule(ast.parse(bad))) and not list(rule(ast.parse(good)))


@pytest.mark.parametrize("rule", RULES)
def test_the_source_keeps_the_rule(rule):
    checked = {name: tree for name, tree in TREES.items() if not name.startswith(RULES[rule])}
    assert len(checked) > 200
    assert [f"{name}:{line}" for name, tree in checked.items() for line in rule(tree)] == []


def test_no_two_public_classes_share_a_name():
    homes = defaultdict(list)
    for name, tree in TREES.items():
        for node in tree.body:
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                homes[node.name].append(name)
    assert homes["Fleet"] == ["fleet/fleet.py"]
    assert {name: files for name, files in homes.items() if len(files) > 1} == {}


@pytest.mark.parametrize("name", SOLVERS)
def test_a_solver_declares_the_options_that_it_takes(name):
    kind = solver_class(name)
    assert ["fleet", *kind.options] == list(signature(kind).parameters)
