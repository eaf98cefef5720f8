"""What `run` shows while it runs, from its own thread: a stuck terminal must not stop control."""

import math
import os
import shutil
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from symdispatch.cli import terminal

if TYPE_CHECKING:
    from symdispatch.gateway.loop import Cycle

# Seconds between two drawings on a terminal, and between two lines anywhere else.
_REDRAW_SECONDS, _LINE_SECONDS = 0.25, 60.0
_MOST_WAITING, _MOST_NAMED = 200, 4


@contextmanager
def until_signalled() -> Iterator[Callable[[], bool]]:
    """A context in which SIGTERM and Ctrl-C only make the function that it gives true."""
    received: list[int] = []
    numbers = signal.SIGINT, signal.SIGTERM
    is_main = threading.current_thread() is threading.main_thread()
    before = {n: signal.signal(n, lambda n, _: received.append(n)) for n in numbers if is_main}
    try:
        yield lambda: bool(received)
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def alarms(cycle: "Cycle") -> list[str]:
    """What is wrong now. A sentence stays the same for as long as its cause does."""
    from symdispatch.control.controller import Status
    from symdispatch.gateway.points import LINK_FAULTS, Fault

    faults: dict[str, list[str]] = {}
    for what, samples in ("not measured", cycle.samples), ("not accepted", cycle.failed):
        for point, sample in samples.items():
            automatic = point.name == "manual" and sample.fault is Fault.SENTINEL
            if sample.fault in LINK_FAULTS:
                faults[f"device {point.device}: {sample.problem()}"] = []
            elif sample.fault and not automatic:
                faults.setdefault(f"{what}: {sample.problem()}", []).append(point.label)
    found = [f"{_some(labels)} {text}".strip() for text, labels in faults.items()]
    step, writes = cycle.step, cycle.tally is None
    if not cycle.has_load and (step or not writes):
        held = "commands hold and the heartbeat stops" if writes else "the comparison pauses"
        found.append(f"the load is unknown, so {held}")
    elif cycle.awaited:
        found.append(f"waiting for {_some(cycle.awaited)}")
    if writes and step:
        if cycle.has_load and step.status is Status.BAD_READING:
            found.append("a reading is not believed, so commands hold and the heartbeat stops")
        if step.status is Status.SHORT and not cycle.aligned:
            found.append("the set-points are short of the load")
        if step.status is Status.SURPLUS and not cycle.aligned:
            found.append("the set-points are above the load")
        for place, failed in enumerate(getattr(step, "failed", ())):
            if failed:
                found.append(f"{cycle.subject.unit_names[place]}: {step.reasons[place]}")
    if cycle.refusal:
        found.append(f"the changed file is refused, and the old build runs on: {cycle.refusal}")
    if cycle.log_error:
        found.append(f"the log cannot be written: {cycle.log_error}")
    if cycle.lost_rows:
        found.append("rows of the log have been lost")
    if cycle.state_error:
        found.append(f"the state is not saved: {cycle.state_error}")
    return found


def _some(labels: list[str]) -> str:
    more = len(labels) - _MOST_NAMED
    return ", ".join(labels[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


def picture(cycle: "Cycle") -> list[str]:
    """The site beside the plant, as lines."""
    fleet, step = cycle.subject.fleet, cycle.step
    read = {point.name: one.value for point, one in cycle.samples.items() if point.unit is None}
    blank = [math.nan] * len(fleet.units)
    outputs, battery, soc = cycle.modelled or (
        step.outputs if step else blank,
        getattr(step, "battery", math.nan),
        math.nan,
    )
    rows = [[fleet.power_unit, "site", "plant would" if cycle.tally else "set-point", ""]]
    for place, name in enumerate(fleet.unit_names):
        remark = ""
        if hasattr(step, "run"):
            remark = "run" if step.run[place] else "stop"
            remark += f": {step.reasons[place]}" if step.reasons[place] else ""
        rows.append([name, _figure(cycle.measured[place]), _figure(outputs[place]), remark])
    if fleet.battery and hasattr(step, "battery"):
        rows.append(["battery", _figure(read.get("battery_measured")), _figure(battery), ""])
        charges = (_figure(100 * x) for x in (read.get("soc", math.nan), soc))
        rows.append(["charge (%)", *charges, ""])
    width = max(len(row[0]) for row in rows)
    table = [f"{a:<{width}}  {b:>9}  {c:>11}  {d}".rstrip() for a, b, c, d in rows]
    return [headline(cycle), *table, *verdict(cycle)]


def headline(cycle: "Cycle") -> str:
    read = {point.name: one.value for point, one in cycle.samples.items() if point.unit is None}
    unit = cycle.subject.fleet.power_unit
    parts = [f"{key} {_figure(read[key])} {unit}" for key in ("load", "renewable") if key in read]
    if cycle.tally:
        parts.append("shadow mode: nothing is written")
    else:
        parts.append("no heartbeat" if cycle.heartbeat is None else f"heartbeat {cycle.heartbeat}")
    return f"{cycle.time:%Y-%m-%d %H:%M:%S}  {', '.join(parts)}"


def verdict(cycle: "Cycle") -> list[str]:
    """The running difference in cost, in shadow mode."""
    tally, fleet = cycle.tally, cycle.subject.fleet
    if not tally or not tally.hours:
        return []
    saving, money, energy = tally.site - tally.plant, fleet.currency, f"{fleet.power_unit}h"
    share = f" ({100 * abs(saving / tally.site):.1f} %)" if tally.site else ""
    lines = [
        f"In {tally.hours:,.2f} h the site spent {tally.site:,.2f} {money}; the plant would "
        f"{'save' if saving >= 0 else 'lose'} {abs(saving):,.2f} {money}{share}."
    ]
    least = 1e-4 * fleet.capacity * tally.hours
    if tally.unserved > least:
        lines.append(f"The plant would leave {_figure(tally.unserved)} {energy} unserved.")
    if abs(tally.unmetered) > 100 * least:
        gap = (
            f"{_figure(abs(tally.unmetered))} {energy} {'more' if tally.unmetered > 0 else 'less'}"
        )
        lines.append(f"The site's sources gave {gap} than its load took; check the meters.")
    return lines


def _figure(value: float | None) -> str:
    """About three digits, so that it suits MW as well as kW."""
    if value is None or math.isnan(value):
        return "-"
    decimals = 0 if abs(value) >= 100 else 1 if abs(value) >= 10 else 2
    return f"{value:z,.{decimals}f}" if value else "0"


class LiveView:
    """Tells each alarm when it comes and goes. On a terminal it also redraws the `picture`."""

    def __init__(self) -> None:
        self._cycles: deque[Cycle] = deque(maxlen=_MOST_WAITING)
        self._last: Cycle | None = None
        self._alarms: list[str] = []
        self._height, self._shown_at, self._ended = 0, -math.inf, threading.Event()
        self._is_terminal = sys.stdout.isatty() and os.environ.get("TERM") != "dumb"
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def show(self, cycle: "Cycle") -> None:
        self._cycles.append(cycle)

    def close(self) -> None:
        """Show the last step, unless the terminal is stuck."""
        self._ended.set()
        self._thread.join(10)

    def _serve(self) -> None:
        ended = False
        while not ended:
            ended = self._ended.wait(_REDRAW_SECONDS)
            news = []
            while self._cycles:
                news += self._news(self._cycles.popleft())
            with suppress(OSError):
                if self._last:
                    self._draw(self._last, news, ended)

    def _news(self, cycle: "Cycle") -> list[str]:
        last, before, self._alarms = self._last, self._alarms, alarms(cycle)
        news = [f"over: {text}" for text in before if text not in self._alarms]
        news += [f"alarm: {text}" for text in self._alarms if text not in before]
        if last and cycle.changes != last.changes:
            news.append("the changed file has passed its checks, and is taken over")
        elif last and hasattr(last.step, "run") and cycle.step:
            for place, name in enumerate(cycle.subject.unit_names):
                if cycle.step.run[place] != last.step.run[place]:
                    verb = "start" if cycle.step.run[place] else "stop"
                    verb = f"would {verb}" if cycle.tally else verb
                    news.append(f"{verb} {name}: {cycle.step.reasons[place]}")
        self._last = cycle
        return [f"{cycle.time:%Y-%m-%d %H:%M:%S}  {text}" for text in news]

    def _draw(self, cycle: "Cycle", news: list[str], ended: bool) -> None:
        if self._height:
            print(f"\x1b[{self._height}F\x1b[J", end="", flush=True)
        for line in news:
            terminal.say(line)
        lines = []
        if self._is_terminal and not ended:
            width, height = shutil.get_terminal_size()
            first, *table = picture(cycle)
            lines = [first, *(f"! {text}" for text in self._alarms), *table]
            if len(lines) >= height:  # the cost is at the end
                lines[max(height - 5, 1) : -3] = ["..."]
            lines = [line[: width - 1] for line in lines]
            self._height = len(lines)
        elif ended:
            lines = picture(cycle)
        elif time.monotonic() - self._shown_at >= _LINE_SECONDS:
            lines, self._shown_at = (
                [". ".join([headline(cycle), *verdict(cycle)])],
                time.monotonic(),
            )
        for line in lines:
            print(terminal.one_line(line), flush=True)
