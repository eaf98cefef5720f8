"""Every import path of the release still works, wherever its module has moved."""

import pickle
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import symdispatch as sd

LINES = Path(__file__).with_name("released_modules.txt").read_text().splitlines()[2:]
RELEASED = {module: names for module, *names in map(str.split, LINES)}
# A former module, its home, and some of its names.
MOVED = [
    ("arrays", "base.arrays", "Array Interval between chunks freeze ratio"),
    ("errors", "base.errors", "SymdispatchError InputError LoadError CheckError"),
    ("feedback", "base.feedback", "logger note inform progress showing_progress quietly"),
    ("files", "base.files", "read_bytes replacing write_file write_files"),
    ("parallel", "base.parallel", "interruptible"),
    ("plotting", "views.plotting", "FORMATS new_figure plain figure_bytes save_figure"),
    ("display", "views.notebook", "figure fleet_html rounded_text sympy_expressions"),
    ("report", "views.report", "Plot report_page report_plots __all__"),
    ("report.page", "views.report.page", "report_page"),
    ("report.plots", "views.report.plots", "Plot report_plots surrogate_figure"),
    ("report.panels", "views.report.panels", "_tick"),
    ("report.simulation", "views.report.simulation", "simulation_page simulation_plots"),
    ("fitting", "stages.fitting", "swept_table sample_table refined_fit fitted note_noise"),
    ("shortest", "stages.shortest", "Fit fits_by_gap shortest"),
    ("sweep_table", "stages.sweep_table", "SweepTable per_row"),
    ("sweep_levels", "stages.sweep_levels", "shortened restored"),
    ("stages", "stages", "sweep train build build_with_table certified"),
    ("runtime.controller", "control.controller", "Controller Status Step"),
    ("runtime.replay", "control.replay", "Replay"),
]


def run(code):
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")


def test_every_released_module_has_the_names_that_it_defined():
    assert len(RELEASED) > 250
    gone = [
        f"{module}.{name}"
        for module, names in RELEASED.items()
        for held in [import_module(f"symdispatch.{module}")]
        for name in names
        if not hasattr(held, name)
    ]
    assert gone == []


@pytest.mark.parametrize(("former", "home", "names"), MOVED)
def test_a_former_path_gives_the_same_objects(former, home, names):
    for name in names.split():
        thing = getattr(import_module(f"symdispatch.{home}"), name)
        assert getattr(import_module(f"symdispatch.{former}"), name) is thing
        assert pickle.loads(f"csymdispatch.{former}\n{name}\n.".encode()) is thing


def test_each_former_path_may_be_the_first_import():
    # Only the package is loaded afresh each time, as its dependencies take seconds.
    run(
        "import importlib, sys\n"
        f"for name in {[former for former, _, _ in MOVED]}:\n"
        "    importlib.import_module(f'symdispatch.{name}')\n"
        "    for loaded in [key for key in sys.modules if key.startswith('symdispatch')]:\n"
        "        del sys.modules[loaded]\n"
    )


def test_an_error_that_the_release_pickled_opens_in_a_fresh_interpreter():
    stored = b"csymdispatch.errors\nLoadError\np0\n(Vtoo high\np1\ntp2\nRp3\n."
    run(
        f"import pickle; error = pickle.loads({stored!r}); import symdispatch as sd\n"
        "assert type(error) is sd.LoadError and error.args == ('too high',)"
    )


def test_former_modules_are_attributes_of_the_package():
    run("import symdispatch as sd; assert sd.errors.LoadError is sd.LoadError")
    assert not hasattr(sd, "no_such_module")
