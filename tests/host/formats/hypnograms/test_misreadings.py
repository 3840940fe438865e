"""Layouts that are easy to misread in silence are read right, or the doubt is told."""

from contextlib import suppress
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

from somnode import marks
from somnode.errors import InputError, SomnodeWarning
from somnode.formats.reading import read_hypnogram, read_recording, read_scoring
from somnode.hypnogram import clock_start
from somnode.recording import Annotation, Channel, Recording
from somnode.workflows.export import export
from tests.host.formats.hypnograms.night import BOUTS, EPOCHS, NIGHT, START, notes, written
from tests.support.files import read_text, save

CHANGES = {"form": "{a},{s}", "top": "Onset,Event\n", "more": [("End", 1860, 1860)]}
EVENTS = {"form": "{a},{d},{s}", "top": "Onset,Duration,Event\n"}
LAYOUTS = [
    CHANGES | {"rows": BOUTS},
    EVENTS | {"rows": BOUTS},
    EVENTS | {"rows": EPOCHS},
    {"form": "{t:%X},{s}", "top": "Time,Event\n", "rows": EPOCHS},
    {"form": "{n},{s}", "top": "Epoch,Event\n", "rows": EPOCHS},
]
BARE = [
    {"form": "{s}", "rows": EPOCHS},
    {"form": "{n},{s}", "top": "Epoch,Stage\n", "rows": EPOCHS},
]


def renamed(layout, word, first_s, stop_s):
    rows = [(word if first_s <= a < stop_s else s, a, b) for s, a, b in layout["rows"]]
    return written(**layout | {"rows": rows})


@pytest.mark.parametrize("layout", LAYOUTS + BARE, ids=range(7))
@pytest.mark.parametrize(
    "names",
    [
        "Awake eyes closed,N1,N2,N3,Rapid eye movement sleep",
        "Éveil avec mouvements,N1,N2,Sommeil à ondes lentes,Mouvements oculaires rapides",
        "Wach mit Bewegung,N1,N2,N3,Schnelle Augenbewegungen",
        "Vigilia con movimiento,N1,N2,Sueño de ondas lentas,Sueño de movimientos oculares rápidos",
        "Veglia occhi chiusi,N1,N2,Sonno a onde lente,Movimenti oculari rapidi",
        "Wakker met beweging,N1,N2,N3,Snelle oogbewegingen",
    ],
    ids=range(6),
)
def test_a_stage_may_have_an_events_word_in_its_name(tmp_path, layout, names):
    assert read_text(tmp_path, written(**layout, names=names)).stages == NIGHT


@pytest.mark.parametrize("layout", LAYOUTS[:3], ids=range(3))
def test_an_eye_movement_within_a_stage_is_an_event(tmp_path, layout):
    more = [*layout.get("more", ()), ("Rapid eye movement", 14, 15), ("Supine", 300, 300)]
    assert read_text(tmp_path, written(**layout | {"more": more})).stages == NIGHT


@pytest.mark.parametrize("layout", LAYOUTS, ids=range(5))
@pytest.mark.parametrize("word", ["SLP", "Sen bardzo gleboki wolnofalowy", "Heavy breathing"])
def test_whatever_fills_a_hole_is_unscored_and_named(tmp_path, layout, word):
    content = renamed(layout, word, 630, 870)
    with pytest.warns(SomnodeWarning, match=f"'{word}' .* where stages should be"):
        assert read_text(tmp_path, content).stages == [s.replace("N3", "?") for s in NIGHT]
    assert read_text(tmp_path, content, coding={word: "N3"}).stages == NIGHT


def test_an_events_word_that_fills_the_first_epochs_keeps_them_in_the_night(tmp_path):
    layout = {"form": "{t:%X},{d},{s}", "top": "Time,Duration,Event\n", "rows": EPOCHS}
    with pytest.warns(SomnodeWarning, match=r"'Lying supine' \(6\)"):
        stages = read_text(tmp_path, renamed(layout, "Lying supine", 0, 180)).stages
    assert stages == ["?"] * 6 + NIGHT[6:]


def two_columns(titles, names="W N1 N2 N3 R"):
    other = dict(zip(["W", "N1", "N2", "N3", "R"], names.split(), strict=True))
    rows = (f"{n + 1},{other[NIGHT[n - 5]]},{other[s]}" for n, s in enumerate(NIGHT))
    return "\n".join([f"Epoch,{titles}", *rows])


@pytest.mark.parametrize(
    "titles",
    [
        "Auto stage,Manual stage",
        "Auto,Manual",
        "Predicted stage,Stage",
        "Stage,Expert",
        "Scorer 1,Consensus",
        "Stade automatique,Stade manuel",
    ],
)
def test_a_scorers_column_comes_before_a_programs(tmp_path, titles):
    assert read_text(tmp_path, two_columns(titles)).stages == NIGHT
    assert read_text(tmp_path, two_columns(titles, "0 1 2 3 4"), coding="aasm").stages == NIGHT


@pytest.mark.parametrize("titles", ["Scorer 1,Scorer 2", "Stage A,Stage B", "Anna,Ben"])
def test_columns_that_rank_alike_are_refused_unless_they_agree(tmp_path, titles):
    with pytest.raises(InputError, match="different stages in the columns"):
        read_text(tmp_path, two_columns(titles))
    assert read_text(tmp_path, written("{n},{s},{s}", top=f"Epoch,{titles}\n")).stages == NIGHT


@pytest.mark.parametrize(
    "content",
    [
        written("{a},{s}", BOUTS, top="Onset,Stage\n", more=[("End", 1860, 0)]),
        written("{t:%X};{s}", BOUTS, top="Zeit;Stadium\n", more=[("Ende der Aufnahme", 1860, 0)]),
        written("{t:%X},{s}", BOUTS, top="End time: 00:21:00\nTime,Stage\n"),
        written("{a},{s}", BOUTS, top="Recording duration: 31 min\nOnset,Stage\n"),
        *(
            "\n".join([top, *(f"{a // 30 + 1},{(b - a) // 30},{s}" for s, a, b in BOUTS)])
            for top in ("Epoch,Number of epochs,Stage", "Start epoch,N,Stage", "Epoch,Dauer,Stage")
        ),
    ],
    ids=range(7),
)
def test_the_last_stage_ends_when_the_file_says(tmp_path, content):
    assert read_text(tmp_path, content).stages == NIGHT


@pytest.mark.parametrize(
    "form", ["{t:%I:%M:%S},{u:%I:%M:%S},{s}", "{t:%F %I:%M:%S},{u:%F %I:%M:%S},{s}"]
)
@pytest.mark.parametrize("rows", [EPOCHS, BOUTS], ids=["epochs", "bouts"])
def test_a_twelve_hour_clock_needs_no_am_or_pm(tmp_path, form, rows):
    start = datetime(2023, 3, 15, 0, 45)
    with pytest.warns(SomnodeWarning, match="without AM or PM"):
        hypnogram = read_text(tmp_path, written(form, rows, top="Start,End,Stage\n", start=start))
    assert (hypnogram.stages, clock_start(hypnogram).time()) == (NIGHT, start.time())


@pytest.mark.parametrize("key", [str, lambda line: line.split(",")[-1]], ids=["clock", "stage"])
def test_epochs_that_a_spreadsheet_sorted_are_put_back(tmp_path, key):
    lines = sorted(written("{t:%X},{d},{s}").splitlines(), key=key)
    hypnogram = read_text(tmp_path, "\n".join(["Time,Duration,Event", *lines]))
    assert (hypnogram.stages, clock_start(hypnogram).time()) == (NIGHT, START.time())


@pytest.mark.parametrize("mark", ",. ")
def test_onsets_may_have_their_thousands_marked_from_the_second_row_on(tmp_path, mark):
    content = f"Onset;Stage\n0;W\n1{mark}200;N2\n1{mark}260;R\n1{mark}320;End\n"
    assert read_text(tmp_path, content).stages == ["W"] * 40 + ["N2"] * 2 + ["R"] * 2


def test_a_programs_column_beside_an_empty_one_is_used_with_a_warning(tmp_path):
    content = written("{n},{s},", top="Epoch,Auto stage,Manual stage\n")
    with pytest.warns(SomnodeWarning, match="the automatic one is used"):
        assert read_text(tmp_path, content).stages == NIGHT


def test_a_clock_may_lack_its_colons(tmp_path):
    hypnogram = read_text(tmp_path, written("{n},{s},{t:%H%M%S}", top="Epoch,Stage,Time\n"))
    assert (hypnogram.stages, clock_start(hypnogram).time()) == (NIGHT, START.time())


def test_a_night_of_mostly_holes_is_doubted(tmp_path):
    with pytest.warns(SomnodeWarning, match="no row for 21 of its 31 min"):
        read_text(tmp_path, written(**EVENTS, rows=EPOCHS[:10] + EPOCHS[-10:]))


def test_minutes_that_rise_and_fall_are_refused_with_a_title_that_works(tmp_path):
    rows = "".join(f"{s},{(b - a) / 60}\n" for s, a, b in BOUTS)
    with pytest.raises(InputError, match=r"column 'length \(min\)'"):
        read_text(tmp_path, "Stage,Minutes\n" + rows)
    assert read_text(tmp_path, "Stage,length (min)\n" + rows).stages == NIGHT


@pytest.mark.parametrize(
    "top",
    [
        "Lights off epoch: 5\nLights on epoch: 61",
        "Licht aus: Epoche 5\nLicht an: Epoche 61",
        "Lights off: 23:52:00   Lights on: 00:20:00",
        "Start time: 23:50:00, Lights off: 11:52, Lights on: 12:20, End: 00:21:00",
        "Lights off: 23h52\nLights on: 00h20\nLatency from lights off: 1 min",
    ],
)
def test_lights_above_the_rows(tmp_path, top):
    content = written("{n},{t:%X},{s}", top=f"{top}\nEpoch,Time,Stage\n")
    assert notes(read_text(tmp_path, content)) == [(120, 0, "Lights off"), (1800, 0, "Lights on")]


def test_a_bare_number_for_the_lights_is_not_taken_for_seconds(tmp_path):
    with pytest.warns(SomnodeWarning, match="cannot be placed"):
        assert not notes(
            read_text(tmp_path, written("{n},{s}", top="Lights off: 5\nEpoch,Stage\n"))
        )


def with_lights(title, off, on):
    rows = (f"{n + 1},{s},{off if 4 <= n < 60 else on}" for n, s in enumerate(NIGHT))
    return "\n".join([f"Epoch,Stage,{title}", *rows])


@pytest.mark.parametrize(
    "column", [("Lights", "Off", "On"), ("Licht", "aus", "an"), ("lights_off", 1, 0)]
)
def test_a_column_of_the_lights(tmp_path, column):
    assert marks.lights_s(read_text(tmp_path, with_lights(*column)).annotations) == (120, 1800)


def test_a_column_of_lights_that_does_not_say_which_is_off_is_named(tmp_path):
    with pytest.warns(SomnodeWarning, match="Write On and Off"):
        assert not notes(read_text(tmp_path, with_lights("Lights", 1, 0)))


def test_lights_among_bare_labels_take_no_epoch(tmp_path):
    with pytest.warns(SomnodeWarning, match="between two epochs"):
        hypnogram = read_text(tmp_path, "\n".join([*NIGHT[:4], "Lights off", *NIGHT[4:]]))
    assert (hypnogram.stages, notes(hypnogram)) == (NIGHT, [(120, 0, "Lights off")])


@pytest.mark.parametrize(
    "top",
    [
        "Epoch length: 00:00:10",
        "Epoch length (ms): 10000",
        "Sampling rate: 0.1 Hz",
        "# sf=1/10",
        "# epoch_sec=10",
        "Seconds per epoch: 10",
    ],
)
def test_other_ways_to_state_a_labels_length(tmp_path, top):
    assert read_text(tmp_path, "\n".join([top, "Stage", *np.repeat(NIGHT, 3)])).stages == NIGHT


def test_the_signals_rate_is_not_that_of_the_labels(tmp_path):
    assert read_text(tmp_path, written("{s}", top="Sampling rate: 256 Hz\nStage\n")).stages == NIGHT


def test_a_data_frames_index_may_hold_the_onsets():
    index = pd.Index(np.arange(len(NIGHT) * 3) * 10, name="onset")
    frame = pd.DataFrame({"stage": np.repeat(NIGHT, 3)}, index)
    for source in (frame, frame["stage"], frame.assign(pulse=60)):
        assert read_hypnogram(source).stages == NIGHT


def test_mnes_saved_annotations_are_a_hypnogram(tmp_path):
    mne = pytest.importorskip("mne")
    mne.Annotations(np.arange(len(NIGHT)) * 30, 30, NIGHT).save(tmp_path / "a-annot.fif")
    assert read_hypnogram(tmp_path / "a-annot.fif").stages == NIGHT


@pytest.mark.parametrize("date", [None, datetime(2000, 1, 1, tzinfo=UTC)])
def test_a_cropped_raws_own_annotations_begin_with_it(date):
    mne = pytest.importorskip("mne")
    raw = mne.io.RawArray(np.zeros((1, len(NIGHT) * 30)), mne.create_info(1, 1.0), verbose="error")
    raw.set_meas_date(date)
    raw.set_annotations(mne.Annotations(np.arange(len(NIGHT)) * 30, 30, NIGHT)).crop(600)
    assert read_scoring(raw.annotations, raw, coding=None, epoch_s=None).stages == NIGHT[20:]
    with pytest.warns(SomnodeWarning, match="cropped by 600 s"):
        read_scoring(mne.Annotations([0], [60], ["N2"]), raw, coding=None, epoch_s=None)


def test_a_csv_export_gives_its_marks_back(tmp_path):
    marked = (Annotation(20, 0, "Lights off"), Annotation(30, 9.5, "Artifact"))
    channel = Channel("C3", np.zeros(6000), rate_hz=100)
    export(
        Recording((channel,), annotations=marked), tmp_path / "a.csv", stages=False, events=False
    )
    assert read_recording(tmp_path / "a.csv").annotations == marked
    scored = read_text(tmp_path, written(**EVENTS, more=[("Lights off", 20, 20)]))
    export(scored, tmp_path / "b.csv")
    assert notes(read_hypnogram(tmp_path / "b.csv")) == [(20, 0, "Lights off")]


@pytest.mark.parametrize("rate", ["1.000,0 Hz", "1,000.0 Hz", "1 000 Hz", "1'000", "1,000 kHz"])
def test_a_signals_rate_may_have_its_thousands_marked(tmp_path, rate):
    (path := tmp_path / "a.csv").write_text(
        f"# Sampling rate: {rate}\nC3 (uV);C4 (uV)\n" + "1,5;20,5\n" * 99
    )
    assert read_recording(path).channels[0].rate_hz == 1000


def test_a_rate_that_may_be_1_or_1000_must_be_given(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        "# Sampling rate: 1.000 Hz\nC3 (uV);C4 (uV)\n" + "1,5;20,5\n" * 99
    )
    with pytest.warns(SomnodeWarning, match="can be 1 Hz or 1000 Hz"):
        assert read_recording(path, fs=1000).channels[0].rate_hz == 1000


@pytest.mark.filterwarnings("ignore::somnode.errors.SomnodeWarning")
def test_any_words_above_the_rows_are_read_or_refused(tmp_path):
    parts = "Lights off|Licht an|End time|Duration|epoch|Sampling rate|Hz|min|:|,|(|0|41|1e9|25:61"
    parts += "|22:50|0,1|1/3|PM|\n|" + "9" * 400
    rng = np.random.default_rng(0)
    for n in range(100):
        layout = LAYOUTS[n % len(LAYOUTS)]
        top = "# " + " ".join(rng.choice(parts.split("|"), 6)) + "\n" + layout["top"]
        with suppress(InputError):
            hypnogram = read_hypnogram(save(tmp_path, written(**layout | {"top": top})))
            assert np.isfinite([note.onset_s for note in hypnogram.annotations]).all()
