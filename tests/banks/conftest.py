import shutil
from pathlib import Path

import pytest

DATA = Path(__file__).parents[2] / "data"


@pytest.fixture
def bank_file(tmp_path):
    """Write bank.toml beside a copy of gensets.csv."""
    shutil.copy(DATA / "gensets.csv", tmp_path)

    def write(text, fleet="gensets.csv"):
        path = tmp_path / "bank.toml"
        path.write_text(f'fleet = "{fleet}"\n{text}\n')
        return path

    return write


@pytest.fixture
def contents():
    """A function that gives every file under a folder, hidden ones too."""
    return lambda folder: {
        path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }
