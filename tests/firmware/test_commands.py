import pytest

from somnode.core import commands
from somnode.core.commands import Config, RadioMode
from somnode.core.frames import Frame, Kind
from somnode.core.records import Montage, NightHeader
from somnode.core.replies import Check, Result, State, StatusFlag
from somnode.montage import Lead
from somnode.virtual.native import NativeHeadset
from tests.firmware.host import Host, montage, payloads, synthetic


@pytest.mark.parametrize(
    ("command", "result"),
    [
        (Frame(0x3F), Result.REFUSED),
        (Frame(Kind.STATUS, version=2), Result.VERSION),
        (commands.start(0), Result.REFUSED),
        (Frame(Kind.START, 1), Result.MALFORMED),
        (commands.start(1, header=NightHeader(montage(6))), Result.REFUSED),
        (commands.config(Config(montage(6))), Result.REFUSED),
        (Frame(Kind.CONFIG, payload=Config(montage(2)).pack()[:-1]), Result.MALFORMED),
        (Frame(Kind.CONFIG, payload=b"\x01\x00" + montage(2).pack()), Result.REFUSED),
        (Frame(Kind.CLOCK, payload=bytes(9)), Result.MALFORMED),
        (Frame(Kind.FETCH, 1, payload=bytes(7)), Result.MALFORMED),
        (Frame(Kind.ERASE, payload=b"erase"), Result.MALFORMED),
        (commands.fetch(9), Result.ABSENT),
        (commands.stop(9), Result.ABSENT),
        (commands.done(9), Result.ABSENT),
    ],
)
def test_a_bad_command_gets_its_result_and_changes_nothing(command, result):
    host = Host(NativeHeadset(channels=4))
    before = host.status(), bytes(host.headset.flash)
    reply = host.ask(command)
    assert (reply.command, reply.result, reply.data) == (command.kind, result, b"")
    assert (host.status(), bytes(host.headset.flash)) == before


def test_every_command_may_come_twice(host):
    for command in (commands.config(Config(montage(2))), commands.start(1), commands.stop(1)):
        host.do(command)
        host.wait(40)
        before = bytes(host.headset.flash)
        host.do(command)
        assert host.headset.flash == before
    host.do(commands.start(1))
    assert host.status().state == State.IDLE


def test_a_night_keeps_other_work_out(host):
    host.start(1)
    for command in (commands.start(2), commands.check(), commands.erase(), commands.done(1)):
        assert host.ask(command).result == Result.BUSY


def test_its_own_output_looped_back_gets_no_answer(host):
    host.start(1)
    host.headset.write(b"".join(frame.encode() for frame in host.frames))
    assert host.wait(1) == []


def test_a_command_is_found_after_noise_and_a_frame_that_was_cut_off(host):
    host.headset.write(b"\xa5" * 2000 + Frame(Kind.INJECT, payload=bytes(1000)).encode()[:40])
    assert host.status().state == State.IDLE


def test_the_configuration_outlives_a_power_cut_and_shapes_the_next_night(host):
    longest = Montage(tuple(Lead(str(c) * 32, "eeg") for c in range(8)), 60)
    config = Config(longest, RadioMode.MORNING, 7)
    host.do(commands.config(config))
    host.headset.power_cycle()
    assert Config.unpack(host.do(commands.config())) == config
    host.headset.press(2)
    host.wait(0)
    assert payloads(host.frames, Kind.NIGHT) == [NightHeader(longest).pack()]


def test_fetch_sends_just_the_ranges_between_the_first_and_last_record(host):
    host.record(1, synthetic(100 * 30, 4))
    live = payloads(host.frames)
    frames = host.fetch(1, [(0, 1), (14, 3), (59, 2), (98, 500), (4000, 1)])
    wanted = [0, 14, 15, 16, 59, 60, 98, 99]
    assert [f.kind for f in frames] == [Kind.NIGHT, *[Kind.EPOCH] * 8, Kind.END, Kind.REPLY]
    assert [(f.counter, f.payload) for f in frames[1:-2]] == [(n, live[n]) for n in wanted]
    host.do(commands.done(1))
    assert StatusFlag.DELIVERED in host.status().flags


def test_the_check_measures_each_electrode(host):
    host.headset.set_electrode(1, impedance_ohm=40_000, noise_uv=6, mains_uv=300, offset_uv=-20_000)
    host.headset.lead_off_mask = 0b0100
    check = commands.check()._replace(counter=77)
    assert host.ask(check).result == Result.BUSY
    host.wait(6)
    result = Check.unpack(host.do(check))
    good, poor, off, _ = result.electrodes
    assert result.battery_mv == 3900
    assert [good.impedance_ohm, poor.impedance_ohm] == pytest.approx([5000, 40_000], abs=300)
    assert [good.noise_uv, poor.noise_uv] == pytest.approx([1, 6], rel=0.15)
    assert [poor.mains_uv, poor.offset_uv] == pytest.approx([300, -20_000], rel=0.01)
    assert (off.lead_off, off.railed, good.lead_off, good.railed) == (True, True, False, False)
    assert off.impedance_ohm > 1e9
    assert host.ask(commands.check()).result == Result.BUSY


def test_a_converter_that_does_not_answer_fails_the_check_and_the_start(host):
    check = commands.check()._replace(counter=77)
    host.ask(check)
    host.headset.converter = "silent"
    host.wait(11)
    assert host.ask(check).result == host.ask(commands.start(1)).result == Result.DEVICE
    assert host.nights() == []


def test_raw_signal_with_a_time_limit_goes_off_with_no_host(host):
    host.start(1)
    host.do(commands.set_raw(1, seconds=300))
    assert len(payloads(host.wait(400), Kind.RAW)) == 300
    status = host.status()
    assert (status.state, status.raw_mask) == (State.RECORDING, 0)


@pytest.mark.parametrize("payload", [b"\x01", b"\x01\x05", b"\x01\x00\x00"])
def test_raw_signal_without_a_time_limit_stays_on_even_after_one_with(host, payload):
    host.start(1)
    host.do(commands.set_raw(1, seconds=5))
    host.do(Frame(Kind.SET_RAW, payload=payload))
    host.wait(60)
    assert host.status().raw_mask == 1


def test_a_time_limit_does_not_outlast_its_night(host):
    host.start(1)
    host.do(commands.set_raw(1, seconds=20))
    host.do(commands.stop(1))
    host.start(2, raw_mask=1)
    host.wait(60)
    assert host.status().raw_mask == 1
