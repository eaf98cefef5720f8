from contextlib import ExitStack

import pytest

from gateway_support import Bench


@pytest.fixture
def bench(tmp_path):
    """Makes a `Bench`, which is closed after the test."""
    with ExitStack() as stack:
        yield lambda *more, **named: stack.enter_context(Bench(tmp_path, *more, **named))
