"""The walk from spreadsheet to PLC shows what its commands really give."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import matiec

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "walk-plant.md").read_text(encoding="utf-8")
AUDIT, TABLE, PROGRAM = re.findall(r"```(?:text|iecst)\n(.*?)```", PAGE, re.S)
NUMBER = r"\d[\d,.]*"


@pytest.fixture
def printed(cli):
    shutil.copytree(ROOT / "data", "data")
    commands = re.findall(r"```sh\n(.*?)```", PAGE.replace("\\\n", ""), re.S)
    return [cli(*shlex.split(command)[1:]).stdout for command in commands]


def assert_shows(printed, shown):
    assert re.sub(NUMBER, "", printed).split() == re.sub(NUMBER, "", shown).split()
    found, wanted = (
        [float(x.replace(",", "")) for x in re.findall(NUMBER, t)] for t in (printed, shown)
    )
    assert found == pytest.approx(wanted, rel=0.02)


def test_the_page_shows_its_savings_and_a_program_that_runs(printed, cli, tmp_path):
    assert_shows(printed[0].split("\n\n", 1)[1], AUDIT)
    assert_shows(printed[2], TABLE)

    cli("export", "out/island", "--to", "st", "--name", "island")
    block = PROGRAM.replace("PROGRAM", "FUNCTION_BLOCK")
    source = (tmp_path / "island_plant.st").read_text() + block
    matiec.call(source, "power_management", tmp_path, {}, {"load_kw": None}, calls=2)
