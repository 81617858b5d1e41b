"""Merging the commit that passed, and saying why when it is not merged."""

import time
from datetime import datetime, timedelta

from hubbot.base.errors import HubbotError
from hubbot.base.findings import Verdict
from hubbot.forecasts.forecast_name import parse_name
from hubbot.github.api import Api
from hubbot.github.failures import Refused
from hubbot.github.responses import Pull
from hubbot.review.result import Review
from hubbot.rules.deadlines import required_deadline
from hubbot.rules.hub_rules import Rules
from hubbot.rules.settings import Settings

ATTEMPTS = 3
LATEST_MERGE = timedelta(days=1)
"""How long after its deadline a forecast is still merged automatically."""
MERGED = "hubbot merged it."
NOT_MERGED = "It was not merged automatically."


def is_candidate(review: Review, settings: Settings) -> bool:
    return settings.merge and review.verdict is Verdict.PASS and review.is_submission


def reason_not_to_merge(api: Api, pull: Pull, review: Review, rules: Rules | None) -> str | None:
    """A note on why hubbot will not try."""
    if pull.user.type == "Bot" or (not review.merge_blocker and api.is_own(pull.user)):
        return f"{NOT_MERGED} A bot opened it, so a person merges it."
    if review.merge_blocker:
        return f"{NOT_MERGED} {review.merge_blocker}"
    if rules and not review.grants and _is_long_closed(review, rules, api.client.now):
        return f"{NOT_MERGED} Its round closed more than a day ago, so a person merges it."
    return f"{NOT_MERGED} It is a draft." if pull.draft else None


def _is_long_closed(review: Review, rules: Rules, now: datetime) -> bool:
    """A team could send several versions in time, hold them back, and release the best once the truth is known."""
    files = (file for file in review.files if file.model_id not in rules.settings.deadline.exempt_models)
    deadlines = (required_deadline(rules, parse_name(file.path, rules).track, file.round_id) for file in files)
    return any(deadline and deadline.is_late(now - LATEST_MERGE) for deadline in deadlines)


def merge(api: Api, pull: Pull, settings: Settings) -> str | None:
    """A note on what came of it, or None if the head has moved on. No refusal changes the verdict."""
    for attempt in range(1, ATTEMPTS + 1):
        try:
            api.merge(pull.number, pull.head.sha, settings.merge_method)
            break
        except Refused as refusal:
            current = api.pull(pull.number)
            if current.merged:
                break
            if current.has_moved_from(pull):
                return None
            # In the last hour of a round, other teams' merges keep moving the base branch.
            if attempt == ATTEMPTS or "base branch was modified" not in refusal.reason.lower():
                permission = " The job needs the permission contents: write." if refusal.status == 403 else ""
                return f"{NOT_MERGED} GitHub refused: {refusal.reason}.{permission}"
            time.sleep(attempt)
        except HubbotError as error:
            return f"{NOT_MERGED} {error} Comment `/hubbot check` to try again."
    return MERGED
