"""The older hubs' `project-config.json`, and their list of licences, as rules."""

import re
from datetime import date
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from hubbot.base.errors import ConfigError
from hubbot.base.trees import Tree
from hubbot.base.wording import quote
from hubbot.rules.config_files import as_config_error, line_of, parse_document, read_model, read_optional, read_required
from hubbot.rules.hub_rules import (
    LOCATION,
    ONLY_NA,
    TARGET,
    ColumnType,
    Constraints,
    Form,
    HubKind,
    Ids,
    MetadataRules,
    Output,
    Place,
    Policy,
    PopulationRule,
    Round,
    Rules,
    Task,
    Track,
    Window,
)
from hubbot.rules.locations import column_texts, read_places

PROJECT_CONFIG = "project-config.json"
FORECAST_DATE = "forecast_date"
END_DATE = "target_end_date"
AHEAD = re.compile(r"(\d{1,4}) (wk|day) ahead ")
COLUMNS = {
    FORECAST_DATE: ColumnType.DATE,
    TARGET: ColumnType.TEXT,
    END_DATE: ColumnType.DATE,
    LOCATION: ColumnType.TEXT,
    "type": ColumnType.TEXT,
    "quantile": ColumnType.NUMBER,
}
ORDER_TOLERANCE = 1e-5
LICENSE_LISTS = ("accepted-licenses.csv", "code/validation/accepted-licenses.csv")
USUAL_LICENSES = (
    *("afl-3.0", "agpl-3.0", "apache-2.0", "artistic-2.0", "bsd-2-clause", "bsd-3-clause", "bsd-3-clause-clear"),
    *("bsl-1.0", "cc-by-4.0", "cc-by-nc-4.0", "cc-by-nc-nd-4.0", "cc-by-sa-4.0", "cc0-1.0", "ecl-2.0", "epl-1.0"),
    *("eupl-1.1", "gpl-2.0", "gpl-3.0", "isc", "lgpl", "lgpl-2.1", "lgpl-3.0", "lppl-1.3c", "mit", "mpl-2.0", "ms-pl"),
    *("ncsa", "ofl-1.1", "osl-3.0", "postgresql", "unlicense", "wtfpl", "zlib"),
)


class TargetGroup(BaseModel):
    model_config = ConfigDict(defer_build=True)
    targets: Annotated[list[str], Field(min_length=1)]
    locations: Annotated[list[str], Field(min_length=1)]
    quantiles: Annotated[list[Annotated[float, Field(ge=0, le=1)]], Field(min_length=1)]


class ProjectConfig(BaseModel):
    model_config = ConfigDict(defer_build=True)
    hub_repository_name: str = "this hub"
    forecast_folder_name: str
    location_filepath: str | None = None
    target_groups: Annotated[list[TargetGroup], Field(min_length=1)]
    forecast_dates: list[date] = Field(default_factory=list)
    updates_allowed: bool = True


def is_another_kind(tree: Tree) -> bool:
    """Tell whether the file is another tool's with the same name, as in the European COVID-19 hub."""
    fields = parse_document(PROJECT_CONFIG, read_required(tree, PROJECT_CONFIG)).data
    return isinstance(fields, dict) and bool(fields) and not fields.keys() & ProjectConfig.model_fields.keys()


def load_project_config(tree: Tree) -> Rules:
    config = read_model(ProjectConfig, tree, PROJECT_CONFIG)
    places = read_places(tree, config.location_filepath) if config.location_filepath else {}
    if places is None:
        problem = f"location_filepath names {quote(config.location_filepath)}: no such file."
        raise ConfigError(PROJECT_CONFIG, problem, line_of(tree, PROJECT_CONFIG, ["location_filepath"]))
    counts_ahead = any(AHEAD.match(target) for group in config.target_groups for target in group.targets)
    rules = Round(
        ids=tuple(map(str, config.forecast_dates)),
        round_column=FORECAST_DATE,
        type_column="type",
        id_column="quantile",
        columns=COLUMNS,
        optional_columns=() if counts_ahead else (END_DATE,),
        derived=(END_DATE,),
        tasks=tuple(_task(group) for group in config.target_groups),
        targets_count_ahead=counts_ahead,
        loose_spelling=True,
        # These hubs' validator takes a file until the day after its date. With no list of dates, nothing else stops a
        # forecast from the future, so there it also takes none until the day before.
        window=Window(opens=None if config.forecast_dates else -1, closes=1),
    )
    return Rules(
        kind=HubKind.PROJECT_CONFIG,
        name=config.hub_repository_name,
        tracks=(Track(folder=config.forecast_folder_name.strip("/"), rounds=(rules,)),),
        constraints=population_constraints(places, config.location_filepath or ""),
        metadata=MetadataRules(licenses=accepted_licenses(tree)),
        policy=Policy(updates_allowed=config.updates_allowed, retractions=config.updates_allowed),
        places=places,
        locations_file=config.location_filepath,
        sources=dict.fromkeys(("lists", "deadline", "timezone", "metadata", "policy"), PROJECT_CONFIG),
    )


def population_constraints(places: dict[str, Place], source: str) -> tuple[Constraints, ...]:
    """Make the rule that no value exceeds its place's population, if any population is known."""
    sizes = {code: place.population for code, place in places.items() if place.population is not None}
    return (Constraints(source=source, populations=(PopulationRule(sizes=sizes),)),) if sizes else ()


def _task(group: TargetGroup) -> Task:
    ids = {
        FORECAST_DATE: Ids(free=True),
        TARGET: Ids(optional=tuple(group.targets)),
        END_DATE: Ids(free=True),
        LOCATION: Ids(optional=tuple(group.locations)),
    }
    levels = Ids(required=tuple(sorted(set(group.quantiles))))
    quantile = Output(name="quantile", form=Form.QUANTILE, ids=levels, minimum=0, order_tolerance=ORDER_TOLERANCE)
    return Task(ids=ids, outputs=(Output(name="point", form=Form.POINT, ids=ONLY_NA, minimum=0), quantile))


def accepted_licenses(tree: Tree) -> tuple[str, ...]:
    """List the licences that an older hub accepts without a licence file."""
    from hubbot.tables.table_reader import read_table  # Arrow is slow to import.

    for path in LICENSE_LISTS:
        if (data := read_optional(tree, path)) is not None:
            with as_config_error(path):
                table = read_table(data, ["license", "license-full-name"])
                table.require("license")
                return tuple(name for name in column_texts(table, "license") if name)
    return USUAL_LICENSES
