"""Which of a hub's targets are hospital admissions, and of what."""

from hubbot.base.errors import HubbotError
from hubbot.base.wording import listing, quoted
from hubbot.rules.hub_rules import Rules
from hubbot.truth.quantity import quantity_of, vocabulary
from hubbot.truth.task_ids import Unit, observable_targets, unit_of


def admission_targets(rules: Rules, source: str, diseases: set[str]) -> dict[str, str]:
    """Each target that counts admissions with one of the diseases, with that disease."""
    targets, found = observable_targets(rules), {}
    for target in targets:
        words = quantity_of(target).words
        named = words - {"inc", "hosp"} or ({vocabulary().unnamed_disease} if not rules.metadata.folder else set())
        if "hosp" in words and len(named) == 1 and named <= diseases and unit_of(target, rules) in (Unit.COUNT, None):
            found[target] = min(named)
    if not found:
        raise HubbotError(
            f"{source} counts admissions with {listing(sorted(diseases), last='or')}, "
            f"and no target of this hub is such a count. Its targets are {quoted(targets)}."
        )
    return found
