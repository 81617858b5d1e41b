"""Results of the row checks, kept by all that they depend on: the bytes, the path, the rules and hubbot itself."""

import hashlib
from dataclasses import dataclass
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

import hubbot
from hubbot.base.files import write_atomically
from hubbot.base.findings import Finding
from hubbot.checks.registry import ENTRY_POINTS
from hubbot.rules.hub_rules import Rules


@dataclass(frozen=True)
class RowsResult:
    findings: list[Finding]
    format: str | None
    round_id: str | None
    has_rows: bool


_STORED = TypeAdapter(RowsResult)


def rules_digest(rules: Rules) -> str:
    return hashlib.sha256(ascii((hubbot.__version__, _code_digest(), rules)).encode()).hexdigest()


@cache
def _code_digest() -> str:
    """An install from git keeps its version number between commits, so the code itself counts too."""
    plugins = sorted((p.name, p.value, p.dist.version if p.dist else "") for p in entry_points(group=ENTRY_POINTS))
    digest = hashlib.sha256(ascii(plugins).encode())
    for source in sorted(Path(hubbot.__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()


@dataclass(frozen=True)
class Cache:
    folder: Path
    rules_digest: str

    def place(self, path: str, data: bytes) -> Path:
        digest = hashlib.sha256(ascii((self.rules_digest, path)).encode())
        digest.update(data)
        key = digest.hexdigest()
        return self.folder / key[:2] / f"{key}.json"

    @staticmethod
    def load(place: Path) -> RowsResult | None:
        try:
            return _STORED.validate_json(place.read_bytes())
        except (OSError, ValidationError):
            return None

    @staticmethod
    def store(place: Path, result: RowsResult) -> None:
        write_atomically(place, _STORED.dump_json(result))
