import pytest

from somnode import Annotation, marks

KINDS = {
    "lights_off": [
        *("Lights off", "LIGHTS_OUT", "LightsOff", "Light Off@@EEG F4-A1", "Licht aus"),
        *("Lumières éteintes", "Extinction des lumières", "Luces apagadas", "Luci spente"),
        *("Licht uit", "LOFF", "Se apagan las luces"),
    ],
    "lights_on": [
        *("Lights on", "lights-on", "Licht an", "Lumière allumée", "Luces encendidas"),
        *("Luci accese", "Licht aan"),
    ],
    "artifact": [
        *(
            "BAD_artifact",
            "bad",
            "Bad Interval/Userdefined",
            "BAD_pulse",
            "Artifact",
            "EEG artefact",
            "Artéfact",
            "Artefakt",
        ),
        *("Artefacto", "Artefatto", "SIGNAL-ARTIFACT", "Movement artifact@@C3"),
    ],
    None: [
        *("SpO2 artifact", "Respiratory artifact", "Blood pressure artifact", "No artifact"),
        *(
            "artifact-free",
            "Light sleep",
            "Light only",
            "Badge",
            "Bad dream",
            "Arousal",
            "Sleep stage W",
            "",
        ),
    ],
}


def at(onset_s, text, duration_s=0):
    return Annotation(onset_s, duration_s, text)


@pytest.mark.parametrize("kind", KINDS)
def test_marks_are_known_in_six_languages_and_others_are_not_taken_for_them(kind):
    assert {text: marks.kind_of(text) for text in KINDS[kind]} == dict.fromkeys(KINDS[kind], kind)


@pytest.mark.parametrize(
    ("notes", "expected"),
    [
        ([(0, "on"), (60, "off"), (500, "on"), (600, "off"), (900, "on")], (60, 900)),
        ([(60, "off"), (500, "on"), (600, "off")], (60, None)),
        ([(0, "on")], (None, None)),
        ([(900, "on")], (None, 900)),
    ],
)
def test_the_night_runs_from_the_first_lights_off_to_the_lights_on_that_stays(notes, expected):
    assert marks.lights_s(at(onset_s, f"Lights {word}") for onset_s, word in notes) == expected


def test_a_start_and_an_end_make_a_span_and_a_lone_moment_makes_none():
    notes = [at(5, "Artifact start"), at(9, "Artifact end"), at(20, "BAD boundary")]
    assert [(span.onset_s, span.duration_s) for span in marks.artifacts(notes)] == [(5, 4)]


@pytest.mark.parametrize(
    ("lead", "seconds"), [("C3-M2", 4), ("EEG C3", 4), ("C4-M1", 1), ("C4-M2", 1), ("FC3", 1)]
)
def test_a_channels_mark_covers_the_leads_that_use_it(lead, seconds):
    spans = [at(2, "BAD_pop@@EEG C3-REF", 3), at(-4, "BAD_all", 5), at(7, "Artifact F4-M1", 2)]
    assert marks.covered(spans, lead, 1, 10).sum() == seconds
