import errno
import os
import random
import warnings

import numpy as np
import pytest

from somnode.core.frames import Kind
from somnode.core.raw import UV_PER_COUNT
from somnode.errors import InputError, LinkError
from somnode.formats.native.somn import read_somn
from somnode.hypnogram import UNSCORED
from somnode.link.configuring import configure
from somnode.link.recorder import store
from somnode.link.recorder.recorder import Recorder
from somnode.night import Quality
from somnode.recording import Gap
from somnode.sleep.staging.default_stager import stage
from somnode.virtual.playback import Playback
from tests.support.bench import HOUR, Cable, by_frame, clean, epochs_in, night

PAIR = ("C3", "O1")


class Killed(BaseException):
    pass


def limit_writes(monkeypatch, room, error):
    """The file takes `room[0]` more bytes, wherever that falls in a record, and then fails."""

    class Limited(store.FileIO):
        def write(self, data):
            if room[0] <= 0:
                raise error
            written = super().write(data[: room[0]])
            room[0] -= written
            return written

    monkeypatch.setattr(store, "FileIO", Limited)


def read_cut(path):
    with warnings.catch_warnings(action="ignore"):
        return read_somn(path)


def test_killed_in_mid_write_at_100_random_bytes(path, monkeypatch):
    cable, rng, room, stored = Cable(night(8)), random.Random(0), [0], 0
    limit_writes(monkeypatch, room, Killed())
    for _ in range(100):
        room[0] = rng.randrange(1, 1000)
        with pytest.raises(Killed):
            cable.record(path)
        cable.sleep(rng.uniform(0, 200))
        assert stored <= (stored := np.count_nonzero(read_cut(path).features.present))
    room[0] = 10**9
    assert cable.record(path).phase == "complete"
    assert epochs_in(path) == clean(night(8))


@pytest.mark.parametrize("room", [14, 3000, 9500])
def test_a_full_disk_keeps_what_came_and_the_night_completes_later(path, monkeypatch, room):
    cable, left = Cable(night(1)), [room]
    limit_writes(monkeypatch, left, OSError(errno.ENOSPC, "No space left on device"))
    with pytest.raises(store.DiskFull, match="free some space and run the same command again"):
        cable.record(path)
    assert read_cut(path).epochs >= room // 90
    cable.sleep(2 * HOUR)
    left[0] = 10**9
    cable.record(path)
    assert epochs_in(path) == clean(night(1))


def test_each_epoch_is_forced_onto_the_disk_as_it_comes(path, monkeypatch):
    cable, synced = Cable(night(0.05), poll_s=1), set()
    monkeypatch.setattr(store.time, "monotonic", cable.monotonic)
    monkeypatch.setattr(os, "fsync", lambda _: synced.add(len(epochs_in(path))))
    cable.record(path)
    assert synced == set(range(7))


def test_a_file_with_all_but_its_seal_is_completed_without_a_headset(path):
    Cable(night(0.05)).record(path)
    path.write_bytes(path.read_bytes()[:-5])
    assert Cable(unplugged=[(0, HOUR)]).record(path).phase == "complete"
    assert store.is_sealed(path)


@pytest.mark.parametrize("content", ["a night", b"0       an EDF header", b"\xa5Z\1\1" * 999])
def test_no_file_is_overwritten(path, content):
    if content == "a night":
        Cable(night(0.05)).record(path)
    else:
        path.write_bytes(content)
    before = path.read_bytes()
    with pytest.raises(InputError, match="already exists and is never overwritten"):
        Cable(night(0.05)).record(path)
    assert path.read_bytes() == before


@pytest.mark.parametrize("busy", [False, True])
def test_an_unfinished_night_of_another_headset_is_left_alone(path, busy):
    Cable(night(0.1)).record(path, at={100: Recorder.stop})
    before, other = path.read_bytes(), Cable(serial=2)
    if busy:
        other.headset.press(2.5)
    with pytest.raises(InputError, match="a night that this headset does not have"):
        other.record(path)
    assert path.read_bytes() == before


def test_two_recorders_cannot_share_a_file(path):
    def intrude(_):
        with pytest.raises(InputError, match="being recorded by another somnode"):
            Cable().recorder(path)

    Cable(night(0.05)).record(path, at={60: intrude})
    assert epochs_in(path) == clean(night(0.05))


def test_stopping_leaves_the_night_running_and_a_restart_resumes_it(path):
    cable = Cable(night(0.5))
    assert cable.record(path, at={300: Recorder.stop}).phase == "recording"
    cable.sleep(600)
    cable.record(path)
    assert epochs_in(path) == clean(night(0.5))


def test_a_second_file_of_one_night_is_pointed_out(path):
    cable = Cable(night(0.1))
    assert cable.record(path, at={100: Recorder.stop}).warnings == ()
    (said,) = cable.record(path.with_stem("again")).warnings
    assert said.startswith("night.somn holds this same night")


def test_a_night_begun_with_the_button_is_joined_from_its_start(path):
    cable = Cable(night(0.5))
    cable.headset.press(2.5)
    cable.sleep(700)
    cable.record(path, start=False)
    assert epochs_in(path) == clean(night(0.5))


def test_check_then_start_then_end(path):
    cable = Cable(night(0.5, PAIR), poll_s=1)
    at = {10: Recorder.check, 30: Recorder.start, 135: Recorder.end}
    status = cable.record(path, start=False, at=at)
    assert cable.first(lambda s: s.checking) < cable.first(lambda s: s.check) < 30
    assert 30 <= cable.first(lambda s: s.phase == "recording") < 33
    assert (status.phase, status.end_reason, status.check.ready) == (
        "complete",
        "it was stopped",
        True,
    )
    assert epochs_in(path) == clean(night(0.5, PAIR))[:3]


def test_raw_signal_is_switched_mid_night_for_chosen_channels(path):
    playback, live = night(0.1, PAIR), {}

    def look(recorder):
        live.update(raw=recorder.recent_raw(30), night=recorder.night(), status=recorder.status)
        with pytest.raises(InputError, match="no channel 'Fz'"):
            recorder.set_raw("Fz")

    at = {60: lambda r: r.set_raw("O1"), 130: look, 180: lambda r: r.set_raw(False)}
    Cable(playback, poll_s=1).record(path, at=at)
    raw, sent = read_somn(path).raw, (playback.columns[1] * UV_PER_COUNT).astype(np.float32)
    on_s, off_s = raw.gaps[0].duration_s, raw.gaps[1].onset_s
    assert (on_s, off_s) == (pytest.approx(61, abs=2), pytest.approx(181, abs=2))
    assert raw.gaps == (Gap(0, on_s), Gap(off_s, 360 - off_s))
    assert [c.name for c in raw.channels] == [c.name for c in live["raw"].channels] == ["O1"]
    assert (live["status"].raw, live["night"].epochs, live["night"].raw) == (("O1",), 4, None)
    stop = round(live["status"].raw_stop_s * 250)
    np.testing.assert_array_equal(live["raw"].channels[0].samples, sent[stop - 7500 : stop])


def test_a_raw_channel_that_the_headset_lacks_is_refused_before_the_night(path):
    with pytest.raises(InputError, match="no channel 'Fz'"):
        Cable().record(path, raw=["Fz"])
    assert not path.exists()


def test_a_radio_that_sleeps_by_design_is_not_called_lost(path):
    cable = Cable(night(0.1), unplugged=[(100, 200)], poll_s=1)
    configure(cable.connect, radio="bursts")
    cable.record(path)
    assert {status.link for t, status in cable.seen if 105 < t < 200} == {"radio_off"}


def test_a_flat_battery_is_refused_or_shown(path):
    cable = Cable(poll_s=1)
    cable.headset.battery_mv = 3200
    cable.sleep(60)
    with pytest.raises(LinkError, match=r"cannot begin a night: .*Charge it"):
        cable.record(path)
    status = cable.record(path, start=False, at={70: Recorder.start, 90: Recorder.stop})
    assert any("cannot begin a night" in warning for warning in status.warnings)
    assert (status.phase, path.exists()) == ("waiting", False)


def test_a_battery_that_runs_low_ends_the_night_cleanly(path):
    cable = Cable(night(1))
    status = cable.record(path, at={600: lambda _: setattr(cable.headset, "battery_mv", 3200)})
    assert status.end_reason == "the battery ran low"
    assert 20 <= status.stored < 30
    assert epochs_in(path) == clean(night(1))[: status.stored]


def test_a_reset_ends_the_file_and_the_user_hears_of_the_rest(path):
    cable = Cable(night(1), poll_s=5)
    status = cable.record(path, at={610: lambda _: cable.headset.power_cycle()})
    assert status.end_reason == "the headset lost power or was reset"
    assert "somnode sync" in status.warnings[-1]
    assert epochs_in(path) == clean(night(1))[:20]


def test_an_epoch_that_the_log_has_lost_stays_a_gap(path):
    lose = by_frame(lambda f: [] if (f.kind, f.counter) == (Kind.EPOCH, 3) else [f])
    status = Cable(night(0.1), shape=lose).record(path)
    assert (status.phase, status.missing) == ("complete", 1)
    assert read_somn(path).gaps == (Gap(90, 30),)


@pytest.mark.parametrize(
    ("knob", "bad", "flag", "shown"),
    [
        ("lead_off_mask", 1, Quality.LEAD_OFF, lambda status: status.lead_off == ("C3",)),
        ("converter", "silent", Quality.MISSING, lambda status: status.warnings),
        ("converter", "garbled", Quality.MISSING, lambda status: status.warnings),
        (None, None, Quality.RAILED, None),
    ],
    ids=["electrode off", "converter silent", "converter garbled", "input railed"],
)
def test_a_bad_signal_is_flagged_recovered_and_never_staged(path, knob, bad, flag, shown):
    column, at = night(0.5).columns[0].copy(), {}
    cable = Cable(Playback(night(0.5).header, (column,)), poll_s=1)
    if knob:
        good = getattr(cable.headset, knob)
        at[605] = lambda _: setattr(cable.headset, knob, bad)
        at[880] = lambda _: setattr(cable.headset, knob, good)
    else:
        column[605 * 250 : 880 * 250] = 2**23 - 1
    cable.record(path, at=at)
    recorded = read_somn(path)
    flagged = np.flatnonzero(recorded.features.quality[:, 0] & flag)
    assert flagged.tolist() == list(range(20, 30))
    assert np.flatnonzero(stage(recorded).codes == UNSCORED).tolist() == flagged.tolist()
    assert recorded.epochs >= 60
    if shown:
        assert 605 <= cable.first(shown) < 612
