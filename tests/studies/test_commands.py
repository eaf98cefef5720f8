import json
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest

FLEET = """
name = '$x^$ <b>'
[[units]]
name = '_$\\frac$'
p_min = 0
p_max = 100
cost = [0, 10, 0.01]
emission = [0, 2]
fuel = '=$\\oil$'
ramp_up = 40
[[units]]
name = "B"
p_min = 0
p_max = 100
cost = [0, 11, 0.01]
emission = [0, 1]
"""
PROFILE = ("--profile", "load.csv")
STUDIES = {
    "fuels": [120],
    "outages": ["--from", 20, "--step", 60],
    "emissions": [120, "--points", 4],
    "wind": [120, "--available", 30],
    "reserve": [*PROFILE, "--error", 5, "--incidents", 3],
    "schedule": [*PROFILE, "--energy-limit", "B=100"],
}


@pytest.fixture
def study(cli):
    Path("fleet.toml").write_text(FLEET)
    Path("load.csv").write_text("time,load\n2030-01-01 00:00,50\n2030-01-01 00:30,120\n")
    return lambda kind, *arguments, **keys: cli("study", kind, "fleet.toml", *arguments, **keys)


@pytest.mark.parametrize("kind", STUDIES)
def test_text_json_table_and_plot_agree_and_names_stay_text(study, kind):
    arguments = (kind, *STUDIES[kind])
    rows = pd.DataFrame(json.loads(study(*arguments, "--json").stdout)["rows"])
    study(*arguments, "-o", "table.csv")
    written = pd.read_csv("table.csv")
    pd.testing.assert_frame_equal(
        written.select_dtypes("number").replace(float("inf"), float("nan")),
        rows.select_dtypes("number"),
        check_dtype=False,
    )
    assert study(*arguments, "--plot", "plot.svg").stdout.split("\n")[0].split() == list(rows)
    assert "$x^$ <b>" in "".join(ElementTree.parse("plot.svg").getroot().itertext())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fuels", 500], "above the feasible range"),
        (["fuels", 50, "--plot", "x.gif"], ".png or .svg"),
        (["fuels", 50, "-o", "x.png"], "--plot draws"),
        (["wind", -5, "--available", 9], "load must not be negative"),
        (["outages", "--step", 0], "step must be positive"),
        (["outages", "--from", 90, "--to", 10], "must rise"),
        (["emissions", 120, "--cap", 1], "the least is 140"),
        (["emissions", 120, "--cap", "nan"], "cap must be finite"),
        (["emissions", 120, "--emission-price", 3], "sets the emission price itself"),
        (["wind", 120, "--available", -1], "must not be negative"),
        (["wind", 120, "--available", 9, "--safe", 0.5], "safe must be the smaller"),
        (["reserve", "--error", 5], "--profile"),
        (["reserve", *PROFILE, "--error", 5], "either a probability or"),
        (["reserve", *PROFILE, "--probability", 0.1], "forecast's error"),
        (["reserve", *PROFILE, "--error", 5, "--probability", 0.99], "at most 0.5"),
        (["schedule", *PROFILE, "--fuel-limit", "B"], "UNIT=NUMBER"),
        (["schedule", *PROFILE, "--fuel-limit", "C=1"], "no unit 'C'"),
        (["schedule", *PROFILE, "--ramp-from-initial"], "p_initial"),
    ],
)
def test_bad_input_gets_one_message(study, arguments, message):
    assert message in study(*arguments, status=2).stderr


def test_studies_load_matplotlib_only_for_a_plot():
    code = (
        "import sys, symdispatch as sd; from symdispatch import studies;"
        "studies.fuels(sd.read_fleet('greek16'), 3000); sys.exit('matplotlib' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
