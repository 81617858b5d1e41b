"""What a hub calls itself, its targets and its places, for its readers."""

from dataclasses import dataclass, field

from hubbot.base.wording import printable
from hubbot.local.local_hub import LocalHub
from hubbot.rules.hub_rules import HubKind, TargetInfo
from hubbot.rules.locations import nation_of, us_states
from hubbot.truth.task_ids import Unit, place_name


@dataclass(frozen=True)
class DisplayNames:
    """The names that the site shows."""

    hub: LocalHub
    places: dict[str, str] = field(default_factory=dict)
    """A dashboard's own names, which come first."""

    @property
    def title(self) -> str:
        """The hub's name, or else its folder's. A preset's name is that of a guide, and not of this hub."""
        rules = self.hub.rules
        return rules.name if rules.name != "this hub" and rules.kind is not HubKind.PRESET else self.hub.root.name

    def place(self, code: str) -> str:
        name = self.places.get(code) or place_name(code, self.hub.rules)
        is_county = name and len(code) == 5 and code.isdecimal() and nation_of(self.hub.rules)
        state = us_states().get(code[:2]) if is_county else None
        return printable(f"{name}, {state.abbreviation}" if state else name or code or "All")

    def stratum(self, stratum: str, target_id: str, unit: Unit | None = None) -> dict[str, str]:
        """Give a stratum's title, units, description and type. Targets with one title are told apart by their ids."""
        targets = self.hub.rules.targets.values()
        info = next((each for each in targets if each.id == target_id), TargetInfo())
        title = _capital(info.name) if info.name else target_id
        if info.name and any(each.name == info.name and each.id != target_id for each in targets):
            title += f" ({target_id})"
        texts = {
            "title": title + stratum.removeprefix(target_id),
            "units": _capital(info.units or unit or "") or target_id,
            "description": " ".join((info.description or "").split()),
            "type": info.type or "",
        }
        return {key: printable(text) for key, text in texts.items()}


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]
