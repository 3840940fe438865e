import shutil
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from datetime import datetime, timedelta

import httpx
import numpy as np
import pytest
from playwright.sync_api import expect

from benchmarks import chromium
from somnode.formats.writers.edf import write_edf
from somnode.recording import Annotation, Channel, Recording
from somnode.viewer.serve import viewer
from somnode.virtual.replay import replay
from somnode.virtual.sleeper import synthesize

LAPTOP, PHONE = {"width": 1366, "height": 820}, {"width": 360, "height": 740}
PATIENCE_MS = 60_000


@pytest.fixture(scope="session")
def sleeper():
    """Forty synthetic minutes."""
    return synthesize(hours=2 / 3, channels=("C3", "O1", "Chin"))[0]


@pytest.fixture(scope="session")
def originals(tmp_path_factory, sleeper):
    """`night.edf` has a gap over epochs 60 and 61, and an annotation that looks like markup."""
    folder = tmp_path_factory.mktemp("originals")

    def with_gap(channel):
        lost = np.isin(np.arange(channel.count) // 7500, (60, 61))
        return Channel(channel.name, np.where(lost, np.nan, channel.samples), rate_hz=250)

    note = Annotation(50 * 30 + 4, 2, "<img src=x id=planted> $$x$$")
    channels = tuple(map(with_gap, sleeper.channels))
    write_edf(replace(sleeper, channels=channels, annotations=(note,)), folder / "night.edf")
    replay(sleeper, folder / "features.somn")
    (folder / "broken.edf").write_bytes((folder / "night.edf").read_bytes()[:300])
    return folder


@pytest.fixture
def nights(tmp_path, originals):
    """A copy to correct in. Its nights are 0 broken.edf, 1 features.somn and 2 night.edf."""
    return shutil.copytree(originals, tmp_path / "nights")


@pytest.fixture
def serving():
    """A client of a viewer that runs for the length of a block."""

    @contextmanager
    def running(source, **options):
        with (
            viewer(source, **options) as url,
            httpx.Client(base_url=url, timeout=120, trust_env=False) as client,
        ):
            yield client

    return running


@pytest.fixture
def serve(serving):
    """A client of a viewer that runs until the test ends."""
    with ExitStack() as stack:
        yield lambda source, **options: stack.enter_context(serving(source, **options))


@pytest.fixture(scope="session")
def stranger(tmp_path_factory):
    """Twenty synthetic minutes of somebody else."""
    path = tmp_path_factory.mktemp("stranger") / "stranger.edf"
    write_edf(synthesize(hours=1 / 3, channels=("C3",), seed=7)[0], path)
    return path


@pytest.fixture(scope="session")
def halves(tmp_path_factory):
    """A synthetic night: `a.edf` has epochs 0 to 299, and `b.edf` has 310 to 499."""
    folder, random = tmp_path_factory.mktemp("halves"), np.random.default_rng(0)
    for name, first, epochs in (("a", 0, 300), ("b", 310, 190)):
        channel = Channel("C3", random.normal(0, 20, epochs * 3000), rate_hz=100)
        start = datetime(2024, 1, 10, 23) + timedelta(seconds=30 * first)
        write_edf(Recording((channel,), start), folder / f"{name}.edf")
    return folder


# Not for the session: Playwright keeps an event loop running, which other tests would meet.
@pytest.fixture(scope="module")
def tab():
    if chromium.find() is None:
        pytest.skip(chromium.MISSING)
    expect.set_options(timeout=PATIENCE_MS)
    with chromium.launched() as browser:
        tab = browser.new_context().new_page()
        tab.set_default_timeout(PATIENCE_MS)
        yield tab


@pytest.fixture
def page(tab):
    """Fails a test whose page throws, or asks for anything beyond this machine."""
    faults = []

    def thrown(error):
        faults.append(error)

    def asked(request):
        if not request.url.startswith(("http://127.0.0.1:", "data:")):
            faults.append(request.url)

    tab.set_viewport_size(LAPTOP)
    tab.on("pageerror", thrown)
    tab.on("request", asked)
    yield tab
    tab.goto("about:blank")
    tab.remove_listener("pageerror", thrown)
    tab.remove_listener("request", asked)
    assert not faults
