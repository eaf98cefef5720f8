import re
import shlex
import shutil
from pathlib import Path

from exporters.cases import run
from exporters.test_c import SANITIZED, STRICT

ROOT = Path(__file__).parents[2]


def test_the_genset_page_goes_from_its_spreadsheet_to_its_output(cli, tmp_path):
    page = (ROOT / "docs" / "genset-example.md").read_text(encoding="utf-8")
    shutil.copytree(ROOT / "data", tmp_path / "data")
    sheet, output, cross_compile = re.findall(r"```text\n(.*?)```", page, re.S)
    assert sheet == (ROOT / "data" / "gensets.csv").read_text()
    *commands, compile_, program = "".join(re.findall(r"```sh\n(.*?)```", page, re.S)).splitlines()
    for command in commands:
        cli(*shlex.split(command)[1:])

    def words(command):
        return [
            found for word in command.split() for found in sorted(tmp_path.glob(word)) or [word]
        ]

    run(*words(compile_), *STRICT, *SANITIZED)
    assert run(tmp_path / program).decode() == output
    run(*words(cross_compile))
