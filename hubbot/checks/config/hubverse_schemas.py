"""Each file names a hubverse schema, and all name the same version."""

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
    COUNT,
    DATE,
    FLAG,
    FORMAT,
    NULL,
    NUMBER,
    SCHEMA_VERSIONS,
    TEXT,
    WHOLE,
    Keys,
    SchemaVersion,
    is_date,
    is_number,
    is_whole,
    list_of,
    object_of,
    one_of,
    refusal,
    short_text,
    shown,
    text_like,
    value,
)

_ADDRESS = "https://raw.githubusercontent.com/{owner}/schemas/main/"
_OWNERS = ("hubverse-org", "Infectious-Disease-Modeling-Hubs")
_VERSION_KEY = ("schema_version",)


def check_schema_version(config: Configuration) -> Iterator[Finding]:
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


_REPEATED_KEY_HINT = "Keep one of the two. R reads the first, and most other programs read the last."


def check_repeated_keys(config: Configuration) -> Iterator[Finding]:
    for file in config.files.values():
        yield from file.findings(
            Fault(place, f"{name_of(place[:-1])} has the key {quote(place[-1])} twice.", _REPEATED_KEY_HINT)
            for place in file.document.repeated_keys()
        )


def check_schema_fit(config: Configuration) -> Iterator[Finding]:
    for path, file in config.files.items():
        if path not in config.fitting and _has_model(file):
            yield from file.findings(_schema_faults(file))


def fits(file: ConfigFile) -> bool:
    return _has_model(file) and next(_schema_faults(file), None) is None


def _has_model(file: ConfigFile) -> bool:
    return file.path in _MODELS and file.version in SCHEMA_VERSIONS


def _schema_faults(file: ConfigFile) -> Iterator[Fault]:
    return faults_of(_MODELS[file.path](file.version), file.data, str(file.version))


_SHAPES = {"model_type": "an object, in { }", "dict_type": "an object, in { }", "list_type": "a list, in [ ]"}


def faults_of(model: type[BaseModel], data: Any, version: str) -> Iterator[Fault]:
    try:
        model.model_validate(data)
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


_ZONES_NEWER_THAN_THE_SCHEMAS = ("America/Ciudad_Juarez", "America/Coyhaique")


@cache
def admin_model(version: SchemaVersion) -> type[BaseModel]:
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
    """The schemas list the zones that are named for a place, so not UTC or EST."""
    if "/" not in zone or zone.startswith("Etc/") or zone in _ZONES_NEWER_THAN_THE_SCHEMAS or zone not in _zones():
        problem = f"is {quote(zone)}, which is not a time zone on hubverse's list"
        raise refusal(problem, "Name a place, such as America/New_York or Europe/London.")
    return zone


_zones = cache(available_timezones)


@cache
def target_data_model(version: SchemaVersion) -> type[BaseModel]:
    overrides = {"observable_unit": list_of(TEXT, distinct=True, or_null=True), "versioned": FLAG}
    column_types = object_of(others=one_of("character", "double", "integer", "logical", "Date"))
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


ROUND_ID = re.compile(r"\d{4}-\d{2}-\d{2}|\w+", re.ASCII)
ROUND_ID_FORM = "neither a date nor letters, digits and underscores"
_TARGET_TYPES = ("continuous", "discrete", "date", "binary", "nominal", "ordinal", "compositional")
_WHOLE_OR_TEXT = value("a whole number or text", lambda found: isinstance(found, str) or is_whole(found))
_LEVEL = value("a quantile level, a number from 0 to 1", lambda found: is_number(found) and 0 <= found <= 1)


@cache
def tasks_model(version: SchemaVersion) -> type[BaseModel]:
    optional = _derived(version)
    if version >= (3, 0, 1):
        optional["output_type_id_datatype"] = one_of("auto", "character", "double", "integer", "logical", "Date")
    return object_of({"schema_version": TEXT, "rounds": list_of(_round(version))}, optional, closed=True)


def _derived(version: SchemaVersion) -> dict[str, Any]:
    return {"derived_task_ids": list_of(TEXT, distinct=True, or_null=True)} if version.major >= 4 else {}


def _additional(version: SchemaVersion) -> dict[str, Any]:
    return {"additional_metadata": ANY_OBJECT} if version.major >= 6 else {}


def _round(version: SchemaVersion) -> Any:
    task = {"task_ids": _task_ids(version), "output_type": _output_types(version)}
    return object_of(
        {
            "round_id_from_variable": FLAG,
            "round_id": TEXT,
            "model_tasks": list_of(
                object_of(task | {"target_metadata": list_of(_target(version))}, closed=version.major >= 4)
            ),
            "submissions_due": _window(version),
        },
        {"round_name": TEXT, "last_data_date": DATE, "file_format": list_of(FORMAT)}
        | _derived(version)
        | _additional(version),
        closed=version.major not in (3, 4, 5),
        rule=_round_id_has_its_form if version.major >= 5 else None,
    )


def _round_id_has_its_form(spec: dict[str, Any]) -> None:
    if not spec["round_id_from_variable"] and not ROUND_ID.fullmatch(spec["round_id"]):
        raise refusal(f"has the round_id {quote(spec['round_id'])}, which is {ROUND_ID_FORM}")


def _window(version: SchemaVersion) -> Any:
    def has_one_form(due: dict[str, Any]) -> None:
        ends = due["start"], due["end"]
        is_relative = isinstance(due.get("relative_to"), str) and all(map(is_whole, ends))
        is_fixed = all(map(is_date, ends)) and (version.major < 4 or "relative_to" not in due)
        if not (is_relative or is_fixed):
            raise refusal("needs two dates, or relative_to with two whole numbers of days")

    return object_of({"start": Any, "end": Any}, {"relative_to": Any}, closed=version.major >= 4, rule=has_one_form)


def _both_lists(item: Any) -> Keys:
    return dict.fromkeys(("required", "optional"), list_of(item, distinct=True, or_null=True))


def _task_ids(version: SchemaVersion) -> Any:
    dates, texts, either, anything = (
        object_of(_both_lists(item), closed=version.major >= 4) for item in (DATE, TEXT, _WHOLE_OR_TEXT, Any)
    )
    standard = dict.fromkeys(("origin_date", "forecast_date", "target_date", "target_end_date"), dates)
    standard |= dict.fromkeys(("location", "target", "age_group"), texts)
    standard |= dict.fromkeys(("scenario_id", "horizon"), either)
    if version.major < 5:
        standard |= dict.fromkeys(("target_variable", "target_outcome"), texts)
    return object_of(optional=standard, others=anything)


def _output_types(version: SchemaVersion) -> Any:
    closed = version.major >= 4

    def output(ids: Any, values: Any, ids_key: str = "output_type_id") -> Any:
        return object_of({ids_key: ids, "value": values} | ({"is_required": FLAG} if closed else {}), closed=closed)

    def ids_of(item: Any) -> Any:
        return object_of({"required": list_of(item, distinct=True)} if closed else _both_lists(item), closed=closed)

    number_type = {"type": one_of("double", "integer")}
    numbers = object_of(number_type, {"minimum": NUMBER, "maximum": NUMBER}, closed=closed)
    probabilities = object_of({"type": one_of("double"), "minimum": _just(0), "maximum": _just(1)}, closed=closed)
    not_applicable = list_of(one_of("NA"), or_null=True)
    point_ids = (
        object_of({"required": NULL}, closed=True)
        if closed
        else object_of({"required": not_applicable, "optional": not_applicable}, rule=_has_one_list)
    )
    kinds = {
        "mean": output(point_ids, numbers),
        "median": output(point_ids, numbers),
        "quantile": output(ids_of(_LEVEL), numbers),
        "cdf": output(ids_of(_cdf_step(version)), probabilities),
        "pmf": output(ids_of(TEXT), probabilities),
        "sample": output(_sample_params(version), numbers, "output_type_id_params")
        if version.major >= 3
        else output(ids_of(COUNT), object_of(number_type)),
    }
    return object_of(optional=kinds, closed=True)


def _just(bound: int) -> Any:
    return value(f"{bound} for a probability", lambda found: is_number(found) and found == bound)


def _has_one_list(lists: dict[str, Any]) -> None:
    if (lists["required"] is None) == (lists["optional"] is None):
        raise refusal('must have ["NA"] under one of required and optional, and null under the other')


def _cdf_step(version: SchemaVersion) -> Any:
    takes_negative, takes_any_text = version.major >= 4, version >= (3, 0, 1)

    def is_step(found: Any) -> object:
        if isinstance(found, str):
            return takes_any_text or re.fullmatch("EW[0-9]{6}", found)
        return is_number(found) and (takes_negative or found >= 0)

    numbers = "a number" if takes_negative else "a number from 0 up"
    return value(f"{numbers}, or {'text' if takes_any_text else 'an epiweek such as EW202240'}", is_step)


def _sample_params(version: SchemaVersion) -> Any:
    def text_ids_have_a_length(params: dict[str, Any]) -> None:
        if params["type"] == "character" and "max_length" not in params:
            raise refusal('has the type "character", so it needs a max_length')

    return object_of(
        {"type": one_of("character", "integer"), "min_samples_per_task": COUNT, "max_samples_per_task": COUNT}
        | ({"is_required": FLAG} if version.major < 4 else {}),
        {"max_length": COUNT, "compound_taskid_set": list_of(TEXT, distinct=True)},
        closed=version.major >= 4,
        rule=text_ids_have_a_length,
    )


def _target(version: SchemaVersion) -> Any:
    def steps_have_a_unit(target: dict[str, Any]) -> None:
        if target["is_step_ahead"] and "time_unit" not in target:
            raise refusal("is step-ahead, so it needs a time_unit")

    def is_one_key(keys: dict[str, Any] | None) -> dict[str, Any] | None:
        if version.major >= 5 and keys is not None and len(keys) != 1:
            raise refusal(f"has {len(keys)} keys, and from v5 must have one or be null")
        return keys

    keys = (dict[str, TEXT] if version.major >= 4 else ANY_OBJECT) | None
    return object_of(
        {
            "target_id": short_text(30),
            "target_name": short_text(100),
            "target_units": short_text(100),
            "target_type": one_of(*_TARGET_TYPES),
            "target_keys": Annotated[keys, AfterValidator(is_one_key)],
            "is_step_ahead": FLAG,
        },
        {"description": TEXT, "time_unit": one_of("day", "week", "month")} | _additional(version),
        closed=version != (5, 1, 0),
        rule=steps_have_a_unit,
    )


_METADATA_HINT = "Fix this before merging. Until then, hubbot cannot check any model's metadata."
_KEYS_THAT_HOLD_DATA = ("examples", "default", "const", "enum")


def check_metadata_schema(config: Configuration) -> Iterator[Finding]:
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


_MODELS = {TASKS: tasks_model, ADMIN: admin_model, TARGET_DATA_CONFIG: target_data_model}
