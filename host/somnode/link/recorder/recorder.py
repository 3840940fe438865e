"""Records one night into one file, whatever happens to the link meanwhile."""

from collections.abc import Callable
from dataclasses import replace

from somnode.core.frames import Frame
from somnode.files import PathLike
from somnode.link.client import Client, Clock
from somnode.link.recorder.catalog import files_in
from somnode.link.recorder.live import LiveStatus
from somnode.link.recorder.lsl import Publisher
from somnode.link.recorder.session import RawChoice, Requests, Session, raw_mask
from somnode.link.recorder.status import status_of
from somnode.link.recorder.store import NightFile, features_in
from somnode.link.transports.ports import may_be_radio
from somnode.link.transports.transport import Port
from somnode.night import Night
from somnode.recording import Recording

_REPORT_EVERY_S = 0.2
_TWIN = (
    "{0} holds this same night. {1} gets every epoch that the headset still has, but not the raw "
    "signal in {0}. Keep one of the two."
)


class Recorder:
    """Records one night. A night that is under way is joined.

    `run` does the work; the other methods may be called from any thread, and return at once.

    Args:
        port: A device such as `/dev/ttyUSB0` or `COM3`, `socket://HOST:PORT`, `ble:NAME`, or a
            function that opens a `Transport`. None looks for a headset on USB.
        output: A new `.somn` file, or an unfinished one to complete.
        raw: Keep raw signal too: True for every channel, or the names of some.
        start: Begin a night at once. With False, it begins when `start` is called.
        persist: Wait for a port that cannot be opened at first, as for one that is lost later. It
            always does so when there is a night to complete.
        lsl: Also publish the features and raw signal on Lab Streaming Layer.
        on_status: Called a few times a second with how the night is going.
        clock: Stands in for the computer's clock in tests.
    """

    def __init__(
        self,
        port: Port,
        output: PathLike,
        *,
        raw: RawChoice = False,
        start: bool = True,
        persist: bool = False,
        lsl: bool = False,
        on_status: Callable[[LiveStatus], None] | None = None,
        clock: Clock | None = None,
    ) -> None:
        self._client = Client(port, patience_s=None, persist=persist, clock=clock)
        self._may_be_radio = may_be_radio(port)
        self._requests = Requests(raw=raw, start=start)
        publisher = Publisher() if lsl else None
        self._file = NightFile(output)
        self._client.persist |= bool(self._file.night_id)
        self._session = Session(
            self._client, self._file, self._requests, attended=not start, publisher=publisher
        )
        self._on_status = on_status
        self._report_at = 0.0
        self._twins: list[str] | None = None
        self._client.listeners += [self._look_for_twins, self._report]

    def run(self) -> LiveStatus:
        """Returns once the file holds the whole night, or after `stop`."""
        self._session.run()
        return self.status

    def start(self) -> None:
        self._requests.start = self._requests.changed = True

    def check(self) -> None:
        """Checks the electrodes, before the night. The result lands in `status.check`."""
        self._requests.check = not self._file.night_id
        self._requests.changed = True

    def set_raw(self, choice: RawChoice) -> None:
        if leads := self._session.leads:
            raw_mask(choice, leads)  # a wrong name is the caller's error, and must not end `run`
        self._requests.raw, self._requests.changed = choice, True

    def end(self) -> None:
        """Ends the night on the headset. `run` returns when the file has all of it."""
        self._requests.end = self._requests.changed = True

    def stop(self) -> None:
        """Makes `run` return. The headset records on, and a new recorder can resume the file."""
        self._client.stop()

    def night(self) -> Night | None:
        """The features so far, without raw signal; None before the night has begun."""
        return features_in(self._file.path)

    def recent_raw(self, seconds: float = 30) -> Recording | None:
        """The newest raw signal, back to its last break and for at most a minute."""
        found = self._session.tail.recording(self._session.leads, seconds)
        return replace(found, synthetic=self.status.synthetic) if found else None

    @property
    def status(self) -> LiveStatus:
        status = status_of(self._session, may_be_radio=self._may_be_radio)
        return replace(status, warnings=(*(self._twins or ()), *status.warnings))

    def _look_for_twins(self, _: list[Frame]) -> None:
        """The caller has named the file, so another with the same night is only pointed out."""
        if self._twins is None and (night_id := self._file.night_id):
            own = self._file.path
            twin = files_in(own.parent, but=own).get(night_id)
            self._twins = [_TWIN.format(twin.name, own.name)] if twin else []

    def _report(self, _: list[Frame]) -> None:
        if self._on_status and (now := self._client.clock.monotonic()) >= self._report_at:
            self._report_at = now + _REPORT_EVERY_S
            self._on_status(self.status)


def record(
    port: Port,
    output: PathLike,
    *,
    raw: RawChoice = False,
    lsl: bool = False,
    on_status: Callable[[LiveStatus], None] | None = None,
) -> LiveStatus:
    """Records until the headset ends the night and the file has all of it.

    Args:
        port: A device such as `/dev/ttyUSB0` or `COM3`, `socket://HOST:PORT`, `ble:NAME`, or a
            function that opens a `Transport`. None looks for a headset on USB.
        output: A new `.somn` file, or an unfinished one to complete.
        raw: Keep raw signal too: True for every channel, or the names of some.
        lsl: Also publish the features and raw signal on Lab Streaming Layer.
        on_status: Called a few times a second with how the night is going.
    """
    return Recorder(port, output, raw=raw, lsl=lsl, on_status=on_status).run()
