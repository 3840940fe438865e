"""The recorder's side of the conversation: one thread, one headset, one night."""

import math
import secrets
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from somnode import montage
from somnode.core import commands
from somnode.core.frames import Frame, Kind
from somnode.core.records import NightHeader
from somnode.core.replies import Result, State, Status, StatusFlag
from somnode.link.checking import CheckResult, run_check
from somnode.link.client import Answer, Client, Refused, Stopped
from somnode.link.recorder.anchors import Anchors, age_s
from somnode.link.recorder.backfill import Backfill
from somnode.link.recorder.lsl import Publisher
from somnode.link.recorder.raw_tail import RawTail
from somnode.link.recorder.store import NightFile
from somnode.montage import Lead

RawChoice = bool | str | Sequence[str]
"""Every channel, none, or those named."""
_CLOSE_WATCH_S = 1.0
"""How often to ask for the status at bedtime, and while LSL's time stamps depend on it."""


def raw_mask(choice: RawChoice, leads: Sequence[Lead]) -> int:
    if isinstance(choice, bool):
        return (1 << len(leads)) - 1 if choice else 0
    names, wanted = [lead.name for lead in leads], [choice] if isinstance(choice, str) else choice
    return sum({1 << montage.find(names, name, source="the headset") for name in wanted})


@dataclass
class Requests:
    """What the user has asked for. Any thread sets them, and then `changed`."""

    raw: RawChoice = False
    raw_limit_s: int = 0
    """Unless 0, the headset switches raw signal off by itself when this host has gone that long."""
    start: bool = False
    check: bool = False
    recheck: bool = False
    """As `check`, but nobody has pressed anything: what is on show stays until the result is in."""
    end: bool = False
    changed: bool = False
    header: NightHeader | None = None
    """For a new night, in place of the headset's own montage."""
    night_id: int | None = None


class Session:
    """Each round asks for the headset's status and does the one thing that it calls for.

    Nothing depends on a record having arrived, so a lost one costs only another round. With
    `attended`, a refusal before the night is kept in `refusal` for someone to see and try again.
    Before the night, the session is over as soon as `stay` says no to the headset's status.
    """

    def __init__(
        self,
        client: Client,
        file: NightFile,
        requests: Requests,
        *,
        attended: bool = False,
        publisher: Publisher | None = None,
        stay: Callable[[Status], bool] = lambda _: True,
    ) -> None:
        self.client = client
        self.file = file
        self.requests = requests
        self.backfill = Backfill(client, file)
        self.tail = RawTail()
        self.headset: Status | None = None
        self.samples = 0
        self.drift_ppm = file.index.timing.drift_ppm
        self.check: CheckResult | None = None
        self.checked_at = -math.inf
        """When the last check ended, well or not, by the client's monotonic clock."""
        self.check_fault = ""
        self.refusal = ""
        self.complete = False
        self._attended = attended
        self._publisher = publisher
        self._anchors = Anchors()
        self._stored_leads: tuple[Lead, ...] = ()
        self._stay = stay
        self._owes_raw_off = False
        client.listeners.append(self._take)

    @property
    def leads(self) -> tuple[Lead, ...]:
        header = self.file.index.header or self.requests.header
        return header.montage.leads if header else self._stored_leads

    @property
    def running(self) -> Status | None:
        """The headset's last status, if it was then recording this night."""
        status = self.headset
        ours = status and status.state == State.RECORDING and status.night_id == self.file.night_id
        return status if ours else None

    def run(self) -> None:
        with self.file, self.client:
            self.follow()

    def follow(self) -> None:
        """As `run`, but it leaves the client open for another session."""
        try:
            with suppress(Stopped):
                while not (self.file.night_id and self.backfill.complete):
                    self._round()
            if self._owes_raw_off and not self.backfill.complete:
                self.client.last_word(commands.set_raw(0))
            self._take(self._anchors.take())
            self.drift_ppm = self.file.index.timing.drift_ppm
            if self.file.index.header is not None and self.backfill.complete:
                self.backfill.finish()
                self.complete = True
        finally:
            self.client.listeners.remove(self._take)
            if self._publisher is not None:
                self._publisher.close()

    def _take(self, frames: list[Frame]) -> None:
        records = self.file.append(frames)
        for record in records:
            if record.kind == Kind.RAW:
                self.tail.add(record)
        if records and self._publisher is not None:
            self._publisher.publish(records, self.leads)

    def _round(self) -> None:
        self.requests.changed = False
        answer = self.client.ask(commands.status())
        status = self.headset = Status.unpack(answer.expect("give its status"))
        if not self.file.night_id:
            if not self._stored_leads:
                self._stored_leads = self.client.config().montage.leads
            if not self._stay(status):
                raise Stopped
            if status.state == State.RECORDING:
                self.file.night_id = status.night_id
        if self.file.night_id:
            self._follow(status, answer)
        else:
            self._before_the_night()

    def _rest(self) -> None:
        watched = not self.file.night_id or self._publisher is not None
        self.client.listen(
            _CLOSE_WATCH_S if watched else self.client.clock.poll_s, until=self._has_work
        )

    def _has_work(self) -> bool:
        if self.requests.changed or self.file.index.end is not None:
            return True
        return self.file.index.header is not None and self.backfill.behind

    def _before_the_night(self) -> None:
        if self.requests.end:
            raise Stopped
        try:
            if self.requests.start:
                self._start()
            elif self.requests.check or self.requests.recheck:
                self._check()
            else:
                self._rest()
        except Refused as refusal:
            if not self._attended:
                raise
            self.requests.start = self.requests.check = False
            self.refusal = str(refusal)

    def _check(self) -> None:
        requests = self.requests
        if asked := requests.check:
            self.refusal = ""
        try:
            result = run_check(self.client, unless=lambda: requests.start and not asked)
            self.check, self.check_fault = result, ""
        except Refused as refusal:
            if not self._attended:
                raise
            self.check, self.check_fault = None, str(refusal)
        self.checked_at = self.client.clock.monotonic()
        requests.check = requests.recheck = False

    def _start(self) -> None:
        mask = raw_mask(self.requests.raw, self.leads)
        if self.requests.header is None:
            self.client.set_clock()
        night_id = self.requests.night_id or 1 + secrets.randbelow(2**32 - 1)
        self.file.night_id, self.refusal = night_id, ""
        answer = self.client.ask(
            commands.start(night_id, raw_mask=mask, header=self.requests.header)
        )
        if answer.result == Result.OK:
            self.backfill.learn(0, ended=False)
            return
        self.file.night_id = 0
        if answer.result != Result.BUSY:  # else its button was quicker, and that night is joined
            answer.expect("begin a night")

    def _follow(self, status: Status, answer: Answer) -> None:
        self.requests.check = self.requests.recheck = False
        if status.night_id == self.file.night_id:
            self.samples = status.samples
            self.backfill.learn(status.epochs, ended=not self.running)
        else:
            self.backfill.learn(0, ended=True, recognised=False)
        if self.running:
            self._keep_time(status, answer)
            self._steer(status)
        if self.backfill.behind:
            self.backfill.fetch()
        elif not self.backfill.complete:
            self._rest()

    def _keep_time(self, status: Status, answer: Answer) -> None:
        if self._publisher is not None and not answer.repeated:
            self._publisher.follow(status, age_s(answer))
        if self.file.index.header is None or self.file.index.replayed:
            return
        if anchors := self._anchors.note(status, answer, self.client.clock.now()):
            self._take(anchors)
            self.drift_ppm = self.file.index.timing.drift_ppm
        if StatusFlag.CLOCK_SET not in status.flags:
            self.client.attempt(commands.clock(self.client.clock.now()))

    def _steer(self, status: Status) -> None:
        if self.requests.end:
            self.client.ask(commands.stop(status.night_id)).expect("end the night")
            self.requests.changed = True
        elif self.file.index.header is not None:
            mask = raw_mask(self.requests.raw, self.leads)
            if mask != status.raw_mask:
                self._switch_raw(mask)
                self.requests.changed = True

    def _switch_raw(self, mask: int) -> None:
        limit_s = self.requests.raw_limit_s if mask else 0
        self._owes_raw_off |= bool(limit_s)
        answer = self.client.ask(commands.set_raw(mask, seconds=limit_s))
        if limit_s and answer.result != Result.OK:  # firmware that knows no limit may refuse it
            answer = self.client.ask(commands.set_raw(mask))
        answer.expect("switch its raw signal")
        self._owes_raw_off = bool(limit_s)
