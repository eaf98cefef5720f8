"""Any input gives a result or a `SymdispatchError`."""

import io
import re
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import symdispatch as sd
from symdispatch.plants import read_plant_profile
from symdispatch.readers.tables.cells import number

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
fuzz = settings(max_examples=200)

FLEETS = [
    "name,p_min,p_max (kW),a,b,c,zones,ramp (%/min),count\n"
    "A,1,9,50,2,0.01,2-3,5,1\nB,0,5,9,3,0,,,2\n",
    "name;output;heat rate;fuel price;vom\nA;1;9,5;2;1\nA;2;9;2;1\nA;3;9,2;2;1\n",
    "no,fuel,p_min,p_max,cost,valve,cost_points\n"
    "1,x,0,5,1 2,1 1,\n1,y,5,9,1 3,,\n2,,0,1,,,0:0 1:1\n",
    "name,p_max,50% (L/h),100% (L/h),price\nA,10,3,5,1\nTotal,10,,,\n",
    "GEN UID,Fuel,PMax MW,PMin MW,Fuel Price $/MMBTU,Output_pct_0,Output_pct_1,"
    "HR_avg_0,HR_incr_1\nT,Coal,9,3,2,0.4,1,12000,9000\n",
    "function mpc = c\nmpc.gen = [1 0 0 0 0 1 100 1 9 1; 1 0 0 0 0 1 100 1 9 1];\n"
    "mpc.gencost = [2 0 0 2 20 5 0 0; 1 0 0 2 1 1 9 9];\nmpc.genfuel = {'a'; 'b'};\n",
    '{"thermal_generators": {"A": {"power_output_minimum": 1, "power_output_maximum": 1, '
    '"piecewise_production": [{"mw": 1, "cost": 2}]}}}',
    'name = "x"\n[[units]]\nname = "A"\np_min = 0\np_max = 9\nheat = [1, 2]\nfuel_price = 2\n'
    "[[units]]\np_min = 0\np_max = 2\nfuels = [{p_max = 2, cost = [1]}]\n"
    "[losses]\nB = [[0, 0], [0, 0]]",
]
PROFILES = [
    "Title\ntime,load (MWh),price\n2024-01-01T00:00+01:00,5.5,1\n"
    "2024-01-01T00:15+01:00,6,2\nTotal,1,\n",
    "Date;Hour;Period;Zone;Load\n01.02.2024;1;1;A;1,5\n01.02.2024;1;1;B;2\n01.02.2024;1;2;A;3\n",
    "Year,Month,Day,Period,1,2\n2020,1,1,1,5,6\n2020,1,1,2,5,7\n",
    "timestamp\tkW\n1700000000\t5\n1700000060\t6\n",
    "t (s),load\n0,5\n4,6\n",
    "1\n2\n3\n",
]
LOGS = [
    "time,load (kW),PV (kWh),A available,A fuel (L),soc\n2024-01-01 00:00,5,1,on,2,50\n"
    "2024-01-01 00:15,6,,0,3,55\n2024-01-01 00:30,-9999,2,1,2,60\n",
    "Tag,time,value,unit,quality\nload,2024-01-01 00:00:01,5,kW,Good\n"
    "solar,2024-01-01 00:00:03,1,W,Bad\n"
    "load,2024-01-01 00:05:01,6,kW,Good\nsolar,2024-01-01 00:05:03,2,W,Good\n",
    "Month,Day,Hour,Load,Solar\n12,31,23,5,0\n12,31,24,6,1\n1,1,1,5,2\n",
]
PIECES = st.sampled_from(
    [
        *(
            "",
            " ",
            ",",
            ";",
            "\t",
            "\n",
            "\r",
            '"',
            "'",
            "[",
            "]",
            "{",
            "}",
            "=",
            "%",
            "#",
            "-",
            ".",
        ),
        *("0", "-1", "1e308", "1e-320", "9" * 30, "nan", "inf", "N/A", "1,234", "²", "٣", "\0"),
        *("Total", "p_max", "load", "time", "(kW)", "24:00", "31/12/9999", "0000-00-00", "true"),
    ]
) | st.text(max_size=4)


@st.composite
def damaged(draw, texts):
    tokens = re.findall(r"[\w.]+|\W", draw(st.sampled_from(texts)))
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(tokens)))
        tokens[at : at + draw(st.sampled_from([0, 1, 1, 1, 3, 30]))] = [draw(PIECES)]
    return "".join(tokens).encode(draw(st.sampled_from(["utf-8", "utf-16", "cp1252"])), "replace")


@fuzz
@given(damaged(FLEETS) | st.binary(), st.sampled_from([None, {"all": "2x"}]))
def test_fleets(file, content, prices):
    with suppress(sd.SymdispatchError):
        assert np.isfinite(sd.read_fleet(file(content), fuel_prices=prices).p_max).all()


@fuzz
@given(damaged(PROFILES) | st.binary(), st.booleans())
def test_profiles(content, add_up):
    with suppress(sd.SymdispatchError):
        loads = sd.read_profile(io.BytesIO(content), add_up=add_up)
        assert len(loads) and np.isfinite(loads).all()


@fuzz
@given(damaged(PROFILES + LOGS))
def test_logs(content):
    with suppress(sd.SymdispatchError):
        log = sd.read_log(io.BytesIO(content))
        assert log.size and not np.isinf(log).any(axis=None)
    with suppress(sd.SymdispatchError):
        frame = read_plant_profile(io.BytesIO(content), units=["A"])
        assert len(frame) and np.isfinite(frame[["load", "renewable"]]).all(axis=None)


@fuzz
@given(damaged(["load,P_G1,P_G2,P_G3,cost\n6,1,2,3,9\n7,1.5,2.5,3,9\n"]))
def test_sweeps(content):
    with suppress(sd.SymdispatchError):
        table = sd.read_sweep(io.BytesIO(content), sd.read_fleet("valve3"))
        assert np.isfinite(table.iloc[:, :4]).all(axis=None)


@fuzz
@given(damaged([",G1,G2,G3\nG1,1e-5,0,0\nG2,0,1e-5,0\nG3,0,0,1e-5\nB0,0,0,0\n0.1\n"]))
def test_losses(content):
    with suppress(sd.SymdispatchError):
        assert len(sd.read_fleet("valve3", losses=io.BytesIO(content)).losses.B) == 3


@settings(max_examples=40)
@given(st.data())
def test_workbooks(file, workbook, data):
    content = bytearray(workbook(Units=[["p_max", "c1"], [5, 2]]).read_bytes())
    content[data.draw(st.integers(0, 4000))] = data.draw(st.integers(0, 255))
    with suppress(sd.SymdispatchError):
        assert sd.read_fleet(file(bytes(content))).load_range == (0, 5)


@given(st.decimals(-(10**12), 10**12, places=4))
def test_a_number_means_the_same_in_every_spelling(value):
    english = f"{value:,f}"
    assert number(english, ".") == number(english.replace(",", "'"), ".") == float(value)
    assert number(english.translate(str.maketrans(",.", ".,")), ",") == float(value)
