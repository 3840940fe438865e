from datetime import datetime
from itertools import groupby

import pytest

from somnode.errors import InputError, SomnodeWarning
from somnode.formats.reading import read, read_hypnogram
from tests.support.files import read_text, save

STAGES = ["W", "W", "N1", "N2", "N2", "N3", "N3", "R", "?", "W"]
RK = [0, 0, 1, 2, 2, 3, 4, 5, 9, 0]
CHANGES = [
    (0, 60, "W"),
    (60, 30, "N1"),
    (90, 60, "N2"),
    (150, 60, "N3"),
    (210, 30, "R"),
    (270, 30, "W"),
]
LENGTHS = [(stage, 30 * len(list(run))) for stage, run in groupby(STAGES)]


def lines(labels, top=""):
    return top + "".join(f"{label}\n" for label in labels)


def nsrr(concepts, kind="Stages|Stages"):
    events = "".join(
        f"<ScoredEvent><EventType>{kind}</EventType><EventConcept>{concepts[stage]}</EventConcept>"
        f"<Start>{onset}.0</Start><Duration>{length}.0</Duration></ScoredEvent>"
        for onset, length, stage in CHANGES
    )
    other = (
        "<ScoredEvent><EventType/><EventConcept>Recording Start Time</EventConcept><Start>0</Start>"
        "<Duration>300</Duration><ClockTime>00.00.00 22.00.00</ClockTime></ScoredEvent>"
    )
    root = f"<PSGAnnotation><ScoredEvents>{other}{events}</ScoredEvents></PSGAnnotation>"
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{root}'


def profusion(codes, epoch_s=30):
    listed = "".join(f"<SleepStage>{code}</SleepStage>\n" for code in codes)
    inner = f"<EpochLength>{epoch_s}</EpochLength><SleepStages>{listed}</SleepStages>"
    return f"<CMPStudyConfig>{inner}</CMPStudyConfig>"


def remlogic(times, day="15/03/2024", stages=None):
    labels = stages or ["S0"] * len(times)
    rows = [f"{time}\tSLEEP-{label}\t30" for time, label in zip(times, labels, strict=True)]
    top = f"RemLogic Event Export\nRecording Date:\t{day}\n\nTime [hh:mm:ss]\tEvent\tDuration[s]\n"
    return lines([rows[0], f"{times[0]}\tMCAP-A1\t7", *rows[1:]], top)


NSRR = dict(
    zip(
        ["W", "N1", "N2", "N3", "R"],
        ["Wake|0", "Stage 1 sleep|1", "Stage 2 sleep|2", "Stage 4 sleep|4", "REM sleep|5"],
        strict=True,
    )
)
OLD_NSRR = {stage: f"SDO:NonRapidEyeMovementSleep-{stage}" for stage in NSRR}
OLD_NSRR |= {"W": "SDO:WakeState", "R": "SDO:RapidEyeMovementSleep"}
FILES = {
    "names": lines(STAGES),
    "lower case": lines(STAGES).lower(),
    "utf-16 with crlf": lines(STAGES).replace("\n", "\r\n").encode("utf-16"),
    "a title and an empty row": lines(STAGES, "Scored by Dr Müller\n\n").encode("cp1252"),
    "r&k names": lines(["Wake", "Wake", "S1", "S2", "S2", "S3", "S4", "REM", "MT", "Wake"]),
    "digits beside letters": lines("WW12234R?W"),
    "numbers with a key": lines(
        [0, 0, 1, 2, 2, 3, 3, 5, 6, 0], "# W=0 N1=1 N2=2 N3=3 REM=5 MT=6\n"
    ),
    "5 s with a stated length": lines([s for s in STAGES for _ in range(6)], "# 5 s epochs\n"),
    "dreams": lines(
        [n for n in [5, 5, 3, 2, 2, 1, 0, 4, -1, 5] for _ in range(6)], "[Hypnogram]\n"
    ),
    "numbered epochs": lines([f"{n};{s}" for n, s in enumerate(STAGES, 1)], "Epoch;Stage\n"),
    "a pandas series": lines([f"{n},{s}" for n, s in enumerate(STAGES)], ",0\n"),
    "onsets": lines([f"{30 * n},{s}" for n, s in enumerate(STAGES) if s != "?"], "onset_s,stage\n"),
    "untitled durations": lines(f"{a}\t{b}\t{c}" for a, b, c in CHANGES),
    "starts and ends": lines([f"{a},{a + b},{c}" for a, b, c in CHANGES], "start,end,stage\n"),
    "bids": lines(
        [
            *(f"{a}\t{b}\tSleep stage {c}" for a, b, c in CHANGES),
            "100\tn/a\tArousal",
            "9\t2\tMovement",
        ],
        "onset\tduration\ttrial_type\n",
    ),
    "times of day": lines(
        [
            f"23:{57 + n // 2}:{30 * (n % 2):02},000; {s}".replace("23:60", "00:00").replace(
                "23:61", "00:01"
            )
            for n, s in enumerate(STAGES)
        ],
        "Signal ID: Sleep profile\nRate: 30 s\n\n",
    ),
    "one line": ", ".join(STAGES),
    "lengths alone": lines([f"{s},{n}" for s, n in LENGTHS], "stage,duration\n"),
    "mne": lines(
        [*(f"{a}.0,{b}.0,Sleep stage {c}" for a, b, c in CHANGES), "70,3,arousal"],
        "# MNE-Annotations\n# onset, duration, description\n",
    ),
    "stages among events by the clock": lines(
        [*(f"22:{a // 60:02}:{a % 60:02},{b},{c}" for a, b, c in CHANGES), "22:01:10,5,Hypopnea"],
        "Start Time,Duration (seconds),Event\n",
    ),
    "bids values": lines(
        [f"{a}\t{b}\tsleep_stage\t{c}" for a, b, c in CHANGES],
        "onset\tduration\ttrial_type\tvalue\n",
    ),
    "nsrr": nsrr(NSRR),
    "nsrr in utf-16": nsrr(NSRR).encode("utf-16"),
    "old nsrr": nsrr(OLD_NSRR, kind=""),
    "profusion": profusion(RK),
}


@pytest.mark.parametrize("form", FILES)
def test_every_form_gives_the_same_stages(tmp_path, form):
    assert read_text(tmp_path, FILES[form]).stages == STAGES


@pytest.mark.parametrize(
    "shape", ["{1}", "{1},0", "{1}.000000000000000000e+00", "{0} {1}", "{0},{1}"]
)
def test_bare_numbers_ask_for_their_coding(tmp_path, shape):
    path = save(tmp_path, lines(shape.format(30 * n, code) for n, code in enumerate(RK)))
    with pytest.raises(InputError, match="coding="):
        read(path)
    assert read(path, coding="rk").stages == STAGES
    assert read(path, coding="0=W,1=N1,2=N2,3=N3,4=N3,5=R,9=?").stages == STAGES
    with pytest.raises(InputError, match="not a stage in its coding"):
        read(path, coding="aasm")


def test_a_bids_sidecar_gives_the_coding(tmp_path):
    path = save(
        tmp_path, "onset\tduration\tstage\n0\t30\t1\n30\t30\t2\n60\t30\t3\n", "a_events.tsv"
    )
    save(tmp_path, '{"stage": {"Levels": {"1": "Wake", "2": "REM", "3": "N2"}}}', "a_events.json")
    assert read(path).stages == ["W", "R", "N2"]


def test_epochs_of_20_s_become_those_of_30_by_majority(tmp_path):
    assert read_text(tmp_path, profusion([0, 0, 0, 2, 2, 5], 20)).stages == ["W", "W", "N2", "R"]
    assert read_hypnogram(["W", "N2", "N2"], epoch_s=20).stages == ["W", "N2"]


def test_onsets_with_grouped_thousands_are_not_taken_for_decimals(tmp_path):
    content = lines([f"{30 * n:,}\t{STAGES[n % 10]}" for n in range(50)], "onset\tstage\n")
    assert read_text(tmp_path, content).stages == STAGES * 5


def test_two_stages_at_once_are_unscored_with_a_warning(tmp_path):
    with pytest.warns(SomnodeWarning, match="two stages at once"):
        hypnogram = read_text(tmp_path, "onset,duration,stage\n0,60,W\n30,60,N2\n")
    assert hypnogram.stages == ["W", "?", "N2"]


def test_a_cut_last_row_is_left_out_with_a_warning(tmp_path):
    with pytest.warns(SomnodeWarning, match="cut short"):
        assert read_text(tmp_path, lines(STAGES) + "N").stages == STAGES


def test_remlogic_places_epochs_by_the_clock_across_midnight(tmp_path):
    content = remlogic(["23:59:10", "23:59:40", "00:00:40"], stages=["S0", "S4", "REM"])
    hypnogram = read_text(tmp_path, content)
    assert hypnogram.stages == ["W", "N3", "?", "R"]
    assert hypnogram.start == datetime(2024, 3, 15, 23, 59, 10)


@pytest.mark.parametrize("times", [["01:59:40", "03:00:10"], ["02.59.40", "02.00.10"]])
def test_remlogic_runs_through_a_clock_change(tmp_path, times):
    with pytest.warns(SomnodeWarning, match="clock change"):
        assert read_text(tmp_path, remlogic(times)).stages == ["W", "W"]


def test_remlogic_with_a_twelve_hour_clock_puts_the_month_first(tmp_path):
    hypnogram = read_text(tmp_path, remlogic(["11:59:40 PM", "12:00:10 AM"], day="3/4/2024"))
    assert (len(hypnogram), hypnogram.start) == (2, datetime(2024, 3, 4, 23, 59, 40))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lines([*STAGES, "Light", "W"]), "'Light'"),
        (profusion(RK)[:-30], "cut short"),
        ("<html><body>Not found</body></html>", "without sleep stages"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities"),
        ("onset,duration,stage\n0,1e12,W\n", "limit"),
        ("Wake\t60\nN1\t90\n", "end times"),
        ("W\n" * 400_000, "limit of 300,000"),
        ("onset,stage\n" + "0,W\n" * 9, "repeated"),
        ("onset,stage\n0,W\nsoon,W\n", "'soon'"),
        (remlogic(["22:00:00", "never"]), "line 7"),
    ],
    ids=lambda value: value if len(value) < 21 else "",
)
def test_a_refusal_names_the_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read_hypnogram(save(tmp_path, content))
