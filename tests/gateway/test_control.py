"""The closed loop over Modbus, judged by what the emulated site does."""

import math
from dataclasses import replace

import numpy as np
import pytest

import symdispatch as sd
from gateway_support import WRITES, refusal, rows_of, runs, small_plant
from symdispatch.cli.live import alarms, picture
from symdispatch.control.reasons import Reason


def beats(cycles):
    return [cycle.heartbeat for cycle in cycles]


def test_it_takes_over_without_a_bump_and_finds_the_cheapest(bench):
    made = bench().start()
    first, *later = made.run(12)
    assert first.step.outputs.tolist() == [350, 350, 0]
    assert beats([first, *later]) == list(range(1, 13)) and made.site.remote
    assert np.abs(np.diff([c.step.outputs for c in (first, *later)], axis=0)).max() <= 20 + 1e-6
    assert made.outputs == pytest.approx([500, 200, 0]) and made.site.unserved == 0
    assert len(made.relay.requests) == 2 + 12 * 5
    assert not any(map(alarms, later))


def test_taking_over_starts_no_set_for_the_reserve(bench):
    made = bench(sd.build_plant(small_plant().fleet, reserve=200)).start()
    assert runs(made.run(10)).tolist() == [[True, True, False]] * 10


def test_it_follows_load_and_sun_with_a_battery(bench):
    columns = {"load": [400.0, 700, 1100, 1100], "renewable": [0.0, 100, 50, 50]}
    made = bench(small_plant(battery=True), columns).start()
    cycles = made.run(280)
    assert None not in beats(cycles) and runs(cycles)[-1].sum() >= 2
    assert made.outputs.sum() + made.site.site.battery == pytest.approx(1050)
    assert made.site.unserved < 0.002 * 800 * 280 / 3600 * 4  # a second's lag behind the ramp


def test_a_trip_and_a_failed_start_are_made_up_for(bench):
    made = bench(columns={"load": [300.0]}, trips={"A": 5}, failed_starts=["B"]).start()
    last = made.run(70)[-1]
    assert made.outputs == pytest.approx([0, 0, 300])
    assert last.step.reasons[:2] == (Reason.UNAVAILABLE, Reason.FAILED_TO_START)
    assert alarms(last) == ["B: the set did not come on line in time"]


def test_nothing_is_written_until_the_site_is_known(bench):
    made = bench()
    made.lie(made.file["units"]["B"]["measured"], math.nan)
    cycles = made.start().run(4)
    assert not made.relay.writes and "waiting for two readings of B that agree" in alarms(cycles[3])
    made.lie(made.file["units"]["B"]["measured"], None)
    assert made.step().step.outputs.tolist() == [350, 350, 0]


def test_one_false_reading_at_the_start_stops_no_set(bench):
    made = bench()
    del made.file["units"]["B"]["online"]
    made.start().lie(made.file["units"]["B"]["measured"], 0)
    made.step()
    made.lie(made.file["units"]["B"]["measured"], None)
    assert made.run(2)[-1].step.run.tolist() == [True, True, False]
    assert made.run(5) and made.site.unserved == 0


@pytest.mark.parametrize("reading", [math.nan, 0, 1e9])
def test_without_the_load_commands_hold_and_the_heartbeat_stops(bench, reading):
    made = bench().start()
    before = made.run(12)[-1]
    made.lie(made.file["site"]["load"], reading)
    blind = made.run(20)
    assert beats(blind) == [None] * 20 and not made.site.remote
    assert all((cycle.step.outputs == before.step.outputs).all() for cycle in blind)
    assert "the load is unknown, so commands hold and the heartbeat stops" in alarms(blind[0])
    made.lie(made.file["site"]["load"], None)
    back = made.run(12)
    assert back[0].step.outputs.tolist() == [350, 350, 0]  # where the site has put them
    assert beats(back) == list(range(13, 25)) and not back[-1].step.failed.any()
    assert made.outputs == pytest.approx([500, 200, 0]) and made.site.unserved == 0
    made.stop()
    assert [row["load"] for row in rows_of(made.folder / "log.csv")][11:33] == [
        "700",
        *[""] * 20,
        "700",
    ]


def test_a_dropped_device_is_reconnected(bench):
    made = bench().start()
    made.run(12)
    made.relay.cut = True
    assert "device plc: no connection" in alarms(made.run(15)[-1])
    made.relay.cut = False
    back = made.run(3)
    assert beats(back) == [13, 14, 15] and back[0].step.outputs.tolist() == [350, 350, 0]
    assert made.site.unserved == 0


def test_silence_neither_stops_a_set_nor_lifts_a_limit(bench):
    columns = {"load": [650.0] * 2, "A p_max": [300.0] * 2}
    made = bench(columns=columns).start()
    made.run(12)
    for key in "p_max", "measured":
        made.lie(made.file["units"]["A"][key], math.nan)
    lying = made.relay.spoil  # and no switch can be read
    made.relay.spoil = lambda asked, reply: refusal(asked) if asked[7] == 2 else lying(asked, reply)
    assert None not in beats(made.run(60)) and made.site.remote
    assert made.outputs == pytest.approx([300, 350, 0]) and made.site.unserved == 0
    made.relay.requests.clear()
    assert "A available" in made.start().run(3)[-1].awaited and not made.relay.writes


def test_a_limit_that_was_never_read_is_waited_for(bench):
    made = bench(columns={"load": [700.0] * 2, "A p_max": [300.0] * 2})
    made.lie(made.file["units"]["A"]["p_max"], math.nan)
    assert made.start().run(3)[-1].awaited == ["A p_max"] and not made.relay.writes


@pytest.mark.parametrize("silent", ["meter", "device"])
def test_a_set_that_cannot_be_seen_is_not_counted_on(bench, silent):
    made = bench(columns={"load": [300.0, 700, 700]})
    del made.file["units"]["B"]["online"]
    relay = made.device("genset", "B") if silent == "device" else None
    made.start().run(2)
    if relay:
        relay.cut = True
    made.lie(made.file["units"]["B"]["measured"], math.nan)
    started = runs(made.run(60)).any(axis=0)
    assert started.tolist() == [True, False, True]


def test_the_others_follow_the_load_while_a_running_set_is_cut_off(bench):
    made = bench(columns={"load": [700.0, 600, 600]})
    relay = made.device("genset", "B")
    held = made.start().run(20)[-1].measured[1]
    relay.cut = True
    cycles = made.run(30)
    assert beats(cycles) == [None] * 30 and runs(cycles)[:, 1].all()
    last = cycles[-1].step.outputs
    assert (last[1], last.sum()) == pytest.approx((held, made.site.load))
    relay.cut = False
    back = made.run(3)
    assert beats(back) == [None, 21, 22] and back[1].step.outputs == pytest.approx(back[1].measured)


def test_a_refused_command_stops_the_heartbeat(bench):
    made = bench().start()
    made.run(2)
    made.relay.spoil = lambda asked, reply: refusal(asked) if asked[7] == 15 else reply
    cycle = made.step()
    assert cycle.heartbeat is None
    assert alarms(cycle) == [
        "A run, B run, C run not accepted: refused with exception 4 (device failure)"
    ]


@pytest.mark.parametrize(
    ("sun", "expected"), [(200.0, [True] * 3 + [False] * 3), (1.0, [True] * 6)]
)
def test_a_silent_inverter_is_bridged_briefly_or_at_night(bench, sun, expected):
    made = bench(columns={"load": [700.0] * 2, "renewable": [sun] * 2}).start()
    made.run(3)
    made.lie(made.file["site"]["renewable"], math.nan)
    cycles = made.run(6)
    assert [beat is not None for beat in beats(cycles)] == expected
    assert cycles[-1].step.outputs.sum() == pytest.approx(700 - sun)


def test_a_set_on_manual_stays_there_in_silence(bench):
    made = bench()
    units = made.file["units"]
    units["A"]["manual"] = units["B"]["available"]  # a switch that is on
    made.start().run(10)
    made.relay.spoil = lambda asked, reply: refusal(asked) if asked[7] == 2 else reply
    assert made.run(10)[-1].heartbeat and made.outputs == pytest.approx([350, 350, 0])


def test_manual_as_a_number_ends_only_at_its_sentinel(bench):
    made = bench()
    spare = made.file["units"]["C"].pop("measured")
    made.file["units"].pop("C")
    made.file["units"]["A"]["manual"] = spare | {"invalid": [-1], "range": [0, 500]}
    made.lie(spare, 300)
    made.start()
    for reading, output in (300, 300), (9999, 300), (-1, 500):
        made.lie(spare, reading)
        assert made.run(12)[-1].step.outputs[0] == pytest.approx(output)


def test_shadow_mode_writes_nothing_and_costs_both_sides(bench):
    made = bench().start(write=False)
    last = made.run(100)[-1]
    assert not any(request[7] in WRITES for request in made.relay.requests)
    assert made.outputs.tolist() == [350, 350, 0] and last.modelled[0] == pytest.approx(
        [500, 200, 0]
    )
    moved = np.minimum(20 * np.arange(1, 101), 150).sum()  # from B to A, at their ramps
    assert last.tally.site == pytest.approx((40 + 350 * 0.45) * 100 / 3600)
    assert last.tally.site - last.tally.plant == pytest.approx(0.05 * moved / 3600)
    assert picture(last)[2].split()[:3] == ["A", "350", "500"]
    assert "the plant would save 0.20 $ (3.7 %)" in picture(last)[-1]
    again = made.start(write=False).step()
    assert again.tally.hours == pytest.approx(101 / 3600) and again.modelled[0][0] == pytest.approx(
        500
    )


def test_the_shadow_waits_for_its_starts_and_pays_for_them(bench):
    made = bench(columns={"load": [300.0]}, trips={"A": 3}).start(write=False)
    cycles = made.run(40)
    modelled = np.array([cycle.modelled[0] for cycle in cycles])
    assert (modelled[2:12].sum(axis=1) == 0).all() and modelled[-1] == pytest.approx([0, 300, 0])
    tally = cycles[-1].tally
    assert tally.unserved == pytest.approx((300 - modelled.sum(axis=1)).sum() / 3600)
    assert tally.plant > 2 + 300 * 0.2 * 40 / 3600  # a start, and all the load at the least price
    assert any("unserved" in line for line in picture(cycles[-1]))


def test_a_meter_that_reads_high_is_no_saving(bench):
    made = bench(columns={"load": [300.0]})
    made.lie(made.file["units"]["A"]["measured"], 320)
    last = made.start(write=False).run(30)[-1]
    assert last.tally.site <= last.tally.plant and "check the meters" in picture(last)[-1]


def test_an_emptied_battery_is_no_saving(bench):
    made = bench(small_plant(battery=True), {"load": [300.0]})
    made.lie(made.file["units"]["A"]["measured"], 200)
    made.lie(made.file["site"]["battery_measured"], 100)
    tally = made.start(write=False).run(10)[-1].tally
    price = (60 + 500 * 0.75) / 1500
    assert tally.site == pytest.approx((20 + 0.2 * 200 + 100 * price) * 10 / 3600)


def test_the_shadow_counts_only_what_was_measured(bench):
    made = bench().start(write=False)
    before = made.run(10)[-1].tally
    for point in made.file["site"]["load"], made.file["units"]["A"]["measured"]:
        made.lie(point, math.nan)
        assert made.run(5)[-1].tally == before
        made.lie(point, None)


@pytest.mark.parametrize("write", [False, True])
def test_a_surrogate_runs_too(bench, write):
    made = bench(columns={"load": [1200.0]})
    units = [
        replace(u, start_cost=None, min_up=None, min_down=None) for u in made.plant.fleet.units
    ]
    surrogate = sd.build(replace(made.plant.fleet, units=units))
    for table in made.file["units"].values():
        del table["run"], table["online"]
    made.start(write, surrogate)
    cycles = [made.gateway.step(1) for _ in range(1 if write else 20)]
    assert cycles[-1].step.outputs == pytest.approx([400] * 3 if write else [500, 500, 200])
    assert bool(made.relay.writes) == write and picture(cycles[-1])
    assert made.start(write, surrogate).gateway.step(1).step.outputs.sum() == pytest.approx(1200)
