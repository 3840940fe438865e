"""The labels are those of real systems and cohorts. The signals are synthetic."""

import random

import numpy as np
import pytest

from somnode import montage
from somnode.derivation import as_asked
from somnode.errors import InputError
from somnode.recording import Channel, Recording


def labelled(labels, **options):
    values = np.random.default_rng(0).normal(0, 10, (len(labels), 400))
    return Recording(
        tuple(Channel(n, x, rate_hz=200, **options) for n, x in zip(labels, values, strict=True))
    )


def roles(labels, **options):
    return [channel.role for channel in labelled(labels, **options).channels]


PARTS = "C3,C4,Cz,M1,A2,M2,E1,LOC,Chin1,Chin2,EMG,EMG1,EEG,REF,LM,AVG,1,F,L,é,#2"
# The EEG, the EOG, the chin and the rest.
SYSTEMS = {
    "Nox": (
        "C3-M2,C4,AF7",
        "E1-M2,E2",
        "1-F,2-F,1-2,1,2,F",
        "M1,M1M2,C3 Impedanz,O2 Impedance,C3-M2 (Imp),1-2 (Imp),K,Left Leg,Saturation,RIP Sum,PWA",
    ),
    "Compumedics": (
        "C3,C4",
        "LOC,ROC",
        "EMG1,EMG2,EMG3",
        "A1,A2,L Leg,R Leg,SUM,THOR EFFORT,OX STATUS,HRate,DHR",
    ),
    "Embla": ("F3-M2", "E1-M2", "Lower.Left-Upper,ChinA", "Gravity X,Elevation,Phase,Tibia L"),
    "Alice": (
        "EEG C3-A2",
        "EOG LOC-A2",
        "EMG Chin",
        "EEG A1-A2,Leg 1,Flow Patient,Effort THO,Body,EMG Aux1,RR",
    ),
    "Somnomedics": ("C4:A1,C3:M1+M2", "EOGl:M2,EOGr", "EMG", "PLMl,PLMr,Akku,Sum RIP,Move."),
    "Natus": (
        "EEG C3-REF,POL Fp1",
        "EEG LOC-REF",
        "CHIN1,EEG Chin2",
        "EEG A1-REF,LAT1,RAT2,DC1,POL DC01,EEG X1,EEG Spare,PTAF,OSAT,PR,EEG Snore",
    ),
    "SHHS": ("EEG,EEG(sec)", "EOG(L),EOG(R)", "EMG", "H.R.,THOR RES,NEW AIR,OX stat"),
    "MESA": ("EEG1,EEG2,EEG3", "EOG-L,EOG-R", "EMG", "EEG1_Off,EMG_Off,EOG-L_Off,Pres,Therm,Leg"),
    "SOF": ("C3,C4", "LOC,ROC", "EMG/L,EMG/R", "Leg/L,Leg/R"),
    "WSC": ("C3_M2,O1_M2", "E1,E2", "chin,cchin_l", "lleg_r,rleg1_2,sum,nas_pres,position"),
    "STAGES": (
        "C3M2,Fp1/A2,M2:C3",
        "E1M2,E1 (LEOG)",
        "Chin_L-Chin_Ctr",
        "EMG4,RLEGEMG,InterEMG,Arms-L Flex,Mass-L,O2_Masimo",
    ),
    "CAP": ("Fp2-F4,C4-A1", "ROC-LOC", "EMG1-EMG2", "DX1-DX2,SX1-SX2,ADDOME,TORACE"),
    "ISRUC": ("F3-A2", "LOC-A2", "", "X1,X2,DC3"),
    "MASS": ("EEG C3-CLE", "EOG Left Horiz", "EMG Chin1", "EEG A2-CLE,EMG Ant Tibial L"),
    "Zmax": ("EEG L,EEG R", "", "", "dX,BODY TEMP,NOISE,OXY_IR_AC"),
    "Muse": ("TP9,AF7,AF8,TP10", "", "", "Right AUX"),
}


@pytest.mark.parametrize("system", SYSTEMS)
def test_a_systems_channels_get_their_roles(system):
    wanted = {
        label: role
        for role, labels in zip(("eeg", "eog", "emg", "other"), SYSTEMS[system], strict=True)
        for label in labels.split(",")
        if label
    }
    assert dict(zip(wanted, roles(list(wanted)), strict=True)) == wanted


@pytest.mark.parametrize(
    "label", ["EMG LAT", "EMG Tib-L", "EMG left arm", "EMG FDS", "EMG L", "REMG", "EMG soleus"]
)
def test_another_muscle_is_not_the_chin(label):
    assert roles(["C3", label]) == ["eeg", "other"]


def test_unknown_labels_are_eeg_only_where_no_eeg_is_named():
    assert roles(["ch1", "EXG Channel 0", "ECG"]) == ["eeg", "eeg", "other"]
    assert roles(["ch1", "EXG Channel 0", "C3"]) == ["other", "other", "eeg"]


def test_a_role_that_a_channel_is_made_with_is_kept():
    assert roles(["ch1", "C3"], role="eeg") == ["eeg", "eeg"]


@pytest.mark.parametrize(
    "labels",
    [
        [*(f"E{n}" for n in range(1, 33)), "Cz"],
        [f"{bank}{n}" for bank in "ABC" for n in range(1, 33)],
    ],
)
def test_a_dense_cap_has_neither_mastoids_nor_eyes_among_its_numbers(labels):
    leads = labelled(labels).leads
    assert [(lead.name, lead.role) for lead in leads] == [(label, "eeg") for label in labels]


@pytest.mark.parametrize(
    ("label", "transducer", "role"),
    [
        ("X1", "Chin EMG", "emg"),
        ("X1", "EOG electrode", "eog"),
        ("X1", "EEG electrode", "other"),
        ("EMG", "EMG tibialis", "other"),
    ],
)
def test_the_transducer_settles_a_doubt(label, transducer, role):
    assert roles(["C3", label], transducer=transducer) == ["eeg", role]


def test_a_site_does_not_find_what_is_only_about_it():
    assert montage.matches(["C3 Impedance", "C3-M2"], "C3") == [1]
    assert montage.matches(["O2 Reminder"], "O2") == []


@pytest.mark.filterwarnings("ignore::somnode.SomnodeWarning")
def test_any_labels_give_leads_or_a_refusal():
    parts = PARTS.split(",")
    chance = random.Random(0)
    for _ in range(300):
        labels = {
            chance.choice("-: _+").join(chance.choices(parts, k=chance.choice((0, 1, 1, 1, 2, 3))))
            for _ in range(chance.randint(1, 9))
        }
        recording = labelled(sorted(labels))
        for reference in (None, "mastoids", "linked", "average"):
            try:
                leads = as_asked(recording, role=None, reference=reference, flip=False).leads
            except InputError:
                continue
            assert [len(lead.load()) for lead in leads] == [400] * len(labels)
            used = [lead.name for lead in leads if lead.role != "other"]
            assert len(set(used)) == len(used)
