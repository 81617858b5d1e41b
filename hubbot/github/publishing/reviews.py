"""The bot's GitHub review: it requests changes on a fail, approves a pass, and withdraws whichever no longer holds.

Branch protection can refuse a dismissal, but a newer review always supersedes an older. So the new one comes first.
"""

from collections.abc import Sequence

from hubbot.base.findings import Verdict
from hubbot.github.client.api import Api
from hubbot.github.client.errors import Refused
from hubbot.github.client.responses import PullReview
from hubbot.github.commands.parsing import MARKER
from hubbot.review.result import Review

REVIEW_MARKER = f"{MARKER}review v1 -->"
APPROVED, CHANGES_REQUESTED = "APPROVED", "CHANGES_REQUESTED"
EVENTS = {APPROVED: "APPROVE", CHANGES_REQUESTED: "REQUEST_CHANGES"}
TEXTS = {
    APPROVED: "This commit passed hubbot's checks.",
    CHANGES_REQUESTED: "hubbot's comment lists the errors. This review goes once they are fixed.",
}
WITHDRAWAL = "hubbot's approval no longer holds, and GitHub did not let it be dismissed. hubbot's comment is current."


class Reviews:
    def __init__(self, api: Api, number: int, prefetched: Sequence[PullReview] | None = None) -> None:
        self._api, self._number = api, number
        self._standing = self._own(api.reviews(number) if prefetched is None else prefetched)
        self._refusals: list[str] = []

    def show(self, head: str, review: Review, enabled: bool) -> list[str]:
        """Returns notes for the comment. A hub's settings can forbid a review, and that is no fault of the team's."""
        passes = review.verdict is Verdict.PASS and review.is_submission
        wanted = APPROVED if passes else CHANGES_REQUESTED if review.verdict is Verdict.FAIL else None
        newest = self._standing[-1] if self._standing else None
        if enabled and newest and newest.state == wanted and (not passes or newest.commit_id == head):
            self._dismiss(self._standing[:-1])
        elif enabled and wanted and self._submit(head, wanted, TEXTS[wanted]):
            self._dismiss(self._standing)
        else:
            self._withdraw(head, self._standing, supersede=not passes)
        return [f"GitHub did not let hubbot update its review: {reason}." for reason in self._refusals[:1]]

    def withdraw_approval(self, head: str) -> None:
        self._withdraw(head, [review for review in self._standing if review.state == APPROVED], supersede=True)

    def _withdraw(self, head: str, reviews: Sequence[PullReview], supersede: bool) -> None:
        # GitHub also refuses to dismiss a review twice, so a refusal does not show that one still stands.
        if (refusals := self._dismiss(reviews)) and (standing := self._own(self._api.reviews(self._number))):
            if standing[-1].state == APPROVED and supersede:
                self._submit(head, CHANGES_REQUESTED, WITHDRAWAL)
            self._refusals += refusals

    def _submit(self, head: str, state: str, text: str) -> bool:
        try:
            self._api.create_review(self._number, head, EVENTS[state], f"{REVIEW_MARKER}\n{text}", self._standing)
        except Refused as refusal:
            self._refusals.append(_reason(refusal))
            return False
        return True

    def _dismiss(self, reviews: Sequence[PullReview]) -> list[str]:
        """Returns GitHub's reason if it refuses. It would refuse the rest too."""
        for review in reversed(reviews):
            try:
                self._api.dismiss_review(self._number, review.id, "This no longer holds. hubbot's comment is current.")
            except Refused as refusal:
                return [_reason(refusal)]
        return []

    def _own(self, reviews: Sequence[PullReview]) -> list[PullReview]:
        marked = (review for review in reviews if review.state in EVENTS and review.body.startswith(REVIEW_MARKER))
        return [review for review in marked if self._api.is_own(review.user)]


def _reason(refusal: Refused) -> str:
    if refusal.status not in (403, 404, 422):
        raise refusal
    return refusal.reason
