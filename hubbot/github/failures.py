"""The ways in which a run fails, each as a `HubbotError` that can be shown to a team."""

import traceback
from pathlib import Path

from hubbot.base.errors import HubbotError, shortage_behind

PERMISSIONS = "actions: read, contents: read, issues: write, pull-requests: write and statuses: write"


class Refused(HubbotError):
    """GitHub understood a request and said no, so asking again is no use."""

    def __init__(self, task: str, status: int, reason: str) -> None:
        advice = {401: " Check the input github_token.", 403: f" The job needs the permissions {PERMISSIONS}."}
        super().__init__(f"GitHub refused to {task} ({status}: {reason}).{advice.get(status, '')}")
        self.status, self.reason = status, reason


class RateLimited(HubbotError):
    """GitHub takes no more requests, for longer than a run will wait."""


class Postponed(HubbotError):
    """The hour's requests are too few for a review."""

    cause = "The hub has nearly used up GitHub's hourly limit of requests"

    def __init__(self) -> None:
        super().__init__(
            f"{self.cause}, so this push is not checked yet. "
            "The time of your push still counts for the deadline, and you need not push again. hubbot's scheduled "
            "run checks it once the hour is over. To have it checked sooner than that run, comment `/hubbot check` "
            "in an hour."
        )


class ShareSpent(Postponed):
    """This pull request has had its share of the hour's requests."""

    cause = "This pull request has used its share of GitHub's hourly limit of requests, which all teams need"


class TooManyReads(HubbotError):
    """One review would spend the requests that the other teams need."""

    def __init__(self) -> None:
        super().__init__(
            "This change needs more requests to GitHub than one review may make, which is a quarter of the hub's "
            "hourly limit. Split it into several pull requests. Or a maintainer checks out its branch in a clone, runs "
            "`hubbot check --base origin/main` with the name of the base branch for `main`, and merges it by hand."
        )


def as_failure(error: Exception) -> HubbotError:
    """Even a fault of hubbot's own must end in the status `error`, and not leave an earlier pass standing."""
    if isinstance(error, HubbotError):
        return error
    if shortage := shortage_behind(error):
        return HubbotError(shortage)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    place = f"{Path(frame.filename).name}:{frame.lineno}"
    return HubbotError(f"This is a bug in hubbot. Please report it: {type(error).__name__} at {place}: {error}")
