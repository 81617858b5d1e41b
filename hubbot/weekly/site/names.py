"""What the hub calls itself, its targets and its places."""

from dataclasses import dataclass, field

from hubbot.base.wording import printable
from hubbot.local.hub import LocalHub
from hubbot.rules.hub_rules import HubKind
from hubbot.rules.locations import nation_of, us_states
from hubbot.truth.task_ids import place_name


@dataclass(frozen=True)
class Names:
    hub: LocalHub
    places: dict[str, str] = field(default_factory=dict)
    """A dashboard's own names, which come first."""

    @property
    def title(self) -> str:
        """A preset names its guide, which is not the hub that follows it."""
        rules = self.hub.rules
        return rules.name if rules.name != "this hub" and rules.kind is not HubKind.PRESET else self.hub.root.name

    def place(self, code: str) -> str:
        own = self.places.get(code) or place_name(code, self.hub.rules)
        is_county = own and len(code) == 5 and code.isdecimal() and nation_of(self.hub.rules)
        state = us_states().get(code[:2]) if is_county else None
        return printable(f"{own}, {state.abbreviation}" if state else own or code or "All")

    def subject(self, subject: str, target_id: str) -> dict[str, str]:
        """Its id, its title and its units. Two targets that the hub gives one name are told apart by their ids."""
        targets = self.hub.rules.targets.values()
        own = next((each for each in targets if each.id == target_id), None)
        title = own.name if own and own.name else target_id
        if any(each.name == title and each.id != target_id for each in targets):
            title += f" ({target_id})"
        title = _capital(title) if own and own.name else title
        units = _capital(own.units) if own and own.units else target_id
        return {"name": subject, "title": printable(title + subject.removeprefix(target_id)), "units": printable(units)}


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]
