"""The viewer's addresses."""

import importlib.util
from pathlib import Path
from typing import Final

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, Response
from starlette.routing import Route

from somnode.errors import SetupError, SomnodeError
from somnode.hypnogram import EPOCH_S
from somnode.report import page
from somnode.viewer import overview
from somnode.viewer.live.night import LiveNight
from somnode.viewer.messages import for_page
from somnode.viewer.packing import Json
from somnode.viewer.review.epoch import Display
from somnode.viewer.review.night_list import NightList, UnknownNight
from somnode.viewer.review.review import Review
from somnode.viewer.server.answers import api, json_response, number, settings
from somnode.viewer.server.live_routes import live_routes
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

    routes = [*_static_routes(), api("session", session), *_night_routes(nights)]
    if live is not None:
        routes += live_routes(live)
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
        return review(request).modes(epoch(request), _display(request), settings(request))

    def correct(request: Request) -> Json:
        return review(request).correct(epoch(request), request.query_params.get("stage", ""))

    night = "nights/{night:int}"
    one = night + "/epochs/{epoch:int}"
    return [
        api(night, lambda request: review(request, fresh=True).overview()),
        api(f"{night}/glance", lambda request: nights.glance(request.path_params["night"])),
        api(f"{night}/undo", lambda request: review(request).undo(), "POST"),
        api(one, lambda request: review(request).page(epoch(request), _display(request))),
        api(f"{one}/modes", modes),
        api(f"{one}/stage", correct, "PUT"),
        api(
            f"{one}/stage", lambda request: review(request).correct(epoch(request), None), "DELETE"
        ),
        Route(f"/{night}/{{name}}", result),
    ]


def _explain(request: Request, error: Exception) -> Response:
    message = for_page(str(error))
    if isinstance(error, OSError):
        message = f"{error.strerror or error}. Check the file, its permissions and free space."
    status = 404 if isinstance(error, UnknownNight) else 422
    if request.url.path.startswith("/api/"):
        return json_response({"error": message}, status)
    return Response(page.render("problem.html", message=message), status, media_type="text/html")


def _display(request: Request) -> Display:
    return Display(
        lead=number(request, "channel", 0),
        cleaned=bool(number(request, "clean", 0)),
        filtered=bool(number(request, "filter", 1)),
    )
