"""A plant's controller or a surrogate's: checked before use, and handed on to a new build."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Event, Thread
from typing import Any

from symdispatch.base.errors import InputError, SymdispatchError
from symdispatch.base.feedback import quietly
from symdispatch.checks.sound import require_sound
from symdispatch.control.controller import Controller
from symdispatch.control.plant_controller import PlantController
from symdispatch.gateway.names import Subject
from symdispatch.runtime import read_surrogate
from symdispatch.runtime.plant import Plant
from symdispatch.runtime.plant_storage import read_plant

AnyController = PlantController | Controller

_LOOK_SECONDS = 0.5


def checked_controller(subject: Subject) -> AnyController:
    """A new controller. Raises `InputError` if the subject fails its checks."""
    if not isinstance(subject, Plant):
        return Controller(subject)
    require_sound(subject)
    return PlantController(subject)


def subject_of(controller: AnyController) -> Subject:
    return controller.plant if isinstance(controller, PlantController) else controller.surrogate


def go_on(controller: AnyController, state: dict[str, Any]) -> None:
    """Continue from the state of this build or another."""
    owner = controller.plant if isinstance(controller, PlantController) else controller
    if state["controller"] == owner.identity:
        controller.restore(state)
    elif isinstance(controller, PlantController):  # a surrogate's has no timers to take over
        controller.take_over(state)


def stamp_of(path: Path) -> tuple[int, ...]:
    """Differs once the file has changed."""
    try:
        found = path.stat()
    except OSError:
        return ()
    return found.st_mtime_ns, found.st_ctime_ns, found.st_size, found.st_ino


class BuildWatch:
    """Reads and checks a changed file on its own thread, while the old build runs on.

    Attributes
    ----------
    found
        A controller for each good new build, and the error of each bad one, for the caller to take.
    """

    def __init__(self, path: Path, subject: Subject, stamp: tuple[int, ...]) -> None:
        self._path, self._stamp, self._ended = path, stamp, Event()
        self._read = read_plant if isinstance(subject, Plant) else read_surrogate
        self._site = self._facts(subject)
        self.found: list[AnyController | SymdispatchError] = []
        self._may_work = Event()
        self._may_work.set()
        Thread(target=self._watch, daemon=True).start()

    def close(self) -> None:
        self._ended.set()

    @contextmanager
    def paused(self) -> Iterator[None]:
        """A context in which a check stands still, and so leaves Python's lock to the step."""
        self._may_work.clear()
        try:
            yield
        finally:
            self._may_work.set()

    def _watch(self) -> None:
        may_work = self._may_work
        sys.setprofile(lambda *_: may_work.is_set() or may_work.wait())  # at each of its calls
        last = self._stamp
        while not self._ended.wait(_LOOK_SECONDS):
            before, last = last, stamp_of(self._path)
            if last == before and last != self._stamp:  # it is no longer being written
                self._stamp = last
                try:
                    with quietly():
                        self.found.append(self._controller())
                except SymdispatchError as error:
                    self.found.append(error)
                except Exception as error:  # whatever the file does, the next one must be looked at
                    self.found.append(InputError(f"{self._path}: cannot be used: {error!r}"))

    def _controller(self) -> AnyController:
        subject = self._read(self._path)
        if self._facts(subject) != self._site:
            raise InputError(
                "it has other sets, another power unit, or a battery more or less; check the site "
                "file against it, and restart"
            )
        return checked_controller(subject)

    @staticmethod
    def _facts(subject: Subject) -> tuple[Any, ...]:
        return set(subject.unit_names), subject.fleet.power_unit, subject.fleet.battery is None
