"""The checks that each JSON file of `hub-config/` is what its schema demands, as hubAdmin's `validate_config` does."""

import re
from collections.abc import Iterator
from functools import cache
from typing import Annotated, Any
from zoneinfo import available_timezones

from jsonschema import validators
from pydantic import AfterValidator, BaseModel, ValidationError
from referencing import Registry
from referencing.exceptions import Unresolvable
from referencing.jsonschema import DRAFT202012

from hubbot.base.errors import ConfigError
from hubbot.base.findings import Finding, Severity
from hubbot.base.wording import did_you_mean, listing, nearest, quote, sentences
from hubbot.checks.config.configuration import ConfigFile, Configuration, Fault, name_of
from hubbot.checks.metadata_schema import EMAIL, checked_schema
from hubbot.rules.config_files import ADMIN, METADATA_SCHEMA, TARGET_DATA_CONFIG, TASKS, KeyPath
from hubbot.rules.config_schema import (
    ANY_OBJECT,
    FLAG,
    FORMAT,
    SCHEMA_VERSIONS,
    TEXT,
    WHOLE,
    SchemaVersion,
    list_of,
    object_of,
    one_of,
    refusal,
    shown,
    text_like,
)
from hubbot.rules.tasks_json import DECLARED_TYPES, TasksFile

_ADDRESS = "https://raw.githubusercontent.com/{owner}/schemas/main/"
_OWNERS = ("hubverse-org", "Infectious-Disease-Modeling-Hubs")
_VERSION_KEY = ("schema_version",)
_REPEATED_KEY_HINT = "Keep one of the two. R reads the first, and most other programs read the last."
_METADATA_HINT = "Fix this before merging. Until then, hubbot cannot check any model's metadata."
_KEYS_THAT_HOLD_DATA = ("examples", "default", "const", "enum")
_SHAPES = {"model_type": "an object, in { }", "dict_type": "an object, in { }", "list_type": "a list, in [ ]"}
_ZONES_NEWER_THAN_THE_SCHEMAS = ("America/Ciudad_Juarez", "America/Coyhaique")


def check_schema_version(config: Configuration) -> Iterator[Finding]:
    """Check that each file names a hubverse schema, and that all name the same version."""
    tasks = config.files.get(TASKS)
    for file in config.files.values():
        if file.path != METADATA_SCHEMA:
            yield from file.findings(_version_faults(file, tasks or file))


def _version_faults(file: ConfigFile, tasks: ConfigFile) -> Iterator[Fault]:
    version, schema = file.version, file.path.rpartition("/")[2].replace(".json", "-schema.json")
    right = f"{_ADDRESS.format(owner=_OWNERS[0])}{version or tasks.version or SCHEMA_VERSIONS[-1]}/{schema}"
    if version is None:
        yield Fault(_VERSION_KEY, "schema_version is missing, or names no version.", f'Write "{right}".')
        return
    address = file.data["schema_version"]
    is_hubverse = address.startswith(tuple(_ADDRESS.format(owner=owner) for owner in _OWNERS))
    if not is_hubverse or not address.endswith(f"/{schema}") or re.search(r"[^!-~]|[<>\"{}|\\^`]", address):
        yield Fault(_VERSION_KEY, f"schema_version is not the URL of hubverse's {schema}.", f'Write "{right}".')
    if version > SCHEMA_VERSIONS[-1]:
        message = f"This file was not checked against {version}: hubbot knows the schemas up to {SCHEMA_VERSIONS[-1]}."
        yield Fault(
            _VERSION_KEY, message, "Check it with hubAdmin's validate_hub_config, or update hubbot.", Severity.REVIEW
        )
    elif version not in SCHEMA_VERSIONS:
        hint = f"Use {listing([str(each) for each in SCHEMA_VERSIONS], len(SCHEMA_VERSIONS), 'or')}."
        yield Fault(_VERSION_KEY, f"schema_version names {version}, which is not a hubverse schema from v2 on.", hint)
    elif file.path == TARGET_DATA_CONFIG and version.major < 6:
        message = f"schema_version names {version}, and target-data.json needs v6.0.0 or later."
        yield Fault(_VERSION_KEY, message, "Move all the configuration to v6, or remove this file.")
    if tasks.version and version != tasks.version:
        message = f"This file follows schema {version}, and tasks.json follows {tasks.version}."
        yield Fault(_VERSION_KEY, message, "Give all the files in hub-config the same schema version.")


def check_repeated_keys(config: Configuration) -> Iterator[Finding]:
    """Check that no object has a key twice."""
    for file in config.files.values():
        yield from file.findings(
            Fault(place, f"{name_of(place[:-1])} has the key {quote(place[-1])} twice.", _REPEATED_KEY_HINT)
            for place in file.document.repeated_keys()
        )


def check_schema_fit(config: Configuration) -> Iterator[Finding]:
    """Check that each file fits the schema version that it names."""
    for path, file in config.files.items():
        if path not in config.fitting and (model := _strict_model(path, file.version)):
            yield from file.findings(_schema_faults(model, file))


def fits_schema(file: ConfigFile) -> bool:
    model = _strict_model(file.path, file.version)
    return model is not None and next(_schema_faults(model, file), None) is None


@cache
def _strict_model(path: str, version: SchemaVersion | None) -> type[BaseModel] | None:
    models = {TASKS: TasksFile.strict, ADMIN: _admin_model, TARGET_DATA_CONFIG: _target_data_model}
    return models[path](version) if path in models and version and version in SCHEMA_VERSIONS else None


def _schema_faults(model: type[BaseModel], file: ConfigFile) -> Iterator[Fault]:
    version = file.version
    try:
        model.model_validate(file.data)
    except ValidationError as error:
        for each in error.errors(include_url=False):
            place, about = each["loc"], each.get("ctx", {})
            if each["type"] == "missing":
                hint = "Write null for an empty list." if place[-1] in ("required", "optional") else "Add it."
                yield Fault(place, f"{name_of(place)} is missing.", hint)
            elif each["type"] == "unknown_key":
                message = f"{name_of(place[:-1])} has the key {quote(place[-1])}, which schema {version} does not know."
                guess = did_you_mean(nearest(str(place[-1]), about["known"]))
                yield Fault(place, message, sentences(guess, f"The keys here are {listing(about['known'], 15)}."))
            elif each["type"] == "refused":
                yield Fault(place, f"{name_of(place)} {about['problem']}.", about["hint"])
            else:
                shape = _SHAPES.get(each["type"], "valid JSON text")
                yield Fault(place, f"{name_of(place)} is {shown(each['input'])}, and must be {shape}.")


def _admin_model(version: SchemaVersion) -> type[BaseModel]:
    closed = version.major >= 6
    required = {
        "schema_version": TEXT,
        "name": TEXT,
        "maintainer": TEXT,
        "contact": object_of(optional={"name": TEXT, "email": text_like("one email address", EMAIL)}, closed=closed),
        "file_format": list_of(FORMAT),
        "timezone": Annotated[TEXT, AfterValidator(_is_a_place)],
    }
    optional = {"zoltar_project_id": WHOLE, "citation": TEXT}
    optional |= {"additional_metadata": ANY_OBJECT} if closed else {"model_output_dir": TEXT}
    if version >= (2, 0, 1):
        optional["cloud"] = _cloud(closed)
    if version.major == 2:
        name = text_like("at most 16 letters, digits, underscores or plus signs", "[a-zA-Z0-9_+]{1,16}")
        model = {"team_abbr": name, "model_abbr": name, "model_type": one_of("baseline", "ensemble")}
        required["repository_url"] = TEXT
        optional |= {"repository_host": one_of("GitHub"), "hub_models": list_of(object_of(optional=model))}
    else:
        keys = {"host": one_of("github"), "owner": TEXT, "name": TEXT}
        required["repository"] = object_of(keys, closed=True) if closed else object_of(optional=keys)
    return object_of(required, optional, closed=True)


def _cloud(closed: bool) -> Any:
    def has_a_host(cloud: dict[str, Any]) -> None:
        if cloud.get("enabled", True) and "host" not in cloud:
            raise refusal("needs a host, unless enabled is false")

    host = {"name": one_of("aws"), "storage_service": one_of("s3"), "storage_location": TEXT}
    return object_of(optional={"enabled": FLAG, "host": object_of(host, closed=closed)}, closed=closed, rule=has_a_host)


def _is_a_place(zone: str) -> str:
    """Refuse a zone such as UTC or EST, since the schemas list only those that are named for a place."""
    if "/" not in zone or zone.startswith("Etc/") or zone in _ZONES_NEWER_THAN_THE_SCHEMAS or zone not in _zones():
        problem = f"is {quote(zone)}, which is not a time zone on hubverse's list"
        raise refusal(problem, "Name a place, such as America/New_York or Europe/London.")
    return zone


_zones = cache(available_timezones)


def _target_data_model(version: SchemaVersion) -> type[BaseModel]:
    """Make the model of `target-data.json`, which has not changed since it came with v6."""
    overrides = {"observable_unit": list_of(TEXT, distinct=True, or_null=True), "versioned": FLAG}
    column_types = object_of(others=one_of(*DECLARED_TYPES))
    return object_of(
        {"schema_version": TEXT, "observable_unit": list_of(TEXT, distinct=True), "date_col": TEXT},
        {
            "versioned": FLAG,
            "time-series": object_of(optional=overrides | {"non_task_id_schema": column_types}, closed=True),
            "oracle-output": object_of(optional=overrides | {"has_output_type_ids": FLAG}, closed=True),
            "additional_metadata": ANY_OBJECT,
        },
        closed=True,
    )


def check_metadata_schema(config: Configuration) -> Iterator[Finding]:
    """Check that the metadata schema is a JSON Schema that can be used, and has keys that name the model."""
    if file := config.files.get(METADATA_SCHEMA):
        try:
            schema = checked_schema(file.document)
        except ConfigError as error:
            yield Finding(error.finding.code, error.problem, _METADATA_HINT, path=error.path, line=error.line)
        else:
            yield from file.findings(_metadata_schema_faults(schema))


def _metadata_schema_faults(schema: dict[str, Any]) -> Iterator[Fault]:
    if "$schema" in schema and validators.validator_for(schema, None) is None:  # type: ignore[arg-type]
        message = f"$schema is {quote(schema['$schema'])}, which is not a version of JSON Schema."
        yield Fault(("$schema",), message, 'Write "https://json-schema.org/draft/2020-12/schema".')
    keys = schema.get("properties", {})
    if "model_id" not in keys and not {"team_abbr", "model_abbr"} <= keys.keys():
        message = "properties has no keys that name the model."
        yield Fault(("properties",), message, "Add team_abbr and model_abbr, or model_id.")
    resolver = Registry().resolver_with_root(DRAFT202012.create_resource(schema))
    for place, reference in _references(schema, ()):
        try:
            resolver.lookup(reference)
        except (Unresolvable, ValueError, TypeError):
            hint = (
                "Copy that part into the file: hubbot does not download schemas."
                if re.match("[^#]", reference)
                else _METADATA_HINT
            )
            yield Fault(place, f"$ref is {quote(reference)}, which is not in this file.", hint)


def _references(part: Any, place: KeyPath) -> Iterator[tuple[KeyPath, str]]:
    for key, item in part.items() if isinstance(part, dict) else enumerate(part) if isinstance(part, list) else ():
        if key == "$ref" and isinstance(item, str):
            yield (*place, key), item
        elif key not in _KEYS_THAT_HOLD_DATA:
            yield from _references(item, (*place, key))
