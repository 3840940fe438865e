"""The addresses of a live night."""

from collections.abc import Callable

from starlette.requests import Request
from starlette.routing import Route

from somnode.viewer.live.night import LiveNight
from somnode.viewer.packing import Json
from somnode.viewer.server.answers import api, settings


def live_routes(live: LiveNight) -> list[Route]:
    def command(name: str, action: Callable[[], None]) -> Route:
        def answer(_: Request) -> Json:
            action()
            return {}

        return api(f"live/{name}", answer, "POST")

    return [
        api("live", lambda _: live.state()),
        api("live/night", lambda _: live.so_far()),
        api("live/modes", lambda request: live.raw.modes(settings(request))),
        command("check", live.check),
        command("start", live.start),
        command("raw", live.raw.ask),
        command("end", live.end),
    ]
