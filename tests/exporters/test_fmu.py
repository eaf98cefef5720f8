"""FMUs, validated and simulated by FMPy."""

import shutil
import sys
import zipfile
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu

import symdispatch as sd
from controller_support import NONCONVEX, PER_UNIT, live_readings, readings
from exporters.cases import HOSTILE, case, check_answers, run, trial_loads
from exporters.test_c import STRICT
from support import built

pytestmark = pytest.mark.skipif(not shutil.which("gcc"), reason="gcc is not installed")

RESULTS = ["status", "shortfall", "reserve_short", "ramps_bind"]
CONTROLLERS = NONCONVEX | {
    "ramp10": lambda: built("ramp10"),
    "reserve": lambda: sd.build(NONCONVEX["stops"]().fleet, reserve=40),
}


@pytest.fixture(autouse=True)
def the_usual_compiler(monkeypatch):
    monkeypatch.delenv("CC", raising=False)


class Instance:
    """An instance whose variables go by name. An array's name stands for all its elements."""

    def __init__(self, path, **start):
        description = fmpy.read_model_description(path)
        folder = path.with_suffix("")
        if not folder.exists():
            fmpy.extract(path, folder)
        self.fmu, self.variables = fmpy.instantiate_fmu(str(folder), description), {}
        for one in description.modelVariables:
            entry = self.variables.setdefault(one.name.partition("[")[0], (one.type, []))
            entry[1].append(one.valueReference)
        self.fmu.setupExperiment()
        self.set(**start)
        self.fmu.enterInitializationMode()
        self.first = self["p"]
        self.fmu.exitInitializationMode()

    def __getitem__(self, name):
        kind, references = self.variables[name]
        return getattr(self.fmu, f"get{kind}")(references)

    def set(self, **values):
        for name, value in values.items():
            kind, references = self.variables[name]
            getattr(self.fmu, f"set{kind}")(references, np.ravel(value).tolist())

    def step(self, seconds=1.0, **inputs):
        self.set(**inputs)
        self.fmu.doStep(0.0, seconds)
        return self["p"]

    def follow(self, rows):
        return [self.step(seconds, load=load, available=flags) for load, seconds, flags in rows]


def steps(fleet, count):
    """The controller's readings, but for those of no length, which the standard forbids."""
    return [row for row in readings(fleet, count) if row[1] > 0]


def exported(surrogate, folder, precision="float64", **options):
    (path,) = sd.export(surrogate, "fmu", folder, "plant", precision, **options)
    assert validate_fmu(str(path)) == []
    return path


@pytest.fixture(scope="module")
def stops(tmp_path_factory):
    """The FMU of a controller whose state has every part in use."""
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("CC", raising=False)
        return exported(NONCONVEX["stops"](), tmp_path_factory.mktemp("stops"), controller=True)


@pytest.mark.parametrize(
    ("name", "precision"), [("awkward", "float64"), ("zones6", "float64"), ("gensets", "float32")]
)
def test_equations_give_the_runtimes_answers(name, precision, tmp_path):
    surrogate = case(name)
    one, loads = (
        Instance(exported(surrogate, tmp_path, precision)),
        trial_loads(surrogate, precision),
    )
    outputs, statuses = zip(*((one.step(load=load), *one["status"]) for load in loads), strict=True)
    stated = (tmp_path / "plant/sources/plant.h").read_text() if precision == "float32" else None
    check_answers(surrogate, loads, statuses, outputs, stated)
    assert stated or (outputs == surrogate(loads, clip=True)).all()
    assert one.step(load=np.nan) == outputs[-1] and one["status"] == [3]


@pytest.mark.parametrize("name", CONTROLLERS)
def test_a_controller_gives_pythons_answers_over_a_long_run(name, tmp_path):
    surrogate = CONTROLLERS[name]()
    one = Instance(exported(surrogate, tmp_path, controller=True, cross_zones=False))
    controller, seen = sd.Controller(surrogate, cross_zones=False), set()
    near, reserve_missed = 1e-9 * surrogate.fleet.capacity, False
    for row, (load, seconds, available) in enumerate(steps(surrogate.fleet, 2000)):
        load = {50: np.nan, 51: np.inf, 52: -np.inf, 53: 1e30}.get(row % 400, load)
        expected = controller.step(load, seconds, available)
        found = one.step(seconds, load=load, available=available)
        assert np.abs(found - expected.outputs).max() <= near
        for result in RESULTS:
            assert abs(one[result][0] - getattr(expected, result)) <= near
        seen.add(expected.status)
        reserve_missed |= expected.reserve_short > 0
    assert len(seen) == 4 and reserve_missed == (name == "reserve")


@pytest.mark.parametrize("name", ["ramp10", "reserve"])
def test_a_controller_takes_live_readings(name, tmp_path):
    surrogate = CONTROLLERS[name]()
    one = Instance(exported(surrogate, tmp_path, controller=True, cross_zones=False))
    controller = sd.Controller(surrogate, cross_zones=False)
    for load, seconds, *live in live_readings(surrogate.fleet, 300):
        found = one.step(seconds + 1, load=load, **dict(zip(PER_UNIT, live, strict=True)))
        assert found == controller.step(load, seconds + 1, *live).outputs.tolist()


def test_a_simulation_ramps_by_the_communication_step(tmp_path):
    surrogate = built("ramp10")
    path = exported(surrogate, tmp_path, "float32", controller=True)
    profile = np.array([(0, 1100), (600, 2000)], dtype=[("time", float), ("load", float)])
    result = fmpy.simulate_fmu(path, stop_time=600, output_interval=20, input=profile)
    found = np.column_stack([result[f"p[{unit}]"] for unit in range(1, 11)])
    controller = sd.Controller(surrogate)
    expected = [controller.step(1100 + 30 * step, 20).outputs for step in range(30)]
    np.testing.assert_allclose(found, [expected[0], *expected], atol=0.05)
    assert result["ramps_bind"][-1] and result["shortfall"][-1] > 100


def test_it_starts_from_given_outputs(tmp_path, capsys):
    surrogate = built("ramp10")
    path, initial = exported(surrogate, tmp_path, controller=True), surrogate(1500)
    one = Instance(path, use_initial=True, initial=initial, load=2000)
    assert one.first == pytest.approx(initial)
    assert one.step(60) == pytest.approx(sd.Controller(surrogate, initial).step(2000, 60).outputs)
    with pytest.raises(FMICallException):
        Instance(path, use_initial=True, initial=initial * (1 + 9 * (np.arange(10) == 2)))
    assert "initial[3] is outside its unit's limits" in capsys.readouterr().out


def test_instances_are_apart_and_a_state_moves_between_them(stops):
    rows = steps(NONCONVEX["stops"]().fleet, 300)
    one, other = Instance(stops), Instance(stops)
    begun = one.follow(rows[:100])
    state = one.fmu.getFMUstate()
    saved = one.fmu.serializeFMUstate(state)
    other.follow(rows[::-1])
    expected = one.follow(rows[100:])

    one.fmu.setFMUstate(state)
    other.fmu.setFMUstate(other.fmu.deSerializeFMUstate(saved))
    for instance in one, other:
        assert instance["p"] == begun[-1] and instance.follow(rows[100:]) == expected
    one.fmu.freeFMUstate(state)
    one.fmu.reset()
    one.fmu.enterInitializationMode()
    one.fmu.exitInitializationMode()
    assert one.follow(rows[:100]) == begun
    for damaged in saved[:-1], saved[:20] + bytes([saved[20] ^ 1]) + saved[21:]:
        with pytest.raises(FMICallException):
            one.fmu.deSerializeFMUstate(damaged)


def test_wrong_calls_are_errors(stops):
    one = Instance(stops)
    for call in (
        lambda: one.set(status=1),
        lambda: one.set(use_initial=True),
        lambda: one.fmu.getReal([999]),
        lambda: one.fmu.getReal(one.variables["status"][1]),
        one.fmu.enterInitializationMode,
        lambda: (one.fmu.terminate(), one.step()),
    ):
        with pytest.raises(FMICallException):
            call()


def test_it_holds_the_shipped_sources_which_fit_the_standards_header(stops, tmp_path):
    sources = Path(fmpy.extract(stops, tmp_path / "fmu"), "sources")
    for path in sd.export(NONCONVEX["stops"](), "c", tmp_path, "plant", controller=True):
        assert path.read_bytes() == (sources / path.name).read_bytes()
    flags = [*STRICT, "-I", Path(fmpy.__file__).with_name("c-code")]
    run("gcc", *flags, "-c", "plant_controller_fmu.c", cwd=sources)
    names = run("nm", "-gj", "--defined-only", sources / "plant_controller_fmu.o").split()
    assert len(names) == 34  # all that co-simulation has
    (library,) = sources.parent.glob("binaries/*/*")
    assert run("nm", "-Dj", "--defined-only", library).split() == names
    # FMPy's copy of the header ignores the prefix, as the standard lets an importer's do.
    run("gcc", "-c", "plant_controller_fmu.c", cwd=sources)
    prefixed = run("nm", "-gj", "--defined-only", sources / "plant_controller_fmu.o").split()
    assert prefixed == [b"plant_controller_" + name for name in names]


TWO_MODELS = """
#include <stdio.h>
#include "fmi2FunctionTypes.h"
#define RUN(model, guid, load) { \\
    extern fmi2InstantiateTYPE model##_fmi2Instantiate; \\
    extern fmi2EnterInitializationModeTYPE model##_fmi2EnterInitializationMode; \\
    extern fmi2ExitInitializationModeTYPE model##_fmi2ExitInitializationMode; \\
    extern fmi2SetRealTYPE model##_fmi2SetReal; \\
    extern fmi2DoStepTYPE model##_fmi2DoStep; \\
    extern fmi2GetRealTYPE model##_fmi2GetReal; \\
    const fmi2ValueReference in = 0, out = OUTPUT; \\
    double value = load; \\
    void *c = model##_fmi2Instantiate("one", fmi2CoSimulation, guid, "", NULL, 0, 0); \\
    if (!c || model##_fmi2EnterInitializationMode(c) || model##_fmi2ExitInitializationMode(c) || \\
        model##_fmi2SetReal(c, &in, 1, &value) || model##_fmi2DoStep(c, 0, 1, 1) || \\
        model##_fmi2GetReal(c, &out, 1, &value)) \\
        return 1; \\
    printf("%.17g ", value); }
"""


def test_two_link_into_one_program_from_their_sources(tmp_path):
    headers = Path(fmpy.__file__).with_name("c-code")
    calls, expected = [], []
    for name, load in ("microgrid3", 200), ("ramp10", 1500):
        (path,) = sd.export(built(name), "fmu", tmp_path, name)
        description = fmpy.read_model_description(path)
        sources = Path(fmpy.extract(path, tmp_path / name), "sources")
        flags = [*STRICT, "-Wno-missing-prototypes"]
        run("gcc", *flags, "-c", sources / f"{name}.c", sources / f"{name}_fmu.c", cwd=tmp_path)
        calls.append(f'RUN({name}, "{description.guid}", {load})')
        expected.append(built(name)(load)[0])
    (output,) = [one.valueReference for one in description.modelVariables if one.name == "p[1]"]
    (tmp_path / "main.c").write_text(f"{TWO_MODELS} int main(void) {{ {' '.join(calls)} }}")
    objects = tmp_path.glob("*.o")
    run("gcc", f"-DOUTPUT={output}", "-I", headers, "main.c", *objects, "-o", "both", cwd=tmp_path)
    assert list(map(float, run(tmp_path / "both").split())) == pytest.approx(expected)


@pytest.mark.skipif(not shutil.which("cmake"), reason="CMake is not installed")
def test_fmpy_compiles_the_sources_into_a_binary_that_runs(monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        patch.setenv("CC", "false")
        path = exported(built("microgrid3"), tmp_path)
    run(sys.executable, "-m", "fmpy.cli", "compile", path)
    assert Instance(path).step(load=200) == pytest.approx(built("microgrid3")(200))


@pytest.mark.parametrize("seconds", [0.0, -1.0, np.nan])
def test_a_step_must_be_above_zero(seconds, stops, capsys):
    rows = steps(NONCONVEX["stops"]().fleet, 20)
    one, other = Instance(stops), Instance(stops)
    with pytest.raises(FMICallException) as raised:
        one.step(seconds, load=rows[-1][0])
    assert raised.value.status == 3 and "must be above 0" in capsys.readouterr().out
    assert one.follow(rows) == other.follow(rows)


def test_users_text_stays_text(tmp_path):
    description = fmpy.read_model_description(exported(case("awkward"), tmp_path))
    assert HOSTILE[5] in description.description
    assert description.modelVariables[4].description.startswith(f"{HOSTILE[3]}: set-point")


@pytest.mark.parametrize(("compiler", "cause"), [("false", "false failed"), ("", "no C compiler")])
def test_without_a_compiler_it_holds_the_sources(compiler, cause, monkeypatch, notes, tmp_path):
    monkeypatch.setenv(*(("CC", compiler) if compiler else ("PATH", str(tmp_path))))
    names = zipfile.ZipFile(exported(case("thermal10"), tmp_path)).namelist()
    assert "sources/plant_fmu.c" in names and not any("binaries" in name for name in names)
    assert cause in notes() and "no binary" in notes()
