"""A hub guide's written rules, kept as data in `presets/`.

A preset stands alone, or is added to the hub's own configuration, whose lists of ids are then kept.
"""

import calendar
from datetime import date, timedelta
from functools import cache
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from hubbot.base.errors import HubbotError
from hubbot.base.trees import Tree
from hubbot.base.wording import did_you_mean, listing, nearest, quote, sentences
from hubbot.rules.config_files import parse_model
from hubbot.rules.hub_rules import (
    HORIZON,
    LOCATION,
    ONLY_NA,
    TARGET,
    ColumnType,
    Constraints,
    Form,
    Ids,
    MetadataRules,
    Output,
    OutputRules,
    Place,
    Policy,
    Round,
    Rules,
    Task,
    Track,
    Window,
)
from hubbot.rules.locations import read_places, us_nation, us_states
from hubbot.rules.project_config import AHEAD, END_DATE, accepted_licenses, population_constraints
from hubbot.rules.settings import Strict

_FOLDER = Path(__file__).with_name("presets")
Places = Literal["states", "states and counties", "state-county"]


class Saturdays(Strict):
    first: date
    last: date


class PresetTask(Strict):
    """Lists for a hub that has no configuration."""

    targets: tuple[str, ...]
    ahead: tuple[int, int] | None = None
    """The first and last number for `{n}` in the targets."""
    horizons: tuple[int, ...] | None = None
    locations: Places = "states"
    outputs: dict[str, tuple[Any, ...] | Saturdays | None]


class PresetTrack(Strict):
    folder: str
    columns: dict[str, ColumnType]
    """The round's column first, and the output type and its id last."""
    optional_columns: tuple[str, ...] = ()
    extra_columns_ignored: bool = False
    formats: tuple[str, ...] = ("csv",)
    weekday: Literal["Monday", "Saturday"] | None = None
    due_dates: tuple[date, ...] = ()
    metadata_required: bool = True
    outputs: dict[str, OutputRules]
    tasks: tuple[PresetTask, ...]


class Preset(Strict):
    title: str
    hubverse: bool = False
    locations_file: str = "data-locations/locations.csv"
    longest_name: int
    window: Window
    policy: Policy = Policy.model_construct()
    metadata: MetadataRules = MetadataRules.model_construct()
    tracks: tuple[PresetTrack, ...]
    constraints: Constraints | None = None
    misspelt_targets: dict[str, str] = Field(default_factory=dict)
    """Each target that the guide misspells or misnames, with the name that the hub used."""
    weekly: dict[str, Any] = Field(default_factory=dict)
    """Read by the weekly build alone."""


def preset_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.yml"))


@cache
def read_preset(name: str) -> Preset:
    names = preset_names()
    if name not in names:
        guess = did_you_mean(nearest(name, names), str)
        raise HubbotError(
            sentences(f"There is no preset {quote(name)}.", guess, f"The presets are {listing(names, 10)}.")
        )
    return parse_model(Preset, f"presets/{name}.yml", (_FOLDER / f"{name}.yml").read_bytes())


def apply_preset(name: str, configured: Rules | None, tree: Tree) -> Rules:
    """Add a preset to the rules from the hub's configuration, or make rules of it alone if there are none."""
    preset, source = read_preset(name), f"preset {name}"
    if configured and bool(configured.metadata.folder) != preset.hubverse:
        raise HubbotError(f"The preset {name} is for another kind of hub than {configured.sources['lists']} describes.")
    rules = configured or _preset_only(preset, source, tree)
    main = rules.tracks[0]
    tracks = [
        main.model_copy(update={"rounds": tuple(_with_guide_rules(r, preset, preset.tracks[0]) for r in main.rounds)})
    ]
    for track in preset.tracks[1:]:
        listed = _round(track, rules.places).model_copy(update={"ids": main.rounds[0].ids})
        rounds = (_with_guide_rules(listed, preset, track),)
        tracks.append(Track(folder=track.folder, rounds=rounds, metadata_required=track.metadata_required))
    added = (preset.constraints.model_copy(update={"source": source}),) if preset.constraints else ()
    return rules.model_copy(
        update={
            "preset": name,
            "tracks": tuple(tracks),
            "constraints": rules.constraints + added,
            "metadata": rules.metadata.model_copy(update=_keys_set(preset.metadata)),
            "policy": rules.policy.model_copy(update=_keys_set(preset.policy)),
            "longest_name": preset.longest_name,
            "misspelt_targets": preset.misspelt_targets,
            "sources": rules.sources | {"deadline": source, "names": source, "policy": f"{source}, over the above"}
            if configured
            else rules.sources,
        }
    )


def _keys_set(part: Any, but: str = "") -> dict[str, Any]:
    return {name: getattr(part, name) for name in part.model_fields_set - {but}}


def _preset_only(preset: Preset, source: str, tree: Tree) -> Rules:
    places = read_places(tree, preset.locations_file) or {}
    track = preset.tracks[0]
    return Rules(
        name=preset.title,
        tracks=(Track(folder=track.folder, rounds=(_round(track, places),)),),
        constraints=() if preset.hubverse else population_constraints(places, preset.locations_file),
        metadata=preset.metadata.model_copy(update={"licenses": () if preset.hubverse else accepted_licenses(tree)}),
        places=places,
        locations_file=preset.locations_file,
        sources=dict.fromkeys(("lists", "deadline", "timezone", "metadata", "policy", "names"), source),
    )


def _with_guide_rules(rules: Round, preset: Preset, track: PresetTrack) -> Round:
    """Add the guide's rules to a round. An id that the hub's configuration requires stays required."""
    tasks = []
    for task in rules.tasks:
        outputs = [
            o.model_copy(update=_keys_set(track.outputs[o.name], but="if_missing")) if o.name in track.outputs else o
            for o in task.outputs
        ]
        tasks.append(task.model_copy(update={"outputs": tuple(outputs)}))
    unwanted = [name for name in rules.optional_columns if name not in track.columns]
    return rules.model_copy(
        update={
            "tasks": tuple(tasks),
            "columns": {name: kind for name, kind in rules.columns.items() if name not in unwanted},
            "extra_columns_ignored": track.extra_columns_ignored,
            "loose_spelling": False,
            "window": preset.window,
        }
    )


def _round(track: PresetTrack, places: dict[str, Place]) -> Round:
    round_column, *_, type_column, id_column = track.columns
    counts_ahead = any(AHEAD.match(target.format(n=1)) for task in track.tasks for target in task.targets)
    return Round(
        weekday=getattr(calendar, track.weekday.upper()) if track.weekday else None,
        due_dates=track.due_dates,
        round_column=round_column,
        type_column=type_column,
        id_column=id_column,
        columns=track.columns,
        optional_columns=track.optional_columns,
        derived=(END_DATE,) if counts_ahead else track.optional_columns,
        tasks=tuple(_task(task, track, places) for task in track.tasks),
        targets_count_ahead=counts_ahead,
        formats=track.formats,
    )


def _task(task: PresetTask, track: PresetTrack, places: dict[str, Place]) -> Task:
    round_column, *_, id_column = track.columns
    first, last = task.ahead or (0, 0)
    stepped = task.ahead is not None or task.horizons is not None
    ids = {
        round_column: Ids(free=True),
        TARGET: Ids(optional=tuple(target.format(n=n) for target in task.targets for n in range(first, last + 1))),
        HORIZON: Ids(optional=task.horizons) if task.horizons else ONLY_NA,
        END_DATE: Ids(free=True) if stepped or END_DATE in track.optional_columns else ONLY_NA,
        LOCATION: _locations(task.locations, places),
    }
    outputs = []
    for name, cells in task.outputs.items():
        if isinstance(cells, Saturdays):
            weeks = (cells.last - cells.first).days // 7
            cells = tuple(cells.first + timedelta(weeks=n) for n in range(weeks + 1))
        if cells and track.columns[id_column] is ColumnType.TEXT:
            cells = tuple(map(str, cells))
        form = track.outputs[name].form
        levels = Ids(required=cells) if cells else Ids(free=True) if form is Form.SAMPLE else ONLY_NA
        outputs.append(
            Output(
                name=name,
                form=form,
                ids=levels,
                if_missing=track.outputs[name].if_missing,
                minimum=0,
                maximum=1 if form is Form.PMF else None,
            )
        )
    return Task(ids={name: ids[name] for name in ids if name in track.columns}, outputs=tuple(outputs))


def _locations(kind: Places, places: dict[str, Place]) -> Ids:
    """List the places of the hub's locations file. Without one, take the states, and judge a county by its form."""
    if kind == "state-county":
        names = "|".join(place.name or "" for code, place in us_states().items() if code != us_nation())
        hint = 'Write State-County, as in "Texas-Harris", without the word County.'
        by_form = Ids(pattern=rf"({names})-(?!.* County$)\S(.*\S)?", pattern_hint=hint)
        return Ids(optional=tuple(places)) if places else by_form
    if kind == "states":
        return Ids(optional=tuple(code for code in places or us_states() if len(code) == 2))
    if places:
        return Ids(optional=tuple(places))
    counties = rf"({'|'.join(filter(str.isdecimal, us_states()))})\d{{3}}"
    return Ids(optional=tuple(us_states()), pattern=counties, pattern_hint="A county has its five-digit FIPS code.")
