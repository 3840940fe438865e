"""Synthetic files in the layouts of scoring programs."""

import random
import re
import warnings
from datetime import datetime

import pytest

from somnode.errors import InputError, SomnodeWarning
from somnode.formats.folders import find_nights
from somnode.formats.reading import read, read_hypnogram
from tests.host.formats.hypnograms.night import BOUTS, EPOCHS, NIGHT, START, notes, written
from tests.support.files import digital, edf, read_text, save

LANGUAGES = {
    "Start Time,End Time,Event,Duration": ("Wake N1 N2 N3 REM", "Arousal"),
    "Heure de début,Heure de fin,Événement,Durée": ("Éveil N1 N2 N3 REM", "Micro-éveil"),
    "Debut,Fin,Evenement,Duree": ("Veille,Stade 1,Stade II,Stade 3,Sommeil paradoxal", "Apnée"),
    "Anfangszeit,Endzeit,Ereignis,Dauer": ("Wach,Stadium 1,S2,Tiefschlaf,REM", "Schnarchen"),
    "Hora de inicio,Hora de fin,Evento,Duración": ("Vigilia,Fase 1,N2,N3,MOR", "Desaturación"),
    "Ora di inizio,Ora di fine,Evento,Durata": ("Veglia,Stadio 1,N2,N3,Sonno REM", "Ipopnea"),
    "Begintijd,Eindtijd,Gebeurtenis,Duur": ("Wakker,N1,N2,Diepe slaap,REM-slaap", "Beenbeweging"),
}
AROUSAL = [("Arousal", 400, 412)]
NOX = "{t:%d/%m/%Y %H:%M:%S},{u:%d/%m/%Y %H:%M:%S},{s},{d},"
DATED = {
    "hmc": written(
        "{t:%d.%m.%y, %H.%M.%S}, {a}, {d}, Sleep stage {s}, ",
        top="Date, Time, Recording onset, Duration, Annotation, Linked channel\n",
    ),
    "domino": written(
        "{t:%d.%m.%Y %H:%M:%S},000; {s}",
        top="Signal ID: Profil\nRate: 30 s\n\n",
        names="Wach N1 N2 N3 Rem",
    ),
    "domino without dates": written(
        "{t:%H:%M:%S},000; {s}", top="Start Time: 14.03.2023 23:50:00\nRate: 30 s\n\n"
    ),
    "remlogic in german": written(
        "{s}\tRückenlage\t{t:%H:%M:%S}\tSLEEP-{s}\t30",
        top="Aufnahmedatum:\t14.03.2023\n\n"
        "Schlafstadium\tLage\tZeit [hh:mm:ss]\tEreignis\tDauer[s]\n",
        names="S0 S1 S2 S4 REM",
    ),
    "a column of dates": written("{t:%d-%m-%Y};{t:%X};{s}", top="Datum;Tijd;Slaapstadium\n"),
    "a date that does not turn": written("14/03/2023,{t:%X},{s}", top="Fecha,Hora,Fase\n"),
    "a french month": written("{t:%d} mars 2023 {t:%X};{s}", top="Heure;Stade de sommeil\n"),
    "a spanish month": written("{t:%d} de marzo de 2023 {t:%X};{s}", top="Hora;Etapa\n"),
    "excel serials": written("{serial:.8f},{s}", top="Time,Stage\n"),
    "unix times": written("{unix:.0f},{s}", top="timestamp,stage\n"),
    "mne with its origin": written(
        "{a}.0,{d}.0,{s}",
        BOUTS,
        top="# MNE-Annotations\n# orig_time : 2023-03-14 23:50:00\n"
        "# onset, duration, description\n",
    ),
    "a start above a list": written("{s}", top="Start time: 2023-03-14 23:50:00\n"),
    "clock ends": written("{u:%Y-%m-%dT%X},{s}", top="End time,Stage\n"),
}
UNDATED = {
    "visbrain": written("{s}\t{b}.0", BOUTS, top="*Duration_sec\t1860.0\n*Datafile\ta.edf\n"),
    "visbrain with titles": written(
        "{s}\t{b}", BOUTS, top="*Duration_sec\t1860\nStage\tDuration\n"
    ),
    "visbrain with spaces": written("{s} {b}", BOUTS, top="*Duration_sec 1860\n"),
    "ends": written("{s},{b}", BOUTS, top="stage,end\n"),
    "ends and durations": written("{s},{b},{d}", BOUTS, top="Stadio,Fine,Durata\n"),
    "untitled durations": written("{s},{d}", BOUTS),
    "an index and durations": written("{n},{s},{d}", top=",stage,duration\n"),
    "first and last epochs": written("{n},{m},{s}", BOUTS, top="Start epoch,End epoch,Stage\n"),
    "minutes": written("{minutes},{s}", top="Zeit (min),Stadium\n"),
    "a row of units": written("{ms},{s},{pulse}", top="onset,stage,pulse\nms,,bpm\n"),
    "compumedics": written("{s}", names="W 1 2 3 R"),
    "alice": written(
        '{n},"{t:%I:%M:%S %p}",{s}',
        top='"Epoch #","Start Time","Sleep Stage"\n',
        names="WK N1 N2 N3 REM",
    ),
    "natus": written(
        "{n}\t{t:%X}.00\tStage - {s}",
        [*BOUTS, ("W", 1830, 1860)],
        top="Epoch\tTime\tEvent\n",
    ),
    "luna": written(
        "{s}\t.\t.\t{a}.000\t{b}.000\t.",
        top="class\tinstance\tchannel\tstart\tstop\tmeta\n",
        more=AROUSAL,
    ),
    "luna without titles": written(
        "{s}\t.\t.\t{a}\t{b}\t.", BOUTS, top="# N1 | staging\n", more=AROUSAL
    ),
    "luna by the clock": written("{s}\t{t:%H.%M.%S}\t+{d}", BOUTS, top="class\tstart\tstop\n"),
    "wonambi": written(
        "{t:%X},{a},{b},{s}",
        top="Wonambi v7.11\nclock start time,start,end,stage\n",
        names="Wake NREM1 NREM2 NREM3 REM",
    ),
    "dreem": written(
        "SLEEP-{s}\t{t:%X}\tSLEEP-{s}\t30",
        top="Scorer Name: dreem\n\nSleep Stage\tTime [hh:mm:ss]\tEvent\tDuration[s]\n",
        names="S0 S1 S2 S3 REM",
    ),
    "measurements beside": written(
        "{n};{pulse};{s};3;Supine", top="Epoche;Puls;Schlafstadium;Snore duration;Lage\n"
    ),
    "measurements and no time": written("{s},{pulse}", top="stage,pulse\n"),
    "untitled measurements": written("{s},{pulse}"),
    "a quoted line break": written('{a},{s},"first\nsecond, third"', top="onset,stage,comment\n"),
    "spaces": written("{t:%I:%M:%S %p} Stage {s}", names="W 1 2 3 R"),
    "events after the stages": written("{t:%X},{d},{s}", top="Time,Duration,Event\n")
    + "23:56:40,12,Arousal\n",
    "ranges of clock times": written("{t:%X}-{u:%X};{s}", BOUTS),
    "grouped thousands": written("{a:,.1f};{s}", top="onset;stage\n"),
    "a count of epochs above": written("{s}", top="Duration in epochs: 62\n"),
    "double spacing": written("{s}\n"),
}


def alice(stagings, session="", events=""):
    return (
        '<PatientStudy xmlns="http://www.respironics.com/PatientStudy.xsd"><Acquisition><Sessions>'
        f"<Session><RecordingStart>{START.isoformat()}</RecordingStart><Duration>1860</Duration>"
        f"{session}</Session></Sessions></Acquisition><ScoringData><Events>{events}</Events>"
        "<StagingData>"
        + "".join(
            f"<{who}Staging><NeuroAdultAASMStaging>"
            + written(
                '<Stage Type="{s}" Start="{a}"/>', rows, names="Wake NonREM1 NonREM2 NonREM3 REM"
            )
            + f"</NeuroAdultAASMStaging></{who}Staging>"
            for who, rows in stagings.items()
        )
        + "</StagingData></ScoringData></PatientStudy>"
    )


ALICE = alice(
    {"Machine": [("N2", 0, 30)], "User": BOUTS},
    "<LightsOff>60</LightsOff><LightsOn>1800</LightsOn>",
    '<Event Family="Respiratory" Type="Hypopnea" Start="400.5" Duration="12"/>',
)
DATED["alice xml"] = ALICE
DATED["wonambi xml"] = (
    f"<annotations><dataset><start_time>{START.isoformat()}</start_time></dataset><rater><stages>"
    + written(
        "<epoch><epoch_start>{a}</epoch_start><epoch_end>{b}</epoch_end><stage>{s}</stage></epoch>"
    )
    + "</stages></rater></annotations>"
)


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
@pytest.mark.parametrize("titles", LANGUAGES)
def test_noxturnal_in_six_languages(tmp_path, titles, encoding):
    names, event = LANGUAGES[titles]
    top = f"{titles},\n[],[],[],[s],\n"
    text = written(NOX, top=top, names=names, more=[(event, 400, 412)])
    hypnogram = read_text(tmp_path, text.encode(encoding))
    assert (hypnogram.stages, hypnogram.start) == (NIGHT, START)
    assert notes(hypnogram) == [(400, 12, event)]


@pytest.mark.parametrize("form", DATED | UNDATED)
def test_every_layout_gives_the_night_without_a_warning(tmp_path, form):
    hypnogram = read_text(tmp_path, (DATED | UNDATED)[form])
    assert hypnogram.stages == NIGHT
    assert hypnogram.start == (START if form in DATED else None)


def test_the_real_french_noxturnal_file_has_its_wake(data):
    hypnogram = read(data / "formats/hypnograms/noxturnal_fr_1.csv")
    assert hypnogram.stages.count("W") == 213
    assert hypnogram.start == datetime(2016, 1, 15, 22, 30)


def test_alice_gives_its_lights_and_events(tmp_path):
    assert notes(read_text(tmp_path, ALICE)) == [
        (60, 0, "Lights off"),
        (400.5, 12, "Hypopnea"),
        (1800, 0, "Lights on"),
    ]


def test_alice_without_a_scorer_gives_the_machines_stages_and_says_so(tmp_path):
    unscored = [("NotScored", 0, 30)]
    with pytest.warns(SomnodeWarning, match="automatic staging"):
        hypnogram = read_text(tmp_path, alice({"User": unscored, "Machine": BOUTS}))
    assert (hypnogram.stages, hypnogram.origin) == (NIGHT, "model")
    with pytest.raises(InputError, match="once it is staged"):
        read_text(tmp_path, alice({"User": unscored}))


def test_an_rml_file_is_paired_with_its_recording(tmp_path):
    save(tmp_path, edf([("C3", "uV", digital(2, 100))]), "a.edf")
    path = save(tmp_path, ALICE, "a.rml")
    assert find_nights(tmp_path)[0].hypnogram == path


def test_sleeptrips_second_column_is_not_taken_for_the_stages(tmp_path):
    rows = [
        f"{code}\t{n % 7 == 0:d}"
        for n, code in enumerate(written("{s}", names="0 1 2 3 5").split())
    ]
    assert read_text(tmp_path, "\n".join(rows), coding="rk").stages == NIGHT


def test_visbrains_description_gives_the_coding_and_the_length_of_a_label(tmp_path):
    save(tmp_path, "time 15.0\nWake 0\nN1 1\nN2 2\nN3 3\nREM 4\nArt -1\n", "a_description.txt")
    assert read(save(tmp_path, written("{s}\n{s}", names="0 1 2 3 4"), "a.txt")).stages == NIGHT


def test_a_list_of_apneas_with_their_stages_is_no_hypnogram(tmp_path):
    rows = [(stage, a + n * 7 % 11, a + 15) for n, (stage, a, _) in enumerate(EPOCHS[::3])]
    with pytest.raises(InputError, match="lists events"):
        read_text(tmp_path, written("{t:%d.%m.%Y %X},000-{u:%X},000; {d};Hypopnea; {s}", rows))


def damaged(text, rng):
    parts = re.split(r"(\n|[,;\t <>])", text)
    odd = [
        "",
        "\n",
        '"',
        "0",
        "-1",
        "1e299",
        "nan",
        "L",
        "?",
        "99:99:99",
        "00:00:00",
        "W",
        "x",
        ",",
    ]
    odd += ["2592000", "31/12/9999", "0.5", "stage", "end", "e:1", "+", "²", "1.1.2199 23:59:59"]
    for _ in range(rng.choice([1, 2, 5, 20])):
        parts[rng.randrange(min(len(parts), rng.choice([20, 60, 10_000])))] = rng.choice(odd)
    return "".join(parts[: rng.choice([8, 20, 50, None, None])])


@pytest.mark.parametrize("form", DATED | UNDATED)
def test_a_damaged_file_is_read_or_refused_in_one_line(tmp_path, form):
    rng, refusals = random.Random(form), []
    for _ in range(12):
        path = save(tmp_path, damaged((DATED | UNDATED)[form], rng))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SomnodeWarning)
            try:
                read_hypnogram(path, coding=rng.choice([None, "rk"]))
            except InputError as error:
                refusals.append(str(error))
    assert not any("\n" in refusal for refusal in refusals)
