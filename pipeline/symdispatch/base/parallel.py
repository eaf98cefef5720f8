"""Tasks for joblib's worker processes."""

import os
import signal
import threading
from collections.abc import Callable
from functools import partial
from typing import Any


def interruptible(function: Callable[..., Any]) -> Callable[..., Any]:
    """As `joblib.delayed`, but a worker that has run one leaves Ctrl-C to its parent.

    A terminal interrupts the workers too. One that is between tasks would print a traceback
    before the parent ends it.
    """
    from joblib import delayed

    return partial(delayed(_run), os.getpid(), function)


def _run(parent: int, function: Callable[..., Any], *arguments: Any) -> Any:
    if os.getpid() != parent and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    return function(*arguments)
