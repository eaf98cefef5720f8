import logging
import os
import re
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Tests run side by side, and threads within each would only contend.
os.environ.setdefault("OMP_NUM_THREADS", "1")

settings.register_profile(
    "quick", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture
def samples():
    """Other people's files, kept outside the project."""
    folder = Path(__file__).parents[2] / "shared" / "samples"
    if not folder.is_dir():
        pytest.skip("the public sample files are not here")
    return folder


@pytest.fixture
def operon():
    """For a test that needs pyoperon, which has no wheel for some platforms."""
    pytest.importorskip("pyoperon", reason="needs the extra [operon]: run `make operon`")


@pytest.fixture(params=["compiled", "python"])
def either_stepper(request, monkeypatch):
    """Runs a test with the compiled step, and with its source as it stands."""
    from symdispatch.control import machine
    from symdispatch.runtime.backend import extension

    if request.param == "python":
        monkeypatch.setattr(machine, "is_compiled", lambda: False)
    elif not extension:
        pytest.skip("the compiled kernel is not built")
    else:
        assert machine.is_compiled()


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or pytest.skip("chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-quic"])


@pytest.fixture
def notes(caplog):
    """A function that gives the notes made so far, as one text."""
    caplog.set_level(logging.WARNING, logger="symdispatch")
    return lambda: "\n".join(caplog.messages)


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run a command in an empty folder; check its exit status; give .stdout and .stderr."""
    from typer.testing import CliRunner

    from symdispatch.cli import app

    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0, input=None):
        result = CliRunner().invoke(app, list(map(str, arguments)), input, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI a missing tool is a failure. Only what CI cannot have, or leaves out, may skip."""
    report = yield
    if report.skipped and os.environ.get("SYMDISPATCH_NO_SKIPS"):
        reason = str(report.longrepr[-1])
        if not re.search(
            "julia|sample files|compiled|iec2c|PLCopen.s schema", reason, re.IGNORECASE
        ):
            report.outcome, report.longrepr = "failed", f"may not skip here: {reason}"
    return report
