"""The check that metadata fits the hub's JSON Schema and names its model, in words that give the key and the fix."""

import copy
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from operator import getitem
from typing import Any

from jsonschema import Draft7Validator, Draft202012Validator, FormatChecker, SchemaError, ValidationError, validators
from referencing import Registry
from referencing.exceptions import Unresolvable

from hubbot.base.errors import ConfigError
from hubbot.base.findings import Code, Finding, Severity
from hubbot.base.trees import Tree
from hubbot.base.wording import did_you_mean, listing, nearest, printable, quote, quoted, respelling, sentences
from hubbot.checks.metadata import MetadataFile, is_one_item, path_fault
from hubbot.checks.metadata_table import check_table_of_models
from hubbot.rules.config_files import METADATA_SCHEMA, ConfigDocument, parse_document, read_optional
from hubbot.rules.hub_rules import HubKind, MetadataRules
from hubbot.tables.yaml_reader import Document

_MOST_SCHEMA_FINDINGS = 15
LONGEST_METHODS = 200
_TEXT = {"type": "string", "minLength": 1}
_OLDER_OPTIONAL = (
    *("repo_url", "citation", "institution_affil", "team_funding"),
    *("twitter_handles", "data_inputs", "methods_long"),
)
EMAIL = r"[\w.!#$%&'*+/=?^`{|}~-]+@[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)+"
_RENAME = "It is part of the model's name, so rename the metadata file, the folder and the forecasts to match."
_TYPES = {
    "string": ("text", "Put the value in double quotes, on one line."),
    "boolean": ("true or false", "Write true or false, without quotes."),
    "array": ("a list", 'Write it as a list: ["one", "two"], or one item to a line after "- ".'),
    "object": ("keys with values", "Write each key on its own line, as in `name: value`."),
    "number": ("a number", "Write a number, without quotes."),
    "integer": ("a whole number", "Write a whole number, without quotes."),
}
_FORMATS = {
    "email": (EMAIL, "one email address"),
    "uri": (r"[A-Za-z][A-Za-z0-9+.-]*:[^\s<>\"{}|\\^`]*", "one full address, starting with https://"),
}
_OLDER_REQUIRED: dict[str, Any] = {
    "team_name": {"type": ["string", "number"], "minLength": 1},
    "model_name": _TEXT,
    "model_abbr": _TEXT,
    "model_contributors": _TEXT,
    "website_url": _TEXT,
    "license": _TEXT,
    "team_model_designation": {"enum": ["primary", "secondary", "proposed", "other"]},
    "methods": _TEXT | {"maxLength": LONGEST_METHODS},
    "ensemble_of_hub_models": {"type": "boolean"},
}
_WHEN_TOO_LONG: dict[tuple[str | int, ...], str] = {
    ("methods",): "The full description can go in methods_long.",
    ("team_abbr",): _RENAME,
    ("model_abbr",): _RENAME,
}


def check_fields(file: MetadataFile) -> Iterator[Finding]:
    """Check that the keys fit the hub's schema, and name the model that the path does."""
    schema, keys = schema_of(file.rules.metadata, file.base or file.tree), _naming_keys(file)
    is_placed = path_fault(file) is None
    is_named = all(isinstance(file.fields.get(key), str | int | float) for key in keys)
    mismatch = _other_model(file, keys) if is_placed and is_named else None
    if mismatch and not all(isinstance(file.fields[key], str) for key in keys) and schema_findings(file, schema or {}):
        mismatch = None  # A name such as 010 may lack only its quotes, which the schema's finding says.
    # An id that is wrong is often too long or of the wrong form as well, and the right one corrects all.
    unfit = schema_findings(file, schema or {}, but=keys[-1] if mismatch else None)[:_MOST_SCHEMA_FINDINGS]
    if mismatch:
        yield mismatch
    elif is_placed and not is_named and not unfit:
        message, hint = "The file does not say which model it is for.", "Add team_abbr and model_abbr, or model_id."
        yield Finding(Code.METADATA_INVALID, message, hint, line=1)
    yield from unfit or _advice(file, has_schema=schema is not None)
    if not unfit and file.rules.metadata.folder:
        yield from check_table_of_models(file, schema or {})


def _naming_keys(file: MetadataFile) -> list[str]:
    if not file.rules.metadata.folder:
        return ["model_abbr"]
    return ["model_id"] if "model_id" in file.fields else ["team_abbr", "model_abbr"]


def _other_model(file: MetadataFile, keys: list[str]) -> Finding | None:
    stated, model_id = "-".join(str(file.fields[key]) for key in keys), file.model_id
    if stated == model_id:
        return None
    source = "file" if file.rules.metadata.folder else "folder"
    given = f"{' and '.join(keys)} {'make' if len(keys) > 1 else 'is'} {quote(stated)}"
    message = f"{given}, but the {source} is named for {quote(model_id)}."
    right = zip(keys, model_id.split("-", len(keys) - 1), strict=True)
    hint = f"Set {listing([f'{key} to {quote(part)}' for key, part in right])}, or rename the {source}."
    if keys[0] == "team_abbr" and file.fields["model_abbr"] == model_id:
        hint = f"model_abbr must not include the team: write {quote(model_id.partition('-')[2])}."
    return Finding(Code.METADATA_INVALID, message, hint, line=file.document.line(keys[-1:]))


def _advice(file: MetadataFile, has_schema: bool) -> Iterator[Finding]:
    keys = file.rules.metadata.website_keys
    if keys and not any(file.fields.get(key) for key in keys):
        # The guide calls this required, and the hub's own schema for that season did not.
        message = "The model has no website, which the hub's guide asks for."
        yield Finding(Code.METADATA_INVALID, message, f"Add {keys[0]}.", Severity.WARNING, line=1)
    if not has_schema and file.rules.kind is HubKind.HUBVERSE:
        message = f"The hub has no {METADATA_SCHEMA}, so only this file's syntax and name were checked."
        yield Finding(
            Code.CONFIG, message, "You do not need to do anything. The maintainers can add one.", Severity.WARNING
        )


def older_schema(rules: MetadataRules) -> dict[str, Any]:
    """State the older hubs' rules for `metadata-team-model.txt` as a JSON Schema."""
    optional = {key: {"type": ["string", "null"]} for key in (*_OLDER_OPTIONAL, *rules.further_keys)}
    return {
        "type": "object",
        "properties": _OLDER_REQUIRED | optional | {"this_model_is_an_ensemble": {"type": ["boolean", "null"]}},
        "required": [key for key in _OLDER_REQUIRED if key not in rules.optional_keys],
        "additionalProperties": False,
    }


def schema_of(rules: MetadataRules, tree: Tree) -> Any:
    """Read the hub's metadata schema, or None. It is no part of `Rules`, so that a broken one stops no forecast."""
    if rules.folder is None:
        return older_schema(rules)
    if (data := read_optional(tree, METADATA_SCHEMA)) is None:
        return None
    return checked_schema(parse_document(METADATA_SCHEMA, data))


def checked_schema(document: ConfigDocument) -> dict[str, Any]:
    """Give the document's JSON Schema, or raise `ConfigError` if it is none that can be used."""
    schema = document.data
    if not isinstance(schema, dict) or not isinstance(schema.get("$schema", ""), str):
        raise ConfigError(METADATA_SCHEMA, "The file is not a JSON Schema.", 1)
    try:
        _validator_class(schema).check_schema(schema)
    except SchemaError as error:
        place = printable(".".join(map(str, error.absolute_path)))
        problem = f"The schema is wrong at {place}: {quote(error.message)}."
        raise ConfigError(METADATA_SCHEMA, problem, document.line(list(error.absolute_path))) from error
    except RecursionError as error:
        raise ConfigError(METADATA_SCHEMA, "The schema is nested too deeply.", 1) from error
    return schema


def _errors(file: MetadataFile, schema: Any) -> list[ValidationError]:
    """Validate the keys. A list of one item counts as a list or as that item, whichever the schema asks for."""
    formats = FormatChecker(["date"])
    for name, (pattern, _) in _FORMATS.items():
        formats.checks(name)(lambda cell, shape=pattern: not isinstance(cell, str) or bool(re.fullmatch(shape, cell)))
    # An empty registry has no way to fetch, so a remote $ref is an error and never a request.
    validator = _validator_class(schema)(schema, format_checker=formats, registry=Registry())
    try:
        if validator.is_valid(file.fields):
            return []
        fields = copy.deepcopy(file.document.data)
        for error in list(validator.iter_errors(fields)) if file.rules.metadata.folder else ():
            if is_one_item(error.instance) and error.validator in ("type", "enum", "const", "anyOf", "oneOf"):
                *above, last = error.absolute_path
                reduce(getitem, above, fields)[last] = error.instance[0]
        return list(validator.iter_errors(fields))
    except Unresolvable as fault:
        problem = (
            f"The schema refers to {quote(fault.ref)}, which hubbot does not download. Copy that part into the file."
        )
        raise ConfigError(METADATA_SCHEMA, problem) from fault
    except (RecursionError, re.error) as fault:
        raise ConfigError(METADATA_SCHEMA, "The schema refers to itself without end, or has a bad pattern.") from fault


def schema_findings(file: MetadataFile, schema: Any, but: str | None = None) -> list[Finding]:
    """Give one finding for each way in which the file misses the schema. The key `but` has been faulted already."""
    errors = [error for error in _errors(file, schema) if list(error.path) != [but]]
    document, rules = file.document, file.rules.metadata
    causes: dict[object, Finding] = {}
    if len(empty := [error for error in errors if error.instance is None and len(error.path) == 1]) > 1:
        keys = list(dict.fromkeys(error.path[0] for error in empty))
        hint = "Fill them in, and remove those that are optional and that you do not need."
        causes["empty"] = Finding(
            Code.METADATA_INVALID, f"{quoted(keys, 12)} are empty.", hint, line=document.line(keys[:1])
        )
        errors = [error for error in errors if error not in empty]
    for error in errors:
        is_keys = error.validator in ("required", "additionalProperties")
        finding = _keys(error, document) if is_keys else _value(error, document)
        if error.validator == "maxLength" and list(error.path) == ["methods"]:
            finding = replace(finding, severity=rules.if_methods_long)
        # The same fault in each item of a list is one cause.
        cause = (tuple(step for step in error.path if isinstance(step, str)), is_keys or error.validator)
        if cause not in causes:
            causes[cause] = finding
        elif causes[cause].line != finding.line:
            causes[cause] = replace(causes[cause], count=causes[cause].count + 1)
    return list(causes.values())


def _validator_class(schema: dict[str, Any]) -> Any:
    return validators.validator_for(schema, Draft7Validator if "definitions" in schema else Draft202012Validator)


def _place(error: ValidationError) -> str:
    steps = [f"item {step + 1}" if isinstance(step, int) else quote(step) for step in error.absolute_path]
    return " of ".join(reversed(steps)) or "the file"


def _keys(error: ValidationError, document: Document) -> Finding:
    """Word an object's unknown and missing keys together, since a misspelt key is both."""
    schema: Any = error.schema
    fields: Any = error.instance
    known = list(schema.get("properties", ()))
    missing = [key for key in schema.get("required", ()) if key not in fields]
    unknown = [
        key
        for key in fields
        if schema.get("additionalProperties") is False
        and key not in known
        and not any(re.search(pattern, key) for pattern in schema.get("patternProperties", ()))
    ]
    unused = [key for key in known if key not in fields]
    renames = {key: guess for key in unknown[:50] if (guess := nearest(key, unused, 0.7))}
    missing = [key for key in missing if key not in renames.values()]
    faults, hints = [], []
    if unknown:
        faults.append(f"has the unknown key{'s' * (len(unknown) > 1)} {quoted(unknown, 8)}")
    if renames:
        hints.append(f"Rename {listing([f'{quote(old)} to {quote(new)}' for old, new in renames.items()], 8)}.")
    if len(renames) < len(unknown):
        hints.append(f"Remove {quoted([key for key in unknown if key not in renames], 8)}.")
    if missing:
        faults.append(f"lacks the required key{'s' * (len(missing) > 1)} {quoted(missing, 12)}")
        hints.append(f"Add {listing(missing, 12)}.")
    if len(renames) < len(unknown):
        hints.append(f"The allowed keys are {listing(known, 30)}.")
    place = _place(error)
    message = f"{place[0].upper()}{place[1:]} {', and '.join(faults)}."
    return Finding(Code.METADATA_INVALID, message, " ".join(hints), line=document.line([*error.path, *unknown[:1]]))


def _pattern_hint(pattern: str, found: str) -> str:
    """Say what to change, where that can be worked out, since most teams do not read regular expressions."""
    if characters := re.fullmatch(r"\^(\[[^][]+\])[+*]\$", pattern):
        if wrong := list(dict.fromkeys(re.sub(characters[1], "", found))):
            return f"It cannot contain {quoted(wrong, last='or')}."
    elif re.search(pattern, last_part := found.rstrip("/").rpartition("/")[2]):
        return f"Write only {quote(last_part)}."
    return f"It must match the regular expression {quote(pattern)}."


def _value(error: ValidationError, document: Document) -> Finding:
    wanted: Any = error.validator_value
    found: Any = error.instance
    schema: Any = error.schema
    shown = "a list" if isinstance(found, list) else "a set of keys" if isinstance(found, dict) else quote(found)
    shown = "empty" if found is None or found == "" else str(found).lower() if isinstance(found, bool) else shown
    match error.validator:
        case "type":
            name, hint = _TYPES.get(wanted if isinstance(wanted, str) else wanted[0], ("empty", "Leave it empty."))
            shown = f"the number {found}" if type(found) in (int, float) else shown
            if isinstance(found, int | float) and (bare := document.written(list(error.path))) not in shown.split():
                shown = f"{printable(bare)} without quotes, which is read as {shown}" if bare else shown
            fault = f"is {shown}, and must be {name}"
            parts = list(schema.get("items", {}).get("properties", ())) if isinstance(schema.get("items"), dict) else []
            hint = f'Start each item with "- ", and give it the keys {listing(parts, 8)}.' if parts else hint
            hint = "Fill it in, or remove the key if it is optional." if found is None else hint
        case "enum":
            choices = [str(choice) for choice in wanted]
            fault = f"is {shown}, which is not on the hub's list"
            hint = sentences(did_you_mean(respelling(str(found), choices)), f"Use {quoted(choices, 15, 'or')}.")
        case "maxLength":
            fault, hint = f"has {len(found)} characters, and the limit is {wanted}", "Shorten it."
            hint = sentences(hint, _WHEN_TOO_LONG.get(tuple(error.path)))
        case "minLength" if not found:
            fault, hint = "is empty", "Fill it in."
        case "pattern":
            fault, hint = f"is {shown}, which has the wrong form", _pattern_hint(wanted, str(found))
        case "format" if wanted in _FORMATS:
            fault, hint = f"is {shown}, which has the wrong form", f"Write {_FORMATS[wanted][1]}."
        case _:
            fault = f"does not fit the hub's schema: {quote(error.message, 160)}"
            hint = f"See the rule {quote(error.validator)} in {METADATA_SCHEMA}."
    code = Code.LICENSE if list(error.path) == ["license"] else Code.METADATA_INVALID
    place = _place(error)
    return Finding(code, f"{place[0].upper()}{place[1:]} {fault}.", hint, line=document.line(list(error.path)))
