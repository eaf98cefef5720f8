"""PySR is imported here only if Julia is on the PATH, since importing it may download Julia."""

import ast
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

import symdispatch as sd
from symdispatch.base.errors import SolverError
from symdispatch.regression.pysr_engine import PysrRegressor


@pytest.fixture(scope="module")
def source():
    """A function that parses a file of the installed PySR."""
    if not (spec := find_spec("pysr")):
        pytest.skip("PySR's source is not here: pip install --no-deps pysr")
    return lambda name: ast.parse(Path(spec.origin).with_name(name).read_text(encoding="utf-8"))


def definition(tree, name):
    return next(node for node in tree.body if getattr(node, "name", None) == name)


def parameters(function):
    return {a.arg: a.annotation for a in (*function.args.args, *function.args.kwonlyargs)}


def constants(tree):
    return [node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)]


def test_pysr_takes_every_argument_that_we_pass(source):
    regressor = definition(source("sr.py"), "PySRRegressor")
    known = parameters(definition(regressor, "__init__"))
    for key, value in PysrRegressor().arguments("folder").items():
        annotation = ast.unparse(known[key])
        if "Literal" in annotation:
            assert value in constants(known[key]), key
        else:
            assert type(value).__name__ in annotation, key
    assert "variable_names" in parameters(definition(regressor, "fit"))


def test_pysr_knows_our_operators_and_writes_where_we_read(source):
    arguments = PysrRegressor().arguments("folder")
    assert {*arguments["binary_operators"]} <= {
        "+",
        "-",
        "*",
        *constants(source("export_sympy.py")),
    }
    where = definition(definition(source("sr.py"), "PySRRegressor"), "get_equation_file")
    assert "Path(self.output_directory_) / self.run_id_ / 'hall_of_fame.csv'" in ast.unparse(where)


def test_the_run_is_serial_deterministic_and_in_float64():
    wanted = {"precision": 64, "parallelism": "serial", "deterministic": True, "random_state": 7}
    assert wanted.items() <= PysrRegressor(seed=7).arguments("folder").items()


def test_the_search_leaves_stdin_alone(source):
    stream = PysrRegressor().arguments("folder")["input_stream"]
    manual = ast.get_docstring(definition(source("sr.py"), "PySRRegressor"))
    assert stream != "stdin" and f'"{stream}"' in manual.partition("input_stream :")[2]


def test_a_missing_pysr_gets_a_message(monkeypatch):
    monkeypatch.setitem(sys.modules, "pysr", None)
    with pytest.raises(SolverError, match=r"pip install '\.\[pysr\]'"):
        sd.build(sd.read_fleet("microgrid3"), engine="pysr")


def test_pysr_is_imported_only_to_search_and_a_failed_start_gets_a_message(tmp_path):
    (tmp_path / "pysr.py").write_text("raise OSError('no Julia\\nand pages of its output')")
    code = "import symdispatch.regression.pysr_engine; from symdispatch.cli import main; main()"
    result = subprocess.run(
        [sys.executable, "-c", code, "build", "microgrid3", "--engine", "pysr"],
        capture_output=True,
        text=True,
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
    )
    assert result.returncode == 2
    assert "PySR could not start Julia (OSError: no Julia)" in " ".join(result.stderr.split())
    assert "Traceback" not in result.stderr


@pytest.mark.skipif(
    not (shutil.which("julia") and find_spec("juliacall") and find_spec("pysr")),
    reason="a PySR search needs julia on the PATH and the extra [pysr]",
)
def test_a_real_search(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    surrogate = sd.build(sd.read_fleet("thermal10"), engine="pysr", budget=10)
    assert surrogate.engine == "pysr"
    assert surrogate.certificate.max_cost_gap < 1e-3
    assert sd.read_fleet("thermal10").cost(surrogate(2000.0)) == pytest.approx(16579.75, rel=1e-4)
    assert not list(tmp_path.iterdir())
