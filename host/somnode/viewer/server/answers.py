"""What the routes share: reading a request, and answering in JSON."""

import json
from collections.abc import Callable
from typing import Final, TypeVar

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from somnode.errors import InputError
from somnode.hht.settings import Settings
from somnode.viewer.messages import FIELDS
from somnode.viewer.packing import Json

# Not left to the system: some Windows machines call JavaScript plain text.
MEDIA_TYPES: Final = {
    ".css": "text/css",
    ".csv": "text/csv",
    ".edf": "application/octet-stream",
    ".html": "text/html",
    ".js": "text/javascript",
    ".json": "application/json",
}
_MOST_TRIALS: Final = 1000

_Number = TypeVar("_Number", int, float)


def api(path: str, answer: Callable[[Request], Json], method: str = "GET") -> Route:
    return Route(f"/api/{path}", lambda request: json_response(answer(request)), methods=[method])


def json_response(content: Json, status: int = 200) -> Response:
    # ASCII, because a file name that is not valid Unicode cannot be sent as UTF-8.
    text = json.dumps(content, allow_nan=False, separators=(",", ":"))
    return Response(text, status, media_type="application/json")


def number(request: Request, name: str, default: _Number) -> _Number:
    text = request.query_params.get(name, str(default))
    try:
        return type(default)(text)
    except ValueError:
        kind = "a whole number" if isinstance(default, int) else "a number"
        raise InputError(f"{FIELDS.get(name, name)} is {text!r}. Give {kind}.") from None


def settings(request: Request) -> Settings:
    method, usual = request.query_params.get("method", "eemd"), Settings()
    trials = number(request, "trials", usual.trials)
    if not 1 <= trials <= _MOST_TRIALS:
        raise InputError(f"the viewer runs 1 to {_MOST_TRIALS} trials. For more, use somnode hht.")
    for known in ("emd", "eemd", "ceemdan"):
        if method == known:
            return Settings(
                method=known, trials=trials, noise=number(request, "noise", usual.noise)
            )
    raise InputError(f"{method!r} is not a method for one channel. Use emd, eemd or ceemdan.")
