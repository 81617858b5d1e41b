"""Holding requests and replies against GitHub's OpenAPI description, which `npm ci` installs."""

import json
from functools import cache
from pathlib import Path

from openapi_schema_validator import OAS30Validator, oas30_format_checker

DESCRIPTION = Path(__file__).parents[2] / "node_modules/@octokit/openapi/generated/api.github.com.json"
ANYWHERE = {401, 403}
"""Refusals of the token, which the description leaves out of most endpoints."""


@cache
def description():
    return json.loads(DESCRIPTION.read_bytes(), object_hook=admit_null)


def admit_null(schema):
    """GitHub writes `nullable` beside a combination of schemas, where OpenAPI 3.0.3 gives it no effect."""
    if schema.get("nullable") is True and schema.keys() & {"allOf", "anyOf", "oneOf"}:
        return {"anyOf": [{"type": "object", "nullable": True, "enum": [None]}, schema]}
    return schema


def resolved(node):
    while "$ref" in node:
        _, _, section, name = node["$ref"].split("/")
        node = description()["components"][section][name]
    return node


@cache
def violations(schema, value):
    """Both are JSON, since most replies recur."""
    whole = json.loads(schema) | {"components": description()["components"]}
    errors = OAS30Validator(whole, format_checker=oas30_format_checker).iter_errors(json.loads(value))
    return [f"{error.json_path}: {error.message[:200]}" for error in errors]


def against(schema, value):
    return violations(json.dumps(schema), json.dumps(value))


def typed(text, schema):
    return json.loads(text) if resolved(schema).get("type") in ("integer", "boolean") else text


def problems(exchange):
    """All that is wrong with one exchange."""
    if exchange.route is None:
        return [f"{exchange.name}: no such endpoint"]
    if exchange.is_graphql:  # test_api.py holds the queries against GitHub's schema.
        errors = exchange.reply.body.get("errors", []) if exchange.reply else []
        return [f"{exchange.name}: {error}" for error in errors if error["type"] not in ("RATE_LIMITED", "NOT_FOUND")]
    operation = description()["paths"][exchange.route.template][exchange.method.lower()]
    found = request_problems(operation, exchange) + (
        reply_problems(operation, exchange.reply) if exchange.reply else []
    )
    return [f"{exchange.name}: {problem}" for problem in found]


def request_problems(operation, exchange):
    found, parameters = [], {p["name"]: p["schema"] for p in map(resolved, operation.get("parameters", []))}
    for name, text in (exchange.route.match(exchange.method, exchange.path) | exchange.query).items():
        if name not in parameters:
            found.append(f"no parameter {name}")
        elif name == "created":  # It is typed as a time, and documented as a search such as >=TIME.
            found += against(parameters[name], text.removeprefix(">="))
        else:
            found += against(parameters[name], typed(text, parameters[name]))
    if exchange.body is not None:
        schema = operation["requestBody"]["content"]["application/json"]["schema"]
        fields = {name for form in schema.get("oneOf", [schema]) for name in form.get("properties", {})}
        found += against(schema, exchange.body) + [f"no field {name}" for name in exchange.body.keys() - fields]
    return found


def reply_problems(operation, reply):
    documented = operation["responses"].get(str(reply.status))
    if documented is None:
        is_hidden = reply.status == 404 and operation["operationId"] == "repos/list-activities"  # A private fork.
        return [] if reply.status in ANYWHERE or is_hidden else [f"no reply {reply.status}"]
    content = resolved(documented).get("content")
    if content is None or isinstance(reply.body, bytes):
        return []
    return against(content["application/json"]["schema"], reply.body)
