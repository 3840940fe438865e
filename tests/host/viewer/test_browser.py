"""The page itself, in a real Chromium, with clicks and keys."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from somnode.formats import corrections
from somnode.formats.reading import read, read_hypnogram
from somnode.report import night_words
from somnode.virtual.simulator import Simulator
from tests.host.viewer.conftest import LAPTOP, PHONE

TRACE = """() => {
  const plot = Object.values(Bokeh.index).find((view) => view.el.closest("#traces")).model;
  const data = plot.renderers.map((layer) => layer.data_source.data).filter((it) => it.ys);
  const [guides, traces] = data;
  return { guides: guides.ys.slice(0, 2).map((ys) => ys[0]), trace: [...traces.ys[0]] };
}"""


def shows_epoch(page, epoch):
    expect(page.locator("#page")).to_have_attribute("data-epoch", str(epoch))
    expect(page.locator("#place")).to_contain_text(f"Epoch {epoch} ")
    expect(page.locator("#problem")).to_be_hidden()


def click_epoch(page, epoch, epochs=80):
    frame = page.locator("#timeline .frame")
    frame.click(position={"x": frame.bounding_box()["width"] * (epoch + 0.5) / epochs, "y": 20})
    shows_epoch(page, epoch)


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_reviewing_a_night_on_a_laptop(page, serve, nights, monkeypatch):
    monkeypatch.setattr(night_words, "UNCERTAIN_BELOW", 0.98)
    client = serve(nights / "night.edf")
    night = client.get("api/nights/0").json()
    page.goto(str(client.base_url))
    click_epoch(page, 40)
    for key, epoch in (("ArrowRight", 41), ("ArrowRight", 42), ("ArrowLeft", 41), ("Home", 0)):
        page.keyboard.press(key)
        shows_epoch(page, epoch)

    page.select_option("#kind", "spindle")
    page.locator("#kind").blur()
    page.keyboard.press("e")
    counts = next(lane["counts"] for lane in night["events"] if lane["kind"] == "spindle")
    shows_epoch(page, 1 + np.flatnonzero(counts[1:])[0])
    expect(page.locator("#events")).to_contain_text("Spindle")
    page.keyboard.press("End")
    page.keyboard.press("Shift+U")
    shows_epoch(page, max(epoch for epoch in night["uncertain"] if epoch < 79))

    click_epoch(page, 50)
    expect(page.locator("#events")).to_contain_text("<img src=x id=planted> $$x$$")
    assert page.locator("#planted").count() == 0
    drawn = page.evaluate(TRACE)
    top, bottom = drawn["guides"]
    peak_uv = client.get("api/nights/0/epochs/50").json()["traces"][0]["trace"]["peak_uv"]
    heights = (top + bottom) / 2 - np.array(drawn["trace"])
    assert 75 * np.abs(heights).max() / (bottom - top) == pytest.approx(peak_uv, rel=0.001)
    page.check("#negative")
    expect(page.locator("#trace-note")).to_contain_text("negative up")
    flipped = (top + bottom) / 2 - np.array(page.evaluate(TRACE)["trace"])
    np.testing.assert_allclose(flipped, -heights, atol=0.01)
    page.keyboard.press("c")
    expect(page.locator("#trace-note")).to_contain_text("artifacts are removed")

    page.click("#decompose")
    expect(page.locator("#modes-title")).to_have_text("EEMD of C3, epoch 50, cleaned")
    expect(page.locator("#hilbert canvas").first).to_be_visible()
    page.fill("[name=trials]", "")
    page.keyboard.type("24")
    page.select_option("[name=method]", "ceemdan")
    expect(page.locator("#modes-title")).to_contain_text("CEEMDAN of C3")
    assert corrections.load(nights / "night.edf") == {}

    click_epoch(page, 60)
    expect(page.locator("#no-traces")).to_contain_text("lies in a gap")
    expect(page.locator("#no-modes")).to_contain_text("lies in a gap")
    expect(page.locator("#traces")).to_be_hidden()


def test_correcting_with_keys_and_undoing(page, serve, nights):
    path = nights / "features.somn"
    page.goto(f"{serve(path).base_url}#epoch=3")
    shows_epoch(page, 3)
    figures = page.locator("#statistics").text_content()
    for key in ("4", "ArrowRight", "3"):
        page.keyboard.press(key)
    expect(page.locator("#stage")).to_have_text("N3 · Deep sleep manual")
    expect(page.locator("#statistics")).not_to_have_text(figures)
    assert corrections.load(path) == {3: "R", 4: "N3"}
    page.click("summary")
    with page.expect_download() as download:
        page.click("text=hypnogram.csv")
    assert read_hypnogram(download.value.path()).manual == {3, 4}
    page.keyboard.press("z")
    page.keyboard.press("Control+z")
    expect(page.locator("#undo")).to_be_disabled()
    shows_epoch(page, 3)
    expect(page.locator("#statistics")).to_have_text(figures)
    assert corrections.load(path) == {}


def test_a_folder_on_a_phone(page, serve, nights):
    (nights / "night.edf").rename(nights / "z<i id=planted>.edf")
    page.set_viewport_size(PHONE)
    page.goto(str(serve(nights).base_url))
    expect(page.locator(".nights .asleep")).to_have_count(2)
    assert fits(page)
    assert page.locator("#planted").count() == 0

    page.click(".unreadable")
    expect(page.locator("#explanation")).to_contain_text("broken.edf")
    page.click("text=All nights")
    page.click("text=features.somn")
    expect(page.locator("#no-traces")).to_contain_text("features only")
    expect(page.locator("#rhythm-levels .meter")).to_have_count(5)
    page.click("#decompose")
    expect(page.locator("#no-modes")).to_contain_text("record with --raw")

    page.click("text=All nights")
    page.click("text=z<i id=planted>.edf")
    click_epoch(page, 30)
    page.click("#next")
    shows_epoch(page, 31)
    page.click("#stages button[value=R]")
    expect(page.locator("#stage")).to_contain_text("manual")
    page.click("#decompose")
    expect(page.locator("#marginal canvas").first).to_be_visible()
    assert fits(page)
    assert page.locator("#planted").count() == 0


def test_the_report_fits_a_phone_and_prints_on_a_few_pages(page, serve, nights):
    page.set_viewport_size(PHONE)
    page.goto(f"{serve(nights / 'night.edf').base_url}nights/0/report.html")
    assert fits(page)
    assert page.evaluate("document.querySelector('img.spectrogram').naturalWidth") == 80
    assert 3 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 10


def test_a_button_works_before_the_night_is_first_drawn(page, serve, sleeper, tmp_path):
    with Simulator(sleeper, speed=30) as headset:
        client = serve(headset.url, output=tmp_path / "night.somn")
        client.post("api/live/start")
        while not client.get("api/live").json()["recording"]:
            page.wait_for_timeout(50)
        held = []
        page.route("**/api/live/night*", lambda route: held.append(route), times=1)
        page.goto(str(client.base_url))
        with page.expect_request_finished(lambda request: "live/raw" in request.url):
            page.click("#ask-raw")
        page.wait_for_timeout(300)
        held[0].continue_()
        expect(page.locator("#live-stage")).not_to_be_empty()


def test_from_bedtime_to_the_report(page, serve, sleeper, tmp_path):
    with Simulator(sleeper, speed=30) as headset:
        url = str(serve(headset.url, output=tmp_path / "night.somn").base_url)
        page.set_viewport_size(PHONE)
        page.goto(url)
        expect(page.locator("#head [data-grade=good]")).to_have_count(3)
        expect(page.locator("#battery")).to_contain_text("%")
        assert fits(page)
        page.click("#start")
        page.click("#ask-raw")
        expect(page.locator("#modes-title")).to_contain_text("EEMD of C3")
        expect(page.locator("#timeline canvas").first).to_be_visible()
        expect(page.locator("html")).to_have_class("dim")
        assert fits(page)

        headset.plugged, headset.speed = False, 1
        expect(page.locator("#warnings")).to_contain_text("records on by itself")
        expect(page.locator("#live-figures")).to_contain_text("Lost")
        page.goto("about:blank")
        headset.plugged, headset.speed = True, 30
        page.set_viewport_size(LAPTOP)
        page.goto(url)
        expect(page.locator("#live-stage")).to_have_text(re.compile("Awake|sleep"))
        headset.speed = 1
        page.click("#end")
        page.wait_for_timeout(700)
        page.click("#end")
        report = page.frame_locator("#report")
        expect(report.locator("#summary")).to_contain_text("The night in brief")

    assert read(tmp_path / "night.somn").features.present.all()
    assert (tmp_path / "night-report" / "report.html").exists()
    page.click("text=Review the night")
    expect(page.locator("#stage")).not_to_be_empty()
