"""Merging the commit that passed, or saying why it waits.

A pass that is to be merged says so in its status first. So any later run can finish the merge, and two pull requests
with the same forecast see each other before either is merged.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from hubbot.base.findings import Label, Verdict
from hubbot.forecasts.forecast_name import parse_name
from hubbot.github.api import Api
from hubbot.github.failures import Refused
from hubbot.github.publish import REVIEW_MARKER
from hubbot.github.record import Statuses, VerdictStamp
from hubbot.github.responses import Pull
from hubbot.review.result import Review
from hubbot.rules.deadlines import required_deadline
from hubbot.rules.hub_rules import Rules
from hubbot.rules.settings import Settings

ATTEMPTS = 3
LATEST_MERGE = timedelta(days=1)
"""How long after its deadline a forecast is still merged automatically."""
MERGED = "hubbot merged it."
MERGED_MEANWHILE = "It has been merged."
NOT_MERGED = "It was not merged automatically."
WAITS = "It is not merged yet. {} hubbot's scheduled run tries again, and so does `/hubbot check`."
ABOUT_TO_MERGE = "It is not merged yet. hubbot merges it next, and its scheduled run does so if this run is cut short."
LONG_CLOSED = f"{NOT_MERGED} Its round closed more than a day ago, so a person merges it."


def is_candidate(review: Review, settings: Settings) -> bool:
    return settings.merge and review.verdict is Verdict.PASS and review.is_submission


def reason_not_to_merge(api: Api, pull: Pull, review: Review) -> str | None:
    """Return a note on why hubbot will not try, or None if it will."""
    if pull.user.type == "Bot" or (not review.merge_blocker and api.is_own(pull.user)):
        return f"{NOT_MERGED} A bot opened it, so a person merges it."
    if review.merge_blocker:
        return f"{NOT_MERGED} {review.merge_blocker}"
    return f"{NOT_MERGED} It is a draft." if pull.draft else None


def awaiting_merge(stamp: VerdictStamp, review: Review, rules: Rules) -> VerdictStamp:
    """Mark the stamp of a pass as one to be merged, and until when.

    With no end, a team could send several versions in time and release the best once the truth is known.
    """
    files = (file for file in review.files if file.model_id not in rules.settings.deadline.exempt_models)
    deadlines = (required_deadline(rules, parse_name(file.path, rules).track, file.round_id) for file in files)
    ends = [int((deadline.cutoff + LATEST_MERGE).timestamp()) for deadline in deadlines if deadline]
    return replace(stamp, awaits_merge=True, merge_by=min(ends) if ends and not review.grants else None)


def is_due(stamp: VerdictStamp, now: datetime) -> bool:
    """Tell whether hubbot still means to merge the pull request that has this stamp."""
    return stamp.awaits_merge and (stamp.merge_by is None or now.timestamp() < stamp.merge_by)


def rivals(
    api: Api, pull: Pull, stamp: VerdictStamp, others: Sequence[Pull], statuses: Statuses, settings: Settings
) -> list[int]:
    """List the other pull requests that are about to be merged with a forecast of the same model and round."""
    found, passed = [], settings.label(Label.PASSED).casefold()
    for other in others:
        has_passed = any(label.name.casefold() == passed for label in other.labels)
        if other.number == pull.number or other.base.ref != pull.base.ref or not has_passed:
            continue
        statuses.learn(other)
        status = statuses.newest_for(other)
        theirs = status and VerdictStamp.of_link(status.target_url)
        if not theirs or not is_due(theirs, api.client.now):
            continue
        if _overlap(stamp.models, theirs.models) and _overlap(stamp.rounds, theirs.rounds):
            found.append(other.number)
    return found


def waiting_for_rival(number: int) -> str:
    return WAITS.format(
        f"Pull request {number} also waits to be merged with a forecast of this model and round. "
        "Close the one that is not wanted."
    )


def merge(api: Api, method: str, look_again: Callable[[], Pull]) -> str:
    """Merge, and return a note on what came of it. No refusal changes the verdict.

    `look_again` reads the pull request, and raises if it or the base has changed. GitHub itself guards only the head.
    """
    attempt = 0
    refusal: Refused | None = None
    while not (pull := look_again()).merged:
        if holder := _asking_for_changes(api, pull):
            return WAITS.format(f"`{holder}` has requested changes, and must approve it or dismiss that review.")
        if refusal and (attempt == ATTEMPTS or not _is_about_the_base(refusal)):
            permission = " The job needs the permission contents: write." if refusal.status == 403 else ""
            return WAITS.format(f"GitHub refused: {refusal.reason}.{permission}")
        attempt += 1
        try:
            api.merge(pull.number, pull.head.sha, method)
            return MERGED
        except Refused as error:
            refusal = error
            if _is_about_the_base(refusal):
                time.sleep(attempt)
    return MERGED_MEANWHILE


def _is_about_the_base(refusal: Refused) -> bool:
    """In the last hour of a round, other teams' merges keep moving the base branch. Only GitHub's words tell."""
    return "base branch was modified" in refusal.reason.lower()


def _asking_for_changes(api: Api, pull: Pull) -> str | None:
    """Name a maintainer, or another of the hub's bots, whose last word in a review is a request for changes."""
    reviews = api.reviews(pull.number) if pull.prefetched.reviews is None else pull.prefetched.reviews
    decisive = (each for each in reviews if each.state in ("APPROVED", "CHANGES_REQUESTED", "DISMISSED"))
    others = (each for each in decisive if not (each.body.startswith(REVIEW_MARKER) and api.is_own(each.user)))
    for user, state in {each.user: each.state for each in others}.items():
        if user and state == "CHANGES_REQUESTED" and (user.type == "Bot" or api.can_write(user.login)):
            return user.login
    return None


def _overlap(ours: Sequence[str] | None, theirs: Sequence[str] | None) -> bool:
    """None stands for too many to name."""
    return ours is None or theirs is None or not set(ours).isdisjoint(theirs)
