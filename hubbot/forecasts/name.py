"""What a forecast's path says: its track, round, model and format."""

import re
from dataclasses import dataclass

from hubbot.rules.model import Rules, Track, iso_date

_ROUND = r"\d{4}-\d{2}-\d{2}|[A-Za-z0-9_]+"
_CODECS = "snappy|gzip|gz|brotli|zstd|lz4|lzo|bz2"
_HUBVERSE = re.compile(rf"({_ROUND})-(\w+-\w+)(?:\.(?:{_CODECS}))?\.(csv|parquet|arrow)", re.ASCII)
_OLDER = re.compile(r"(\d{4}-\d{2}-\d{2})-([\w+]+-[\w+]+)\.(csv|parquet|arrow)", re.ASCII)
_ANY_DATE = re.compile(r"(?<!\d)(20\d\d)(?:[-_. ](\d\d?)[-_. ](\d\d?)|(\d\d)(\d\d))(?!\d)")


@dataclass(frozen=True)
class ForecastName:
    path: str
    track: Track
    well_formed: bool
    round_id: str | None
    model_id: str | None
    """The name's own, if it is well formed."""
    folder_model: str | None
    """The model whose folder the file is in, or below."""

    @property
    def file_name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def folder(self) -> str:
        return self.path.rpartition("/")[0]

    @property
    def extension(self) -> str:
        return self.file_name.rpartition(".")[2] if "." in self.file_name else ""


def parse_name(path: str, rules: Rules) -> ForecastName:
    own_track = rules.track_of(path)
    track = own_track or rules.tracks[0]
    folder, _, name = path.rpartition("/")
    below = folder.removeprefix(track.folder).split("/")[1:2] if own_track else folder.split("/")[-1:]
    folder_model = below[0] if below and below[0] else None
    if found := (_HUBVERSE if rules.metadata.folder else _OLDER).fullmatch(name):
        return ForecastName(path, track, True, found[1], found[2], folder_model)
    round_id = name.partition("-")[0] if track.round(name.partition("-")[0]) else None
    if not round_id and (found := _ANY_DATE.search(name)):
        year, month, day = (int(part) for part in found.groups() if part)
        round_id = str(iso_date(f"{year}-{month:02}-{day:02}") or "") or None
    return ForecastName(path, track, False, round_id, None, folder_model)


def team_of(model_id: str) -> str:
    return model_id.partition("-")[0]
