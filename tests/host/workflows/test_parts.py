import json
import shutil
from dataclasses import replace
from datetime import datetime, time, timedelta

import numpy as np
import pytest

import somnode
from somnode import Annotation, Channel, Context, InputError
from somnode.core.frames import Kind, scan
from somnode.core.records import End, EndReason, NightFlag, NightHeader
from somnode.formats import corrections
from somnode.formats.identity import digest_of, identity_of
from somnode.formats.writers.edf import write_edf
from somnode.workflows.inputs.parts import grouped
from somnode.workflows.night_files import kept_in
from tests.support.nights import stages

BED = datetime(2026, 1, 10, 23)


@pytest.fixture(scope="module")
def sleeper():
    return somnode.synthesize(hours=1, channels=["C3"])[0]


def cut(recording, first_min, stop_min, name="C3"):
    samples = recording.channel().samples[round(first_min * 15000) : round(stop_min * 15000)]
    start = recording.start + timedelta(minutes=first_min)
    return replace(recording, channels=(Channel(name, samples, rate_hz=250),), start=start)


@pytest.fixture
def halves(sleeper, tmp_path):
    paths = tmp_path / "a.edf", tmp_path / "b.edf"
    write_edf(cut(sleeper, 0, 30), paths[0])
    write_edf(cut(sleeper, 33, 60), paths[1], annotations=[Annotation(1200, 0, "Lights on")])
    return paths


def test_two_files_are_one_night_with_a_gap_in_either_order(sleeper, halves, tmp_path, somnode_cli):
    samples = sleeper.channel().samples.copy()
    samples[30 * 15000 : 33 * 15000] = np.nan
    whole = somnode.analyze(replace(sleeper, channels=(Channel("C3", samples, rate_hz=250),)))
    joined = somnode.analyze([halves[1], halves[0]])
    recorded = np.r_[0:60, 66:120]
    assert np.flatnonzero(joined.hypnogram.codes < 0).tolist() == list(range(60, 66))
    assert np.mean(joined.hypnogram.codes[recorded] == whole.hypnogram.codes[recorded]) > 0.95
    assert joined.statistics.lights_on_s == 33 * 60 + 1200
    late = [
        {round(e.onset_s) for e in a.events.of("spindle") if e.onset_s > 2000}
        for a in (whole, joined)
    ]
    assert len(late[0] & late[1]) > 0.8 * len(late[0]) > 10
    assert somnode_cli("analyze", *halves, "-o", tmp_path / "out")[0] == 0
    assert "2 recordings are joined" in (tmp_path / "out" / "report.html").read_text()
    assert kept_in(tmp_path / "out").recordings == halves


def test_each_part_keeps_its_own_corrections(halves):
    corrections.save(halves[1], {2: "R"})
    assert somnode.analyze(halves[::-1], events=False).hypnogram.manual == {68}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"start": BED + timedelta(minutes=10)}, "does not continue"),
        ({"start": BED + timedelta(days=1)}, "another night"),
        ({"start": None}, "no clock time"),
        ({"channels": (Channel("O2", np.arange(9e4) % 50, rate_hz=250),)}, "share no channel"),
    ],
)
def test_what_is_no_continuation_is_refused(sleeper, change, cause):
    with pytest.raises(InputError, match=cause):
        somnode.analyze([cut(sleeper, 0, 20), replace(cut(sleeper, 20, 30), **change)])


def test_a_change_of_the_clock_between_the_parts_is_no_gap():
    first = stages("20W 100N2", datetime(2026, 3, 28, 23, 55))
    second = stages("100N2 4W", datetime(2026, 3, 29, 2, 5))
    found = somnode.stats([first, second], context=Context(timezone="Europe/Dublin"))
    assert found["sleep"]["unscored_min"] == 10


def timed(path, start_min, minutes):
    start = BED + timedelta(minutes=start_min)
    rows = (f"{start + timedelta(seconds=30 * i)},N2" for i in range(2 * minutes))
    path.write_text("\n".join(["time,stage", *rows]))
    return path


@pytest.mark.parametrize(
    ("spans", "nights"),
    [
        ([(0, 250), (252, 120)], [[0, 1]]),
        ([(300, 150), (0, 100), (110, 150)], [[1, 2, 0]]),
        ([(-10, 3), (0, 400)], [[0], [1]]),
        ([(-120, 60), (0, 400)], [[0], [1]]),
        ([(0, 20), (22, 20)], [[0], [1]]),
        ([(0, 400), (1440, 400)], [[0], [1]]),
        ([(0, 250), (5, 245), (252, 120)], [[0], [1], [2]]),
    ],
)
def test_only_files_that_continue_one_another_are_grouped(tmp_path, spans, nights):
    paths = [timed(tmp_path / f"{i}.csv", *span) for i, span in enumerate(spans)]
    assert grouped(paths, {}) == [[paths[i] for i in night] for night in nights]


def test_the_half_after_a_reset_joins_without_a_clock(sleeper, tmp_path):
    def stored(name, recording, flag, reason):
        somnode.replay(recording, tmp_path / "made.somn")
        frames = [frame for frame, _ in scan((tmp_path / "made.somn").read_bytes())]
        (tmp_path / "made.somn").unlink()
        with (tmp_path / name).open("wb") as file:
            for frame in frames:
                payload = frame.payload
                if frame.kind == Kind.NIGHT:
                    header = NightHeader.unpack(payload)
                    payload = replace(header, flags=header.flags | flag).pack()
                elif frame.kind == Kind.END:
                    payload = replace(End.unpack(payload), reason=reason).pack()
                file.write(frame._replace(payload=payload).encode())
        return tmp_path / name

    first = stored("z.somn", cut(sleeper, 0, 5), NightFlag.NONE, EndReason.POWER_LOST)
    undated = replace(cut(sleeper, 5, 10), start=None)
    second = stored("a.somn", undated, NightFlag.AFTER_RESET, EndReason.BUTTON)
    assert grouped([second, first], {}) == [[first, second]]
    joined = somnode.analyze([second, first])
    assert (joined.night.epochs, joined.night.start) == (20, BED)
    assert any("taken to follow at once" in note for note in joined.notes)
    assert any("was reset" in note for note in somnode.analyze(second).notes)
    grown = tmp_path / "growing.somn"
    grown.write_bytes(first.read_bytes()[:600])
    assert identity_of(grown) == identity_of(first) != identity_of(second)
    assert digest_of(grown) != digest_of(first)


def test_results_keep_their_options_and_find_their_recording_after_a_move(halves, tmp_path):
    context = Context(lights_off=time(23, 5), timezone="Europe/Dublin", age=50)
    made = somnode.analyze(halves[0], tmp_path / "out", channel="C3", flip=True, context=context)
    assert str(tmp_path) not in (tmp_path / "out" / "summary.json").read_text()
    moved = shutil.copytree(tmp_path, tmp_path.with_name(tmp_path.name + "-moved"))
    kept = kept_in(moved / "out")
    assert (kept.context, kept.recordings) == (context, (moved / "a.edf",))
    again = somnode.analyze(kept.recordings, **kept.options, context=kept.context)
    assert again.summary() == made.summary()
    assert context.statistics(kept.hypnogram()) == made.statistics
    shutil.copy(moved / "b.edf", moved / "a.edf")
    assert kept_in(moved / "out").recordings == ()


@pytest.mark.parametrize("content", ["", "[]", '{"recording": 3}', '{"recording": {"name": "x"}}'])
def test_another_programs_summary_is_no_result(tmp_path, content):
    (tmp_path / "summary.json").write_text(content)
    assert kept_in(tmp_path) is None


def test_a_flat_first_hour_is_not_the_time_to_fall_asleep(sleeper, tmp_path):
    samples = np.r_[np.zeros(900_000), sleeper.channel().samples[300_000:]]
    somnode.analyze(samples, tmp_path, fs=250, unit="uV", events=False)
    assert json.loads((tmp_path / "summary.json").read_text())["sleep"]["sol_min"] is None
    assert "Falling asleep was not recorded" in (tmp_path / "report.html").read_text()


def test_a_minute_of_raw_signal_gives_no_rates(sleeper):
    night = somnode.analyze(sleeper, events=False).night
    samples = np.full(sleeper.channel().count, np.nan)
    samples[450_000:472_500] = sleeper.channel().samples[450_000:472_500]
    brief = replace(sleeper, channels=(Channel("C3", samples, rate_hz=250),))
    events = somnode.analyze(replace(night, raw=brief)).summary()["events"]
    assert events["spindle"]["count"] > 0
    assert set(events["spindle"]["per_min_by_stage"].values()) == {None}
    assert events["arousal"]["index_per_h"] is None
