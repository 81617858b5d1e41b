"""The site's files: the page with its scripts and styles, and the data, which the page loads a part at a time."""

import json
import re
from base64 import b64encode
from collections.abc import Mapping
from hashlib import sha256
from importlib import resources
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from hubbot.base.files import Outputs

GENERATOR = '<meta name="generator" content="hubbot">'
_ASSETS = Path(__file__).with_name("assets")
_FOLDER = "hubbot"
_WRITTEN_BY_HUBBOT = re.compile(r"\w+-[0-9a-f]{16}\.(js|css)")
_LARGEST_IN_FLOAT32 = 1e6
"""Single precision keeps six digits, so it would round a larger count."""


class PartWriter(Protocol):
    """Where the page's data go. A part is some named tables that the page loads together, by their key."""

    def write_part(self, key: str, **tables: pd.DataFrame) -> None: ...


class PartsInPage:
    """Keeps the parts for a page that holds all it needs."""

    def __init__(self) -> None:
        self.parts: dict[str, object] = {}

    def write_part(self, key: str, **tables: pd.DataFrame) -> None:
        self.parts[key] = {name: encode_table(table) for name, table in tables.items()}


class SiteFiles:
    """The files beside the page. They are named by their content, so no browser keeps a stale one."""

    def __init__(self, out: Path, outputs: Outputs) -> None:
        self._folder, self._outputs, self._written = out / _FOLDER, outputs, set[str]()
        self.part_files: dict[str, str] = {}

    def write_script(self, stem: str, text: str) -> str:
        """Write a script unless it is already there and whole, and return its address."""
        data = text.encode()
        path = self._folder / f"{stem}-{sha256(data).hexdigest()[:16]}.js"
        if not _holds(path, data):
            self._outputs.write(path, data)
        self._written.add(path.name)
        return f"{_FOLDER}/{path.name}"

    def write_part(self, key: str, **tables: pd.DataFrame) -> None:
        # A script, because a page that is opened from a folder may not fetch JSON.
        part = json.dumps({name: encode_table(table) for name, table in tables.items()}, separators=(",", ":"))
        self.part_files[key] = self.write_script("part", f"hubbotPart({json.dumps(key)},{part});\n")

    def remove_the_rest(self) -> None:
        """Remove the files that only an earlier run wrote."""
        for path in self._folder.iterdir():
            if _WRITTEN_BY_HUBBOT.fullmatch(path.name) and path.name not in self._written:
                self._outputs.remove(path)


def _holds(path: Path, data: bytes) -> bool:
    try:
        return path.is_file() and path.stat().st_size == len(data) and path.read_bytes() == data
    except OSError:
        return False


def encode_table(table: pd.DataFrame) -> dict[str, Any]:
    """Describe a table for `decodeTable` in data.js: each column has a name, a type, and its numbers in base 64.

    A column of text has `labels`, and its numbers are places among them. This is much quicker to write than JSON.
    """
    columns = []
    for name, cells in table.items():
        column: dict[str, Any] = {"name": name}
        if pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_bool_dtype(cells):
            numbers = cells.to_numpy(float, na_value=np.nan)
            kind = np.dtype("float64" if (np.abs(numbers) >= _LARGEST_IN_FLOAT32).any() else "float32")
        else:
            numbers, labels = cells.factorize()
            column["labels"] = labels.tolist()
            # The type is a signed one, since a missing cell is -1.
            kind = np.min_scalar_type(-len(labels) - 1)
        data = numbers.astype(kind.newbyteorder("<")).tobytes()
        columns.append(column | {"type": kind.name, "bytes": b64encode(data).decode()})
    return {"length": len(table), "columns": columns}


def plotly_script() -> str:
    return resources.files("plotly").joinpath("package_data/plotly.min.js").read_text("utf-8")


def render_page(content: Mapping[str, Any]) -> str:
    """Fill in the page, and put the styles and scripts in it.

    A page that is opened from a folder may not import modules from files, so an import map holds them instead.
    """
    modules = {}
    for path in sorted(_ASSETS.glob("*.js")):
        source = path.read_bytes() + f"//# sourceURL=site/{path.name}".encode()
        modules[f"site/{path.name}"] = f"data:text/javascript;charset=utf-8;base64,{b64encode(source).decode()}"
    environment = Environment(
        loader=FileSystemLoader(_ASSETS),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    styles = (_ASSETS / "site.css").read_text("utf-8")
    return environment.get_template("page.html.j2").render(content, generator=GENERATOR, modules=modules, styles=styles)
