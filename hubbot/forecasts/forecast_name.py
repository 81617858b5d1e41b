"""What a forecast's path says: its track, round, model and format. Also what a model may be called."""

import re
import unicodedata
from dataclasses import dataclass, field
from urllib.parse import unquote

from hubbot.base.wording import listing, quote
from hubbot.rules.hub_rules import Rules, Track, iso_date

LONGEST_PATH = 200
"""The most characters of a path that a message shows."""

_ROUND = r"\d{4}-\d{2}-\d{2}|[A-Za-z0-9_]+"
_CODECS = "snappy|gzip|gz|brotli|zstd|lz4|lzo|bz2"
_ENDING = rf"(?:\.(?:{_CODECS}))?\.(csv|parquet|arrow)"
_HUBVERSE = re.compile(rf"({_ROUND})-(\w+-\w+){_ENDING}", re.ASCII)
_OLDER = re.compile(r"(\d{4}-\d{2}-\d{2})-([\w+]+-[\w+]+)\.(csv|parquet|arrow)", re.ASCII)
_ANY_DATE = re.compile(r"(?<!\d)(20\d\d)(?:[-_. ](\d\d?)[-_. ](\d\d?)|(\d\d)(\d\d))(?!\d)")
_DATE_IN_ANY_ORDER = re.compile(r"(?<!\d)\d\d?[-_. ]\d\d?[-_. ]20\d\d(?!\d)")


@dataclass(frozen=True)
class ForecastName:
    path: str
    track: Track
    well_formed: bool
    round_id: str | None
    model_id: str | None
    """The model in the file's name, if that is well formed."""
    folder_model: str | None
    """The model whose folder the file is in, or below."""
    partition: dict[str, str] = field(default_factory=dict, hash=False)
    """If the file is one partition of a submission, the ids that its folders give."""

    @property
    def slot(self) -> tuple[str, str, str] | None:
        """The track, model and round, which a submission's files share. None for a misnamed or misplaced file."""
        is_in_place = self.path.startswith(f"{self.track.folder}/{self.model_id}/")
        return (
            (self.track.folder, self.model_id, self.round_id)
            if is_in_place and self.model_id and self.round_id
            else None
        )

    @property
    def file_name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def folder(self) -> str:
        return self.path.rpartition("/")[0]

    @property
    def stem(self) -> str:
        """The file's name without its endings, such as `.gz.parquet`."""
        return re.sub(r"(\.[A-Za-z][A-Za-z0-9]*)+$", "", self.file_name)

    @property
    def stem_without_round(self) -> str:
        return _DATE_IN_ANY_ORDER.sub("", _ANY_DATE.sub("", self.stem.replace(self.round_id or "", "")))

    @property
    def extension(self) -> str:
        return self.file_name.rpartition(".")[2] if "." in self.file_name else ""


def parse_name(path: str, rules: Rules) -> ForecastName:
    enclosing = rules.track_of(path)
    track = enclosing or rules.tracks[0]
    folder, _, name = path.rpartition("/")
    below = folder.removeprefix(track.folder).split("/")[1:] if enclosing else folder.split("/")[-1:]
    folder_model = below[0] if below and below[0] else None
    if found := (_HUBVERSE if rules.metadata.folder else _OLDER).fullmatch(name):
        round_rules = track.round(found[1]) if len(below) > 1 else None
        columns = round_rules.partition_columns if round_rules else ()
        # Arrow numbers the files of a partition, after the model's name.
        if columns and len(columns) == len(below) - 1 and re.fullmatch(rf"{re.escape(below[0])}[0-9]*", found[2]):
            ids = dict(zip(columns, map(unquote, below[1:]), strict=True))
            return ForecastName(path, track, True, found[1], folder_model, folder_model, ids)
        return ForecastName(path, track, True, found[1], found[2], folder_model)
    round_id = name.partition("-")[0] if track.round(name.partition("-")[0]) else None
    if not round_id and (found := _ANY_DATE.search(name)):
        year, month, day = (int(part) for part in found.groups() if part)
        round_id = str(iso_date(f"{year}-{month:02}-{day:02}") or "") or None
    return ForecastName(path, track, False, round_id, None, folder_model)


def team_of(model_id: str) -> str:
    return model_id.partition("-")[0]


def model_of_metadata(file_name: str) -> str:
    """The model that a metadata file's name gives, even if that is no legal name."""
    return re.sub(r"(\.[A-Za-z]*)$", "", re.sub(r"(?i)\.(ya?ml|txt)(?=\.[a-z]+$)", "", file_name)).removeprefix(
        "metadata-"
    )


def forbidden_characters(text: str, rules: Rules) -> str | None:
    """A sentence that names the characters of the text that no model's name may have, if there are any."""
    found = list(dict.fromkeys(re.findall(f"[^{_name_characters(rules)}-]", text)))
    shown = ["a space" if character == " " else quote(character) for character in found]
    return f"{quote(text)} has {listing(shown)}, which a name cannot contain." if found else None


def name_fault(model_id: str, rules: Rules) -> str | None:
    """A sentence that says why a model may not have this name. None if it may."""
    if fault := forbidden_characters(model_id, rules):
        return fault
    if (hyphens := model_id.count("-")) != 1:
        return f"{quote(model_id)} has {hyphens or 'no'} hyphens, and must have exactly one, between team and model."
    return None if all(model_id.split("-")) else f"{quote(model_id)} lacks the team or the model."


def legal_model_id(model_id: str, rules: Rules) -> str | None:
    """The nearest legal name, as acme-ar1_5 for acme-ar1.5. None if the team cannot be told from the model."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", model_id) if not unicodedata.combining(c))
    # Without its plus sign, the name would often be that of the team's other model.
    plain = plain if "+" in _name_characters(rules) else plain.replace("+", " plus ")
    halves = re.split("[-\u2010-\u2015]", plain.strip("-"), maxsplit=1)
    if len(halves) == 1:
        halves = re.split(r"[_. ]", plain, maxsplit=1)
    words = ["_".join(re.findall(f"[{_name_characters(rules)}]+", half)) for half in halves]
    return "-".join(words) if len(words) == 2 and all(words) else None


def _name_characters(rules: Rules) -> str:
    """Only the hubs from before hubverse allow a plus sign."""
    return "A-Za-z0-9_" if rules.metadata.folder else "A-Za-z0-9_+"
