"""The addresses of a live night."""

from collections.abc import Callable

from starlette.requests import Request
from starlette.routing import Route

from somnode.formats.corrections import OtherNight
from somnode.viewer.live.night import LiveNight
from somnode.viewer.packing import Json
from somnode.viewer.server.answers import api, settings


def live_routes(live: LiveNight) -> list[Route]:
    def own(path: str, answer: Callable[[Request], Json], method: str = "GET") -> Route:
        """A page says with `key` which night it shows. Without one, it means whichever is here."""

        def checked(request: Request) -> Json:
            if request.query_params.get("key", live.key) != live.key:
                raise OtherNight(
                    "somnode was started again since this page was loaded, so nothing was done. "
                    "Load the page again."
                )
            return answer(request)

        return api(f"live/{path}", checked, method)

    def command(name: str, action: Callable[[], None]) -> Route:
        def answer(_: Request) -> Json:
            action()
            return {}

        return own(name, answer, "POST")

    return [
        api("live", lambda _: live.state()),
        own("night", lambda _: live.so_far()),
        own("modes", lambda request: live.raw.modes(settings(request))),
        command("check", live.check),
        command("start", live.start),
        command("raw", live.raw.ask),
        command("raw/cancel", live.raw.cancel),
        command("end", live.end),
    ]
