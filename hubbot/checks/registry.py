"""Every check, in the order in which someone would correct what they find.

A check is a function that takes one file, or the configuration, and yields findings. Those of metadata, configuration
and target data are imported when asked for, since most reviews have only forecasts.
"""

from collections.abc import Callable, Iterable
from functools import cache
from typing import TYPE_CHECKING

from hubbot.base.errors import HubbotError
from hubbot.base.findings import Finding
from hubbot.checks.forecast.coherence import check_probability_sums, check_quantile_order
from hubbot.checks.forecast.completeness import check_duplicates, check_missing_rows
from hubbot.checks.forecast.file_path import (
    ForecastFile,
    check_due_date,
    check_file_format,
    check_file_name,
    check_known_round,
    check_metadata_present,
    check_new_model_name,
    check_one_file,
)
from hubbot.checks.forecast.row_ids import check_forbidden_rows, check_ids, check_round_agreement
from hubbot.checks.forecast.sample_draws import check_samples
from hubbot.checks.forecast.target_dates import check_listed_date_rule, check_target_dates
from hubbot.checks.forecast.value_limits import check_populations, check_values
from hubbot.forecasts.forecast import Forecast

if TYPE_CHECKING:
    from hubbot.checks.config.configuration import Configuration
    from hubbot.checks.metadata import MetadataFile
    from hubbot.checks.target_data.target_file import TargetFile

ENTRY_POINTS = "hubbot.checks"
Check = Callable[[Forecast], Iterable[Finding]]

FILE_CHECKS: tuple[Callable[[ForecastFile], Iterable[Finding]], ...] = (
    check_file_name,
    check_file_format,
    check_known_round,
    check_due_date,
    check_one_file,
    check_new_model_name,
    check_metadata_present,
)
ROW_CHECKS: tuple[Check, ...] = (
    check_round_agreement,
    check_ids,
    check_forbidden_rows,
    check_target_dates,
    check_listed_date_rule,
    check_duplicates,
    check_missing_rows,
    check_values,
    check_quantile_order,
    check_probability_sums,
    check_samples,
    check_populations,
)


def metadata_checks() -> tuple[Callable[["MetadataFile"], Iterable[Finding]], ...]:
    from hubbot.checks.metadata import check_license, check_metadata_path, check_team_limits
    from hubbot.checks.metadata_schema import check_fields

    return check_metadata_path, check_fields, check_license, check_team_limits


def config_checks() -> tuple[Callable[["Configuration"], Iterable[Finding]], ...]:
    from hubbot.checks.config import consistency, hubverse_schemas

    return (
        hubverse_schemas.check_schema_version,
        hubverse_schemas.check_repeated_keys,
        hubverse_schemas.check_schema_fit,
        consistency.check_rounds,
        consistency.check_model_tasks,
        consistency.check_target_columns,
        hubverse_schemas.check_metadata_schema,
    )


def target_data_checks() -> tuple[Callable[["TargetFile"], Iterable[Finding]], ...]:
    from hubbot.checks.target_data import target_rows

    return (
        target_rows.check_columns,
        target_rows.check_types,
        target_rows.check_observations,
        target_rows.check_targets,
        target_rows.check_ids,
        target_rows.check_repeated_rows,
        target_rows.check_oracle_values,
    )


@cache
def installed_checks() -> dict[str, Check]:
    """A hub's own checks, from the packages installed beside hubbot. They never come from a pull request."""
    from importlib.metadata import entry_points

    checks = {}
    for point in entry_points(group=ENTRY_POINTS):
        try:
            checks[point.name] = point.load()
        except Exception as error:
            raise HubbotError(f"The hub's own check {point.name} cannot be loaded: {error!r}") from error
    return checks


def run_installed_checks(forecast: Forecast) -> list[Finding]:
    findings: list[Finding] = []
    for name, check in installed_checks().items():
        try:
            findings += check(forecast)
            if not all(isinstance(finding, Finding) for finding in findings):
                raise TypeError("a check must yield only findings")
        except Exception as error:
            raise HubbotError(
                f"The hub's own check {name} crashed, which is not the submission's fault: {error!r}"
            ) from error
    return findings
