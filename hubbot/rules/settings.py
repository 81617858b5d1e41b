"""`hubbot.yml`: the hub's settings, which override its configuration and its preset."""

from datetime import date, datetime, time
from enum import StrEnum
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints, model_validator

from hubbot.base import limits
from hubbot.base.errors import ConfigError, UnreadableError
from hubbot.base.files import read_file
from hubbot.base.findings import Code, Label, Severity
from hubbot.base.trees import Tree
from hubbot.rules.config_files import has_file, parse_model

SETTINGS_FILE = "hubbot.yml"


class Strict(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def _timed(value: object) -> object:
    """Keep a bare date apart from midnight, and refuse a number, which pydantic would take for seconds."""
    if isinstance(value, int | float):
        raise ValueError("write a time such as 23:00, or a date and time such as 2025-01-02 23:00")
    if isinstance(value, str) and len(value) >= len("2025-01-02") and value[4] == "-":
        try:
            return date.fromisoformat(value) if len(value) == len("2025-01-02") else datetime.fromisoformat(value)
        except ValueError:
            raise ValueError("write a real date, as in 2025-01-02 or 2025-01-02 23:00") from None
    return value


Scalar = str | int | float
Where = dict[str, Annotated[tuple[Scalar, ...], BeforeValidator(_listed, json_schema_input_type=Scalar | list[Scalar])]]
CENTURY = 36_525
Day = Annotated[int, Field(ge=-CENTURY, le=CENTURY)]
WHERE = "Which rows: each column with its value or values. `*` matches any text. All rows by default."


class ValueLimit(Strict):
    """Bounds on the values of some rows."""

    where: Where = Field({}, description=WHERE)
    minimum: float | None = None
    maximum: float | None = None
    whole: bool = Field(False, description="Only whole numbers.")
    population_share: float | None = Field(
        None, gt=0, allow_inf_nan=False, description="The largest value, as a share of the location's population."
    )
    severity: Severity = Severity.ERROR


class SumRule(Strict):
    """Rows that differ only in one column have values that sum to 1."""

    over: str = Field(description="The column to sum over.")
    where: Where = Field({}, description=WHERE)
    tolerance: float = Field(0.001, ge=0)
    severity: Severity = Severity.ERROR


class DeadlineSettings(Strict):
    opens: Day | None = Field(None, description="The window's first day, in days from the round's date.")
    closes: Day | None = Field(None, description="The window's last day, in days from the round's date.")
    at: Annotated[time, BeforeValidator(_timed)] | None = Field(None, description="The time on the last day.")
    grace_minutes: int = Field(0, ge=0, le=100_000, description="How long after the deadline a file is still in time.")
    extensions: dict[str, Annotated[datetime | date, BeforeValidator(_timed)]] = Field(
        {}, description="A round's id with its new deadline. A bare date keeps the usual time of day."
    )
    exempt_models: tuple[str, ...] = Field((), description="Models that are never early or late, such as the ensemble.")


class EnsembleMethod(StrEnum):
    MEDIAN = "median"
    MEAN = "mean"
    LINEAR_POOL = "linear-pool"


class Exclusion(Strict):
    """Forecasts to leave out of the ensemble."""

    round: str | None = Field(None, description="Every round by default.")
    model: str | None = Field(None, description="Every model by default.")
    where: Where = Field({}, description=WHERE)
    reason: str = Field("", description="Why, for the ensemble's report.")

    @model_validator(mode="after")
    def _leaves_something_in(self) -> Self:
        if self.model is None and not self.where:
            raise ValueError("give a model or a where, or this would exclude every forecast")
        return self


ModelId = Annotated[str, StringConstraints(pattern=r"^[^/\\.][^/\\]*$")]
"""The name of a model, which is also that of its folder."""


class EnsembleSettings(Strict):
    model: ModelId | None = Field(None, description="The hub's own ensemble. By default it is guessed from the names.")
    method: EnsembleMethod = Field(EnsembleMethod.MEDIAN, description="How the members' quantiles are combined.")
    min_models: int = Field(1, ge=1, description="The fewest members that a forecast of the ensemble may have.")
    require_horizons: bool | tuple[int, ...] = Field(
        False, description="Horizons that a member must give for a target and location. `true` is all from 0 on."
    )
    weights: Literal["equal", "skill"] = Field("equal", description="`skill` weighs members by their past scores.")
    skill_weeks: int = Field(12, ge=1, le=520, description="How many weeks of past forecasts those scores are of.")
    exclude: tuple[Exclusion, ...] = ()


class Anomaly(Strict):
    """Observations that no forecast is scored against."""

    where: Where = Field(
        min_length=1, description="Each task id, or `date` for the observation's date, with its value or values."
    )
    reason: str = Field("", description="Why, for whoever reads the scores.")


class ScoreExclusion(Strict):
    """Forecasts of one model that are scored, but left out of the rankings and of the tables of `evaluate`."""

    model: ModelId
    round: str | None = Field(None, description="Every round by default.")
    where: Where = Field({}, description="Each task id, or `date`, with its value or values. All tasks by default.")
    reason: str = Field(min_length=1, description="Why, for whoever reads the rankings.")


class ScoreSettings(Strict):
    min_share: float = Field(
        0.6, ge=0, le=1, description="A model is ranked if it made this share of the most forecasts that any one made."
    )
    season_starts: int | None = Field(
        None, ge=1, le=52, description="A season's first epiweek. By default 31, or 40 if the hub works through July."
    )
    totals: Annotated[tuple[str, ...], BeforeValidator(_listed, json_schema_input_type=str | list[str])] = Field(
        (), description="Locations that are totals of others, and so are not ranked beside them."
    )
    exclude: tuple[ScoreExclusion, ...] = ()


class TruthFile(Strict):
    """A truth file with column names of its own."""

    path: str = Field(description="The file, or a folder of such files.")
    columns: dict[str, str] = Field(
        {}, description="hubbot's name for a column (date, location, value, target, as_of, a task id) with the file's."
    )
    targets: dict[str, str] = Field({}, description="Each target with the column that holds its observations.")
    ids: dict[str, str] = Field({}, description="What is true of every row, such as its target or its age_group.")

    @property
    def place(self) -> str:
        """The path as a tree of the hub's files has it."""
        return self.path.removeprefix("./").strip("/")

    @model_validator(mode="after")
    def _one_source_of_values(self) -> Self:
        if self.targets and ({"target", "value"} & {*self.columns, *self.ids}):
            raise ValueError("targets already says where each target's values are, so leave out target and value")
        return self


class SourceSettings(Strict):
    """Where the hub's observations come from."""

    source: Literal["nhsn", "nssp", "delphi", "healthdata", "jhu", "file"]
    input: Annotated[tuple[str, ...], BeforeValidator(_listed, json_schema_input_type=str | list[str])] = Field(
        (), description="Files to read in place of a download, from the hub's root."
    )
    preliminary: bool = Field(False, description="Take NHSN's Wednesday release.")
    url: str | None = Field(None, description="The address of a mirror.")
    since: date | None = Field(None, description="The first date to keep. By default, where the hub's versions begin.")


LabelName = Annotated[str, StringConstraints(min_length=1, max_length=50)]


class Settings(Strict):
    """hubbot.yml"""

    version: Literal[1] = Field(1, description="The format of this file.")
    preset: str | None = Field(None, description="The guide whose written rules apply.")
    timezone: str | None = Field(None, description="The time zone of the deadlines, such as America/New_York.")
    deadline: DeadlineSettings = Field(default_factory=DeadlineSettings.model_construct)
    severities: dict[Code, Severity | Literal["off"]] = Field({}, description="A code with its severity, or `off`.")
    labels: dict[Label, LabelName] = Field({}, description="A label with the hub's own name for it.")
    updates_allowed: bool | None = Field(None, description="Whether a merged forecast may be updated.")
    retractions: bool | None = Field(None, description="Whether an update may retract values with NULL.")
    derived_task_ids: tuple[str, ...] | None = Field(None, description="Task ids that follow from the others.")
    designated_models: int | None = Field(None, ge=1, description="How many models a team may designate.")
    values: tuple[ValueLimit, ...] = ()
    sums: tuple[SumRule, ...] = ()
    truth: tuple[str | TruthFile, ...] | None = Field(
        None, description="The hub's truth files, if they are not in the usual places or have other columns."
    )
    truth_locations: dict[str, str] = Field({}, description="A place's name in the truth, with the hub's code for it.")
    sources: tuple[SourceSettings, ...] = Field((), description="What `hubbot truth --update` reads.")
    submitters: dict[str, tuple[str, ...]] | Literal["metadata"] = Field(
        {}, description="A model with the logins that may change it, or `metadata` for its designated_github_users."
    )
    companions: tuple[str, ...] = Field(
        (), description="Paths that may change beside a submission. `*` matches within a name, and `**` any folders."
    )
    reviews: bool = Field(False, description="Submit a GitHub review: request changes, or approve.")
    merge: bool = Field(False, description="Merge passing new forecasts from a model's listed submitters.")
    merge_method: Literal["merge", "squash", "rebase"] = "merge"
    baseline: Annotated[tuple[ModelId, ...], BeforeValidator(_listed, json_schema_input_type=str | list[str])] = Field(
        (), description="The hub's own baseline. Of a list, each table of scores takes the first that it has."
    )
    ensemble: EnsembleSettings = Field(default_factory=EnsembleSettings.model_construct)
    scores: ScoreSettings = Field(default_factory=ScoreSettings.model_construct)
    anomalies: tuple[Anomaly, ...] = Field((), description="Observations to leave out of the scores.")

    @model_validator(mode="after")
    def _unchecked_files_never_pass(self) -> Self:
        for code in (Code.UNREADABLE, Code.TOO_LARGE):
            if self.severities.get(code) in (Severity.WARNING, "off"):
                raise ValueError(f"{code} can be error or review, because such a file was not checked")
        if self.severities.get(Code.IMPLAUSIBLE) in (Severity.ERROR, Severity.REVIEW):
            raise ValueError("implausible can be warning or off, because it judges only what is likely")
        return self

    def label(self, label: Label) -> str:
        return self.labels.get(label, label.value)


def load_settings(tree: Tree) -> Settings:
    """Read the hub's `hubbot.yml`, or give the defaults if it has none."""
    if not has_file(tree, SETTINGS_FILE):
        return Settings.model_construct()
    try:
        data = read_file(SETTINGS_FILE, tree, limits.YAML_BYTES)
    except UnreadableError as error:
        raise ConfigError(SETTINGS_FILE, error.finding.message) from error

    return parse_model(Settings, SETTINGS_FILE, data)


def settings_schema() -> dict[str, Any]:
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **Settings.model_json_schema()}
