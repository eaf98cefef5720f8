import re

import numpy as np
import pytest

import symdispatch as sd
from controller_support import (
    EXPORTED,
    NONCONVEX,
    check_run,
    trial_rows,
    unfitted,
    with_bank,
    zoned,
)
from exporters.cases import run
from exporters.test_c import CORTEX_M4, REAL, SANITIZED, STRICT
from support import built, quadratic_fleet

# The initial outputs, then `trial_rows` in; rows of the step's results out. Rows without live
# readings go through the first exports' function.
DRIVER = """
#include <stdio.h>
#include "plant_controller.h"
int main(void)
{
    REAL row[2 + 5 * PLANT_UNITS];
    plant_readings r;
    plant_controller c;
    int refused;
    if (!fread(row, sizeof *row, PLANT_UNITS, stdin)) return 99;
    if ((refused = plant_init(&c, row)) != 0) return 100 + refused;
    while (fread(row, sizeof row, 1, stdin)) {
        REAL results[4];
        int live = 0;
        r.load = row[0];
        r.seconds = row[1];
        for (int i = 0; i < PLANT_UNITS; i++) {
            r.available[i] = row[2 + i] != 0;
            r.measured[i] = row[2 + PLANT_UNITS + i];
            r.p_min[i] = row[2 + 2 * PLANT_UNITS + i];
            r.p_max[i] = row[2 + 3 * PLANT_UNITS + i];
            r.manual[i] = row[2 + 4 * PLANT_UNITS + i];
        }
        for (int i = 2 + PLANT_UNITS; i < 2 + 5 * PLANT_UNITS; i++) live |= row[i] == row[i];
        results[0] = (REAL)(live ? plant_step_with(&c, &r)
                                 : plant_step(&c, r.load, r.seconds, r.available));
        results[1] = c.shortfall;
        results[2] = (REAL)c.ramps_bind;
        results[3] = c.reserve_short;
        fwrite(results, sizeof results, 1, stdout);
        fwrite(c.p, sizeof c.p, 1, stdout);
    }
    return plant_step_test();
}
"""

SAVING = """
#include <assert.h>
#include <string.h>
#include "other_controller.h"
#include "plant_controller.h"
int main(void)
{
    static unsigned char saved[PLANT_SAVED_BYTES];
    plant_controller c, fresh, restored;
    other_controller other;
    assert(!plant_init(&c, NULL) && !plant_init(&fresh, NULL) && !plant_init(&restored, NULL));
    assert(plant_restore(&restored, saved) == PLANT_DAMAGED);
    plant_step(&c, 200, 4, NULL);
    plant_save(&c, saved);
    for (size_t bit = 0; bit < 8 * sizeof saved; bit++) {
        saved[bit / 8] ^= (unsigned char)(1 << bit % 8);
        assert(plant_restore(&restored, saved) == PLANT_DAMAGED);
        saved[bit / 8] ^= (unsigned char)(1 << bit % 8);
    }
    assert(!memcmp(&restored, &fresh, sizeof fresh));
    assert(other_restore(&other, saved) == OTHER_FOREIGN);
    assert(!plant_restore(&restored, saved) && !memcmp(&restored, &c, sizeof c));
    return plant_step(&restored, 300, 4, NULL) != PLANT_SHORT;
}
"""


def compiled(folder, surrogate, precision, **options):
    paths = sd.export(surrogate, "controller", folder, "plant", precision, **options)
    (folder / "driver.c").write_text(DRIVER.replace("REAL", REAL[precision]))
    sources = [path for path in paths if path.suffix == ".c"]
    run("gcc", *STRICT, *SANITIZED, *sources, "driver.c", "-o", "driver", cwd=folder)
    return folder / "driver"


@pytest.mark.parametrize(
    ("name", "precision"),
    [(name, "float32") for name in EXPORTED]
    + [
        ("mixed", "float64"),
        ("bank", "float64"),
        ("reserve", "float64"),
        ("zones and losses", "float64"),
    ],
)
def test_it_gives_the_answers_of_the_python_controller(name, precision, tmp_path):
    surrogate, options = EXPORTED[name]()
    fleet = surrogate.fleet
    driver = compiled(tmp_path, surrogate, precision, **options)
    rows, initial = trial_rows(fleet, 2000, precision), fleet.p_max.astype(precision)
    answer = np.frombuffer(run(driver, input=initial.tobytes() + rows.tobytes()), precision)
    controller = sd.Controller(surrogate, initial, **options)
    header = (tmp_path / "plant_controller.h").read_text()
    check_run(controller, rows, answer.astype(float).reshape(len(rows), -1), header)


def test_a_saved_state_is_refused_if_any_bit_or_the_controller_differs(tmp_path):
    for name, deadband in ("plant", 1), ("other", 2):
        sd.export(zoned(), "controller", tmp_path, name, deadband=deadband)
    (tmp_path / "saving.c").write_text(SAVING)
    run("gcc", *STRICT, *SANITIZED, *tmp_path.glob("*.c"), cwd=tmp_path)
    run(tmp_path / "a.out")


def test_initial_outputs_are_checked(tmp_path):
    driver = compiled(tmp_path, NONCONVEX["stops"](), "float64")
    cases = {0: [0, 19.99999999, 50, 60], 102: [30, 7, 0, 0], 103: [0, 0, 51, 0]}
    for status, initial in (cases | {104: [0, 0, 0, np.nan]}).items():
        run(driver, input=np.array(initial, dtype=float).tobytes(), status=status)


@pytest.mark.parametrize("name", ["mixed", "zones and losses", "bank"])
def test_float32_needs_no_library_heap_or_recursion_on_a_cortex_m(name, tmp_path):
    surrogate, options = EXPORTED[name]()
    sd.export(surrogate, "controller", tmp_path, "plant", "float32", **options)
    flags = [*STRICT, *CORTEX_M4, "-ffreestanding", "-Wstack-usage=1024", "-fcallgraph-info"]
    run("arm-none-eabi-gcc", *flags, "-c", "plant_controller.c", cwd=tmp_path)
    needed = run("arm-none-eabi-nm", "-uj", tmp_path / "plant_controller.o").decode().split()
    assert {name for name in needed if not name.endswith("_dispatch")} <= {"memset", "memcpy"}
    sizes = run("arm-none-eabi-size", tmp_path / "plant_controller.o").split()[6:9]
    flash, data, bss = map(int, sizes)
    assert flash < 8192 and data == bss == 0
    graph = (tmp_path / "plant_controller.ci").read_text()
    calls = re.findall(r'sourcename: "(\S+)" targetname: "(\S+)"', graph)
    assert calls and all(caller != callee for caller, callee in calls)
    run("tsort", input="".join(f"{a} {b}\n" for a, b in calls).encode())  # fails on a cycle


@pytest.mark.parametrize("name", ["ramp10", "stops"])
def test_the_self_test_notices_a_wrong_ramp_when_optimised(name, tmp_path):
    paths = sd.export(EXPORTED[name]()[0], "controller", tmp_path, "plant")
    source = tmp_path / "plant_controller.c"
    for status in 0, 1:
        sources = [path for path in paths if path.suffix == ".c"]
        run("gcc", *STRICT, "-O2", "-DPLANT_STEP_TEST_MAIN", *sources, cwd=tmp_path)
        assert run(tmp_path / "a.out", status=status).startswith(b"0 of") == (status == 0)
        source.write_text(source.read_text().replace("seconds / 3600", "seconds / 3599"))
    run("gcc", "-ffast-math", "-c", source, cwd=tmp_path, status=1)


@pytest.mark.parametrize("name", ["ramp10", "stops"])
@pytest.mark.parametrize("reading", ["measured", "p_min", "p_max", "manual"])
def test_the_self_test_notices_a_live_reading_that_is_lost(name, reading, tmp_path):
    paths = sd.export(EXPORTED[name]()[0], "controller", tmp_path, "plant")
    source = tmp_path / "plant_controller.c"
    source.write_text(re.sub(rf"readings->{reading}\[\w+]", "PLANT_NOT_GIVEN", source.read_text()))
    run("gcc", "-DPLANT_STEP_TEST_MAIN", *(p for p in paths if p.suffix == ".c"), cwd=tmp_path)
    run(tmp_path / "a.out", status=1)


def test_what_it_cannot_take_is_refused(tmp_path):
    with pytest.raises(sd.SurrogateError, match="5,001 cost pieces, and the limit is 5,000"):
        sd.export(unfitted(quadratic_fleet(5001)), "controller", tmp_path)
    with pytest.raises(sd.InputError, match="deadband: only a controller"):
        sd.export(built("ramp10"), "c", tmp_path, deadband=1)
    with pytest.raises(sd.InputError, match="nowhere: is not a folder"):
        sd.export(zoned(), "controller", tmp_path, outages=tmp_path / "nowhere")
    assert not list(tmp_path.iterdir())


def test_a_bank_states_one_worst_error_for_all_its_surrogates(tmp_path, caplog):
    surrogate, options = with_bank()
    caplog.set_level("INFO", logger="symdispatch")
    paths = sd.export(surrogate, "controller", tmp_path, "plant", "float32", **options)
    headers = "".join(path.read_text() for path in paths if path.suffix == ".h")
    worst = max(re.findall(r"Worst error +(\S+)", headers), key=float)
    (line,) = caplog.messages
    assert line.startswith(f"Worst error in float32, over 4 surrogates: {worst} MW")
