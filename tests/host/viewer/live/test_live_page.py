"""The live page in a real Chromium: it shows the present, or says that it does not know."""

import re

import pytest
from playwright.sync_api import expect

from benchmarks import chromium
from somnode.core.frames import Kind
from somnode.viewer.live import bedtime
from somnode.viewer.server.loopback import listen
from tests.support.bedroom import begin, until
from tests.support.bench import by_frame, wait_for

PATIENCE_MS = 60_000
SEPARATE_PRESS_MS = 700


# Not for the session: Playwright keeps an event loop running, which other tests would meet.
@pytest.fixture(scope="module")
def browser():
    if chromium.find() is None:
        pytest.skip(chromium.MISSING)
    expect.set_options(timeout=PATIENCE_MS)
    with chromium.launched() as browser:
        yield browser


@pytest.fixture
def page(browser):
    faults = []
    page = browser.new_page()
    page.set_default_timeout(PATIENCE_MS)
    page.on("pageerror", lambda error: faults.append(error))
    yield page
    page.close()
    assert not faults


@pytest.fixture
def port():
    with listen(0) as free:
        return free.getsockname()[1]


@pytest.fixture
def command(serving, room, tmp_path, port):
    """The same command each time, as far as a page can tell."""
    return lambda **options: serving(room.connect, output=tmp_path, port=port, **options)


def end(page):
    page.click("#end")
    page.wait_for_timeout(SEPARATE_PRESS_MS)
    page.click("#end")


def decompose(page, client, room):
    page.click("#ask-raw")
    wait_for(room.raw_is_on)
    until(client, lambda state: room.wait(5) or not state["raw"]["waiting"])


def test_bedtime_shows_what_is_true_now(page, command, room, monkeypatch):
    monkeypatch.setattr(bedtime, "RECHECK_S", 0.1)
    verdict = page.locator("#verdict")
    with command() as client:
        page.goto(str(client.base_url))
        expect(verdict).to_have_text("Ready to record.")
        room.headset.lead_off_mask = 1
        expect(page.locator("#head [data-grade=off]")).to_have_count(1)
        expect(page.locator("#start")).to_have_text("Start anyway")
        room.headset.lead_off_mask, room.headset.converter = 0, "silent"
        expect(verdict).to_have_text("Not ready: the check failed.")
        room.headset.converter = "ok"
        expect(verdict).to_have_text("Ready to record.")
    expect(verdict).to_have_text("Not known")
    expect(page.locator("#head [data-grade=good]")).to_have_count(0)
    expect(page.locator("#start")).to_be_disabled()
    with command(channel="Fz"):
        expect(page.locator("#warnings")).to_contain_text("no channel 'Fz'")
        expect(page.locator("#start")).to_be_disabled()


def test_a_dead_command_is_not_connected_and_its_successor_gives_new_signal(page, command, room):
    figures, title = page.locator("#live-figures"), page.locator("#modes-title")
    with command() as client:
        begin(client, room, 1)
        page.goto(str(client.base_url))
        decompose(page, client, room)
        expect(title).to_contain_text("into the night")
        old = title.text_content()
    expect(page.locator("[data-kind=unknown]")).to_contain_text("not answering")
    expect(figures).not_to_contain_text("Connected")
    expect(page.locator("#end")).to_be_disabled()
    room.sleep(20)
    with command() as client:
        expect(figures).to_contain_text("Connected")
        expect(page.locator("[data-kind=unknown]")).to_be_hidden()
        decompose(page, client, room)
        expect(title).to_have_text(re.compile(r"1\d\smin into the night"))
        assert title.text_content() != old

        room.said = by_frame(lambda frame: [frame] * (frame.kind != Kind.RAW))
        page.click("#ask-raw")
        page.click("#cancel-raw")
        expect(page.locator("#cancel-raw")).to_be_hidden()
        decompose(page, client, room)
        expect(page.locator("#raw-state")).to_contain_text("No unbroken 30 s")


def test_the_night_outlasts_a_reset_and_a_double_click_and_the_morning_wakes(
    page, command, room, serving, tmp_path, port
):
    with command() as client:
        begin(client, room, 2)
        page.goto(str(client.base_url))
        expect(page.locator("#end")).to_be_enabled()
        room.reset()
        room.sleep(2)
        expect(page.locator("#timeline")).to_have_attribute("data-epochs", "4")
        expect(page.locator("#title")).to_have_text("Recording")
        page.dblclick("#end", delay=100)
        expect(page.locator("#end")).to_have_text("Press again to end the night")
        assert not client.get("api/live").json()["ending"]

        page.route("**/api/live/end*", lambda route: route.abort(), times=1)
        expect(page.locator("#end")).to_have_text("End the night")
        end(page)
        expect(page.locator("[data-kind=undone]")).to_contain_text("The night was not ended")
        room.sleep(1)
        expect(page.locator("#timeline")).to_have_attribute("data-epochs", "5")
        expect(page.locator("[data-kind=undone]")).to_be_visible()
        end(page)
        expect(page.frame_locator("#report").locator("#summary")).to_be_visible()
        expect(page.locator("[data-kind=undone]")).to_be_hidden()
    expect(page.locator("[data-kind=unknown]")).to_be_visible()
    with command():
        expect(page.locator("#title")).to_have_text("Bedtime")
    with serving(tmp_path, port=port):
        expect(page.locator(".nights")).to_be_visible()


def test_a_page_that_has_missed_a_restart_cannot_end_the_next_night(page, command, room):
    with command() as client:
        state = begin(client, room, 1)
        page.route(re.compile(r"/api/live(\?|$)"), lambda route: route.fulfill(json=state))
        page.goto(str(client.base_url))
        expect(page.locator("#timeline")).to_have_attribute("data-epochs", "1")
    room.hold_button()
    room.hold_button()
    with command() as client:
        until(client, lambda state: state["recording"])
        with page.expect_response("**/api/live/end*") as ended:
            end(page)
        assert ended.value.status == 409
        assert not client.get("api/live").json()["ending"]


def test_a_command_that_hangs_is_not_connected(page, command, room):
    with command() as client:
        begin(client, room, 1)
        page.clock.install()
        page.goto(str(client.base_url))
        expect(page.locator("#timeline")).to_have_attribute("data-epochs", "1")
        unanswered = []
        with page.expect_request(re.compile(r"/api/live(\?|$)")):
            page.route("**/api/**", lambda route: unanswered.append(route))
        while not unanswered:
            page.wait_for_timeout(50)
        page.clock.fast_forward(10_000)
        expect(page.locator("#title")).to_have_text("Not connected")
        for route in unanswered:
            route.abort()
