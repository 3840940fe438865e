"""Whatever a sleeper, a page, the command and the headset do, in whatever order:

- there is one file for each night,
- no finished epoch and no confirmed correction is lost, and
- no correction is in another night.

`SOMNODE_SEQUENCES=300 pytest` with this file runs that many sequences in place of a few.
"""

import os
import shutil
import tempfile
import warnings
from contextlib import ExitStack
from datetime import timedelta
from itertools import count, cycle
from pathlib import Path
from typing import NamedTuple

import httpx
import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from somnode.errors import InputError, SomnodeWarning
from somnode.formats import corrections
from somnode.hypnogram import STAGES
from somnode.link.recorder.store import index_of, is_sealed, night_id_of
from somnode.link.syncing import sync
from somnode.viewer.serve import viewer
from tests.support.bedroom import Bedroom, is_morning, stored_in, until
from tests.support.bench import BEDTIME, Cable, night, wait_for

TABS = st.sampled_from((0, 1))
MEANWHILE = st.lists(
    st.sampled_from(("hold_the_button", "reset", "sleep", "add_a_file")), max_size=3
)
"""What happens between one command and the next."""


class Tab(NamedTuple):
    """What a page knows from when it was loaded."""

    number: int
    identity: str
    ends: dict[int, tuple[int, int]]
    """The first and last epoch on the page, each with the headset's identifier and own number."""


class Nights(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.cleanup, self.command = ExitStack(), ExitStack()
        self.folder = Path(self.cleanup.enter_context(tempfile.TemporaryDirectory()))
        self.cleanup.enter_context(
            warnings.catch_warnings(action="ignore", category=SomnodeWarning)
        )
        self.room = Bedroom(self.cleanup.enter_context(pytest.MonkeyPatch.context()))
        self.cleanup.enter_context(self.command)
        self.client = None
        self.is_live = False
        self.keys, self.tabs = {}, {}
        self.confirmed = {}
        self.followed = set()
        self.visitors, self.stages = count(), cycle(STAGES)

    @initialize(hour=st.sampled_from((11, 23)))
    def lie_down(self, hour):
        """Within a minute the clock passes noon or midnight."""
        self.room.skip_to(BEDTIME.replace(hour=hour, minute=59))
        self.run(live=True)
        self.start()
        self.sleep(2)
        for tab in (0, 1):
            self.reload(tab, 0)

    def run(self, *, live):
        source, output = (self.room.connect, self.folder) if live else (self.folder, None)
        url = self.command.enter_context(viewer(source, output=output))
        plain = httpx.Client(base_url=url, timeout=60, trust_env=False, verify=False)
        self.client, self.is_live = self.command.enter_context(plain), live
        self.catch_up()
        for tab in self.tabs:  # somebody is still correcting in each, and has noticed nothing
            self.correct(tab, last=bool(tab), stage=next(self.stages))

    def let_happen(self, events):
        for name in events:
            getattr(self, name)()

    def stop(self):
        self.command.close()
        self.client, self.is_live = None, False

    def catch_up(self):
        """The page comes to agree with the headset, and the files with its night."""
        if not (self.is_live and self.room.plugged):
            return None

        def agrees(state):
            if is_morning(state):
                return True
            if not self.room.headset.recording:
                return state["scene"] == "bedtime" and "ready" in state["check"]
            return state["recording"] and state["connected"] and has(self.room.newest)

        def has(night_id):
            stored = stored_in(self.folder).get(night_id, {})
            is_there = night_id in map(night_id_of, self.folder.glob("*.somn"))
            return is_there and stored == self.room.finished.get(night_id, {})

        state = until(self.client, agrees)
        if state["scene"] == "night":
            self.followed.add(self.room.newest)
        elif state["scene"] == "morning":
            shown = {night_id_of(self.folder / name) for name in state["file"].split(" + ")}
            goes_on = self.room.headset.recording and shown & self.room.night_of(self.room.newest)
            assert not goes_on, "it is morning on the page, while the headset records that night"
            said = state["morning"]["message"]
            assert state["morning"]["title"] == "Good morning" or "no whole 30 s" in said, said
        return state

    @rule(live=st.booleans(), meanwhile=MEANWHILE)
    def restart(self, live, meanwhile=()):
        """Ctrl-C, and then `view` on the headset or on its folder."""
        self.stop()
        self.let_happen(meanwhile)
        self.run(live=live)

    @rule(torn=st.sampled_from((0, 7)), meanwhile=MEANWHILE)
    def kill(self, torn, meanwhile):
        """Nothing that the command would have done on its way out reaches headset or disk."""
        plugged, self.room.plugged = self.room.plugged, False
        sizes = {path: path.stat().st_size for path in self.folder.glob("*.somn")}
        self.stop()
        for path in self.folder.glob("*.somn"):
            is_open = not is_sealed(path) and sizes.get(path, 0) > 200
            os.truncate(path, sizes.get(path, 0) - torn * is_open)
        self.room.plugged = plugged
        self.let_happen(meanwhile)
        self.run(live=True)

    @precondition(lambda self: self.is_live)
    @rule()
    def run_it_twice(self):
        with pytest.raises(InputError, match="another somnode"):
            viewer(self.room.connect, output=self.folder).__enter__()

    @precondition(lambda self: self.is_live and self.room.plugged)
    @rule()
    def start(self):
        if is_morning(self.catch_up()):
            self.restart(live=True)
        if (state := self.catch_up())["scene"] == "bedtime":
            assert self.client.post("api/live/start", params={"key": state["key"]}).is_success
            self.room.settle_in()
            self.sleep(1)

    @precondition(lambda self: self.is_live and self.room.plugged)
    @rule(tab=TABS)
    def end(self, tab):
        state, key = self.catch_up(), self.keys.get(tab, "none")
        answer = self.client.post("api/live/end", params={"key": key})
        if key != state["key"]:
            assert answer.status_code == 409
            assert self.client.get("api/live").json()["ending"] == state["ending"]
            self.keys[tab] = state["key"]
        elif state["scene"] == "night":
            until(self.client, is_morning)
            assert not self.room.headset.recording

    @rule(epochs=st.integers(1, 4))
    def sleep(self, epochs=2):
        self.room.sleep(epochs)
        self.catch_up()

    @rule()
    def hold_the_button(self):
        self.room.hold_button()
        self.sleep(1)

    @rule(off_s=st.sampled_from((0, 100)))
    def reset(self, off_s=0):
        self.room.reset(off_s=off_s)
        self.sleep(1)

    @rule()
    def lose_or_regain_the_link(self):
        self.room.plugged = not self.room.plugged
        self.room.wait(0)
        self.catch_up()

    @precondition(lambda self: not self.room.headset.recording)
    @rule()
    def pass_noon_or_midnight(self):
        now = self.room.now
        self.room.skip_to(now.replace(hour=now.hour // 12 * 12, minute=0) + timedelta(hours=12))
        self.room.skip_to(self.room.now - timedelta(minutes=2))

    @rule()
    def add_a_file(self):
        """Another person's night, under a name that comes first in the folder."""
        number = next(self.visitors)
        with tempfile.TemporaryDirectory() as elsewhere:
            Cable(night(0.02), serial=2).record(path := Path(elsewhere, "night.somn"))
            shutil.move(path, self.folder / f"a-{999 - number}.somn")

    @rule(tab=TABS, place=st.integers(0, 2))
    def reload(self, tab, place):
        if state := self.catch_up():
            self.keys[tab] = state["key"]
        listed = self.client.get("api/session").json()["nights"]
        line = listed[place % len(listed)]
        answer = self.client.get(f"api/nights/{line['id']}")
        if answer.status_code == 422:
            assert any(words in answer.text for words in ("no whole 30 s", "not been recorded"))
            return
        shown = answer.json()
        parts = [index_of(self.folder / name) for name in line["name"].split(" + ")]
        ends = {0: (parts[0].night_id, 0)}
        ends[len(shown["stages"]) - 1] = parts[-1].night_id, parts[-1].epochs - 1
        self.tabs[tab] = Tab(line["id"], shown["identity"], ends)

    @rule(tab=TABS, last=st.booleans(), stage=st.sampled_from(STAGES))
    def correct(self, tab, last, stage):
        """From a page that may have been loaded several commands ago."""
        number, identity, ends = self.tabs[tab]
        epoch = max(ends) if last else 0
        address = f"api/nights/{number}/epochs/{epoch}/stage"
        answer = self.client.put(address, params={"stage": stage, "identity": identity})
        assert answer.status_code in (200, 409, 422), answer.text
        if answer.is_success:
            self.confirmed[ends[epoch]] = stage

    @invariant()
    def each_night_has_one_file_and_only_its_own_epochs(self):
        for night_id, epochs in stored_in(self.folder).items():
            assert epochs.items() <= self.room.finished.get(night_id, epochs).items()

    @invariant()
    def the_corrections_are_those_confirmed_and_each_is_in_its_night(self):
        saved = {
            (night_id_of(path), epoch): stage
            for path in self.folder.glob("*.somn")
            for epoch, stage in corrections.load(path).items()
        }
        assert saved == self.confirmed

    def teardown(self):
        """In the end, running the command again is all it takes to have every followed night."""
        with self.cleanup:
            self.stop()
            self.room.plugged = True
            self.run(live=True)
            owed = set().union(*map(self.room.night_of, self.followed)) & set(self.room.finished)
            wait_for(lambda: self.holds(owed), 10)
            self.stop()
            sync(self.room.connect, self.folder)
            assert self.holds(self.room.finished)
            self.the_corrections_are_those_confirmed_and_each_is_in_its_night()

    def holds(self, night_ids):
        stored = stored_in(self.folder)
        return all(stored.get(each) == self.room.finished[each] for each in night_ids)


TestNights = Nights.TestCase
TestNights.settings = settings(
    max_examples=int(os.environ.get("SOMNODE_SEQUENCES", 8)),
    stateful_step_count=20,
    # Threads make a failure too uncertain to shrink. Its steps are printed all the same.
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)
