"""The viewer's addresses."""

import importlib.util
from pathlib import Path
from typing import Final

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import FileResponse, Response
from starlette.routing import Route

from somnode.errors import SetupError, SomnodeError
from somnode.formats.corrections import OtherNight
from somnode.hypnogram import EPOCH_S
from somnode.report import page
from somnode.viewer import overview
from somnode.viewer.live.night import LiveNight
from somnode.viewer.messages import for_page
from somnode.viewer.packing import Json
from somnode.viewer.review.night_list import NightList, UnknownNight
from somnode.viewer.server.answers import MEDIA_TYPES, api, json_response
from somnode.viewer.server.live_routes import live_routes
from somnode.viewer.server.night_routes import night_routes
from somnode.workflows.night_files import FILES

_STATIC: Final = Path(__file__).parents[1] / "static"
_BOKEH_SCRIPTS: Final = ("bokeh.min.js", "bokeh-api.min.js")
_STATUS: Final = {UnknownNight: 404, OtherNight: 409}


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

    routes = [*_static_routes(), api("session", session), *night_routes(nights)]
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
        return Route(address, lambda _: FileResponse(path, media_type=MEDIA_TYPES[path.suffix]))

    return [route("/", _STATIC / "index.html"), *(route(f"/static/{f.name}", f) for f in files)]


def _explain(request: Request, error: Exception) -> Response:
    message = for_page(str(error))
    if isinstance(error, OSError):
        message = f"{error.strerror or error}. Check the file, its permissions and free space."
    status = next((code for kind, code in _STATUS.items() if isinstance(error, kind)), 422)
    if request.url.path.startswith("/api/") or request.headers.get("accept") == "application/json":
        return json_response({"error": message}, status)
    return Response(page.render("problem.html", message=message), status, media_type="text/html")
