"""The gateway: read, step, write and log, once a period."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, nullcontext
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from symdispatch.base.arrays import Array
from symdispatch.base.errors import InputError, SymdispatchError
from symdispatch.base.feedback import note
from symdispatch.control.plant_layout import LEAST_SECONDS, MOST_SECONDS
from symdispatch.gateway import names
from symdispatch.gateway.controllers import BuildWatch, checked_controller, stamp_of, subject_of
from symdispatch.gateway.folder import Recorder, locked, read_state
from symdispatch.gateway.knowledge import Knowledge
from symdispatch.gateway.links import Links, Samples
from symdispatch.gateway.logbook import Columns, LogFile
from symdispatch.gateway.pilot import Pilot
from symdispatch.gateway.shadow import Shadow, Tally
from symdispatch.gateway.site_file import SiteFile
from symdispatch.gateway.writing import check_registers, check_writing

# By these shares of a period, the readings, the commands and the heartbeat must be answered.
READ_SHARE, WRITE_SHARE, BEAT_SHARE = 0.45, 0.8, 0.95
# A step that begins this share of a period after its time is late.
LATE_SHARE = 0.5
# The state is saved at each start and stop of a set, and otherwise after so many seconds.
SAVE_SECONDS = 5.0
_NAP_SECONDS = 0.1


class Cycle(NamedTuple):
    """What happened in one step. Arrays are in the order of `subject`'s sets."""

    time: datetime
    subject: names.Subject
    samples: Samples
    measured: Array
    step: Any  # None if there are no commands
    awaited: list[str]  # before the first commands
    has_load: bool
    aligned: bool  # the set-points are the measured outputs, whatever those miss
    failed: Samples  # the commands that were not accepted
    heartbeat: int | None  # if it was counted and accepted
    modelled: tuple[Array, float, float] | None  # in shadow mode: outputs, battery and charge
    tally: Tally | None
    refusal: str  # why the changed file is not in use
    changes: int  # of build, so far
    log_error: str
    state_error: str
    lost_rows: int


class Gateway:
    """A plant or a surrogate beside a site. Close it when done.

    Parameters
    ----------
    subject, site, folder
        What runs, its site file, and the folder of the log and the state.
    write
        Whether to send commands. Without it, nothing at all is written to a device.
    source
        The subject's file, to take over whenever it changes.
    stamp
        That file's `stamp_of` from before it was read.

    Raises
    ------
    InputError
        If the subject fails its checks, the site file is unfit to write with, or the folder is
        in use.
    """

    def __init__(
        self,
        subject: names.Subject,
        site: SiteFile,
        folder: Path,
        *,
        write: bool = False,
        source: Path | None = None,
        stamp: tuple[int, ...] | None = None,
    ) -> None:
        controller = checked_controller(subject)
        self.site, self.steps, self.late, self.unwritten = site, 0, 0, 0
        self._known = Knowledge(subject, site.readings)
        if write:
            check_writing(site, subject)
        elif unseen := set(subject.unit_names) - {
            point.unit for point in site.readings if point.name == "measured"
        }:
            note(f"{', '.join(sorted(unseen))}: the output is not measured, so no cost is compared")
        self._mode = Pilot(controller) if write else Shadow(controller)
        self._commands, self._has_hour = names.commands_of(subject), _wants_hour(subject, site)
        more = [names.HEARTBEAT] if write else ["site cost", "plant cost"]
        self._columns = Columns(subject, site, more)
        self._refusal, self._changes, self._since_save = "", 0, 0.0
        self._switches: Any = None
        self._time, self._began = datetime.now(UTC), time.monotonic()
        with ExitStack() as stack:
            self._links = Links(site, site.readings)
            stack.callback(self._links.close)
            stack.enter_context(locked(folder))
            state_path = folder / ("state.json" if write else "shadow.json")
            self._restore(state_path)
            log = LogFile(folder, self._columns.header, site.log_bytes, site.logs_kept)
            self._recorder = Recorder(log, state_path)
            stack.callback(self._finish_writing)
            self._watch = None
            if source:
                self._watch = BuildWatch(source, subject, stamp or stamp_of(source))
                stack.callback(self._watch.close)
            self.close = stack.pop_all().close

    def cycles(self, steps: int | None, stopped: Callable[[], bool]) -> Iterator[Cycle]:
        """A step each period, on a clock that cannot jump. Missed steps are not made up."""
        period = self.site.period / self.site.speed
        self.listen()
        due = time.monotonic() + min(period, 1.0)
        before = due - period
        while self.steps != steps:
            while not stopped() and (left := due - time.monotonic()) > 0:
                time.sleep(min(left, _NAP_SECONDS))
            if stopped():
                return
            now = time.monotonic()
            if now - due > LATE_SHARE * period:
                self.late, due = self.late + 1, now
            with self._watch.paused() if self._watch else nullcontext():
                cycle = self.step((now - before) * self.site.speed)
            yield cycle
            before, due = now, due + period

    def listen(self) -> Samples:
        """Read the site, without a step."""
        self._began, oldest = time.monotonic(), 1.5 * self.site.period / self.site.speed
        samples = self._links.read(self._deadline(READ_SHARE), oldest)
        self._known.take(samples)
        return samples

    def step(self, seconds: float) -> Cycle:
        """One step, `seconds` after the last."""
        self._take_new_build()
        mode, known = self._mode, self._known
        seconds = min(max(seconds, LEAST_SECONDS), MOST_SECONDS)
        self._time += timedelta(seconds=seconds)  # an emulated site's clock runs faster
        now = self._time if self.site.speed != 1 else datetime.fromtimestamp(time.time(), UTC)
        now = now if self.site.utc else now.astimezone()
        samples = self.listen()
        given = known.arguments() | {"seconds": seconds}
        if self._has_hour:
            given["hour"] = now.hour + now.minute / 60 + now.second / 3600
        step, subject = mode.step(known, given), subject_of(mode.controller)
        failed: Samples = {}
        beat = modelled = tally = None
        if isinstance(mode, Pilot):
            if step:
                failed, beat = self._send(mode, step, subject.unit_names)
            more = [math.nan if beat is None else beat]
        else:
            modelled, tally = (mode.output, mode.battery, mode.soc), replace(mode.tally)
            more = [tally.site, tally.plant]
        self.steps += 1
        self._recorder.add(self._columns.row(now, samples, step, subject.unit_names, more))
        if step:
            self._save_if_due(step, seconds / self.site.speed)
        return Cycle(
            time=now,
            subject=subject,
            samples=samples,
            measured=known.output,
            step=step,
            awaited=[] if step else known.awaited(),
            has_load=known.has_load,
            aligned=isinstance(mode, Pilot) and mode.aligned,
            failed=failed,
            heartbeat=beat,
            modelled=modelled,
            tally=tally,
            refusal=self._refusal,
            changes=self._changes,
            log_error=self._recorder.log_error,
            state_error=self._recorder.state_error,
            lost_rows=self._recorder.lost,
        )

    def _send(self, pilot: Pilot, step: Any, units: list[str]) -> tuple[Samples, int | None]:
        used = {point.name for point in self.site.commands}
        found = {name: names.command_in(step, self._commands[name]) for name in used}
        commands = {
            point: float(found[point.name][units.index(point.unit)])
            if point.unit is not None
            else float(found[point.name])
            for point in self.site.commands
        }
        failed = self._links.write(commands, self._deadline(WRITE_SHARE))
        beats, point = pilot.sent(step, {point.unit for point in failed}), self.site.heartbeat
        if not (beats and point):
            return failed, None
        count = point.counted(pilot.beats)
        failed = self._links.write({point: count}, self._deadline(BEAT_SHARE))
        return failed, None if failed else count

    def _deadline(self, share: float) -> float:
        if self.site.speed == 1:
            return self._began + share * self.site.period
        return time.monotonic() + max(device.timeout for device in self.site.devices.values())

    def _take_new_build(self) -> None:
        while self._watch and self._watch.found:
            found = self._watch.found.pop(0)
            try:
                if isinstance(found, SymdispatchError):
                    raise found
                if isinstance(self._mode, Pilot):
                    check_registers(self.site, subject_of(found))
                self._mode.change(found)
            except SymdispatchError as error:
                self._refusal = str(error)
            else:
                self._known.follow(subject_of(found))
                self._refusal, self._changes = "", self._changes + 1

    def _restore(self, path: Path) -> None:
        try:
            if state := read_state(path):
                self._mode.restore(state)
        except InputError as error:
            note(f"{error}; the gateway starts from the measured state, without its timers")

    def _save_if_due(self, step: Any, seconds: float) -> None:
        switches = [list(getattr(step, key, ())) for key in ("run", "failed")]
        self._since_save += seconds
        if switches != self._switches or self._since_save >= SAVE_SECONDS:
            self._switches, self._since_save = switches, 0.0
            self._save()

    def _save(self) -> None:
        self._recorder.save(self._mode.state)

    def _finish_writing(self) -> None:
        if self._switches is not None:
            self._save()
        self.unwritten = self._recorder.close()


def _wants_hour(subject: names.Subject, site: SiteFile) -> bool:
    mapped = any(point.name == "hour" for point in site.readings)
    return "hour" in names.readings_of(subject) and not mapped


def read_once(site: SiteFile) -> Samples:
    """Every point of a site file, the commands' too. Nothing is written."""
    points = (*site.readings, *site.commands, *filter(None, [site.heartbeat]))
    links = Links(site, points)
    try:
        # Each request ends within its timeout, and halving takes under two for each point.
        longest = max(device.timeout for device in site.devices.values())
        return links.read(time.monotonic() + 2 * (len(points) + 1) * longest)
    finally:
        links.close()
