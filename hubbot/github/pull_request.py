"""One run on one pull request: read, review, publish, and look again.

Runs can overlap, so an older one may write last. Each therefore checks after writing that the head and the commands are
still the ones that it judged, and starts over if they are not. Whichever run writes last has then written the truth.
"""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property

from hubbot.base import limits
from hubbot.base.errors import HubbotError
from hubbot.base.findings import Code, Severity, Verdict
from hubbot.base.trees import EntryKind
from hubbot.forecasts.forecast_name import parse_name
from hubbot.github import merging
from hubbot.github.api import PULLS_FOR_A_POINT, Api
from hubbot.github.base_branch import HubRepository
from hubbot.github.comments import Thread, cleared_in, grants_of, notes_on_expired_commands, read_commands
from hubbot.github.events import Branch, NothingToReview, Trigger
from hubbot.github.failures import Postponed, Refused, ShareSpent, TooManyReads, as_failure
from hubbot.github.outcome import EarlierVerdict, PullOutcome
from hubbot.github.publish import VERDICT_LABELS, RunState, publish, publish_failure, publish_waiting, write_report
from hubbot.github.pushes import (
    MOST_LOOKUPS,
    Push,
    PushEvidence,
    Timeline,
    as_submitted,
    find_push_evidence,
    fingerprints,
    order_pushes,
    with_files,
    with_pushes_without_runs,
)
from hubbot.github.record import Approvals, Statuses, VerdictStamp, checksum_in, names_for_link, stored_report
from hubbot.github.responses import CommitStatus, Pull
from hubbot.github.snapshots import (
    DELETED,
    MOST_OPTIONAL_READS,
    HubTree,
    PullChanges,
    Versions,
    from_hub,
    is_in_hub,
    kind_of,
    prefetch,
)
from hubbot.review.change import review_change, too_many_files
from hubbot.review.grants import finding_key
from hubbot.review.result import SUBMITTED, Review, Submission
from hubbot.review.roles import model_of, role_of, unsafe_path

TRIES = 3
READ_ONLY = (
    "The token is read-only, as a fork's is on pull_request, so the pull request shows nothing of this. "
    "Run hubbot on workflow_run after this workflow, as the workflows of `hubbot init` do."
)
RECENT = timedelta(days=14)
"""How long a pull request with no activity is still looked after."""
LONGEST_RUN = timedelta(minutes=30)
NO_RUNS = (
    "A file may have been pushed earlier than hubbot can see, because it is not allowed to list workflow runs. "
    "The hub's maintainers need to give its job the permission `actions: read`."
)
LOW_BUDGET = "GitHub's hourly limit of requests was running low. Comment `/hubbot check` later for the full report."


class PullRequestChanged(Exception):
    """The pull request is no longer the one that was judged."""


def review_branch(hub: HubRepository, trigger: Trigger, branch: Branch) -> PullOutcome:
    """A fork's `workflow_run` names no pull request. Its head may have moved since, so this goes by the branch."""
    outcomes = [
        PullRequestRun(hub, trigger, pull.number).until_settled(pull)
        for pull in hub.api.open_pulls(branch)
        if pull.head.repo and Branch(pull.head.repo.full_name, pull.head.ref) == branch
    ]
    if not outcomes:
        raise NothingToReview("The branch that was pushed has no open pull request.")
    return max(outcomes, key=lambda outcome: outcome.exit_code)


@dataclass(frozen=True, slots=True)
class PullRequestRun:
    hub: HubRepository
    trigger: Trigger
    number: int

    @property
    def api(self) -> Api:
        return self.hub.api

    def until_settled(self, pull: Pull | None = None) -> PullOutcome:
        """`pull` is the pull request, if it has just been read."""
        self.api.budget.uncharged = 0
        for _ in range(TRIES):
            with suppress(PullRequestChanged):
                return self._try(pull)
            pull = None
        raise NothingToReview("The pull request keeps changing. The run for its latest change will review it.")

    def finish_merge(self, others: Sequence[Pull]) -> str:
        """Try again to merge a pass that still stands, with no new review. `others` are the open pull requests."""
        known, pull = RunState(Statuses(self.api, self.hub.inputs.run_url)), self.api.pull(self.number)
        status = pull.state == "open" and PullRequestReader(self.hub, self.trigger, pull, known).current_status()
        stamp = status and VerdictStamp.of_link(status.target_url)
        if not (status and stamp and stamp.awaits_merge):
            raise PullRequestChanged
        return self._merge(pull, stamp, status.created_at, known, others)

    def _try(self, pull: Pull | None) -> PullOutcome:
        inputs, budget = self.hub.inputs, self.api.budget
        known = RunState(Statuses(self.api, inputs.run_url))
        try:
            if pull is None or (pull.comments is None and not budget.is_spent):
                pull = self.api.pull(self.number)
            if pull.state != "open":
                raise NothingToReview("The pull request is closed.")
            budget.require_requests()
            reader = PullRequestReader(self.hub, self.trigger, pull, known)
            if earlier := self._earlier_result(pull, reader, known):
                return earlier
            try:
                review = reader.review()
            except ShareSpent as reason:
                # Or anyone's comment would take off a verdict that still holds.
                if not reader.current_status(ignore_unanswered=True):
                    raise
                if known.thread and not inputs.trial:
                    with suppress(HubbotError):
                        known.thread.say_that_commands_wait(pull.user.login)
                return PullOutcome(reason)
            pull = self._confirm(pull)
            known.statuses.learn(pull)
            merged = not inputs.trial and self._publish(pull, review, known)
            return PullOutcome(review, [*known.notes, *filter(None, [known.merge_note])], inputs.hub_path, merged)
        except (PullRequestChanged, NothingToReview):
            raise
        except Postponed as reason:
            if pull and not inputs.trial:
                publish_waiting(self.api, pull, reason, known, is_push=self.trigger.is_push)
            return PullOutcome(reason)
        except Exception as error:
            return self._fail(pull, as_failure(error), known)

    def _earlier_result(self, pull: Pull, reader: "PullRequestReader", known: RunState) -> PullOutcome | None:
        """Return the verdict that the head has already, if it stands. A merge that waits is tried again."""
        inputs = self.hub.inputs
        # A sweep comes here only for a pull request that is not up to date.
        found = None if inputs.trial or inputs.is_rerun or self.trigger.pull is None else reader.earlier_report()
        if not (found and known.thread and known.thread.report):
            return None
        status, stamp, report = found
        note = self._merge(pull, stamp, status.created_at, known) if stamp.awaits_merge else None
        standing = EarlierVerdict(report, known.thread.report.body)
        return PullOutcome(standing, [note] if note else [], inputs.hub_path, note == merging.MERGED)

    def _publish(self, pull: Pull, review: Review, known: RunState) -> bool:
        """Write the result and look again. Then merge if that is due, and return whether hubbot did."""
        run_url = self.hub.inputs.run_url
        if merging.is_candidate(review, known.settings_or_defaults) and known.stamp and known.rules:
            if reason := merging.reason_not_to_merge(self.api, pull, review):
                known.notes.append(reason)
            else:
                known.stamp = merging.awaiting_merge(known.stamp, review, known.rules)
                is_due = merging.is_due(known.stamp, self.api.client.now)
                known.merge_note = merging.ABOUT_TO_MERGE if is_due else merging.LONG_CLOSED
        try:
            publish(self.api, pull, review, known, self._confirm_thread(pull, known), run_url)
        except Refused as refusal:
            if refusal.status != 403 or self.trigger.event != "pull_request" or not self._is_outsider(pull):
                raise
            known.notes.append(READ_ONLY)
            known.merge_note = None
            return False

        latest = self.api.pull(self.number)
        if latest.state != "open":
            self._tidy_closed(latest, known)
            return False
        if latest.has_moved_from(pull):
            raise PullRequestChanged
        # An edit leaves the count of comments as it was, and matters only if it withdraws a grant.
        write_report(pull, review, known, self._confirm_thread(latest, known, reread=bool(review.grants)), run_url)
        if known.stamp and known.stamp.awaits_merge:
            known.merge_note = self._merge(pull, known.stamp, self.api.client.now, known)
        return known.merge_note == merging.MERGED

    def _merge(
        self, pull: Pull, stamp: VerdictStamp, since: datetime, known: RunState, others: Sequence[Pull] | None = None
    ) -> str:
        """Try the merge that has been due `since` then, and say in the report what came of it."""
        api, settings = self.api, known.settings_or_defaults

        def look_again() -> Pull:
            current = api.pull(self.number)
            if not current.merged:
                if current.has_moved_from(pull):
                    raise PullRequestChanged
                if self.hub.present_base_of(current).basis(current, stamp.models) != stamp.basis:
                    raise PullRequestChanged
                self._confirm_thread(current, known, reread=stamp.grants != ())
            return current

        def attempt() -> str:
            if not merging.is_due(stamp, api.client.now):
                return merging.LONG_CLOSED
            listed = api.recent_pulls(RECENT, PULLS_FOR_A_POINT)[0] if others is None else others
            rivals = merging.rivals(api, pull, stamp, listed, known.statuses, settings)
            # The older of two goes first, once any run that started without seeing it has ended.
            if rivals and (min(rivals) < self.number or api.client.now - since < LONGEST_RUN):
                return merging.waiting_for_rival(min(rivals))
            return merging.merge(api, settings.merge_method, look_again)

        try:
            note = attempt()
        except HubbotError as error:
            note = merging.WAITS.format(error)
        with suppress(HubbotError):  # The verdict stands, and the summary has the note too.
            if known.thread:
                known.thread.write_merge_note(note)
        return note

    def _tidy_closed(self, pull: Pull, known: RunState) -> None:
        """Leave one true report on a pull request that was closed during this run, since no later run will."""
        with suppress(HubbotError):
            thread = Thread(self.api, self.number, pull.prefetched.comments)
            thread.remove_duplicates()
            known.merge_note = known.merge_note and (merging.MERGED_MEANWHILE if pull.merged else merging.NOT_MERGED)
            if known.merge_note and thread.report and merging.MERGED not in thread.report.body:
                thread.write_merge_note(known.merge_note)

    def _is_outsider(self, pull: Pull) -> bool:
        """Forks and Dependabot get a read-only token whatever the workflow asks for."""
        return pull.head.repo != pull.base.repo or pull.user.type == "Bot"

    def _confirm(self, judged: Pull) -> Pull:
        current = self.api.pull(self.number)
        if current.has_moved_from(judged):
            raise PullRequestChanged
        return current

    def _confirm_thread(self, pull: Pull, known: RunState, reread: bool = False) -> Thread:
        judged = known.thread
        if judged and judged.count == pull.comments and not reread:
            return judged
        known.thread = Thread(self.api, self.number, pull.prefetched.comments)
        if judged and (known.thread.messages != judged.messages or known.thread.knows_more_than(judged)):
            raise PullRequestChanged
        return known.thread

    def _fail(self, judged: Pull | None, error: HubbotError, known: RunState) -> PullOutcome:
        if not self.hub.inputs.trial:
            current = None
            with suppress(HubbotError):
                current = self._confirm(judged) if judged else None
            head = judged.head.sha if judged else self.trigger.head
            publish_failure(self.api, self.number, current, head, error, known)
        return PullOutcome(error)


class PullRequestReader:
    """Reads one head of a pull request, and hands it to the review. It writes nothing to GitHub."""

    def __init__(self, hub: HubRepository, trigger: Trigger, pull: Pull, known: RunState) -> None:
        self._hub, self._api, self._trigger, self._pull, self._known = hub, hub.api, trigger, pull, known
        self._base, self._changed = hub.base_of(pull), PullChanges(hub.api, pull)
        known.statuses.learn(pull)
        folders = [(self._base.snapshot, folder) for folder in self._changed.folders]
        self._base.fetch([*folders, *self._changed.worth_prefetching()])
        known.settings = self._base.settings

    def current_status(self, *, trust_quiet: bool = False, ignore_unanswered: bool = False) -> CommitStatus | None:
        """The head's status, if a new review would only repeat it.

        With `trust_quiet`, a pull request that GitHub shows as untouched since that status costs no further request.
        """
        pull, status = self._pull, self._known.statuses.newest_for(self._pull)
        stamp = status and VerdictStamp.of_link(status.target_url)
        if not status or not stamp or stamp.basis != self._base.basis(pull, stamp.models):
            return None
        is_unsure = stamp.is_unsure and not self._api.budget.is_low  # Asking the witnesses again can wait.
        is_quiet = trust_quiet and pull.updated_at <= status.created_at and not is_unsure
        if is_quiet and pull.prefetched.comments is None and stamp.grants == ():
            return status
        standing = {str(message.id) for message in self._thread.messages if not message.edited}
        if stamp.grants is None or not standing.issuperset(stamp.grants):
            return None
        if not ignore_unanswered and not self._thread.is_settled:
            return None
        if not stamp.result:
            return status
        if not self._shows(status, stamp):
            return None
        if is_quiet or not (recorded := self._recorded[0]):
            return status
        # Only a force-push can have left this head and come back to it.
        rewritten_at = pull.prefetched.rewritten_at
        has_stayed = trust_quiet and not is_unsure and rewritten_at and rewritten_at <= recorded[-1].at
        if not has_stayed and self._ordered(recorded[-1].files) != list(recorded):
            return None
        unknown = [push for push in recorded if push.files is None][-1:] if is_unsure else []
        return None if any(self._changed.at(push.head) is not None for push in unknown) else status

    def earlier_report(self) -> tuple[CommitStatus, VerdictStamp, str] | None:
        """Return the status, the stamp and the JSON report of the head's verdict, if that is current."""
        record, report = self._thread.record, self._thread.report
        if not (report and record and record.pushes[-1].head == self._pull.head.sha):
            return None
        status = self.current_status()
        stamp = status and VerdictStamp.of_link(status.target_url)
        stored = stamp and stored_report(report.body, stamp)
        return (status, stamp, stored) if status and stamp and stored else None

    def review(self) -> Review:
        """Review the head, within the pull request's share of the hour's requests."""
        try:
            return self._review()
        except TooManyReads:
            # The refusal rests on no model's files, so no other team's merge makes a sweep try again.
            self._known.stamp = self._stamp((), ())
            raise
        finally:
            self._api.budget.reads_left = None

    def _review(self) -> Review:
        api, pull, known, hub_path = self._api, self._pull, self._known, self._hub.inputs.hub_path
        thread, author = self._thread, pull.user.login
        if pull.changed_files > limits.CHANGED_FILES:
            commands = read_commands(api, thread, author, lambda _: (frozenset(), False))
            known.commands = [command for command in commands if not command.grant]
            known.stamp = self._stamp((), ())
            return too_many_files(pull.changed_files, known.settings_or_defaults)

        api.budget.require_share(thread.charged)
        evidence = self._evidence
        api.budget.require_requests()
        api.budget.allow_reads(pull.changed_files)
        versions = self._changed.now()
        pushes = self._ordered(fingerprints(versions))
        if not evidence.is_complete:
            pushes = with_pushes_without_runs(api, pull, pushes, self._recorded[0])
        known.approvals = self._earlier_approvals(pushes)
        known.pushes = with_files(pushes, self._changed)
        timeline = Timeline(as_submitted(known.pushes, api.events(pull)), pull.created_at)
        files = {from_hub(path, hub_path): (path, blob) for path, blob in versions.items()}

        def unchanged_since(moment: datetime) -> tuple[frozenset[str], bool]:
            paths = frozenset(name for name, file in files.items() if timeline.arrived(*file) < moment)
            return paths, timeline.is_intact_since(moment)

        def withdrawn_since(moment: datetime) -> set[str] | None:
            then: set[str] = set()
            for head in timeline.heads_with_other_files(moment):
                if head is None or (changed := self._changed.at(head)) is None:
                    return None
                then.update(changed)
            return {from_hub(path, hub_path) for path in then - versions.keys()}

        approvals = {**self._approvals_of_outdated_report(), **known.approvals}
        known.commands = read_commands(api, thread, author, unchanged_since, approvals)
        times = {name: timeline.arrived(*file) for name, file in files.items()}
        history = {name: timeline.versions(*file) for name, file in files.items()}
        is_from_fork = pull.head.repo != pull.base.repo
        submission = Submission(times, grants_of(known.commands), author, history, withdrawn_since, is_from_fork)
        review = self._run_checks(versions, submission)

        known.notes += notes_on_expired_commands(known.commands, review, len(times))
        known.notes += [LOW_BUDGET] * (bool(review.notes) and api.budget.is_low)
        is_late = any(finding.code in (Code.LATE, Code.UPDATE) for finding in review.findings)
        known.notes += [NO_RUNS] * (is_late and not evidence.has_runs)
        is_early = any(finding.code is Code.EARLY for finding in review.findings)
        has_grant = any(command.grant for command in known.commands)
        rests_on_times = review.verdict is not Verdict.PASS and (is_late or is_early or has_grant)
        lacks_witness = not evidence.is_complete or any(push.files is None for push in known.pushes)
        if known.stamp and rests_on_times and lacks_witness:
            known.stamp = replace(known.stamp, is_unsure=True)
        return review

    def _run_checks(self, versions: Versions, submission: Submission) -> Review:
        hub, rules, hub_path = self._hub, self._base.rules, self._hub.inputs.hub_path
        self._known.rules = rules
        paths, use_truth = submission.times.keys(), not self._api.budget.is_low
        folders = [path.rpartition("/")[0] for path in versions if is_in_hub(path, hub_path)]
        snapshots = (self._base.snapshot, self._changed.head)
        prefetch(self._api, None, [(snapshot, folder) for snapshot in snapshots for folder in folders])
        base, head = self._base.new_tree(paths), HubTree(self._changed.head, hub.downloads, hub_path, paths)

        submitted = self._submitted(paths, head)
        rounds = [parse_name(path, rules).round_id for path in submitted] if rules else []
        self._known.stamp = self._stamp(names_for_link(submitted.values()), names_for_link(rounds))
        self._api.budget.require_share(self._thread.charged, self._requests_for(submitted, versions, base, head))
        hub.downloads.expected = [
            node
            for path, model in submitted.items()
            for node in (head.node(path), *self._base.likely_reads(path, model, use_truth))
            if node and kind_of(node) is EntryKind.FILE
        ]

        def forecast_at(path: str) -> tuple[str, str, str] | None:
            """What the partitions and formats of one forecast share."""
            return parse_name(path, rules).slot if rules and rules.track_of(path) else None

        changed = {None, *map(forecast_at, submitted)}

        def is_other_forecast(path: str) -> bool:
            return forecast_at(path) not in changed and path not in paths

        base.ration(is_other_forecast, MOST_OPTIONAL_READS * use_truth)
        return review_change(base, head, submission, hub.inputs.preset, use_truth=use_truth, rules=rules)

    def _requests_for(self, submitted: Collection[str], versions: Versions, base: HubTree, head: HubTree) -> int:
        """Count the requests for the files that the review is sure to read. One that only moves is not read."""
        deleted = (self._base.snapshot.node(path) for path, version in versions.items() if version == DELETED)
        moved = {node.sha for node in deleted if node}
        pairs = ((base.node(path), head.node(path)) for path in submitted)
        read = (node for old, new in pairs if new and new != old and new.sha not in moved for node in (old, new))
        return self._hub.downloads.requests_for(node for node in read if node and kind_of(node) is EntryKind.FILE)

    def _submitted(self, paths: Collection[str], head: HubTree) -> dict[str, str]:
        """The forecasts and metadata among the paths, each with its model."""
        rules = self._base.rules
        if rules is None:
            return {}
        homes = tuple(f"{folder}/" for folder in (*(track.folder for track in rules.tracks), rules.metadata.folder))
        roles = {p: role_of(p, rules, head) for p in sorted(paths) if p.startswith(homes) and not unsafe_path(p)}
        return {path: model_of(path, role, rules) or "" for path, role in roles.items() if role in SUBMITTED}

    @cached_property
    def _thread(self) -> Thread:
        self._known.thread = Thread(self._api, self._pull.number, self._pull.prefetched.comments)
        return self._known.thread

    @cached_property
    def _recorded(self) -> tuple[Sequence[Push], datetime]:
        """The pushes on record, if a status vouches for it. And a time before which no other head can have come."""
        record, opened = self._thread.record, self._pull.created_at
        status = record and self._known.statuses.vouching_for(record)
        if not record or not status:
            return (), opened
        # The run that wrote that status had seen the record's last head still standing.
        return record.migrated_pushes, max(opened, status.created_at - LONGEST_RUN)

    def _earlier_approvals(self, pushes: Sequence[Push]) -> Approvals:
        """Find the approvals that hubbot has acted on: in the record, or else in its answers and its statuses."""
        thread, statuses, number = self._thread, self._known.statuses, self._pull.number
        vouching = thread.record and statuses.vouching_for(thread.record)
        if thread.record and vouching and (recorded := thread.record.migrated_approvals) is not None:
            return recorded
        found: dict[int, frozenset[str] | None] = {}
        heads = dict.fromkeys(push.head for push in pushes[-MOST_LOOKUPS:])
        for message in thread.approvals:
            if message.id in thread.answered:
                if (keys := cleared_in(thread.answers[message.id])) is not None:
                    found[message.id] = keys
            elif statuses.have_counted(message.id, message.written_at, number, heads):
                found[message.id] = None  # Its answer was deleted. No one can delete a status.
        return found

    def _approvals_of_outdated_report(self) -> Approvals:
        """Hold each new approval to the findings that the report showed, if the base has changed since that report."""
        thread = self._thread
        new = [message.id for message in thread.approvals if message.id not in thread.answered]
        status = self._known.statuses.newest_for(self._pull) if new else None
        stamp = status and VerdictStamp.of_link(status.target_url)
        if not (stamp and thread.report) or stamp.basis == self._base.basis(self._pull, stamp.models):
            return {}
        if not (stored := stored_report(thread.report.body, stamp)):
            return {}
        shown = EarlierVerdict(stored, thread.report.body).findings
        return dict.fromkeys(new, frozenset(finding_key(each) for each in shown if each.severity is Severity.REVIEW))

    @cached_property
    def _evidence(self) -> PushEvidence:
        return find_push_evidence(self._api, self._pull, self._trigger, self._recorded[0])

    def _ordered(self, files: tuple[str, ...] | None) -> list[Push]:
        return order_pushes(self._api, self._pull, self._evidence, files, self._recorded[1])

    def _shows(self, status: CommitStatus, stamp: VerdictStamp) -> bool:
        """Whether the comment and the labels are those that went with the status."""
        report, record, settings = self._thread.report, self._thread.record, self._known.settings_or_defaults
        if not report or stored_report(report.body, stamp) is None:
            return False
        if not checksum_in(status):  # With too many files to list, no push is recorded.
            return True
        if not record or record.checksum != checksum_in(status):
            return False
        present, wanted = {label.name.casefold() for label in self._pull.labels}, set(map(str.casefold, record.labels))
        verdicts = {settings.label(label).casefold() for label in VERDICT_LABELS}
        return wanted <= present and present & verdicts <= wanted

    def _stamp(self, models: tuple[str, ...] | None, rounds: tuple[str, ...] | None) -> VerdictStamp:
        grants = names_for_link(str(command.comment_id) for command in self._known.commands if command.grant)
        return VerdictStamp(self._pull.number, self._base.basis(self._pull, models), models, rounds, grants)
