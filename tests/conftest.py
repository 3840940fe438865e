import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("SOMNODE_DATA", ROOT.parent / "shared" / "data"))
NO_DATA = f"no real recordings in {DATA}; docs/data.md says where to get them"


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings, read in place."""
    if not (DATA / "nights").is_dir():
        pytest.skip(NO_DATA)
    return DATA


@pytest.fixture(scope="session", autouse=True)
def _ctrl_c_interrupts():
    """A shell's background job ignores it, and passes that on to the processes under test."""
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def somnode_cli(capsys):
    """Run a command in this process; gives its exit status, standard output and standard error."""
    from somnode.cli.main import main

    def run(*words):
        status = main([str(word) for word in words])
        return status, *capsys.readouterr()

    return run


def _fail_skips_in_ci(report):
    """The recordings are not part of the project, so a machine without their folder may skip."""
    if report.skipped and os.environ.get("CI") and not hasattr(report, "wasxfail"):
        reason = report.longrepr[-1]
        if DATA.exists() or not reason.endswith(NO_DATA):
            report.outcome = "failed"
            report.longrepr = f"a skip is a failure in CI: {reason}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_skips_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_skips_in_ci((yield))
