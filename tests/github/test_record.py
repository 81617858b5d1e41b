"""The record in the comment: its stored form, and why it can be believed."""

import hashlib
import json
from datetime import UTC, datetime

import pytest

from fakegithub import Token
from fakegithub.records import WORKFLOW_PERMISSIONS, Status
from hubbot.github.pushes import Push, fingerprints
from hubbot.github.record import MOST_CHARACTERS, Record
from tests import hubs
from tests.github.story import AUTHOR, BOT, FLU, MAINTAINER, codes

VERSION_1 = """<!-- hubbot:report v1 -->
### ✅ This submission passed

<!-- hubbot:record {"version":1,"pull":7,"pushes":[{"head":"1111111111111111111111111111111111111111",\
"at":"2025-01-08T19:00:00Z","files":null},{"head":"2222222222222222222222222222222222222222",\
"at":"2025-01-08T20:00:00Z","files":["15f6ebb615cd84bee5c21b83f517d761"]}],\
"labels":["data-submission","a \\u003e b"]} -->"""


def test_a_version_1_record_still_opens():
    record = Record.find(VERSION_1, 7)
    assert record.labels == ("data-submission", "a > b")
    at, files = datetime(2025, 1, 8, 20, tzinfo=UTC), fingerprints({hubs.FLU_PATH: "3" * 40})
    assert record.migrated_pushes[-1] == Push(head="2" * 40, at=at, files=files)
    assert record.checksum == "hubbot-v1-8cedacd3b6c0f188a8e410983efc069b90473ed6461bc9b819080a362fc26a4b"
    assert record.line == VERSION_1.splitlines()[-1]


@pytest.mark.parametrize(
    ("old", "new"),
    [('"version":1', '"version":4'), ('"pull":7', '"pull":8'), ('"head":"1', '"head":"../'), ("]} -->", "} -->")],
)
def test_a_record_that_is_spoilt_foreign_or_from_a_later_version_is_none(old, new):
    assert Record.find(VERSION_1.replace(old, new), 7) is None


VERSION_2 = VERSION_1.replace('"version":1', '"version":2').replace(
    '"files":', '"earliest":"2025-01-08T18:59:00Z","files":'
)


def test_a_version_2_record_still_opens_and_can_be_given_no_approval():
    """The checksum is the one that version 0.2.0 gives."""
    record = Record.find(VERSION_2, 7)
    assert record.migrated_pushes[0].not_before == datetime(2025, 1, 8, 18, 59, tzinfo=UTC)
    assert (record.checksum, record.line) == (
        "hubbot-v2-f895b1c21ceacfe800ed845af28836f3f83297dc5a945fa2e982bf47ccc70454",
        VERSION_2.splitlines()[-1],
    )
    forged = Record.find(VERSION_2.replace('"labels"', '"approvals":{"5":["ab"]},"labels"'), 7)
    assert (record.migrated_approvals, forged.migrated_approvals) == (None, None)


def test_approvals_are_in_the_checksum_and_a_long_one_keeps_only_its_comment():
    pushes, many = Record.find(VERSION_2, 7).pushes, frozenset(f"{n:012x}" for n in range(2_000))
    record = Record.find(Record.of(7, pushes, [], {5: frozenset({"ab"}), 6: many}).line, 7)
    assert record.migrated_approvals == {5: {"ab"}, 6: None}
    assert Record.find(record.line.replace('"ab"', '"cd"'), 7).checksum != record.checksum


def test_a_record_fits_a_comment_and_keeps_the_newest_lists_of_files():
    files = tuple(f"{n:032x}" for n in range(200))
    record = Record.of(1, [Push(head=f"{n:040x}", at=datetime.now(UTC), files=files) for n in range(150)], [])
    assert len(record.line) <= MOST_CHARACTERS
    assert (record.pushes[0].files, record.pushes[-1].files) == (None, files)


def reviewed_by_0_1_0(story, pushes):
    """Leave the report and the status that version 0.1.0 wrote. Its line and seal are spelt out here."""
    listed = [{"head": head, "at": at, "files": files} for head, at, files in pushes]
    text = json.dumps({"version": 1, "pull": 1, "pushes": listed, "labels": []}, separators=(",", ":"))
    sealed = [1, [[head, int(datetime.fromisoformat(at).timestamp()), files] for head, at, files in pushes]]
    url = "https://github.invalid/runs/1#hubbot-v1-" + hashlib.sha256(json.dumps(sealed).encode()).hexdigest()
    story.repo.add_comment(story.pull, BOT, f"<!-- hubbot:report v1 -->\n### ✅\n<!-- hubbot:record {text} -->")
    story.repo.statuses[story.pull.head] = [Status(1, BOT, "hubbot", "success", "Passed", url, story.repo.now)]
    story.repo.has_activity = False
    story.runner.token = Token(permissions=WORKFLOW_PERMISSIONS - {"actions:read"})  # The record is the only witness.


def files_at_head(story, paths):
    return list(fingerprints({path: story.repo.git.leaves(story.pull.head)[path].sha for path in paths}))


def test_a_push_that_0_1_0_wrongly_stored_as_empty_is_looked_up_again(flu):
    flu.open_unseen(FLU)
    first = flu.pull.head
    flu.repo.wait_until(hubs.FLU_LATE)
    flu.repo.push(flu.pull, {})
    reviewed_by_0_1_0(flu, [(first, hubs.FLU_IN_TIME, []), (flu.pull.head, hubs.FLU_LATE, files_at_head(flu, FLU))])
    assert flu.say(AUTHOR, "/hubbot check").verdict == "pass"


def test_an_earliest_time_is_in_the_checksum_of_version_2_and_ignored_in_version_1():
    early = VERSION_1.replace('"files":null', '"files":null,"earliest":"2025-01-01T00:00:00Z"')
    assert Record.find(early, 7).migrated_pushes == Record.find(VERSION_1, 7).migrated_pushes
    seals = {Record.find(text.replace('"version":1', '"version":2'), 7).checksum for text in (early, VERSION_1)}
    assert len(seals) == 2


def backdate(story):
    (report,) = story.reports
    forged = report.body.replace('"at":"2025-01-09T15:', '"at":"2025-01-08T15:')
    assert forged != report.body
    story.repo.edit_comment(story.pull, report, forged)
    return Record.find(forged, story.pull.number)


def test_an_edit_of_the_record_makes_nothing_punctual(flu):
    flu.repo.wait_until(hubs.FLU_LATE)
    flu.open(FLU)
    backdate(flu)
    assert codes(flu.say(AUTHOR, "/hubbot check")) == {"late"}
    assert "2025-01-08T15" not in flu.report


def test_a_checksum_from_anyone_but_the_bot_is_worth_nothing(flu):
    flu.repo.wait_until(hubs.FLU_LATE)
    flu.open(FLU)
    url = f"https://example.org#{backdate(flu).checksum}"
    flu.repo.statuses[flu.pull.head].append(Status(1, MAINTAINER, "hubbot", "success", "", url, flu.repo.now))
    flu.say(AUTHOR, "/hubbot check")
    assert flu.verdict == "fail"


def test_a_run_that_fails_does_not_vouch_for_an_edited_record(flu):
    flu.repo.wait_until(hubs.FLU_LATE)
    flu.open(FLU)
    backdate(flu)
    assert flu.play(flu.opened, INPUT_HUB_PATH="missing").verdict == "error"
    assert codes(flu.play(flu.opened)) == {"late"}


def test_an_edit_of_the_record_makes_nothing_late(flu):
    flu.open(FLU)
    flu.repo.wait_until(hubs.FLU_LATE)
    flu.repo.edit_comment(flu.pull, flu.reports[0], flu.report.replace("2025-01-08T", "2025-02-08T"))
    assert flu.say(AUTHOR, "/hubbot check").verdict == "pass"


def approved(story):
    story.open(FLU | {"README.md": "A hub."})
    assert story.say(MAINTAINER, "/hubbot approve").verdict == "pass"
    return story.pull.comments[-1]


def as_version_2(story):
    """Put the record and the status back as version 0.2.0 left them."""
    record = Record.find(story.report, 1)
    old = record.model_copy(update={"version": 2})
    story.reports[0].body = story.report.replace(record.line, old.line)
    story.status.target_url = story.status.target_url.replace(record.checksum, old.checksum)


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("lost", ["the answer", "the answer and the report", "both, and then the head"])
def test_deleting_the_bots_comments_never_widens_an_approval(either, lost, version):
    answer = approved(either)
    if version == 2:
        as_version_2(either)
    either.repo.commit({"hubbot.yml": "submitters: {acme-arima: [someone-else]}"})
    for comment in [answer] if lost == "the answer" else [answer, *either.reports]:
        either.repo.delete_comment(either.pull, comment)
    if lost == "both, and then the head":
        either.repo.push(either.pull, {})
    for _ in range(2):
        assert "other-team" in codes(either.say(AUTHOR, "/hubbot check"), "review")
    assert either.say(MAINTAINER, "/hubbot approve").verdict == "pass"


@pytest.mark.parametrize("change", ["deleted", "edited"])
def test_an_approval_stands_as_it_was_whatever_becomes_of_its_answer(either, change):
    answer = approved(either)
    if change == "deleted":
        either.repo.delete_comment(either.pull, answer)
    else:
        either.repo.edit_comment(either.pull, answer, answer.body.splitlines()[0])
    assert either.say(AUTHOR, "/hubbot check").verdict == "pass"
    either.repo.commit({"hubbot.yml": "submitters: {acme-arima: [someone-else]}"})
    assert codes(either.sweep(), "review") == {"other-team"}


def test_an_approval_under_a_version_2_record_moves_from_its_answer_into_the_record(either):
    answer = approved(either)
    as_version_2(either)
    assert either.say(AUTHOR, "/hubbot check").verdict == "pass"
    either.repo.delete_comment(either.pull, answer)
    assert (either.say(AUTHOR, "/hubbot check").verdict, Record.find(either.report, 1).version) == ("pass", 3)


def test_an_approval_clears_no_finding_that_a_change_of_the_base_brought_after_the_report(either):
    either.open(FLU | {"README.md": "A hub."})
    approval = either.repo.comment(either.pull, MAINTAINER, "/hubbot approve")
    either.repo.commit({"hubbot.yml": "submitters: {acme-arima: [someone-else]}"})
    assert codes(either.play(approval), "review") == {"other-team"}
    assert codes(either.say(AUTHOR, "/hubbot check"), "review") == {"other-team"}
    assert either.say(MAINTAINER, "/hubbot approve").verdict == "pass"
