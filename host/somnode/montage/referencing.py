"""Which leads to make of electrodes that are stored against a common reference.

The AASM's manual measures the scalp against the opposite mastoid, both eyes against M2 and the chin
against itself. Where a mastoid fails, the other stands in.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from somnode.errors import InputError, warn
from somnode.montage import contact
from somnode.montage.labels import AVERAGE, LINKED, MASTOIDS, Roles, Wiring, text_of, wiring_of
from somnode.montage.lookup import listed
from somnode.montage.roles import chin_rank, is_numbered_cap
from somnode.montage.stored import Stored, Terms, Wires, added, layout

_STAND_INS = {"TP9": "M1", "TP10": "M2"}
_SCALP_COMPARED = 3
_FEWEST_AVERAGED = 3  # the average of two leaves only their difference
_MIDDLE_OF_CHIN = re.compile(r"C(CHIN|EMG)|(CHIN|KINN|MENTON|EMG)([CZA]|CTR|CENT..)|F")


@dataclass(frozen=True)
class Derived:
    name: str
    terms: Terms
    less_average: bool = False


@dataclass
class Plan:
    """Channels go by their position in the file."""

    derived: dict[int, Derived] = field(default_factory=dict)
    """The lead that takes the place of a channel."""
    spare: set[int] = field(default_factory=set)
    """Electrodes that a lead has already, and that must not count a second time."""
    average: Terms = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def wirings_of(channels: Sequence[Stored]) -> dict[int, Wiring]:
    if is_numbered_cap(channels):
        return {}
    found = {}
    for position, channel in enumerate(channels):
        if wiring := wiring_of(channel.name):
            found[position] = wiring
        elif channel.role == "emg" and (text := text_of(channel.name)) in ("1", "2", "F"):
            found[position] = Wiring("chin", text, text)
    return found | _stand_ins(found)


def _stand_ins(wirings: dict[int, Wiring]) -> dict[int, Wiring]:
    """A cap has no M1 and M2. Its TP9 and TP10 lie over the mastoids, and serve as them."""
    if any(wiring.place == "mastoid" for wiring in wirings.values()):
        return {}
    common = {w.reference for w in wirings.values() if w.electrode in ("C3", "C4")} - {*MASTOIDS}
    return {
        position: Wiring("mastoid", _STAND_INS[wiring.electrode], wiring.shown, wiring.reference)
        for position, wiring in wirings.items()
        if wiring.electrode in _STAND_INS and wiring.reference in common - {LINKED}
    }


def plan(channels: Sequence[Stored], reference: str | None, given: Roles, *, source: str) -> Plan:
    """`reference` is as a user gives it, and `given` has the roles that a user gave."""
    planner = _Planner(channels, given, source)
    if reference == "linked":
        planner.link()
    elif reference == "average":
        planner.average()
        planner.oppose(("eog",), insist=False)
    else:
        planner.oppose(("eeg", "eog"), insist=reference is not None)
    planner.pair_chin()
    if reference is not None:
        planner.check_all_met(reference)
    return planner.plan


class _Planner:
    def __init__(self, channels: Sequence[Stored], given: Roles, source: str) -> None:
        self.plan = Plan()
        self._channels, self._source = channels, source
        wirings = wirings_of(channels)
        self._wirings = {i: w for i, w in wirings.items() if given.get(channels[i].name) != "other"}
        self._wires = Wires(channels, self._wirings)
        self._mastoids = {i: w for i, w in self._wirings.items() if w.place == "mastoid"}
        self._common = {w.reference for w in self._mastoids.values()} - {*MASTOIDS}
        """The references that a mastoid is stored against."""
        self._met: set[int] = set()
        """The channels that have the reference asked for."""

    def _electrodes(self, roles: Sequence[str]) -> dict[int, Wiring]:
        return {
            i: wiring
            for i, wiring in self._wirings.items()
            if wiring.place in ("scalp", "eye") and self._channels[i].role in roles
        }

    @cached_property
    def _faulty(self) -> dict[str, str]:
        """What is wrong with a mastoid, by its name."""
        faulty: dict[str, str] = {}
        for reference in sorted(self._common):
            own = {w.electrode: i for i, w in self._mastoids.items() if w.reference == reference}
            like = layout(self._channels[min(own.values())])
            own = {name: i for name, i in own.items() if layout(self._channels[i]) == like}
            scalp = [
                self._channels[i]
                for i, wiring in self._electrodes(("eeg",)).items()
                if wiring.reference == reference and layout(self._channels[i]) == like
            ]
            if scalp:
                mastoids = [self._channels[i] for i in own.values()]
                faults = contact.mastoid_faults(mastoids, scalp[:_SCALP_COMPARED])
                faulty |= {name: fault for name, fault in zip(own, faults, strict=True) if fault}
        for name, fault in faulty.items():
            self._pass_over(self._shown(name), fault)
        return faulty

    def _pass_over(self, name: str, fault: str) -> None:
        self.plan.notes.append(
            f"{name} was {fault} for much of the recording, so somnode chose no lead that needs it."
        )

    def _shown(self, mastoid: str) -> str:
        """A1 or M1, as the file has it."""
        return next((w.shown for w in self._mastoids.values() if w.electrode == mastoid), mastoid)

    def _against(self, position: int, electrode: str) -> Terms | None:
        """A channel's electrode less another."""
        own = self._wirings[position]
        step = self._wires.between(own.reference, electrode, like=self._channels[position])
        return None if step is None else added(({position: 1.0}, 1), (step, 1))

    def _take(self, leads: dict[int, Derived]) -> None:
        """One lead for each electrode, from the fewest channels: a stored one where there is."""
        done = set()
        for position, lead in sorted(leads.items(), key=lambda item: len(item[1].terms)):
            self._met.add(position)
            if (key := lead.name.upper()) in done:
                self.plan.spare.add(position)
            elif lead.terms != {position: 1.0} or lead.less_average:
                self.plan.derived[position] = lead
            done.add(key)

    def oppose(self, roles: Sequence[str], *, insist: bool) -> None:
        """Unless it is to `insist`, a lead that has a reference of its own is left alone."""
        electrodes = self._electrodes(roles)
        ready = {
            wiring.electrode
            for wiring in electrodes.values()
            if wiring.reference in (*MASTOIDS, LINKED) and not insist
            if wiring.reference not in self._faulty
        }
        leads = {}
        for position, wiring in electrodes.items():
            is_bare = wiring.reference in self._common or not wiring.reference
            if is_bare and wiring.electrode in ready and wiring.reference != LINKED:
                self.plan.spare.add(position)
            elif insist or wiring.reference in self._common - {LINKED}:
                if lead := self._opposed(position):
                    leads[position] = lead
                elif not insist and not self._faulty:
                    self.plan.notes.append(
                        f"{self._channels[position].name} is used as stored, since it differs "
                        "from the mastoids in rate, length or unit."
                    )
        self._take(leads)
        if leads:
            self.plan.spare |= {
                i for i, w in self._mastoids.items() if w.shown.upper() in _STAND_INS
            }
        renewed = {self._wirings[position].electrode for position in leads}
        self.plan.spare |= {
            position
            for position, wiring in electrodes.items()
            if position not in leads and wiring.electrode in renewed
            if wiring.reference in self._faulty
        }

    def _opposed(self, position: int) -> Derived | None:
        wiring = self._wirings[position]
        is_right = wiring.place == "scalp" and re.search(r"[02468]H?$", wiring.electrode)
        for mastoid in MASTOIDS if is_right else MASTOIDS[::-1]:
            if mastoid not in self._faulty and (terms := self._against(position, mastoid)):
                return Derived(f"{wiring.shown}-{self._shown(mastoid)}", terms)
        return None

    def link(self) -> None:
        leads = {}
        for position, wiring in self._electrodes(("eeg", "eog")).items():
            left, right = (self._against(position, mastoid) for mastoid in MASTOIDS)
            name = f"{wiring.shown}-{LINKED}"
            if wiring.reference == LINKED:
                leads[position] = Derived(name, {position: 1.0})
            elif left and right and not self._faulty:
                leads[position] = Derived(name, added((left, 0.5), (right, 0.5)))
        self._take(leads)

    def average(self) -> None:
        """Of the working scalp and mastoid electrodes that have the most usual reference."""
        channels = self._channels
        eeg = {
            i: self._wirings.get(i) or Wiring("scalp", channel.name, channel.name)
            for i, channel in enumerate(channels)
            if channel.role == "eeg"
        }
        if not eeg:
            return
        kinds = {i: (w.reference, layout(channels[i])) for i, w in (eeg | self._mastoids).items()}
        usual = Counter(kinds[i] for i in eeg).most_common(1)[0][0]
        if usual[0] == AVERAGE:
            self._met |= {i for i in eeg if kinds[i] == usual}
            return
        scalp = [i for i in eeg if kinds[i] == usual]
        faults = dict(zip(scalp, contact.faults_among([channels[i] for i in scalp]), strict=True))
        members = {i for i, fault in faults.items() if not fault} | {
            i
            for i, wiring in self._mastoids.items()
            if kinds[i] == usual and wiring.electrode not in self._faulty
        }
        if len(members) < _FEWEST_AVERAGED:
            return
        self.plan.average = dict.fromkeys(sorted(members), 1 / len(members))
        names = listed([channels[i].name for i in sorted(members)])
        self.plan.notes.append(f"{AVERAGE} is the average of {len(members)} electrodes: {names}.")
        leads = {}
        for position, wiring in eeg.items():
            terms = {position: 1.0} if position in scalp else None
            if terms is None and position in self._wirings:
                terms = self._against(position, usual[0])
            if terms and layout(channels[position]) == usual[1]:
                leads[position] = Derived(f"{wiring.shown}-{AVERAGE}", terms, less_average=True)
        self._take(leads)

    def pair_chin(self) -> None:
        channels = self._channels
        chins = [i for i, channel in enumerate(channels) if channel.role == "emg"]
        shared = {"", *self._common, *(w.reference for w in self._electrodes(("eeg",)).values())}
        bare = {
            i: wiring
            for i in chins
            if (wiring := self._wirings.get(i)) and wiring.place == "chin"
            if wiring.reference in shared
        }
        if not bare:
            return
        is_named = not any("EMG" in wiring.electrode for wiring in bare.values())
        first = next(iter(bare))
        is_common = bare[first].reference in self._common
        if any(i not in bare and not (is_named and chin_rank(channels[i].name)) for i in chins):
            self.plan.spare |= set(bare) if is_common else set()
            return
        # EMG1 and EMG2 are often the chin and a leg, and Chin1 and Chin2 may be leads already.
        if not (is_named or is_common):
            return
        alike = [
            i
            for i, wiring in bare.items()
            if wiring.reference == bare[first].reference
            and layout(channels[i]) == layout(channels[first])
        ]
        pair = self._best_pair(alike)
        if len(pair) == 2 and (
            (is_named and is_common) or contact.share_a_reference(*(channels[i] for i in pair))
        ):
            name = "-".join(bare[i].shown for i in pair)
            self.plan.derived[pair[0]] = Derived(name, {pair[0]: 1.0, pair[1]: -1.0})
            self.plan.spare |= set(bare) - {pair[0]}
        elif is_named and is_common and pair:
            self.plan.spare |= set(bare) - {pair[0]}
            self.plan.notes.append(
                f"{channels[pair[0]].name} has no second chin electrode to be measured against, "
                "so it may carry the reference's signal as well as the chin's."
            )

    def _best_pair(self, positions: list[int]) -> list[int]:
        """Up to two that work: one under the chin and the one above it, where labels tell."""
        if len(positions) < 2:
            return positions
        faults = contact.faults_among([self._channels[i] for i in positions])
        sound = []
        for position, fault in zip(positions, faults, strict=True):
            if fault:
                self._pass_over(self._channels[position].name, fault)
            else:
                sound.append(position)
        sound.sort(key=lambda i: self._wirings[i].electrode)
        middle = [i for i in sound if _MIDDLE_OF_CHIN.fullmatch(self._wirings[i].electrode)][:1]
        return [i for i in sound if i not in middle][: 2 - len(middle)] + middle

    def check_all_met(self, reference: str) -> None:
        eeg = [i for i, channel in enumerate(self._channels) if channel.role == "eeg"]
        left = [self._channels[i].name for i in eeg if i not in self._met | self.plan.spare]
        asked = f"`reference='{reference}'`"
        if len(left) == len(eeg):
            needs = {
                "mastoids": "a working mastoid (M1, M2, A1 or A2)",
                "linked": "two working mastoids (M1 and M2, or A1 and A2)",
                "average": f"{_FEWEST_AVERAGED} or more working electrodes",
            }[reference]
            faults = "".join(f"; {self._shown(m)} is {fault}" for m, fault in self._faulty.items())
            raise InputError(
                f"{asked} needs {needs} with the reference and rate of the EEG, which "
                f"{self._source} lacks{faults}. Leave `reference=` out."
            )
        if left:
            warn(f"{asked} cannot be derived for {listed(left)}, which is used as stored.")
