"""The table of a hub's next rounds that `hubbot rounds` prints."""

from datetime import UTC, datetime, timedelta, tzinfo

from hubbot.base.wording import moment, plural
from hubbot.rules.deadlines import next_rounds, rounds_by_deadline
from hubbot.rules.hub_rules import Rules


def render_rounds(rules: Rules, now: datetime, count: int, zone: tzinfo | None = None) -> str:
    """Times are in `zone`, which is this computer's by default."""
    track = rules.tracks[0]
    coming = next_rounds(rules, track, now, count)
    if not coming:
        past = rounds_by_deadline(rules, track, now, count)
        if not past:
            return "hubbot cannot work out this hub's deadlines in advance. `hubbot rules` shows how they are set."
        closed = moment(past[-1].deadline.closes.astimezone(zone))
        return f"No round is open or planned. The last, {past[-1].round_id}, closed on {closed}."
    table = [["Round", "Deadline", "", "Opens"]]
    for due in coming:
        opens, closes = due.deadline.opens, due.deadline.closes
        start = moment(opens.astimezone(zone)) if opens and due.deadline.is_early(now) else "open now"
        table.append([due.round_id, moment(closes.astimezone(zone)), _left(closes.astimezone(UTC) - now), start])
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
    first = coming[0].deadline
    if first.closes.utcoffset() != first.closes.astimezone(zone).utcoffset():
        lines.append(f"\nThese are your local times. At the hub, the first deadline is {moment(first.closes)}.")
    if any(not each.ids and each.weekday is None for each in track.rounds):
        lines.append("\nThis hub has no list of rounds: a forecast may have any date.")
    return "\n".join(lines)


def _left(span: timedelta) -> str:
    minutes = span // timedelta(minutes=1)
    if minutes < 0:
        return "in its grace period"
    days, hours = minutes // 1440, minutes // 60
    return "in " + (plural(days, "day") if days > 1 else plural(hours, "hour") if hours else plural(minutes, "minute"))
