"""`validations.yml`: hubValidations' optional checks become constraints, and a hub's own R checks are named."""

import ast
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

from pydantic import ValidationError

from hubbot.base.errors import ConfigError
from hubbot.base.trees import Tree
from hubbot.base.wording import quote
from hubbot.rules.config_files import VALIDATIONS, ConfigDocument, as_config_error, read_optional
from hubbot.rules.hub_rules import ColumnType, Constraints, DateRule, PopulationRule
from hubbot.rules.locations import read_places


class Timediff(NamedTuple):
    """A period of R's lubridate package."""

    days: int = 0
    months: int = 0


_BUILT_IN = (
    "opt_check_tbl_horizon_timediff",
    "opt_check_tbl_col_timediff",
    "opt_check_tbl_counts_lt_popn",
    "opt_check_metadata_team_max_model_n",
)
_PERIODS = {"days": Timediff(1), "weeks": Timediff(7), "months": Timediff(0, 1), "years": Timediff(0, 12)}
_CONSTANTS = {"NULL": None, "TRUE": True, "FALSE": False}
_OUTSIDE_QUOTES = re.compile(r"""("[^"]*"|'[^']*')|\b\w+::|(?<=\d)L\b""")


@dataclass
class Validations:
    """What `validations.yml` adds to the rules. `skipped` names the checks that only R can run."""

    constraints: list[Constraints] = field(default_factory=list)
    models_per_team: int | None = None
    skipped: list[str] = field(default_factory=list)


def read_validations(tree: Tree, columns: dict[str, ColumnType]) -> Validations:
    found = Validations()
    if (document := _read(tree)) is None:
        return found
    sections = _with_inherited(document)
    rounds = tuple(name for name in sections if name != "default")
    for section in sections:
        stages = _merged(sections.get("default", {}), sections[section])
        rules = []
        for stage, name, check in _checks(stages, "validate_model"):
            try:
                rules.append(_rule(tree, columns, name, _mapping(check, name), found))
            except ConfigError as error:
                line = error.line if error.path != VALIDATIONS else document.line([section, stage, name])
                raise ConfigError(error.path, error.problem, line) from error
        found.constraints.append(
            Constraints(
                source=VALIDATIONS,
                only_round=None if section == "default" else section,
                except_rounds=rounds if section == "default" else (),
                dates=tuple(rule for rule in rules if isinstance(rule, DateRule)),
                populations=tuple(rule for rule in rules if isinstance(rule, PopulationRule)),
            )
        )
    return found


def _with_inherited(document: ConfigDocument) -> dict[str, dict[str, Any]]:
    """Lay each section over those that it `inherits`, as R's config package does. The first that it names wins."""
    sections = {name: _mapping(stages, name) for name, stages in _mapping(document.data, "The file").items()}
    parents: dict[str, list[str]] = {}
    for name, stages in sections.items():
        named = [] if name == "default" else stages.get("inherits") or []
        parents[name] = [each for each in map(str, named if isinstance(named, list) else [named]) if each in sections]
    try:
        for name in TopologicalSorter(parents).static_order():
            for parent in parents[name]:
                sections[name] = _merged(sections[parent], sections[name])
    except CycleError as error:
        name = error.args[1][0]
        problem = f"The section {quote(name)} inherits from itself."
        raise ConfigError(VALIDATIONS, problem, document.line([name, "inherits"])) from None
    return sections


def target_data_checks_in_r(tree: Tree) -> list[str]:
    """Name the hub's own checks of target data, which hubbot does not run."""
    document = _read(tree)
    sections = _mapping(document and document.data, "The file")
    checks = (
        check for name, stages in sections.items() for check in _checks(_mapping(stages, name), "validate_target")
    )
    return list(dict.fromkeys(name for _, name, _ in checks))


def _read(tree: Tree) -> ConfigDocument | None:
    if (data := read_optional(tree, VALIDATIONS)) is None:
        return None
    from hubbot.tables.yaml_reader import read_yaml  # The YAML parser is slow to import.

    with as_config_error(VALIDATIONS):
        return read_yaml(data, expressions=True)


def _checks(stages: dict[str, Any], prefix: str) -> Iterator[tuple[str, str, Any]]:
    for stage, checks in stages.items():
        if stage.startswith(prefix):
            yield from ((stage, name, check) for name, check in _mapping(checks, stage).items() if check is not None)


def _rule(
    tree: Tree, columns: dict[str, ColumnType], name: str, check: dict[str, Any], found: Validations
) -> DateRule | PopulationRule | None:
    function = check.get("fn")
    try:
        args = _arguments(check.get("args"), name)
    except ValueError:
        function = None  # Only R can work out such an argument.
    if function not in _BUILT_IN or check.get("source"):
        if name not in found.skipped:
            found.skipped.append(name)
        return None
    try:
        if function == "opt_check_metadata_team_max_model_n":
            found.models_per_team = int(args.get("n_max", 2))
            return None
        if function == "opt_check_tbl_counts_lt_popn":
            return _population_rule(tree, args, columns)
        return _date_rule(args, columns, by_horizon="horizon" in function)
    except KeyError as error:
        raise ConfigError(VALIDATIONS, f"The check {quote(name)} needs the argument {error}.") from error
    except (ValidationError, TypeError, ValueError, OverflowError) as error:
        raise ConfigError(VALIDATIONS, f"The check {quote(name)} has an argument of the wrong type.") from error


def _arguments(args: Any, name: str) -> dict[str, Any]:
    from hubbot.tables.yaml_reader import RExpression  # As above.

    return {key: read_r(arg) if isinstance(arg, RExpression) else arg for key, arg in _mapping(args, name).items()}


def _date_rule(args: dict[str, Any], columns: dict[str, ColumnType], by_horizon: bool) -> DateRule:
    period = args.get("timediff", Timediff(7 if by_horizon else 14))
    if not isinstance(period, Timediff):
        raise ConfigError(VALIDATIONS, "timediff must be a period, such as `!expr lubridate::weeks(2)`.")
    return DateRule(
        start=_column(args["t0_colname"], ColumnType.DATE, columns),
        end=_column(args["t1_colname"], ColumnType.DATE, columns),
        horizon=_column(args.get("horizon_colname", "horizon"), ColumnType.INTEGER, columns) if by_horizon else None,
        days=period.days,
        months=period.months,
    )


def _population_rule(tree: Tree, args: dict[str, Any], columns: dict[str, ColumnType]) -> PopulationRule:
    path = str(args.get("popn_file_path", "auxiliary-data/locations.csv"))
    column = _column(args.get("location_col", "location"), None, columns)
    places = read_places(tree, path, column, str(args.get("popn_col", "population")))
    sizes = {code: place.population for code, place in (places or {}).items() if place.population is not None}
    if not sizes:
        raise ConfigError(VALIDATIONS, f"The population check needs {quote(path)}, with a population column.")
    targets = args.get("targets") or {}
    return PopulationRule(sizes=sizes, column=column, targets=targets if isinstance(targets, list) else [targets])


def _column(name: Any, kind: ColumnType | None, columns: dict[str, ColumnType]) -> str:
    if name not in columns or kind not in (None, columns[name]):
        raise ConfigError(VALIDATIONS, f"{quote(name)} is not a task id{f' of type {kind}' if kind else ''}.")
    return str(name)


def _mapping(value: Any, name: str) -> dict[str, Any]:
    if value is not None and not isinstance(value, dict):
        raise ConfigError(VALIDATIONS, f"{quote(name)} must hold keys and values.")
    return value or {}


def _merged(under: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    nested = [key for key in over if isinstance(over[key], dict) and isinstance(under.get(key), dict)]
    return under | over | {key: _merged(under[key], over[key]) for key in nested}


def read_r(source: str) -> Any:
    """Read the data in an `!expr` without running it: `c(1L, 2L)` gives `[1, 2]`.

    R's calls and literals are, for this purpose, Python's, so Python's parser makes the tree. Anything but literals,
    `c()`, `list()`, `as.integer()` and lubridate's periods is a ValueError.
    """
    try:
        return _r_value(
            ast.parse(_OUTSIDE_QUOTES.sub(r"\1", source).replace("as.integer", "c").strip(), mode="eval").body
        )
    except (SyntaxError, RecursionError, MemoryError) as error:
        raise ValueError(source) from error


def _r_value(node: ast.expr) -> Any:
    match node:
        case ast.Constant(value=str() | int() | float() as value):
            return value
        case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=int() | float() as value)):
            return -value
        case ast.Name(id=name) if name in _CONSTANTS:
            return _CONSTANTS[name]
        case ast.Call(func=ast.Name(id="c"), args=[only], keywords=[]):
            return _r_value(only)
        case ast.Call(func=ast.Name(id="c" | "list"), args=items, keywords=[]):
            return [_r_value(item) for item in items]
        case ast.Call(func=ast.Name(id="c" | "list"), args=[], keywords=pairs):
            return {pair.arg: _r_value(pair.value) for pair in pairs}
        case ast.Call(func=ast.Name(id=unit), args=args, keywords=pairs) if unit in _PERIODS:
            (count,) = [_r_value(item) for item in (*args, *(pair.value for pair in pairs))] or [1]
            if isinstance(count, int) and abs(count) < 10_000:
                return Timediff(_PERIODS[unit].days * count, _PERIODS[unit].months * count)
    raise ValueError(ast.dump(node))
