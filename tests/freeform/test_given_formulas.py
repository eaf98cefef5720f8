"""`train --formulas`: files of formulas, and what the engine makes of them."""

import numpy as np
import pytest

import symdispatch as sd
from network_support import five_buses
from support import built, fleet_of, loads_to_try
from symdispatch.base.errors import InputError
from symdispatch.readers.formulas.read import read_formulas
from symdispatch.runtime.expressions import LOAD, evaluate
from symdispatch.runtime.printing import formula

# The cheap unit takes all it can, and then the dear one starts.
PAIR = fleet_of(*({"p_min": 10, "p_max": 60, "cost": [0, price, 0.001]} for price in (1, 2)))
BEST = ["min(L - 10, 60)", "max(L - 60, 10)"]
HALL = """Complexity,Loss,Equation
1,250.1,"45.0"
4,20.5,"sqrt(x0) * 5.6"
5,60.2,"(x0 * 0.5) + 12.5"
6,9.0,"30.0 / (x0 - 55.0)"
7,0.0,"min(x0 + -10.0, 60.0)"
"""


@pytest.fixture
def read(tmp_path):
    def read(*contents, fleet=PAIR):
        paths = [tmp_path / f"file{i}" for i in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_formulas(paths, fleet)

    return read


def trained(formulas, fleet=PAIR, **options):
    return sd.train(fleet, sd.sweep(fleet, "exact"), "formulas", formulas=formulas, **options)


@pytest.mark.parametrize(
    "content",
    [
        "min(L - 10, 60)\nmax(L - 60, 10)",
        "y = min(x-10,60)\ny = max(x-60,10)\n",
        "# from a paper\r\n\r\nP2 = max(PL − 60, 10);\r\nP1(PL) = min(PL − 10, 60);\r\n",
        "G2: max(L - 60, 10)\nP_G1 = min(L - 10, 60)  # G1",
        "top = 60\nP_opt1 = min(L - 10, top)\nP_opt2 = max(L - top, 10)",
        "P1 = min(L - 10, 60)\nP2 = max(L - 60, 10)".encode("utf-16"),
        "P1 = min(L - 10, 60)\rP2 = max(L - 60, 10)".encode("utf-8-sig"),
    ],
)
def test_a_text_file_for_the_fleet(read, content):
    assert [formula(unit[0]) for unit in read(content)] == BEST


def test_cases_as_a_paper_gives_them_and_a_unit_that_takes_the_rest(read):
    surrogate = trained(read("P1 =\n  L - 10, 20 ≤ L < 70\n  60, elsewhere\nP2 = L - P1"))
    assert surrogate([20, 45, 70, 100]).tolist() == [[10, 10], [35, 10], [60, 10], [60, 40]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "has 0 formulas for 2 units"),
        ("P1 = L", "no formula for 'G2'"),
        ("P1 = L\nG1 = L", "line 2: is a second formula for unit 'G1'"),
        ("P1 = L\nP2 = 1\nP3 = 1", "line 3: 'P3' is no unit"),
        ("P1 = L  # G2\nP2 = 1", "line 1: P1 is unit 1 .* 'G2' is unit 2"),
        ("P1 = L\n\nP2 = tanh(L)", "line 3: the function 'tanh' is not supported"),
        ("P1 = L\nP2 = x", "variables 'L', 'x'"),
        ("P1 = P2\nP2 = 10", "uses 'P2' before"),
        ("P1 = 0.5*L\n+ 3\nP2 = 1", "line 2: .* one line"),
        ("L = 5\nP1 = L\nP2 = 1", "line 1: 'L' is no unit"),
        ("t0 = L\n" + "".join(f"t{i + 1} = t{i}*t{i}\n" for i in range(60)) + "P1 = 1", "nodes"),
        (HALL, "formulas of one unit; give one file for each of the 2 units"),
        (b"%PDF-1.7", "a PDF"),
        (b" " * (2**21 + 1), "limit of 2 MB"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_bad_files_are_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("hall", [HALL, HALL.replace('"', "").replace(",", "|").replace("| ", ",")])
def test_a_hall_of_fame_gives_a_front(read, notes, hall):
    formulas = read(hall, "10\nmax(L - 60, 10)")
    assert "lines 3: the function 'sqrt' is not supported" in notes()
    surrogate = trained(formulas)
    assert "may divide by zero or overflow near the load 55" in notes()
    assert [(c.size, c.error) for c in surrogate.front[0]] == [(1, 35), (5, 0)]
    assert surrogate([45, 100]).tolist() == [[35, 10], [60, 40]]
    assert "q1 = 45\n" in trained(formulas, max_size=1).equations()


def test_files_without_a_usable_formula_are_refused(read):
    with pytest.raises(InputError, match="has no formula to use: the function 'exp'"):
        read("Complexity,Loss,Equation\n2,1.0,exp(x0)", "10")
    with pytest.raises(InputError, match="3 files"):
        read("1", "2", "3")
    with pytest.raises(InputError, match=r"unit 2 may divide by zero .* near the load 33\.3"):
        trained(read("L", "1/(3*L - 100)"))
    with pytest.raises(InputError, match=r"unit 1 has no formula of at most 3 nodes; .* has 5"):
        trained(read(*BEST), max_size=3)
    with pytest.raises(InputError, match="unit 1 needs a list of expressions"):
        trained([["L - 10"], [10.0]])


def test_real_halls_of_fame(samples, notes):
    first, second = read_formulas(sorted((samples / "pysr").glob("*.csv")), PAIR)
    assert (len(first), len(second)) == (5, 10)
    assert all(name in notes() for name in ("'sqrt'", "'log'", "'sin'"))
    at_two = [evaluate(unit[-1], {LOAD: np.array([2.0])})[0] for unit in (first, second)]
    assert at_two == pytest.approx([0.9286184, (16 * 0.9930476 + 0.036601033) * 4 - 9.209152])


@pytest.mark.parametrize("name", ["microgrid3", "ieee118_14", "rts26", "a network"])
def test_printed_equations_read_back(read, name):
    surrogate = five_buses() if name == "a network" else built(name)
    loads = loads_to_try(surrogate)
    formulas = read(surrogate.equations(), fleet=surrogate.fleet)
    outputs = np.stack([evaluate(unit[0], {LOAD: loads}) for unit in formulas], axis=1)
    assert (outputs == surrogate(loads)).all()


def test_balanced_equations_read_back_without_a_second_balancing_step(read):
    first = trained(read("0.6*L", "0.3*L + 2"))
    page = f"# Title\n\nText: words.\n\n```text\n{first.equations()}\n```\n"
    assert trained(read(page)).equations() == first.equations()


def test_the_command_certifies_and_exports_them_and_shows_a_misprint(cli, tmp_path):
    cli("sweep", "thermal10", "-o", "sweep.csv")
    offsets = {1: 700, 2: 1200, 3: 1700, 6: 2550, 7: 2750, 8: 2950, 9: 2900, 10: 3100}
    lines = [f"P{unit} = L - {offset}" for unit, offset in offsets.items()]
    lines += ["P4 = max(4/9*L - 2600/3, L - 2250)", "P5 = min(L - 2050, 5/9*L - 3250/3)"]
    (tmp_path / "right.txt").write_text("\n".join(lines))
    (tmp_path / "misprint.txt").write_text("\n".join(lines).replace("3250/3", "1080"))
    train = ["train", "sweep.csv", "--fleet", "thermal10", "--tolerance", 0.01, "--formulas"]

    assert "miss the load by up to 3.33" in cli(*train, "misprint.txt", status=1).stderr
    cli(*train, "right.txt")
    assert sd.read_surrogate(tmp_path / "surrogate.json").certificate.max_output_error < 1e-4
    cli("validate", "surrogate.json")
    sd.export(sd.read_surrogate(tmp_path / "surrogate.json"), "c", tmp_path, name="plant")
    assert "share" in (tmp_path / "plant.c").read_text()
