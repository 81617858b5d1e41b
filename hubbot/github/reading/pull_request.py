"""Reading one head of a pull request, and handing it to the core. Nothing here writes to GitHub."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cached_property

from hubbot import __version__
from hubbot.base import limits
from hubbot.base.findings import Code
from hubbot.base.trees import EntryKind
from hubbot.forecasts.forecast_name import parse_name
from hubbot.github.client.responses import Pull, Status
from hubbot.github.commands.answers import notes_on_expired_commands
from hubbot.github.commands.parsing import Command
from hubbot.github.commands.permissions import grants_of, read_commands
from hubbot.github.events import Trigger
from hubbot.github.publishing.labels import VERDICT_LABELS
from hubbot.github.publishing.status import Statuses, checksum_in
from hubbot.github.reading.base_branch import HubRepository
from hubbot.github.reading.changed_files import ChangedFiles, Versions, from_hub, is_in_hub
from hubbot.github.reading.pushes import (
    PushEvidence,
    find_push_evidence,
    has_known_time,
    order_pushes,
    with_files,
    with_pushes_without_runs,
)
from hubbot.github.reading.stamp import VerdictStamp, digest, names_for_link, stored_report
from hubbot.github.reading.thread import Thread
from hubbot.github.reading.timeline import Push, Timeline, fingerprints
from hubbot.github.reading.trees import MOST_OPTIONAL_READS, HubTree, kind_of, prefetch
from hubbot.review.change import review_change, too_many_files
from hubbot.review.result import SUBMITTED, Review, Submission
from hubbot.review.roles import model_of, role_of, unsafe_path
from hubbot.rules.hub_rules import Rules
from hubbot.rules.settings import Settings

READS, READS_FOR_A_FILE = 150, 4
"""The most requests for files and folders that one review makes."""
LONGEST_RUN = timedelta(minutes=30)
NO_RUNS = (
    "A file may have been pushed earlier than hubbot can see, because it is not allowed to list workflow runs. "
    "The hub's maintainers need to give its job the permission `actions: read`."
)
LOW_BUDGET = "GitHub's hourly limit of requests was running low. Comment `/hubbot check` later for the full report."


@dataclass
class RunState:
    """What a run knows so far. One that fails midway still publishes from this, and so keeps the times it found."""

    statuses: Statuses
    thread: Thread | None = None
    settings: Settings | None = None
    rules: Rules | None = None
    pushes: Sequence[Push] = ()
    commands: Sequence[Command] = ()
    stamp: VerdictStamp | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def settings_or_defaults(self) -> Settings:
        return self.settings or Settings.model_construct()


class PullRequestReader:
    def __init__(self, hub: HubRepository, trigger: Trigger, pull: Pull, known: RunState) -> None:
        self._hub, self._api, self._trigger, self._pull, self._known = hub, hub.api, trigger, pull, known
        self._base, self._changed = hub.base_of(pull), ChangedFiles(hub.api, pull)
        known.statuses.learn(pull)
        hub.api.budget.reads_left = READS + READS_FOR_A_FILE * min(pull.changed_files, limits.CHANGED_FILES)
        folders = [(self._base.snapshot, folder) for folder in self._changed.folders]
        self._base.fetch([*folders, *self._changed.worth_prefetching()])
        known.settings = self._base.settings

    def current_status(self, *, trust_quiet: bool = False) -> Status | None:
        """The head's status, if a new review would only repeat it.

        With `trust_quiet`, a pull request that GitHub shows as untouched since that status costs no further request.
        """
        pull, status = self._pull, self._known.statuses.newest_for(self._pull)
        stamp = status and VerdictStamp.of_link(status.target_url)
        if not status or not stamp or stamp.basis != self._basis(stamp.models):
            return None
        is_quiet = trust_quiet and pull.updated_at <= status.created_at and not stamp.is_unsure
        if is_quiet and pull.prefetched.comments is None and stamp.grants == ():
            return status
        standing = {str(message.id) for message in self._thread.messages if not message.edited}
        if stamp.grants is None or not standing.issuperset(stamp.grants) or not self._thread.is_settled:
            return None
        if not stamp.result:
            return status
        if not self._shows(status, stamp):
            return None
        if is_quiet or not (recorded := self._recorded[0]):
            return status
        # Only a force-push can have left this head and come back to it.
        rewritten_at = pull.prefetched.rewritten_at
        has_stayed = trust_quiet and not stamp.is_unsure and rewritten_at and rewritten_at <= recorded[-1].at
        if not has_stayed and self._ordered(recorded[-1].files) != list(recorded):
            return None
        unknown = [push for push in recorded if push.files is None][-1:] if stamp.is_unsure else []
        return None if any(self._changed.at(push.head) is not None for push in unknown) else status

    def earlier_report(self) -> str | None:
        """The JSON report of the head's verdict, if that is current."""
        record, report = self._thread.record, self._thread.report
        if not (report and record and record.pushes[-1].head == self._pull.head.sha):
            return None
        status = self.current_status()
        stamp = status and VerdictStamp.of_link(status.target_url)
        return (stamp and stored_report(report.body, stamp)) or None

    def review(self) -> Review:
        api, pull, known, hub_path = self._api, self._pull, self._known, self._hub.inputs.hub_path
        thread, author = self._thread, pull.user.login
        if pull.changed_files > limits.CHANGED_FILES:
            commands = read_commands(api, thread, author, lambda _: (frozenset(), False))
            known.commands = [command for command in commands if not command.grant]
            known.stamp = self._stamp((), ())
            return too_many_files(pull.changed_files, known.settings_or_defaults)

        evidence = self._evidence
        api.budget.require_requests()
        versions = self._changed.now()
        pushes = self._ordered(fingerprints(versions))
        known.pushes = with_files(with_pushes_without_runs(api, pull, pushes, self._recorded[0]), self._changed)
        timeline = Timeline(known.pushes, pull.created_at)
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

        known.commands = read_commands(api, thread, author, unchanged_since)
        times = {name: timeline.arrived(*file) for name, file in files.items()}
        history = {name: timeline.versions(*file) for name, file in files.items()}
        submission = Submission(times, grants_of(known.commands), author, history, withdrawn_since)
        review = self._run_checks(versions, submission)

        known.notes += notes_on_expired_commands(known.commands, review, len(times))
        known.notes += [LOW_BUDGET] * (bool(review.notes) and api.budget.is_low)
        if any(finding.code in (Code.LATE, Code.UPDATE) for finding in review.findings):
            if not evidence.has_runs:
                known.notes.append(NO_RUNS)
            elif known.stamp and any(push.files is None or not has_known_time(push) for push in known.pushes):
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

    @cached_property
    def _evidence(self) -> PushEvidence:
        return find_push_evidence(self._api, self._pull, self._trigger, self._recorded[0])

    def _ordered(self, files: tuple[str, ...] | None) -> list[Push]:
        return order_pushes(self._api, self._pull, self._evidence, files, self._recorded[1])

    def _shows(self, status: Status, stamp: VerdictStamp) -> bool:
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
        return VerdictStamp(self._pull.number, self._basis(models), models, rounds, grants)

    def _basis(self, models: Sequence[str] | None) -> str:
        inputs, pull = self._hub.inputs, self._pull
        facts = [__version__, inputs.preset, inputs.hub_path, pull.base.ref, pull.draft]
        return digest([facts, self._base.relevant_ids(models)])
