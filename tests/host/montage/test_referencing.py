"""Synthetic electrodes, stored against a reference that is larger than any of them."""

import numpy as np
import pytest

import somnode
from somnode import derivation
from somnode.core.extract import extract
from somnode.recording import Channel, Recording
from tests.support.signals import RATE_HZ, noise, recording, tone

SECONDS = 60
NAMES = ("C3", "C4", "F4", "O2", "E1", "E2", "M1", "M2", "Chin1", "Chin2", "Chin3")
OWN = {name: noise(SECONDS, 8, seed=seed) for seed, name in enumerate(NAMES)}
COMMON = noise(SECONDS, 20, seed=99)
FLAT = np.zeros(SECONDS * RATE_HZ)
LOOSE = noise(SECONDS, 30, seed=98) + tone(SECONDS, 50, 400)


def stored(*names, label="{}", **changed):
    signals = {name: OWN[name] - COMMON for name in names or NAMES} | changed
    return recording(**{label.format(name): values for name, values in signals.items()})


def used(found):
    return [lead.name for lead in found.leads if lead.role != "other"]


def is_lead(channel, wanted):
    return np.allclose(channel.load(), wanted, atol=1e-3)


@pytest.mark.parametrize("label", ["{}", "EEG {}-REF", "{}-Cz", "{}:Ref", "{}_Fpz", "EEG {}-CLE"])
def test_a_common_reference_gives_the_aasms_leads(label):
    found = stored(label=label)
    assert used(found) == ["C3-M2", "C4-M1", "F4-M1", "O2-M1", "E1-M2", "E2-M2", "Chin1-Chin2"]
    for name in used(found):
        electrode, reference = name.split("-")
        assert is_lead(found.channel(name), OWN[electrode] - OWN[reference])
    assert found.channel().name == "C3-M2"


def test_a_caps_tp9_and_tp10_serve_as_the_mastoids_of_central_leads():
    ears = {"TP9": OWN["M1"] - COMMON, "TP10": OWN["M2"] - COMMON}
    found = stored("C3", "C4", **ears)
    assert used(found) == ["C3-TP10", "C4-TP9"]
    assert is_lead(found.channel("C3-TP10"), OWN["C3"] - OWN["M2"])
    assert used(stored("F4", **ears)) == ["F4", "TP9", "TP10"]


def test_the_only_mastoid_serves_both_sides_under_its_own_name():
    assert used(stored("C3", "C4", "E1", A1=OWN["M1"] - COMMON)) == ["C3-A1", "C4-A1", "E1-A1"]


@pytest.mark.parametrize(
    ("fault", "values"),
    [
        ("flat", FLAT),
        ("flat", FLAT * np.nan),
        ("flat", noise(SECONDS, 0.5)),
        ("flat", np.where(np.arange(len(FLAT)) < len(FLAT) / 2, OWN["M1"] - COMMON, 0)),
        ("loose", LOOSE),
    ],
)
def test_the_other_mastoid_stands_in_for_a_bad_one(fault, values):
    night = extract(stored("C3", "C4", "M2", M1=values))
    assert used(night) == ["C3-M2", "C4-M2"]
    assert any(note.startswith(f"M1 was {fault}") for note in derivation.notes(night))


def test_mastoids_are_not_loose_for_being_far_from_the_reference():
    near = {name: OWN[name] / 4 for name in ("C3", "C4")}
    far = {name: OWN[name] - 2 * COMMON for name in ("M1", "M2")}
    assert used(recording(**near, **far)) == ["C3-M2", "C4-M1"]


@pytest.mark.parametrize("mastoids", [{}, {"M2": FLAT}, {"M1": LOOSE, "M2": FLAT}])
def test_without_a_working_mastoid_the_channels_are_as_stored(mastoids):
    assert used(stored("C3", "C4", **mastoids)) == ["C3", "C4"]


def test_what_is_derived_already_is_not_derived_again_or_counted_twice():
    lead = OWN["C3"] - OWN["M2"]
    found = stored("C3", "C4", "M1", "M2", **{"C3:A2": lead})
    assert used(found) == ["C4-M1", "C3:A2"]
    assert is_lead(found.channel("C3-M2"), lead)


def test_a_dead_electrode_does_not_become_its_mastoid():
    assert [lead.name for lead in stored("C4", "M1", "M2", C3=FLAT).eeg(2)] == ["C4-M1"]


def test_a_lead_is_flat_while_either_electrode_is():
    dropped = OWN["M2"] - COMMON
    dropped[: 10 * RATE_HZ] = 0
    values = stored("C3", M2=dropped).channel().load()
    assert np.ptp(values[: 10 * RATE_HZ]) == 0
    assert np.allclose(values[10 * RATE_HZ :], (OWN["C3"] - OWN["M2"])[10 * RATE_HZ :], atol=1e-3)


def test_an_electrode_at_another_rate_is_used_as_stored_and_named():
    slow = Channel("E1", OWN["E1"][::2], rate_hz=RATE_HZ / 2)
    night = extract(Recording((*stored("C3", "M2").channels, slow)))
    assert used(night) == ["C3-M2", "E1"]
    assert any(note.startswith("E1 is used as stored") for note in derivation.notes(night))


@pytest.mark.parametrize(
    ("labels", "chin"),
    [
        (("Cchin", "Lchin", "Rchin"), "Lchin-Cchin"),
        (("Chin-L", "Chin-R", "Chin-A"), "ChinL-ChinA"),
        (("EMG1", "EMG2", "EMG3"), "EMG1-EMG2"),
        (("1", "2", "F"), "1-F"),
    ],
)
def test_the_chin_is_measured_against_itself(labels, chin):
    chins = {label: OWN[f"Chin{n}"] - COMMON for n, label in enumerate(labels, 1)}
    assert used(stored("C3", "M2", **chins)) == ["C3-M2", chin]


@pytest.mark.parametrize("bad", [FLAT, LOOSE])
def test_the_third_chin_electrode_stands_in(bad):
    assert used(stored("C3", "M2", "Chin2", "Chin3", Chin1=bad)) == ["C3-M2", "Chin2-Chin3"]


def test_muscles_that_are_leads_of_their_own_are_not_subtracted():
    numbered = stored("C3", "M2", EMG1=OWN["Chin1"], EMG2=OWN["Chin2"])
    assert used(extract(numbered)) == ["C3-M2", "EMG1"]
    named = recording(**{"C3-M2": OWN["C3"], "Chin1": OWN["Chin1"], "Chin2": OWN["Chin2"]})
    assert used(extract(named)) == ["C3-M2", "Chin1"]


@pytest.mark.parametrize(("asked", "mastoid"), [("A2", "M2"), ("M2", "A2")])
def test_a_mastoid_is_found_by_either_name(asked, mastoid):
    lead = OWN["C3"] - OWN["M2"]
    apart = stored("C3", **{mastoid: OWN["M2"] - COMMON})
    for found in (apart, recording(**{f"EEG C3-{mastoid}": lead, "C3-Cz": FLAT})):
        assert is_lead(found.channel(f"C3-{asked}"), lead)


def test_a_pair_with_different_references_is_refused():
    found = recording(**{"C3-M2": OWN["C3"], "O2-M1": OWN["O2"]})
    with pytest.raises(somnode.InputError, match="different references"):
        found.channel("C3-O2")


def test_linked_mastoids_come_from_bare_electrodes_or_from_leads():
    pairs = (("C3", "M2"), ("C4", "M1"), ("M1", "M2"))
    leads = recording(**{f"{a}-{b}": OWN[a] - OWN[b] for a, b in pairs})
    for found in (stored(), leads):
        linked = somnode.read(found, reference="linked")
        for name in ("C3", "C4"):
            assert is_lead(linked.channel(f"{name}-LM"), OWN[name] - (OWN["M1"] + OWN["M2"]) / 2)


def test_the_average_leaves_out_the_eyes_the_chin_and_bad_electrodes():
    found = somnode.read(stored(F4=LOOSE, M1=FLAT), reference="average")
    mean = np.mean([OWN[name] for name in ("C3", "C4", "O2", "M2")], axis=0)
    assert is_lead(found.channel("C3-AVG"), OWN["C3"] - mean)
    assert is_lead(found.channel("E1-M2"), OWN["E1"] - OWN["M2"])


@pytest.mark.parametrize("reference", derivation.REFERENCES)
def test_a_reference_given_twice_changes_nothing_more(reference):
    once = somnode.read(stored(), reference=reference)
    twice = somnode.read(once, reference=reference)
    assert used(twice) == used(once)
    assert is_lead(twice.channel(), once.channel().load())


@pytest.mark.parametrize(
    ("reference", "names"),
    [("mastoids", ["C3", "C4"]), ("linked", ["C3", "M2"]), ("average", ["C3", "C4"])],
)
def test_a_reference_that_cannot_be_made_is_refused(reference, names):
    with pytest.raises(somnode.InputError, match=f"`reference='{reference}'` needs"):
        somnode.read(stored(*names), reference=reference)


def test_a_lead_that_cannot_take_the_reference_is_named():
    with pytest.warns(somnode.SomnodeWarning, match="cannot be derived for Fz-Cz"):
        somnode.read(stored(**{"Fz-Cz": OWN["F4"]}), reference="linked")
