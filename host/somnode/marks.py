"""The annotations that change a result: the lights, and spans that are marked as artifact."""

import re
from typing import Literal

Kind = Literal["lights_off", "lights_on", "artifact"]

_PATTERNS: dict[Kind, str] = {
    "lights_off": r"lights?[ _-]?(off|out)",
    "lights_on": r"lights?[ _-]?on\b",
    "artifact": r"^bad(_|\b)|art[ie]fa[ck]t",
}


def kind_of(text: str) -> Kind | None:
    """What an annotation or a scoring file's row marks; None for any other text."""
    return next((k for k, p in _PATTERNS.items() if re.search(p, text, re.IGNORECASE)), None)
