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

from hubbot.base.files import Outputs
from hubbot.base.wording import printable
from hubbot.local.hub import LocalHub
from hubbot.rules.hub_rules import HubKind
from hubbot.rules.locations import nation_of, us_states
from hubbot.truth.task_ids import place_name

GENERATOR = '<meta name="generator" content="hubbot">'
_ASSETS = Path(__file__).with_name("assets")
_SCRIPTS_AND_STYLES = ("site.css", "figures.js", "page.js", "forecasts.js", "scores.js")
_FOLDER = "hubbot"
_WRITTEN_BY_HUBBOT = re.compile(r"\w+-[0-9a-f]{16}\.(js|css)")
WritePart = Callable[[str, Any], object]
"""Takes a part's key and its data."""


def assets() -> dict[str, str]:
    """Read the scripts and styles, by file name and in the order in which they load."""
    plotly = resources.files("plotly").joinpath("package_data/plotly.min.js").read_text("utf-8")
    return {"plotly.js": plotly} | {name: (_ASSETS / name).read_text("utf-8") for name in _SCRIPTS_AND_STYLES}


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
    """The files beside the page. They are named by their content, so no browser keeps a stale one."""

    def __init__(self, out: Path, outputs: Outputs) -> None:
        self._folder, self._outputs, self._written = out / _FOLDER, outputs, set[str]()
        self.parts: dict[str, str] = {}

    def write(self, name: str, text: str) -> str:
        """Write a script or a style sheet, and return its address."""
        stem, extension = name.split(".")
        name = f"{stem}-{sha256(data := text.encode()).hexdigest()[:16]}.{extension}"
        if name not in self._written and not (self._folder / name).is_file():
            self._outputs.write(self._folder / name, data)
        self._written.add(name)
        return f"{_FOLDER}/{name}"

    def write_part(self, key: str, data: object) -> None:
        # A script, because a page that is opened from a folder may not fetch JSON.
        arguments = json.dumps([key, data], separators=(",", ":"), allow_nan=False)[1:-1]
        self.parts[key] = self.write("part.js", f"hubbotPart({arguments});\n")

    def remove_the_rest(self) -> None:
        """Remove the files that only an earlier run wrote."""
        for path in self._folder.iterdir():
            if _WRITTEN_BY_HUBBOT.fullmatch(path.name) and path.name not in self._written:
                self._outputs.remove(path)


def encode_rows(*columns: ArrayLike) -> dict[str, Any]:
    """Encode rows of numbers in single precision and base 64, which is much quicker to write than JSON."""
    with np.errstate(over="ignore"):
        rows = np.column_stack(columns).astype("<f4")
    return {"width": rows.shape[1], "numbers": b64encode(rows.tobytes()).decode()}


@dataclass(frozen=True)
class DisplayNames:
    """What the hub calls itself, its targets and its places."""

    hub: LocalHub
    places: dict[str, str] = field(default_factory=dict)
    """A dashboard's own names, which come first."""

    @property
    def title(self) -> str:
        """The hub's name, or else its folder's. A preset's name is that of a guide, and not of this hub."""
        rules = self.hub.rules
        return rules.name if rules.name != "this hub" and rules.kind is not HubKind.PRESET else self.hub.root.name

    def place(self, code: str) -> str:
        name = self.places.get(code) or place_name(code, self.hub.rules)
        is_county = name and len(code) == 5 and code.isdecimal() and nation_of(self.hub.rules)
        state = us_states().get(code[:2]) if is_county else None
        return printable(f"{name}, {state.abbreviation}" if state else name or code or "All")

    def stratum(self, stratum: str, target_id: str) -> dict[str, str]:
        """Give a stratum's name, title and units. Two targets that have one title are told apart by their ids."""
        targets = self.hub.rules.targets.values()
        info = next((each for each in targets if each.id == target_id), None)
        title = info.name if info and info.name else target_id
        if any(each.name == title and each.id != target_id for each in targets):
            title += f" ({target_id})"
        title = _capital(title) if info and info.name else title
        units = _capital(info.units) if info and info.units else target_id
        return {"name": stratum, "title": printable(title + stratum.removeprefix(target_id)), "units": printable(units)}


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]
