"""The site's files: the HTML, its scripts and styles, and the data, which the page loads a part at a time."""

import json
import re
from base64 import b64encode
from collections.abc import Callable
from dataclasses import dataclass, field
from hashlib import sha256
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from numpy.typing import ArrayLike

from hubbot.base.files import write_atomically
from hubbot.base.wording import printable
from hubbot.local.hub import LocalHub
from hubbot.rules.hub_rules import HubKind
from hubbot.rules.locations import nation_of, us_states
from hubbot.truth.task_ids import place_name

GENERATOR = '<meta name="generator" content="hubbot">'
_ASSETS = Path(__file__).with_name("assets")
_OWN = ("site.css", "figures.js", "page.js", "forecasts.js", "scores.js")
_FOLDER = "hubbot"
_OWN_FILE = re.compile(r"\w+-[0-9a-f]{16}\.(js|css)")
WritePart = Callable[[str, Any], object]
"""Takes a part's key and its data."""


def assets() -> dict[str, str]:
    """By file name, in the order in which they load."""
    plotly = resources.files("plotly").joinpath("package_data/plotly.min.js").read_text("utf-8")
    own = {name: (_ASSETS / name).read_text("utf-8") for name in _OWN}
    return {"plotly.js": plotly} | own


def render_page(**content: Any) -> str:
    environment = Environment(
        loader=FileSystemLoader(_ASSETS),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template("page.html.j2").render(generator=GENERATOR, **content)


class SiteFiles:
    """Named by their content, so that the old page stays whole until the new one replaces it, and no cache is stale."""

    def __init__(self, out: Path) -> None:
        self._out, self._written = out, set[str]()
        self.parts: dict[str, str] = {}

    def write(self, name: str, text: str) -> str:
        stem, extension = name.split(".")
        own = f"{stem}-{sha256(data := text.encode()).hexdigest()[:16]}.{extension}"
        if not (self._out / _FOLDER / own).is_file():
            write_atomically(self._out / _FOLDER / own, data)
        self._written.add(own)
        return f"{_FOLDER}/{own}"

    def write_part(self, key: str, data: object) -> None:
        # A script, because a page that is opened from a folder may not fetch JSON.
        arguments = json.dumps([key, data], separators=(",", ":"), allow_nan=False)[1:-1]
        self.parts[key] = self.write("part.js", f"hubbotPart({arguments});\n")

    def remove_the_rest(self) -> None:
        for path in (self._out / _FOLDER).iterdir():
            if _OWN_FILE.fullmatch(path.name) and path.name not in self._written:
                path.unlink()


def encode_rows(*columns: ArrayLike) -> dict[str, Any]:
    """Rows of numbers in single precision and base 64, which is much quicker to write than JSON. NaN is no number."""
    with np.errstate(over="ignore"):
        rows = np.column_stack(columns).astype("<f4")
    return {"width": rows.shape[1], "numbers": b64encode(rows.tobytes()).decode()}


# JOINED What the hub calls itself, its targets and its places.
@dataclass(frozen=True)
class Names:
    hub: LocalHub
    places: dict[str, str] = field(default_factory=dict)
    """A dashboard's own names, which come first."""

    @property
    def title(self) -> str:
        """A preset names its guide, which is not the hub that follows it."""
        rules = self.hub.rules
        return rules.name if rules.name != "this hub" and rules.kind is not HubKind.PRESET else self.hub.root.name

    def place(self, code: str) -> str:
        own = self.places.get(code) or place_name(code, self.hub.rules)
        is_county = own and len(code) == 5 and code.isdecimal() and nation_of(self.hub.rules)
        state = us_states().get(code[:2]) if is_county else None
        return printable(f"{own}, {state.abbreviation}" if state else own or code or "All")

    def subject(self, subject: str, target_id: str) -> dict[str, str]:
        """Its id, its title and its units. Two targets that the hub gives one name are told apart by their ids."""
        targets = self.hub.rules.targets.values()
        own = next((each for each in targets if each.id == target_id), None)
        title = own.name if own and own.name else target_id
        if any(each.name == title and each.id != target_id for each in targets):
            title += f" ({target_id})"
        title = _capital(title) if own and own.name else title
        units = _capital(own.units) if own and own.units else target_id
        return {"name": subject, "title": printable(title + subject.removeprefix(target_id)), "units": printable(units)}


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]
