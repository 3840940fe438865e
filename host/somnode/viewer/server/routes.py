"""The viewer's addresses."""

import importlib.util
import json
from collections.abc import Callable
from pathlib import Path
from typing import Final, TypeVar

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, Response
from starlette.routing import Route

from somnode.errors import InputError, SetupError, SomnodeError
from somnode.hht.settings import Settings
from somnode.hypnogram import EPOCH_S
from somnode.report import page
from somnode.viewer import overview
from somnode.viewer.live.night import LiveNight
from somnode.viewer.messages import FIELDS, for_page
from somnode.viewer.packing import Json
from somnode.viewer.review.epoch import Display
from somnode.viewer.review.night_list import NightList, UnknownNight
from somnode.viewer.review.review import Review
from somnode.workflows.night_files import FILES

_STATIC: Final = Path(__file__).parents[1] / "static"
_BOKEH_SCRIPTS: Final = ("bokeh.min.js", "bokeh-api.min.js")
# Not left to the system: some Windows machines call JavaScript plain text.
_MEDIA_TYPES: Final = {
    ".css": "text/css",
    ".csv": "text/csv",
    ".html": "text/html",
    ".js": "text/javascript",
    ".json": "application/json",
}
_MOST_TRIALS: Final = 1000

_Number = TypeVar("_Number", int, float)


def create_app(nights: NightList, live: LiveNight | None) -> Starlette:
    def session(_: Request) -> Json:
        return {
            "live": live is not None,
            "folder": nights.folder,
            "nights": nights.listing(),
            "files": FILES,
            "epoch_s": EPOCH_S,
            "style": overview.STYLE,
        }

    routes = [*_static_routes(), _api("session", session), *_night_routes(nights)]
    if live is not None:
        routes += _live_routes(live)
    return Starlette(routes=routes, exception_handlers={SomnodeError: _explain, OSError: _explain})


def _static_routes() -> list[Route]:
    """A fixed list, so that no address is ever turned into a path."""
    bokeh = importlib.util.find_spec("bokeh")
    if bokeh is None or bokeh.origin is None:
        raise SetupError("the viewer needs the package bokeh. Install it with: pip install bokeh")
    scripts = Path(bokeh.origin).parent / "server" / "static" / "js"
    files = [*_STATIC.glob("*.css"), *_STATIC.glob("*.js"), *(scripts / s for s in _BOKEH_SCRIPTS)]

    def route(address: str, path: Path) -> Route:
        return Route(address, lambda _: FileResponse(path, media_type=_MEDIA_TYPES[path.suffix]))

    return [route("/", _STATIC / "index.html"), *(route(f"/static/{f.name}", f) for f in files)]


def _night_routes(nights: NightList) -> list[Route]:
    def review(request: Request, *, fresh: bool = False) -> Review:
        return nights.review(request.path_params["night"], fresh=fresh)

    def epoch(request: Request) -> int:
        return int(request.path_params["epoch"])

    def result(request: Request) -> Response:
        name = request.path_params["name"]
        if name not in FILES:
            raise HTTPException(404)
        return Response(
            review(request, fresh=True).result(name), media_type=_MEDIA_TYPES[Path(name).suffix]
        )

    def modes(request: Request) -> Json:
        return review(request).modes(epoch(request), _display(request), _settings(request))

    def correct(request: Request) -> Json:
        return review(request).correct(epoch(request), request.query_params.get("stage", ""))

    night = "nights/{night:int}"
    one = night + "/epochs/{epoch:int}"
    return [
        _api(night, lambda request: review(request, fresh=True).overview()),
        _api(f"{night}/glance", lambda request: nights.glance(request.path_params["night"])),
        _api(f"{night}/undo", lambda request: review(request).undo(), "POST"),
        _api(one, lambda request: review(request).page(epoch(request), _display(request))),
        _api(f"{one}/modes", modes),
        _api(f"{one}/stage", correct, "PUT"),
        _api(
            f"{one}/stage", lambda request: review(request).correct(epoch(request), None), "DELETE"
        ),
        Route(f"/{night}/{{name}}", result),
    ]


def _live_routes(live: LiveNight) -> list[Route]:
    def command(name: str, action: Callable[[], None]) -> Route:
        def answer(_: Request) -> Json:
            action()
            return {}

        return _api(f"live/{name}", answer, "POST")

    return [
        _api("live", lambda _: live.state()),
        _api("live/night", lambda _: live.so_far()),
        _api("live/modes", lambda request: live.raw.modes(_settings(request))),
        command("check", live.check),
        command("start", live.start),
        command("raw", live.raw.ask),
        command("end", live.end),
    ]


def _api(path: str, answer: Callable[[Request], Json], method: str = "GET") -> Route:
    return Route(f"/api/{path}", lambda request: _json(answer(request)), methods=[method])


def _json(content: Json, status: int = 200) -> Response:
    # ASCII, because a file name that is not valid Unicode cannot be sent as UTF-8.
    text = json.dumps(content, allow_nan=False, separators=(",", ":"))
    return Response(text, status, media_type=_MEDIA_TYPES[".json"])


def _explain(request: Request, error: Exception) -> Response:
    message = for_page(str(error))
    if isinstance(error, OSError):
        message = f"{error.strerror or error}. Check the file, its permissions and free space."
    status = 404 if isinstance(error, UnknownNight) else 422
    if request.url.path.startswith("/api/"):
        return _json({"error": message}, status)
    return Response(page.render("problem.html", message=message), status, media_type="text/html")


def _number(request: Request, name: str, default: _Number) -> _Number:
    text = request.query_params.get(name, str(default))
    try:
        return type(default)(text)
    except ValueError:
        kind = "a whole number" if isinstance(default, int) else "a number"
        raise InputError(f"{FIELDS.get(name, name)} is {text!r}. Give {kind}.") from None


def _display(request: Request) -> Display:
    return Display(
        lead=_number(request, "channel", 0),
        cleaned=bool(_number(request, "clean", 0)),
        filtered=bool(_number(request, "filter", 1)),
    )


def _settings(request: Request) -> Settings:
    method, usual = request.query_params.get("method", "eemd"), Settings()
    trials = _number(request, "trials", usual.trials)
    if not 1 <= trials <= _MOST_TRIALS:
        raise InputError(f"the viewer runs 1 to {_MOST_TRIALS} trials. For more, use somnode hht.")
    for known in ("emd", "eemd", "ceemdan"):
        if method == known:
            return Settings(
                method=known, trials=trials, noise=_number(request, "noise", usual.noise)
            )
    raise InputError(f"{method!r} is not a method for one channel. Use emd, eemd or ceemdan.")
