"""Structured Text, compiled by matiec's `iec2c` and run. A test that uses this skips without it."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from exporters.cases import run
from exporters.structured_text import FunctionBlock

# Each call of the block reads its inputs and writes its outputs, all as doubles.
DRIVER = """
#include <stdio.h>
#include "iec_std_lib.h"
#include "accessor.h"
#include "POUS.h"
#include "POUS.c"
TIME __CURRENT_TIME;
BOOL __DEBUG;
#define READ(x) if (!fread(&v, sizeof v, 1, stdin)) return 0; x = v;
#define WRITE(x) v = x; fwrite(&v, sizeof v, 1, stdout);
int main(void)
{
    static BLOCK block;
    double v;
    BLOCK_init__(&block, 0);
    for (;;) {
        READ(v)
        INPUTS
        BLOCK_body__(&block);
        OUTPUTS
    }
}
"""


def call(source, block, folder, inputs, outputs, calls=None):
    """Call one instance of a function block again and again, and give its outputs by name.

    `inputs` has a value per call for each name, or a row per call for an array. `outputs` has each
    name's length, or None for a scalar. `calls` is needed only by a block without inputs.
    """
    if not (compiler := shutil.which("iec2c")):
        pytest.skip("iec2c is not on the PATH")
    home = Path(compiler).resolve().parent
    library = next(path for path in (home / "lib", home.parent / "lib") if (path / "C").is_dir())
    folder = Path(folder, "matiec")
    folder.mkdir(exist_ok=True)
    (folder / "source.st").write_text(source, encoding="utf-8")
    run(compiler, "-I", library, "source.st", cwd=folder)

    inputs = {name: np.asarray(values, dtype=float) for name, values in inputs.items()}
    lengths = {name: rows.shape[1] if rows.ndim > 1 else None for name, rows in inputs.items()}
    driver = DRIVER.replace("INPUTS", _each("READ", lengths))
    driver = driver.replace("OUTPUTS", _each("WRITE", outputs)).replace("BLOCK", block.upper())
    (folder / "driver.c").write_text(driver)
    flags = ["-w", "-ffp-contract=off", "-I", library / "C"]
    run("gcc", *flags, "driver.c", "-lm", "-o", "driver", cwd=folder)

    calls = calls or len(next(iter(inputs.values())))
    rows = np.column_stack([np.zeros(calls), *inputs.values()])
    answer = np.frombuffer(run(folder / "driver", input=rows.tobytes())).reshape(calls, -1)
    parts = np.split(answer, np.cumsum([length or 1 for length in outputs.values()]), axis=1)
    return {
        name: part if outputs[name] else part[:, 0]
        for name, part in zip(outputs, parts, strict=False)
    }


def interpreted(source, name, folder, inputs, outputs):
    """What `call` gives, by the project's own interpreter and for the last block of the source."""
    block, found = FunctionBlock(source), {key: [] for key in outputs}
    for row in zip(*inputs.values(), strict=True):
        for key, value in zip(map(str.upper, inputs), row, strict=True):
            if isinstance(old := block.values[key], dict):
                block.values[key] = {i: type(old[i])(x) for i, x in zip(old, value, strict=True)}
            else:
                block.values[key] = type(old)(value)
        block()
        for key, length in outputs.items():
            value = block.values[key.upper()]
            found[key].append(list(value.values()) if length else value)
    return {key: np.array(values, dtype=float) for key, values in found.items()}


def self_test_failures(source, block, folder):
    """The count of a self-test that has the outputs `done` and `failures`."""
    found = call(source, block, folder, {}, {"done": None, "failures": None}, calls=2000)
    assert found["done"][-1]
    return int(found["failures"][-1])


def _each(action, lengths):
    return "\n".join(
        f"for (int i = 0; i < {length}; i++) {{ {action}(block.{name.upper()}.value.table[i]) }}"
        if length
        else f"{action}(block.{name.upper()}.value)"
        for name, length in lengths.items()
    )
