"""A night from bedtime to its report. The recorder has its own thread; a page only looks on."""

import secrets
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Final, Self

from somnode.core.records import EndReason
from somnode.errors import InputError, SomnodeError
from somnode.files import PathLike, report_folder
from somnode.joining import join_nights
from somnode.link.recorder.follower import Follower
from somnode.link.recorder.live import END_WORDS
from somnode.link.recorder.session import Requests
from somnode.link.recorder.store import features_in
from somnode.link.transports.transport import Port
from somnode.montage import Lead
from somnode.viewer.live import bedtime, showing
from somnode.viewer.live.raw import RawRequest
from somnode.viewer.messages import for_page
from somnode.viewer.packing import Json
from somnode.viewer.review.night_list import NightList
from somnode.workflows.analyze import AnalysisOptions

_GREETING: Final = "Good morning"
_WANTED_ENDS: Final = (EndReason.STOPPED, EndReason.BUTTON)


class LiveNight:
    """Records within a `with` block. Leaving it early lets the headset record on by itself."""

    def __init__(
        self,
        port: Port,
        output: PathLike | None,
        nights: NightList,
        options: AnalysisOptions,
        *,
        raw: bool,
        synthetic: bool,
    ) -> None:
        bedtime.vet_files(options, raw=raw)
        self.key = secrets.token_hex(8)
        """One run follows one night, so a page that knows this key shows that night."""
        self._nights, self._options, self._synthetic = nights, options, synthetic
        self._objection = cache(self._object)
        self._requests = Requests(raw=raw, check=True)
        self._follower = Follower(port, output, self._requests, self._objection)
        self.raw = RawRequest(self._follower)
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._morning: Json | None = None
        self._drawn: tuple[int, Json] | None = None
        self._listed: list[Path] = []
        # Always the same thread: the allocator keeps a working set for each that ever staged.
        self._stager = ThreadPoolExecutor(1)

    def __enter__(self) -> Self:
        self._follower.__enter__()
        self._listed = self._paths
        self._number = self._nights.add(self._listed[0], results=report_folder(self._listed[0]))
        self._follower.client.listeners.append(lambda _: self._list())
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._follower.client.stop()
        self._thread.join()
        self._follower.__exit__()
        self._stager.shutdown()
        unfinished = self._morning is None and self._follower.status.phase != "waiting"
        if unfinished and not self._synthetic:
            print(
                "The headset records on by itself. To get the rest of the night, run the same "
                f'command with -o "{self._paths[0]}"',
                file=sys.stderr,
            )

    def check(self) -> None:
        self._requests.check = self._follower.status.phase == "waiting"
        self._requests.changed = True

    def start(self) -> None:
        status = self._follower.status
        if self._morning is not None:
            raise InputError("this night is over. To record another, run the command again.")
        if status.phase == "waiting":
            if objection := self._objection(status.leads):
                raise InputError(objection)
            self._requests.start = self._requests.changed = True

    def end(self) -> None:
        if self._follower.status.phase == "waiting":
            raise InputError("no night is under way, so there is none to end.")
        self._requests.end = self._requests.changed = True

    def state(self) -> Json:
        """Small and cheap, since the page asks for it all night."""
        follower, morning = self._follower, self._morning
        status, session = follower.status, follower.session
        scene = "bedtime" if status.phase == "waiting" else "night"
        if scene == "bedtime":
            bedtime.keep_checking(session)
        objection = self._objection(status.leads)
        return {
            "key": self.key,
            "scene": scene if morning is None else "morning",
            "file": " + ".join(path.name for path in self._paths),
            "synthetic": self._synthetic or status.synthetic,
            "night": self._number,
            "identity": self._nights.listing()[self._number]["identity"],
            "starting": scene == "bedtime" and self._requests.start,
            "ending": self._requests.end,
            "warnings": [] if morning else showing.warnings(follower, status, objection),
            "connected": status.link == "connected",
            "recording": status.phase == "recording",
            "battery": showing.battery(status),
            "check": bedtime.verdict(status, session, objection),
            "figures": showing.figures(status),
            "revision": status.stored,
            "raw": self.raw.state(),
            "morning": morning,
        }

    def so_far(self) -> Json:
        """The night as it stands, staged again only when an epoch has come."""
        return self._stager.submit(self._staged).result()

    @property
    def _paths(self) -> list[Path]:
        """The files that hold epochs, or else the one that is to."""
        parts = self._follower.parts
        return [part.path for part in parts if part.index.stored] or [parts[-1].path]

    def _list(self) -> None:
        if (paths := self._paths) != self._listed:
            self._listed = paths
            self._nights.move(self._number, paths, results=report_folder(paths[0]))

    def _object(self, leads: tuple[Lead, ...]) -> str:
        """Once for each montage, so the terminal hears of it once."""
        if objection := bedtime.objection(self._options, leads):
            print(f"somnode: {for_page(objection)}", file=sys.stderr)
        return objection

    def _staged(self) -> Json:
        stored = self._follower.status.stored
        if self._drawn is None or self._drawn[0] != stored:
            parts = list(filter(None, map(features_in, self._paths)))
            self._drawn = stored, showing.so_far(join_nights(parts) if parts else None)
        return self._drawn[1]

    def _run(self) -> None:
        try:
            if self._follower.run():
                self._report()
        except (SomnodeError, OSError) as error:
            self._conclude("No report", f"{for_page(str(error))} {self._kept()}")
        except Exception:
            self._conclude("No report", f"somnode failed; see its terminal. {self._kept()}")
            raise
        finally:
            self.raw.cancel()

    def _kept(self) -> str:
        kept = " and ".join(str(path.absolute()) for path in self._paths if path.exists())
        return f"What was received is in {kept}." if kept else ""

    def _report(self) -> None:
        self._list()
        self._morning = {"title": _GREETING, "message": "The night is saved. Writing its report…"}
        self._nights.review(self._number, fresh=True).save_results()
        first, *rest = self._paths
        saved = " and ".join([str(first.absolute()), *(path.name for path in rest)])
        said = [f"The night is saved as {saved}, its report in {report_folder(first).name}."]
        if rest:
            said.append("The headset was reset in the night, and the report covers every part.")
        end = self._follower.parts[-1].index.end
        if end and end.reason not in _WANTED_ENDS:
            said.insert(0, f"The recording ended because {END_WORDS[end.reason]}.")
        said += [*self._follower.status.warnings, *self._follower.notes]
        self._conclude(_GREETING, " ".join(said), night=self._number)

    def _conclude(self, title: str, message: str, *, night: int | None = None) -> None:
        print(message, file=sys.stderr)
        self._morning = {"title": title, "message": message, "night": night, "finished": True}
