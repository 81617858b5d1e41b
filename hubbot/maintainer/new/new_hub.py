"""`hubbot new`: writes all the files of a hub, and says what is left to do."""

import csv
import io
import json
import os
from collections.abc import Iterator
from pathlib import Path

import yaml

from hubbot.base.errors import HubbotError
from hubbot.base.files import Written, read_file
from hubbot.base.findings import Severity
from hubbot.base.trees import MemoryTree
from hubbot.base.wording import listing, number, plural, printable, quote
from hubbot.checks.config.configuration import check_config
from hubbot.local.local_hub import is_hub
from hubbot.maintainer.init.address import PLACEHOLDER, Address
from hubbot.maintainer.init.workflows import FOLDER, WEEKLY_SETTINGS, Setup, render, workflows
from hubbot.maintainer.new.hub_plan import WEEKDAYS, HubPlan
from hubbot.maintainer.new.new_config import config_files
from hubbot.rules.config_files import ADMIN
from hubbot.rules.hub_config import LOCATIONS_FILE
from hubbot.rules.locations import NA_AS_A_CODE
from hubbot.rules.settings import SETTINGS_FILE
from hubbot.truth.task_ids import LARGEST_VALUE, Unit

README = "README.md"
TIME_SERIES = "target-data/time-series.csv"
_OWN_MODELS = {
    "baseline": "The last observation, with a spread from past weekly changes. Made by hubbot.",
    "ensemble": "The designated models' forecasts, combined level by level. Made by hubbot.",
}


def refuse_a_hub(root: Path) -> None:
    """Refuse a folder in which no new hub can be made."""
    if os.path.lexists(root) and not root.is_dir():
        raise HubbotError(f"{printable(str(root))} is a file. Name a folder for the hub.")
    if is_hub(root):
        raise HubbotError(
            f"{printable(str(root))} already has a hub, so nothing was written. "
            "`hubbot add` extends a hub, and `hubbot init` sets hubbot up in one."
        )


def make_hub(root: Path, plan: HubPlan, address: Address) -> Written:
    """Write a new hub: all of its files, or none. A README that the folder has is kept."""
    refuse_a_hub(root)
    files = _hub_files(plan, address, root.resolve().name)
    if errors := [found for found in check_config(MemoryTree(files), None) if found.severity is Severity.ERROR]:
        raise HubbotError(f"Nothing was written, because the hub would not be valid. {errors[0].message}")
    may_stay = {(root / README).resolve(), *(path.resolve() for path in plan.given_files)}
    if taken := [path for path in files if os.path.lexists(root / path) and (root / path).resolve() not in may_stay]:
        raise HubbotError(f"Nothing was written, because {printable(str(root))} already has {listing(taken)}.")
    written = Written(
        notes=[*_summary(plan), "", "Left to do:", *(f"- {step}" for step in _steps(plan, address, root))]
    )
    written.add({root / path: content for path, content in files.items()})
    return written


def _hub_files(plan: HubPlan, address: Address, folder_name: str) -> dict[str, str | bytes]:
    counts = [name for name, unit in plan.targets.items() if unit is Unit.COUNT]
    capped = counts if any(place.population for place in plan.places) else []
    observations = plan.observations and f"auxiliary-data/observations{plan.observations.suffix}"
    facts = {"plan": plan, "address": address, "observations": observations}
    texts = config_files(plan, folder_name) | workflows(Setup(address=address, weekly=True))
    texts |= {
        SETTINGS_FILE: render("new/hubbot.yml", capped=json.dumps(capped, ensure_ascii=False), **facts),
        README: render("new/README.md", **facts, **_in_words(plan)),
        LOCATIONS_FILE: _locations_file(plan),
        "model-output/README.md": render(
            "folder.md",
            address=address,
            folder="model-output",
            pattern="team-model/YYYY-MM-DD-team-model.csv",
            option="",
        ),
        "target-data/README.md": render("new/target-data.md", **facts),
    }
    texts |= {f"model-metadata/hub-{model}.yml": _metadata(plan, model) for model in _OWN_MODELS}
    files: dict[str, str | bytes] = dict(texts)
    if plan.observations and observations:
        files[observations] = read_file(plan.observations)
    return dict(sorted(files.items()))


def _in_words(plan: HubPlan) -> dict[str, object]:
    """Put the plan into the phrases that the README needs."""
    weekday = plan.rounds[0].weekday()
    hour = "the end of" if plan.closing.at is None else f"{plan.closing.at:%H:%M} on"
    day = f"the {WEEKDAYS[(weekday + plan.closing.days) % 7].title()} before it" if plan.closing.days else "that day"
    bounds = {unit: f"0 to {LARGEST_VALUE[unit]}" if unit in LARGEST_VALUE else "0 or more" for unit in Unit}
    return {
        "targets": [(name.replace("|", "\\|"), unit, bounds[unit]) for name, unit in plan.targets.items()],
        "horizons": listing(list(map(str, plan.horizons)), 200, "or"),
        "levels": ", ".join(map(number, plan.levels)),
        "round_day": WEEKDAYS[weekday].title(),
        "closes": f"at {hour} {day}, in {plan.timezone} time",
    }


def _locations_file(plan: HubPlan) -> str:
    columns: dict[str, list[str | None]] = {
        "location": [place.code for place in plan.places],
        "location_name": [place.name or place.code for place in plan.places],
        "abbreviation": [place.abbreviation for place in plan.places],
        "population": [number(place.population) if place.population else None for place in plan.places],
    }
    columns = {name: cells for name, cells in columns.items() if any(cells)}
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *zip(*columns.values(), strict=True)])
    return text.getvalue()


def _metadata(plan: HubPlan, model: str) -> str:
    contributor = {"name": plan.maintainer, "affiliation": plan.name} | (plan.contact._asdict() if plan.contact else {})
    keys = {
        "team_name": plan.name,
        "team_abbr": "hub",
        "model_name": f"The hub's {model}",
        "model_abbr": model,
        "model_contributors": [contributor],
        "license": "CC-BY-4.0",
        "designated_model": False,
        "methods": _OWN_MODELS[model],
        "ensemble_of_models": model == "ensemble",
        "ensemble_of_hub_models": model == "ensemble",
    }
    return yaml.safe_dump(keys, sort_keys=False, allow_unicode=True, width=120)


def _summary(plan: HubPlan) -> Iterator[str]:
    words = _in_words(plan)
    targets = listing([f"{quote(name)} (a {unit})" for name, unit in plan.targets.items()], 8)
    yield f"The hub takes forecasts of {targets} for {plural(len(plan.places), 'location')}."
    yield f"It has {plural(len(plan.rounds), 'weekly round')}, from {plan.rounds[0]} to {plan.rounds[-1]}."
    yield f"Each is named for a {words['round_day']}, and closes {words['closes']}."
    if words["round_day"] != "Saturday":
        yield f"So its weeks end on a {words['round_day']}. Those of CDC's data end on a Saturday."


def _steps(plan: HubPlan, address: Address, root: Path) -> Iterator[str]:
    if plan.sources or plan.observations:
        yield "In the hub, run `hubbot truth --update`, to see that the observations fit its targets and locations."
    else:
        yield f"Put the observations in {TIME_SERIES}, or name their source. target-data/{README} says how."
    if any(place.code == "NA" for place in plan.places):
        yield f"{NA_AS_A_CODE} Until then, no value there is checked against its population."
    if unsized := [place for place in plan.places if place.population is None]:
        yield f"In {LOCATIONS_FILE}, give the population of {plural(len(unsized), 'location')}."
    unknown = {"the contact's name and email": plan.contact, "the repository's owner": plan.repository}
    if missing := [what for what, given in unknown.items() if not given]:
        yield f"In {ADMIN}, give {', and '.join(missing)}."
    if os.path.lexists(root / README):
        yield f"In your {README}, tell teams how to submit. model-output/{README} has the steps."
    if address.is_placeholder:
        yield f"In {FOLDER}, replace {PLACEHOLDER.action} with hubbot's repository on GitHub and a commit or tag of it."
    elif not address.is_pushed:
        yield f"The workflows run {address.action}, which does not seem to be on GitHub yet. Push it."
    yield "Push the folder to GitHub as a repository. Require the status `hubbot` in its main branch's protection."
    yield WEEKLY_SETTINGS
