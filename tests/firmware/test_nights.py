"""Samples in, records out, on the virtual board."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from somnode.core import commands
from somnode.core.frames import Kind
from somnode.core.raw import MISSING
from somnode.core.records import Anchor, End, EndReason, NightFlag, NightHeader
from somnode.core.replies import Result, State, StatusFlag, next_sample
from somnode.night import Quality
from somnode.virtual.native import NativeHeadset
from tests.firmware.host import Host, features, montage, payloads, raw_of, synthetic

CABLE_BYTES_PER_S = 11520
BEDTIME = datetime(2030, 1, 1, 23, tzinfo=UTC)


@pytest.mark.parametrize("channels", [1, 4, 6, 8])
def test_features_are_the_hosts_and_raw_is_exact_over_the_cable(channels):
    host, counts = (
        Host(NativeHeadset(link_bytes_per_s=CABLE_BYTES_PER_S)),
        synthetic(65.5, channels),
    )
    host.record(1, counts, raw_mask=0xFF)
    assert payloads(host.frames) == features(counts)
    assert np.array_equal(raw_of(host.frames, counts.shape), counts)
    assert host.ends() == [End(EndReason.STOPPED, len(counts))]


def test_raw_is_switched_by_channel_at_the_next_whole_second(host):
    counts = synthetic(10, 4)
    host.headset.play([counts])
    host.start(1)
    for wait_s, mask in ((2.5, 0b0101), (3, 0b0010), (2, 0)):
        host.wait(wait_s)
        host.do(commands.set_raw(mask))
    host.wait(5)
    expected = np.full_like(counts, MISSING)
    expected[750:1500, ::2], expected[1500:2000, 1] = counts[750:1500, ::2], counts[1500:2000, 1]
    assert np.array_equal(raw_of(host.frames, counts.shape), expected)


def test_on_a_slow_link_raw_gives_way_to_features_and_what_comes_is_right():
    host, counts = Host(NativeHeadset(link_bytes_per_s=900)), synthetic(300, 8)
    host.record(1, counts, raw_mask=0xFF)
    host.wait(10)
    assert payloads(host.frames) == features(counts)
    raw = raw_of(host.frames, counts.shape)
    assert 0.1 < np.mean(raw != MISSING) < 0.5
    assert np.array_equal(raw[raw != MISSING], counts[raw != MISSING])
    assert host.status().dropped_raw > 0


def test_an_injected_night_waits_for_a_slow_link_and_drops_nothing():
    host = Host(NativeHeadset(link_bytes_per_s=3000))
    counts = np.random.default_rng(0).integers(-(2**23), 2**23, (7700, 8), np.int32)
    host.start(1, 8, raw_mask=0xFF, flags=NightFlag.INJECTED)
    blocks = [frame for frame, _ in commands.inject(1, 0, counts)]
    host.headset.write(b"".join(frame.encode() for frame in [*blocks, commands.stop(1)]))
    host.wait(100)
    assert np.array_equal(raw_of(host.frames, counts.shape), counts)
    assert payloads(host.frames) == features(counts)
    assert [f.kind for f in host.frames if f.kind != Kind.REPLY][-1] == Kind.END


def test_an_injected_block_is_taken_only_in_its_turn(host):
    host.start(1, 1, flags=NightFlag.INJECTED)
    first, second, third = (frame for frame, _ in commands.inject(1, 0, synthetic(3, 1)))
    host.headset.write(first.encode())
    wanted = [next_sample(host.do(frame)) for frame in (third, second, second, third)]
    assert wanted == [250, 500, 500, 750]
    two_channels, _ = next(commands.inject(1, 750, synthetic(1, 2)))
    assert host.ask(two_channels).result == Result.MALFORMED


@pytest.mark.parametrize("fault", ["silent", "garbled"])
def test_a_faulty_converter_is_flagged_and_restarted_and_time_is_kept(host, fault):
    counts = synthetic(120, 1)
    host.headset.play([counts])
    host.start(1, 1, raw_mask=1)
    host.wait(35)
    host.headset.converter = fault
    host.wait(10)
    assert StatusFlag.ADC_FAULT in host.status().flags
    host.headset.converter = "ok"
    host.wait(80)
    raw, status = raw_of(host.frames, counts.shape), host.status()
    assert np.array_equal(raw[raw != MISSING], counts[raw != MISSING])
    assert 2500 <= np.sum(raw == MISSING) == status.missed_samples < 3400
    assert [bool(p[0] & Quality.MISSING) for p in payloads(host.frames)] == [0, 1, 0, 0]
    assert (status.samples, status.recoveries) == (len(counts), 1)
    assert StatusFlag.ADC_FAULT not in status.flags


@pytest.mark.parametrize("drift_ppm", [-25_000, 25_000])
def test_a_converter_at_the_ends_of_its_tolerance_is_not_taken_to_miss_samples(drift_ppm):
    host = Host(NativeHeadset(drift_ppm=drift_ppm))
    host.start(1, 1)
    host.wait(100)
    status = host.status()
    assert status.missed_samples == 0
    assert status.samples == pytest.approx(25_000 * (1 + drift_ppm / 1e6), abs=1)


def test_an_electrode_off_is_flagged_and_an_hour_with_all_off_ends_the_night(host):
    host.start(1, 2)
    host.headset.lead_off_mask = 0b10
    host.wait(3630)
    assert host.status().lead_off_mask == 0b10
    first = payloads(host.frames)[0]
    assert not first[0] & Quality.LEAD_OFF
    assert first[len(first) // 2] & Quality.LEAD_OFF
    host.headset.lead_off_mask = 0b11
    host.wait(3550)
    assert host.headset.recording
    host.wait(60)
    assert [end.reason for end in host.ends()] == [EndReason.TAKEN_OFF]


def anchors(frames):
    found = {f.counter: Anchor.unpack(f.payload) for f in frames if f.kind == Kind.ANCHOR}
    return {sample: a.unix_ms / 1e3 - BEDTIME.timestamp() for sample, a in found.items()}


def test_anchors_show_the_converters_drift():
    host = Host(NativeHeadset(drift_ppm=2000))
    host.do(commands.clock(BEDTIME))
    host.start(1, 1)
    host.wait(7300)
    host.do(commands.stop(1))
    logged = anchors(host.fetch(1))
    assert len(logged) == 4
    for sample, seconds in logged.items():
        assert seconds == pytest.approx(sample / 250 / 1.002, abs=0.01)


def test_a_night_with_no_host_is_dated_by_the_clock_of_the_morning(host):
    host.headset.press(2)
    host.wait(598)
    host.headset.press(2)
    host.wait(1000)
    host.do(commands.clock(BEDTIME + timedelta(seconds=host.headset.time_s)))
    (night,) = host.nights()
    assert (night.stop_epoch, night.end_reason) == (20, EndReason.BUTTON)
    assert list(anchors(host.fetch(night.night_id)).values()) == pytest.approx([2, 602], abs=0.1)


def test_a_reset_closes_the_night_and_goes_on_in_a_new_one(host):
    host.start(1, 6)
    host.wait(70)
    host.headset.power_cycle()
    host.wait(70)
    cut, resumed = host.nights()
    assert host.ends() == [End(EndReason.POWER_LOST, 15000)]
    assert (cut.stop_epoch, resumed.stop_epoch, resumed.flags) == (2, 2, NightFlag.AFTER_RESET)
    assert len(payloads(host.fetch(resumed.night_id))[0]) == len(payloads(host.fetch(1))[0])


def test_a_headset_that_was_switched_off_in_the_morning_soon_stops_when_switched_on(host):
    host.start(1)
    host.wait(70)
    host.headset.lead_off_mask = 0xFF
    host.headset.power_cycle()
    host.wait(61)
    assert host.status().state == State.IDLE
    host.headset.power_cycle()
    assert not host.headset.recording


def test_a_flat_battery_ends_the_night_cleanly_and_a_dip_does_not(host):
    host.start(1)
    for battery_mv, seconds in ((3300, 5), (3550, 60)):
        host.headset.battery_mv = battery_mv
        host.wait(seconds)
    assert host.headset.recording
    assert StatusFlag.BATTERY_LOW in host.status().flags
    host.headset.battery_mv = 3390
    host.wait(12)
    host.headset.battery_mv = 3450
    host.wait(5)
    assert [end.reason for end in host.ends()] == [EndReason.LOW_BATTERY]
    assert not host.headset.radio_on
    assert host.ask(commands.start(2)).result == Result.NO_ROOM
    assert len(payloads(host.fetch(1))) == 2


def test_without_flash_a_night_still_goes_out_live():
    host, counts = Host(NativeHeadset(flash=bytearray())), synthetic(60, 1)
    host.record(1, counts)
    assert payloads(host.frames) == features(counts)
    assert StatusFlag.NO_LOG in host.status().flags
    assert [frame.kind for frame in host.fetch(1)] == [Kind.NIGHT, Kind.END, Kind.REPLY]


@pytest.mark.parametrize(
    ("start", "then"),
    [(datetime(2026, 2, 3, 23, 59, 30), datetime(2026, 2, 4, 0, 0, 30)), (None, None)],
)
def test_a_replayed_night_goes_on_after_a_reset_from_the_time_it_had_reached(host, start, then):
    host.do(commands.start(1, header=NightHeader(montage(2), NightFlag.REPLAYED, start)))
    host.wait(70)
    host.headset.power_cycle()
    (opening,) = payloads(host.fetch(host.status().night_id), Kind.NIGHT)
    assert NightHeader.unpack(opening).start == then
