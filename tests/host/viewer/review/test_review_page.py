"""The review page in Chromium while its server, its files and other tabs change under it."""

import errno
import shutil

import pytest
from playwright.sync_api import expect

from somnode.formats import corrections
from somnode.formats.reading import read_hypnogram


@pytest.fixture
def night(nights):
    return nights / "features.somn"


def opened(page, client, epoch=3, query=""):
    page.goto(f"{client.base_url}{query}#epoch={epoch}")
    expect(page.locator("#main")).to_have_attribute("data-ready", "true")


def unwatched(page):
    """Holds the page's own looks at the server back, so that a key meets the change first."""
    page.evaluate("Object.defineProperty(document, 'hidden', { value: true })")


def test_a_tab_left_open_corrects_nothing_in_the_next_night(page, serving, night, stranger):
    other = shutil.copy(stranger, night.with_name("other.edf"))
    with serving(night) as client:
        opened(page, client)
        unwatched(page)
        bookmark = page.url
    with serving(other, port=client.base_url.port, events=False):
        page.keyboard.press("4")
        expect(page.locator("#title")).to_have_text("other.edf")
        expect(page.locator("#problem")).to_contain_text("no longer has the night")
        expect(page.locator("#problem")).to_contain_text("Not saved: epoch 3 as R")
        expect(page.locator("#main")).to_have_attribute("data-ready", "true")
        page.keyboard.press("4")
        expect(page.locator("#toast")).to_contain_text("Nothing was corrected")
        assert corrections.load(other) == corrections.load(night) == {}
        page.click("#problem button")
        page.keyboard.press("Home")
        page.keyboard.press("3")
        expect(page.locator("#stage")).to_contain_text("manual")
        assert corrections.load(other) == {0: "N3"}
        page.goto("about:blank")
        page.goto(bookmark)
        expect(page.locator("#problem")).to_contain_text("(features.somn)")


def test_a_night_is_found_again_in_a_folder_that_gained_one(page, serving, night, stranger):
    with serving(night.parent) as client:
        opened(page, client, query="?night=1")
        unwatched(page)
    shutil.copy(stranger, night.with_name("eve.edf"))
    with serving(night.parent, port=client.base_url.port):
        page.keyboard.press("4")
        expect(page.locator("#problem")).to_contain_text("This is the same night")
        expect(page.locator("#title")).to_have_text("features.somn")
        page.click("text=Try again")
        expect(page.locator("#stage")).to_contain_text("manual")
    assert [path.name for path in night.parent.glob("*.json")] == [corrections.path_for(night).name]
    assert corrections.load(night) == {3: "R"}


def test_a_failed_save_stays_in_view_until_it_is_saved(page, serve, night, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    opened(page, serve(night))
    with monkeypatch.context() as patched:
        patched.setattr(corrections, "save", refuse)
        page.keyboard.press("4")
        expect(page.locator("#problem")).to_contain_text("No space left")
    page.keyboard.press("ArrowRight")
    page.keyboard.press("3")
    expect(page.locator("#stage")).to_contain_text("manual")
    expect(page.locator("#problem")).to_contain_text("Not saved: epoch 3 as R")
    page.reload()
    page.click("text=Try again")
    expect(page.locator("#problem")).to_be_hidden()
    assert corrections.load(night) == {3: "R", 4: "N3"}


def test_the_page_keeps_up_or_says_that_it_cannot(page, serving, night):
    problem, scored = page.locator("#problem"), night.with_name("scored.txt")
    scored.write_text("N2\n" * 80)
    with serving(night, hypnogram=scored) as client:
        opened(page, client)
        client.put("api/nights/0/epochs/3/stage?stage=R")
        expect(page.locator("#stage")).to_have_text("R · REM sleep manual")
        expect(page.locator("#undo")).to_be_disabled()
        scored.write_text("N3\n" * 80)
        expect(problem).to_contain_text("have changed")
        page.click("text=Reload")
        expect(page.locator("#stage-note")).to_contain_text("Was N3")
        night.rename(night.with_name("away"))
        expect(problem).to_contain_text("does not exist")
        night.with_name("away").rename(night)
    page.keyboard.press("End")
    expect(problem).to_contain_text("not answering")
    expect(page.locator("#rhythm-levels")).to_be_hidden()
    page.click("summary")
    page.click("text=EDF+")
    expect(problem).to_contain_text("EDF+ was not exported")
    page.click("text=Dismiss")
    with serving(night, hypnogram=scored, port=client.base_url.port):
        expect(page.locator("#rhythm-levels")).to_be_visible()
        expect(problem).to_be_hidden()


def test_the_list_shows_the_folder_as_it_is_now(page, serve, nights, night):
    (nights / "night.edf").unlink()
    page.goto(str(serve(nights).base_url))
    expect(page.locator(".nights .badge")).to_have_count(1)
    shutil.copy(night, nights / "more.somn")
    (nights / "broken.edf").unlink()
    expect(page.locator(".nights b")).to_have_text(["features.somn", "more.somn"])
    page.click("text=more.somn")
    expect(page.locator("#title")).to_have_text("more.somn")


def test_the_page_says_whose_stages_it_shows_and_offers_the_other(page, serve, night):
    night.with_name("features.hypnogram.txt").write_text("N3\n" * 80)
    opened(page, serve(night))
    expect(page.locator("#whose")).to_contain_text("A scorer’s are in features.hypnogram.txt")
    page.click("#other")
    expect(page.locator("#stage")).to_contain_text("N3")
    expect(page.locator("#place")).to_contain_text("Epoch 3 ")
    page.click("summary")
    with page.expect_download() as download:
        page.click("text=EDF+")
    assert download.value.suggested_filename == "features-stages.edf"
    assert set(read_hypnogram(download.value.path()).stages) == {"N3"}

    opened(page, serve(night.parent), query="?night=1")
    expect(page.locator("#whose")).to_contain_text("These stages are a scorer’s")
    page.click("#other")
    expect(page.locator("#stage")).to_contain_text("Awake")


def test_redo_escape_and_enter(page, serve, night):
    opened(page, serve(night))
    for key in ("4", "3", "Control+z", "Control+z", "Control+Shift+Z"):
        page.keyboard.press(key)
    page.click("summary")
    page.keyboard.press("Escape")
    expect(page.locator("details div")).to_be_hidden()
    page.keyboard.press("h")
    page.fill("[name=trials]", "8")
    for key in ("Enter", "ArrowRight", "1"):
        page.keyboard.press(key)
    expect(page.locator("#stage")).to_have_text("N1 · Drowsy sleep manual")
    assert corrections.load(night) == {3: "R", 4: "N1"}
