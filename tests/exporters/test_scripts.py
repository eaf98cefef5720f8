"""The Python and MATLAB exports."""

import json
import sys

import numpy as np
import pytest

import symdispatch as sd
from exporters.cases import CASES, case, check_answers, run, trial_loads

PYTHON_DRIVER = """
import json, sys
sys.path.insert(0, ".")
import plant, plant_test
answers = [plant.dispatch(load) for load in json.load(sys.stdin)]
json.dump([plant.UNITS, plant_test.self_test(), answers], sys.stdout)
"""

OCTAVE_DRIVER = """
warning('error', 'Octave:language-extension');
file = fopen('loads'); loads = fread(file, [1, Inf], 'double'); fclose(file);
[p, status] = plant_dispatch(loads);
assert(isequal(plant_dispatch(loads(1)), p(1, :)) && isempty(plant_dispatch([])));
file = fopen('answers', 'w'); fwrite(file, [status, p].', 'double'); fclose(file);
fprintf('%d', plant_self_test());
warning('off', 'Octave:language-extension');
"""


def octave(script, folder):
    # Octave's own library uses its extensions, so it is loaded before they become errors.
    warm = "validateattributes(1, {'numeric'}, {'real'}, 'a', 'b'); assert(isequal(1, 1));"
    return run("octave-cli", "--norc", "--no-history", "--eval", warm + script, cwd=folder)


@pytest.mark.parametrize("name", CASES)
def test_python_gives_the_runtimes_answers_in_a_bare_interpreter(name, tmp_path):
    surrogate = case(name)
    sd.export(surrogate, "python", tmp_path, "plant")
    loads = trial_loads(surrogate)
    given = json.dumps([*loads, -np.inf, np.inf, np.nan]).encode()
    printed = run(sys.executable, "-I", "-S", "-c", PYTHON_DRIVER, input=given, cwd=tmp_path)
    units, failures, answers = json.loads(printed)
    assert (units, failures, answers.pop()) == (surrogate.unit_names, 0, [3, None])
    check_answers(surrogate, [*loads, -1e30, 1e30], *zip(*answers, strict=True))


def test_python_holds_the_equations_as_printed(tmp_path):
    surrogate = case("ieee118_14")
    source = sd.export(surrogate, "python", tmp_path)[0].read_text()
    for line in surrogate.equations().splitlines()[-14:]:
        assert f"    {line}\n" in source


def test_the_python_self_test_notices_a_wrong_number(tmp_path):
    module, test, _ = sd.export(case("ieee118_14"), "python", tmp_path, "plant")
    assert run(sys.executable, "-B", test).startswith(b"0 of")
    module.write_text(module.read_text().replace("- 189,", "- 189.01,"))
    run(sys.executable, "-B", test, status=1)


@pytest.mark.parametrize("name", CASES)
def test_matlab_gives_the_runtimes_answers_in_octave(name, tmp_path):
    surrogate = case(name)
    sd.export(surrogate, "matlab", tmp_path, "plant")
    loads = trial_loads(surrogate)
    np.append(loads, [-np.inf, np.inf, np.nan]).tofile(tmp_path / "loads")
    assert octave(OCTAVE_DRIVER, tmp_path) == b"0"
    rows = np.fromfile(tmp_path / "answers").reshape(len(loads) + 3, -1)
    assert rows[-1, 0] == 3 and np.isnan(rows[-1, 1:]).all()
    check_answers(surrogate, [*loads, -1e30, 1e30], rows[:-1, 0], rows[:-1, 1:])


def test_the_matlab_self_test_notices_a_wrong_number(tmp_path):
    function = sd.export(case("ieee118_14"), "matlab", tmp_path, "plant")[0]
    function.write_text(function.read_text().replace("- 189.0", "- 189.01"))
    assert int(octave("disp(plant_self_test())", tmp_path)) > 0
