"""Every row is accounted for, and what a file says about time is honoured."""

import re
from datetime import datetime, timedelta

import pytest

from somnode.alignment import align
from somnode.errors import InputError, SomnodeWarning
from somnode.formats.reading import read_hypnogram
from somnode.sleep.events import KINDS
from tests.host.formats.hypnograms.night import BOUTS, EPOCHS, NIGHT, START, notes, written
from tests.support.files import noise, read_text, save, table

EVENTS = {"form": "{a},{d},{s}", "top": "onset,duration,event\n"}
FOREIGN = "Czuwanie N1 N2 N3 R"


def advised(message):
    return re.search(r"`coding='(.*?)'`", str(message))[1]


@pytest.mark.parametrize(
    "content",
    [
        written("{s}", names=FOREIGN),
        written("{s}", EPOCHS[:40], names=FOREIGN),
        written("{t:%X};{s}", names=FOREIGN),
        written("{a},{s}", top="onset,stage\n", names=FOREIGN),
        written(**EVENTS, names=FOREIGN, more=[("Arousal", 400, 412)]),
        written(**EVENTS, rows=BOUTS, names=FOREIGN),
        written("{a},{s}", top="onset,annotation\n", names=FOREIGN),
        written("{s}\t{b}", BOUTS, top="*Duration_sec\t1860\n", names=FOREIGN),
    ],
    ids=range(8),
)
def test_an_unknown_word_for_wake_is_refused_with_a_coding_that_works(tmp_path, content):
    with pytest.raises(InputError, match=r"'Czuwanie' \(\d+\)") as caught:
        read_text(tmp_path, content)
    stages = read_text(tmp_path, content, coding=advised(caught.value)).stages
    assert stages in (NIGHT, NIGHT[:40])


def test_an_unknown_word_at_either_end_leaves_its_epochs_unscored_in_place(tmp_path):
    rows = [("Xyz" if n in (0, 1, 30, 61) else s, a, b) for n, (s, a, b) in enumerate(EPOCHS)]
    content = written("{t:%Y-%m-%d %X},{d},{s}", rows, top="Time,Duration,Event\n")
    with pytest.warns(SomnodeWarning, match=r"'Xyz' \(4\) where stages should be") as caught:
        hypnogram = read_text(tmp_path, content)
    assert hypnogram.stages == ["?" if s == "Xyz" else s for s, _, _ in rows]
    assert hypnogram.start == START
    assert (
        read_text(tmp_path, content, coding=advised(caught[0].message)).stages == hypnogram.stages
    )


def test_an_unknown_event_is_named_and_kept(tmp_path):
    with pytest.warns(SomnodeWarning, match=r"no known stage or event: 'Nurse' \(2\)"):
        hypnogram = read_text(
            tmp_path, written(**EVENTS, more=[("Nurse", 60, 90), ("Nurse", 99, 99)])
        )
    assert (hypnogram.stages, len(hypnogram.annotations)) == (NIGHT, 2)


def test_bare_names_beside_numbered_stages_are_stages(tmp_path):
    content = written(**EVENTS, names="Wake,Stage 1,Stage 2,Stage 3,REM")
    assert read_text(tmp_path, content).stages == NIGHT


def test_lunas_lights_are_unscored_epochs_and_give_the_lights(tmp_path):
    hypnogram = read_text(tmp_path, "\n".join(["L"] * 3 + NIGHT + ["L"] * 2))
    assert hypnogram.stages == ["?"] * 3 + NIGHT + ["?"] * 2
    assert notes(hypnogram) == [(90, 0, "Lights off"), (1950, 0, "Lights on")]


def test_l_for_light_sleep_is_not_taken_for_the_lights(tmp_path):
    with pytest.raises(InputError, match="'L'"):
        read_text(tmp_path, written("{s}", names="W L L Deep R"))


def test_lights_and_artifacts_move_with_the_stages_to_the_recordings_time(tmp_path):
    marks = [("Lights off", -45, -45), ("Artefact", 100, 104)]
    content = written("{t:%Y-%m-%d %X},{d},{s}", top="Time,Duration,Event\n", more=marks)
    hypnogram = read_text(tmp_path, content)
    assert notes(hypnogram) == [(-45, 0, "Lights off"), (100, 4, "Artefact")]
    with pytest.warns(SomnodeWarning, match="its own times"):
        placed = align(hypnogram, epochs=70, start=START - timedelta(seconds=120))
    assert notes(placed) == [(75, 0, "Lights off"), (220, 4, "Artefact")]


def test_lights_above_the_rows_and_flags_beside_them_are_kept(tmp_path):
    top = "Lights off: 23:52\nLights on: 00:20:00\ntime,stage,artifact\n"
    content = written("{t:%X},{s},0", top=top).replace("23:55:00,N2,0", "23:55:00,N2,1")
    assert notes(read_text(tmp_path, content)) == [
        (120, 0, "Lights off"),
        (300, 30, "Artifact"),
        (1800, 0, "Lights on"),
    ]


def test_blank_lines_among_labels_are_mentioned(tmp_path):
    with pytest.warns(SomnodeWarning, match="20 blank lines .* line 11 "):
        hypnogram = read_text(tmp_path, "\n".join(NIGHT[:10] + [""] * 20 + NIGHT[30:]))
    assert hypnogram.stages == NIGHT[:10] + ["?"] * 20 + NIGHT[30:]
    with pytest.warns(SomnodeWarning, match="1 blank line .* None is taken"):
        assert read_text(tmp_path, "\n".join([*NIGHT[:10], "", *NIGHT[10:]])).stages == NIGHT


def test_a_lone_word_above_the_labels_is_mentioned(tmp_path):
    with pytest.warns(SomnodeWarning, match="'Xyz' .* taken for a title"):
        assert read_text(tmp_path, written("{s}", top="Xyz\n")).stages == NIGHT


def test_a_row_of_impossible_length_or_time_is_named(tmp_path):
    content = written(**EVENTS)
    with pytest.warns(SomnodeWarning, match="'N2' on line 12 lasts 2,592,000 s"):
        assert read_text(tmp_path, content.replace("\n300,30", "\n300,2592000")).stages == NIGHT
    with pytest.raises(InputError, match="'N2' on line 12 lies"):
        read_text(tmp_path, content.replace("\n300,30", "\n2592000,30"))


@pytest.mark.parametrize(
    ("form", "rows", "top"),
    [
        ("{s},{b}", BOUTS, ""),
        ("{s},{b}", EPOCHS, ""),
        ("{s},{b}", BOUTS, "stage,time\n"),
        ("{s},{b}", BOUTS, "stage,duration\n"),
        ("{s},{b}", BOUTS, "stage,czas\n"),
    ],
)
def test_times_that_may_be_ends_are_refused_until_they_have_a_title(tmp_path, form, rows, top):
    with pytest.raises(InputError, match=r"end times.*'end'"):
        read_text(tmp_path, written(form, rows, top=top))
    assert read_text(tmp_path, written(form, rows, top="stage,end\n")).stages == NIGHT


@pytest.mark.parametrize(
    "top",
    [
        "Epoch length: 15",
        "# EpochLength=15",
        "Epoch duration (s), 15",
        "Epochenlänge: 15 Sekunden",
        "Durée d'époque : 15 s",
        "Duración de la época: 0,25 min",
        "# 15-second epochs",
        "Stage (15 s)",
    ],
)
def test_a_stated_length_of_a_label_is_honoured(tmp_path, top):
    assert read_text(tmp_path, written("{s}\n{s}", top=f"{top}\n")).stages == NIGHT


def test_stages_before_the_recordings_start_are_kept_until_they_are_aligned(tmp_path):
    hypnogram = read_text(
        tmp_path, written(**EVENTS, rows=[(s, a - 60, b - 60) for s, a, b in BOUTS])
    )
    assert hypnogram.stages == NIGHT
    with pytest.warns(SomnodeWarning, match="2 labels fall outside"):
        assert align(hypnogram, epochs=60, start=None).stages == NIGHT[2:]


def test_a_list_of_changes_that_ends_asleep_says_that_its_end_is_unknown(tmp_path):
    with pytest.warns(SomnodeWarning, match="when its last stage ends"):
        assert read_text(tmp_path, "onset,stage\n0,W\n60,N1\n150,N2\n").stages[-2:] == ["N1", "N2"]


@pytest.mark.parametrize("order", ["%d/%m/%Y", "%m/%d/%Y"])
def test_midnight_settles_the_order_of_day_and_month(tmp_path, order):
    start = datetime(2024, 3, 4, 23, 50)
    content = written(f"{{t:{order} %X}},{{s}}", top="time,stage\n", start=start)
    assert read_text(tmp_path, content).start == start


def test_a_date_in_doubt_keeps_its_time_of_day_and_fits_either_reading(tmp_path):
    start = datetime(2024, 3, 4, 22)
    with pytest.warns(SomnodeWarning, match="2024-03-04 or 2024-04-03"):
        hypnogram = read_text(tmp_path, written("{t:%d/%m/%Y %X},{s}", start=start))
    assert hypnogram.start == start
    for recorded in (start, datetime(2024, 4, 3, 22), datetime(1985, 1, 1, 22)):
        assert align(hypnogram, epochs=len(NIGHT), start=recorded).stages == NIGHT


def test_a_signal_given_as_a_hypnogram_is_not_asked_for_a_coding(tmp_path):
    for columns in (noise(), noise(channels=1), noise(channels=1).round()):
        with pytest.raises(InputError, match="holds measurements and no sleep stages"):
            read_hypnogram(save(tmp_path, table(*columns)))


def test_somnodes_own_events_and_a_remark_need_no_warning(tmp_path):
    events = [(text, 100, 101) for text in (*KINDS, "the patient asks for water")]
    assert len(read_text(tmp_path, written(**EVENTS, more=events)).annotations) == len(events)
