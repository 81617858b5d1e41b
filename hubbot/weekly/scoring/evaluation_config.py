"""A dashboard's `predevals-config.yml`, in each version of hubPredEvalsData's schema."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from hubbot.base import limits
from hubbot.base.errors import ConfigError, HubbotError
from hubbot.base.files import read_file
from hubbot.base.wording import listing, nearest, printable, quote
from hubbot.rules.config_files import parse_model
from hubbot.rules.settings import Strict, Where
from hubbot.weekly.scoring.metrics import METRICS, Better, metric_named
from hubbot.weekly.scoring.scores import ScoreRequest, Transform

RELATIVE = "_scaled_relative_skill"
PART_OF_JOINT = "crps"
"""The forecasts that have this score are the ones that a joint metric can use."""


def _known_metric(name: str) -> str:
    try:
        metric_named(name)
    except KeyError:
        names = [*(metric.name for metric in METRICS if not metric.width), "interval_coverage_50"]
        guess = nearest(name, names)
        raise ValueError(f"write {guess}" if guess else f"write {listing(names, 20, 'or')}") from None
    return name


_ONE_OR_MORE = BeforeValidator(lambda value: [value] if isinstance(value, str) else value or [])
Metrics = Annotated[tuple[Annotated[str, AfterValidator(_known_metric)], ...], _ONE_OR_MORE]


class TargetConfig(Strict):
    target_id: str = Field(min_length=1)
    metrics: Metrics = Field(min_length=1)
    relative_metrics: Metrics = ()
    baseline: str | None = None
    disaggregate_by: Annotated[tuple[str, ...], _ONE_OR_MORE] = ()
    transform: Transform | Literal[False] | None = None

    @model_validator(mode="after")
    def _relative_metrics_fit(self) -> Self:
        for name in self.relative_metrics:
            if name not in self.metrics:
                raise ValueError(f"{name} is in relative_metrics, so it must be in metrics too")
            if metric_named(name).better is not Better.LOWER:
                raise ValueError(f"{name} cannot be a relative metric, since lower is not better")
        return self

    @property
    def stand_ins(self) -> list[str]:
        """The score that shows which single forecasts are part of a joint one, if a joint metric is asked for."""
        return [PART_OF_JOINT] if any(metric_named(name).is_joint for name in self.metrics) else []

    def columns(self) -> dict[str, str]:
        """Name the tables' scores in their order, each with the column that it is worked out from."""
        scale, found = self.transform or None, {}
        for metric in self.metrics:
            is_scaled = scale is not None and metric_named(metric).is_distance
            for name in [*[metric + RELATIVE] * (metric in self.relative_metrics), metric]:
                if not scale or not is_scaled or scale.append:
                    found[name] = metric
                if scale and is_scaled:
                    found[scale.column(name)] = scale.column(metric)
        return found


class RoundFilters(Strict):
    min: str | None = None
    n_last: int | None = Field(None, ge=1)


class EvaluationSet(Strict):
    eval_set_name: str = Field(min_length=1)
    round_filters: RoundFilters = RoundFilters.model_construct()
    task_filters: Where = {}  # noqa: RUF012 (pydantic copies defaults)


class EvaluationConfig(Strict):
    schema_version: str | None = None
    rounds_idx: int = Field(0, ge=0)
    transform_defaults: Transform | None = None
    targets: tuple[TargetConfig, ...] = Field(min_length=1)
    eval_sets: tuple[EvaluationSet, ...] = Field(min_length=1)
    task_id_text: dict[str, dict[str | int, str]] = {}  # noqa: RUF012

    @model_validator(mode="before")
    @classmethod
    def _windows_are_sets(cls, content: Any) -> Any:
        """Read the first schema's windows of rounds as evaluation sets."""
        if not isinstance(content, dict) or not isinstance(windows := content.get("eval_windows"), list):
            return content
        sets = [
            {
                "eval_set_name": window.get("window_name"),
                "round_filters": {"min": window.get("min_round_id"), "n_last": window.get("n_last_round_ids")},
            }
            if isinstance(window, dict)
            else window
            for window in windows
        ]
        return {key: value for key, value in content.items() if key != "eval_windows"} | {"eval_sets": sets}

    def request_for(self, target_id: str) -> ScoreRequest | None:
        """Ask for a target's scores. A dashboard takes each from its own output type alone."""
        target = next((each for each in self.targets if each.target_id == target_id), None)
        if target is None:
            return None
        metrics = [metric_named(name) for name in (*target.metrics, *target.stand_ins)]
        return ScoreRequest(metrics, target.transform or None, use_other_types=False)


def read_config(path: Path) -> EvaluationConfig:
    """Read a configuration, and give each target its transform. Raises `HubbotError` for a fault."""
    try:
        config = parse_model(EvaluationConfig, path.name, read_file(path, limit=limits.YAML_BYTES))
    except ConfigError as error:
        raise HubbotError(f"{printable(str(path))}{f':{error.line}' if error.line else ''}: {error.problem}") from error
    for names in ([each.target_id for each in config.targets], [each.eval_set_name for each in config.eval_sets]):
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise HubbotError(f"{printable(str(path))}: {quote(twice)} is listed twice.")
    targets = [
        each.model_copy(update={"transform": config.transform_defaults}) if each.transform is None else each
        for each in config.targets
    ]
    return config.model_copy(update={"targets": tuple(targets)})
