import math

import openpyxl
import pytest
from openpyxl.formula.translate import Translator

import symdispatch as sd
from exporters.cases import CASES, HOSTILE, case, check_answers, run, trial_loads

TYPED = {"typed": 2000, "too_high": 1e6, "text": "lots", "blank": None}


def loads_of(name):
    return trial_loads(case(name), most=30 if name == "many_regions" else 2000)


def to_the_bit(load):
    """A formula for a load, since a cell would keep 15 digits of it."""
    fraction, exponent = math.frexp(load)
    high, low = divmod(int(fraction * 2**53), 2**26)
    return f"=({high}*2^26+{low})*2^({exponent - 53})"


def resave(folder, into):
    profile = f"-env:UserInstallation={(folder.parent / 'profile').as_uri()}"
    books = sorted(folder.glob("*.xlsx"))
    run("soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", into, *books)


@pytest.fixture(scope="module")
def recalculated(tmp_path_factory):
    """Workbooks edited as a user would, then recalculated by one run of LibreOffice."""
    root = tmp_path_factory.mktemp("excel")
    edited, done = root / "edited", root / "done"
    for name in CASES:
        (path,) = sd.export(case(name), "excel", edited, name)
        book = openpyxl.load_workbook(path)
        sheet = book["Calculation"]
        formulas = [Translator(cell.value, cell.coordinate) for cell in sheet[2][1:]]
        for down, load in enumerate(loads_of(name), sheet.max_row - 1):
            filled = (formula.translate_formula(row_delta=down) for formula in formulas)
            sheet.append([to_the_bit(load), *filled])
        book.save(path)
    changes = {name: ("Dispatch", "B3", value) for name, value in TYPED.items()}
    for name, (sheet, cell, value) in {**changes, "damaged": ("Tables", "D2", 600.01)}.items():
        (path,) = sd.export(case("thermal10"), "excel", edited, name)
        book = openpyxl.load_workbook(path)
        book[sheet][cell] = value
        book.save(path)
    sd.export(case("awkward"), "excel", edited, "untouched")
    resave(edited, done)
    # Once LibreOffice has stored it, a number has 15 digits. Saving here drops the results.
    (root / "again").mkdir()
    openpyxl.load_workbook(done / "untouched.xlsx").save(root / "again" / "stored.xlsx")
    resave(root / "again", done)
    return lambda name: openpyxl.load_workbook(done / f"{name}.xlsx", data_only=True)


@pytest.mark.parametrize("name", CASES)
def test_filled_down_it_gives_the_runtimes_answers(name, recalculated):
    book, loads, units = recalculated(name), loads_of(name), len(case(name).unit_names)
    rows = list(book["Calculation"].values)[-len(loads) :]
    check_answers(case(name), loads, [row[1] for row in rows], [row[3 : 3 + units] for row in rows])
    assert book["Dispatch"]["B6"].value == "passed"


@pytest.mark.parametrize(
    ("name", "status", "outputs"),
    [
        ("typed", 0, [600, 600, 300, 100, 50, 100, 100, 50, 50, 50]),
        ("too_high", 2, sd.read_fleet("thermal10").p_max.tolist()),
        ("text", 3, ["#N/A"] * 10),
        ("blank", 3, ["#N/A"] * 10),
    ],
)
def test_type_a_load_and_read_the_set_points(name, status, outputs, recalculated):
    sheet = recalculated(name)["Dispatch"]
    assert sheet["B4"].value == status
    assert [sheet.cell(row, 2).value for row in range(9, 19)] == pytest.approx(outputs)


@pytest.mark.parametrize(
    ("name", "verdict"), [("untouched", "passed"), ("stored", "passed"), ("damaged", "FAILED")]
)
def test_the_self_test(name, verdict, recalculated):
    assert recalculated(name)["Dispatch"]["B6"].value == verdict


def test_names_stay_text(recalculated):
    sheet = recalculated("untouched")["Dispatch"]
    for row, name in enumerate(HOSTILE, 9):
        assert sheet.cell(row, 1).data_type == "s"
        assert sheet.cell(row, 1).value.rstrip()[:20].split() == name[:20].split()


def test_formulas_are_within_the_limits_of_excel(tmp_path):
    book = openpyxl.load_workbook(*sd.export(case("awkward"), "excel", tmp_path))
    for cell in book["Calculation"][2]:
        text = cell.value
        depth = max(text.count("(", 0, end) - text.count(")", 0, end) for end in range(len(text)))
        assert len(text) <= 8192 and depth <= 64
