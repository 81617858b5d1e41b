"""One model of what a hub demands, whichever files it came from."""

from datetime import date, time
from enum import StrEnum
from typing import Any, NamedTuple

from pydantic import SkipValidation

from hubbot.base.findings import Severity
from hubbot.rules.settings import Settings, Strict, SumRule, ValueLimit, Where

Cell = str | int | float | date | None
VALUE = "value"
LOCATION = "location"
TARGET = "target"
HORIZON = "horizon"


class ColumnType(StrEnum):
    TEXT = "text"
    INTEGER = "integer"
    NUMBER = "number"
    DATE = "date"
    LOGICAL = "logical"


class Ids(Strict):
    """The cells that a column may hold. None is the missing value, NA."""

    required: tuple[Any, ...] = ()
    optional: tuple[Any, ...] = ()
    pattern: str | None = None
    """Text that matches is allowed too, where the hub has no list."""
    pattern_hint: str = ""
    """The pattern in words, for a team."""
    free: bool = False
    """Any cell of the column's type is allowed."""

    @property
    def listed(self) -> tuple[Cell, ...]:
        return self.required + self.optional


ONLY_NA = Ids.model_construct(required=(None,))


class Form(StrEnum):
    """The kind of forecast that an output type's rows make up."""

    POINT = "point"
    QUANTILE = "quantile"
    CDF = "cdf"
    PMF = "pmf"
    SAMPLE = "sample"


class Samples(Strict):
    """How many samples a forecast has, and what their ids are like."""

    fewest: int
    most: int
    compound: tuple[str, ...] | None = None
    """The task ids that one sample holds fixed. None means all."""
    longest_id: int | None = None
    whole_ids: bool = False
    horizons: tuple[int, ...] = ()
    """The horizons that every trajectory should have, where a guide says so."""


class OutputRules(Strict):
    """The rules for all the rows of one output type in a forecast. A preset states these without listing any ids."""

    form: Form
    needed_with: tuple[str, ...] = ()
    """The output types whose forecasts need this one beside them."""
    if_absent: Severity = Severity.ERROR
    """The severity if it is missing there."""
    if_missing: Severity = Severity.ERROR
    """The severity if a forecast lacks a required id."""
    if_not_one: Severity = Severity.ERROR
    sum_tolerance: float = 1.5e-8
    """How far probabilities may sum from 1. The default is that of R's `all.equal`."""
    order_tolerance: float = 0.0
    """The relative decrease between two quantiles that is still accepted."""
    samples: Samples | None = None


class Output(OutputRules):
    """One output type of a model task, with its ids and the bounds on its values."""

    name: str
    ids: Ids
    whole: bool = False
    minimum: float | None = None
    maximum: float | None = None
    required: bool = False


class Task(Strict):
    """A model task, which takes any combination of these ids in any of these output types."""

    ids: dict[str, Ids]
    outputs: tuple[Output, ...]
    horizon_days: int | None = None
    """The days in one horizon, if the hub says that it is a day or a week."""


class Window(Strict):
    """When a round takes files. A number is days from the round's date."""

    opens: int | date | None = None
    closes: int | date
    at: time | None = None
    """The deadline's time of day. None is the end of the day."""
    relative_to: str | None = None


class Round(Strict):
    """The rules of one or more rounds."""

    ids: tuple[str, ...] = ()
    """Empty if any date is a round."""
    weekday: int | None = None
    due_dates: tuple[date, ...] = ()
    """The dates that the guide asks for, where any date is a round. Another gets a warning."""
    round_column: str | None
    type_column: str
    id_column: str
    columns: dict[str, ColumnType]
    """Every column but `value`."""
    value_type: ColumnType = ColumnType.NUMBER
    optional_columns: tuple[str, ...] = ()
    extra_columns_ignored: bool = False
    derived: tuple[str, ...] = ()
    tasks: tuple[Task, ...]
    sent_types_are_required: bool = False
    """From hubverse v4, an output type that a file holds counts as required."""
    targets_count_ahead: bool = False
    """Targets such as "2 wk ahead" fix `target_end_date`."""
    loose_spelling: bool = False
    """zoltpy takes padded numbers, dates without leading zeros, and any word as a point's level."""
    loose_types: bool = False
    """A parquet column may be stored as any type whose cells read as the hub's, as in the scenario hubs."""
    required_targets_always: bool = False
    """A required target must be in every submission, even if another id of its task has no required values."""
    sample_columns: tuple[str, ...] = ()
    """Further columns, of whole numbers, that together are a sample's id."""
    partition_columns: tuple[str, ...] = ()
    """The task ids by which a submission may be split into folders, the outermost first."""
    most_decimals: int | None = None
    """How many decimal places a sample's value should have at most."""
    formats: tuple[str, ...] = ("csv",)
    window: Window | None = None

    @property
    def task_columns(self) -> list[str]:
        return [name for name in self.columns if name not in (self.type_column, self.id_column)]

    @property
    def forecast_columns(self) -> list[str]:
        """What identifies a forecast: rows that agree in every task id and in the output type are one forecast.

        `id_column` tells its rows apart. Derived ids count, and it does not matter which model tasks list the rows.
        """
        return [name for name in (*self.task_columns, self.type_column) if name not in self.optional_columns]

    def has(self, round_id: str) -> bool:
        if self.ids:
            return round_id in self.ids
        day = iso_date(round_id)
        return day is not None and self.weekday in (None, day.weekday())


class Track(Strict):
    """A folder of submissions, with one folder in it for each model."""

    folder: str
    rounds: tuple[Round, ...]
    metadata_required: bool = True

    def round(self, round_id: str | None) -> Round | None:
        return next((rules for rules in self.rounds if round_id and rules.has(round_id)), None)


class DateRule(Strict):
    """`end` is `start` plus `days`, times the horizon if there is one, plus `offset` days."""

    start: str
    end: str
    days: int = 0
    months: int = 0
    offset: int = 0
    horizon: str | None = None


class PopulationRule(Strict):
    sizes: dict[str, float]
    column: str = LOCATION
    targets: tuple[Where, ...] = ({},)


class ForbiddenRows(Strict):
    """Rows that the hub's lists allow and its guide does not."""

    where: Where
    reason: str
    since: date | None = None
    severity: Severity = Severity.ERROR


class Constraints(Strict):
    """The rules that one source adds to the lists of ids."""

    source: str
    only_round: str | None = None
    except_rounds: tuple[str, ...] = ()
    values: tuple[ValueLimit, ...] = ()
    sums: tuple[SumRule, ...] = ()
    dates: tuple[DateRule, ...] = ()
    populations: tuple[PopulationRule, ...] = ()
    refusals: tuple[ForbiddenRows, ...] = ()


class MetadataRules(Strict):
    folder: str | None = None
    """Where hubverse keeps `team-model.yml`. None if `metadata-team-model.txt` lies beside the forecasts."""
    optional_keys: tuple[str, ...] = ()
    further_keys: tuple[str, ...] = ()
    """Keys of text that the guide allows besides the older hubs' usual ones."""
    website_keys: tuple[str, ...] = ()
    """The guide wants one of these, whatever the schema says."""
    if_methods_long: Severity = Severity.ERROR
    licenses: tuple[str, ...] = ()
    license_file: str | None = None
    """The name of a model's own licence, where the guide fixes one. `{team}` stands for the team."""
    designated_models: int | None = None
    primary_models: int | None = 1
    models_per_team: int | None = None


class Policy(Strict):
    """What a team may do to a forecast that has been merged."""

    updates_allowed: bool = True
    retractions: bool = False
    retractions_from: date | None = None
    free_in_window: bool = False
    """As in hubverse: a file is the team's own until the deadline, and fixed after it."""
    bugfixes: bool = False
    evidence: bool = False


class Place(NamedTuple):
    code: str
    name: str | None = None
    abbreviation: str | None = None
    population: float | None = None


class TargetInfo(Strict):
    """What a hubverse hub's `target_metadata` says of one target."""

    id: str | None = None
    name: str | None = None
    description: str | None = None
    units: str | None = None
    type: str | None = None
    time_unit: str | None = None
    is_step_ahead: bool = False
    keys: dict[str, str] = {}  # noqa: RUF012 (pydantic copies defaults)
    """The columns that name the target, each with its cell."""


class HubKind(StrEnum):
    """Where a hub's lists of targets, locations and dates come from."""

    HUBVERSE = "hubverse"
    PROJECT_CONFIG = "project-config"
    PRESET = "preset"
    """The hub has no configuration that hubbot reads, so a preset stands alone."""


class Rules(Strict):
    """All that a hub demands of a submission."""

    kind: HubKind = HubKind.PRESET
    name: str = "this hub"
    repository: str | None = None
    """The web address of the hub's repository, if its configuration gives one."""
    preset: str | None = None
    timezone: str = "America/New_York"
    tracks: tuple[Track, ...]
    constraints: tuple[Constraints, ...] = ()
    metadata: MetadataRules
    policy: Policy = Policy.model_construct()
    longest_name: int | None = None
    places: SkipValidation[dict[str, Place]] = {}  # noqa: RUF012 (pydantic copies defaults)
    locations_file: str | None = None
    targets: dict[str, TargetInfo] = {}  # noqa: RUF012
    """By the cell that names the target: "" if there is none, and the cells joined by spaces if there are several."""
    misspelt_targets: dict[str, str] = {}  # noqa: RUF012
    """Each target that the hub's guide misspells, with its right spelling. The two are one target."""
    skipped_checks: tuple[str, ...] = ()
    """The hub's own R checks."""
    settings: Settings = Settings.model_construct()
    sources: dict[str, str]
    """Each topic with the file or preset that decided it."""

    def constraints_for(self, round_id: str | None) -> list[Constraints]:
        return [c for c in self.constraints if c.only_round in (None, round_id) and round_id not in c.except_rounds]

    def refusals_for(self, round_id: str | None) -> list[ForbiddenRows]:
        day = iso_date(round_id or "")
        stated = (refusal for layer in self.constraints_for(round_id) for refusal in layer.refusals)
        return [refusal for refusal in stated if refusal.since is None or (day and day >= refusal.since)]

    def track_of(self, path: str) -> Track | None:
        return next((track for track in self.tracks if path.startswith(f"{track.folder}/")), None)

    def metadata_paths(self, model_id: str, track: Track | None = None) -> list[str]:
        """List where a model's metadata may be, the usual place first."""
        if self.metadata.folder:
            return [f"{self.metadata.folder}/{model_id}.{extension}" for extension in ("yml", "yaml")]
        return [f"{(track or self.tracks[0]).folder}/{model_id}/metadata-{model_id}.txt"]


def iso_date(text: str) -> date | None:
    """Read a date that is written as YYYY-MM-DD. Any other text gives None."""
    if len(text) != len("2025-01-11") or text[4] != "-" or text[7] != "-":
        return None
    try:
        return date.fromisoformat(text)
    except ValueError:
        return None
