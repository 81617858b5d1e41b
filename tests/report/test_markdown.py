from datetime import date

import pytest
from hypothesis import given, settings

from hubbot.base.errors import ConfigError, HubbotError
from hubbot.base.findings import Code, Severity
from hubbot.report.markdown import COMMENT_BYTES, SUMMARY_BYTES, SUMMARY_ROOM, render_markdown, render_markdown_failure
from hubbot.review.result import Diff, Estimate, Grant, GrantKind, Move, Preview
from tests.report.rendered import Rendered
from tests.report.reviews import PATH, finding, hostile_text, review_of


def test_the_verdict_and_next_step_come_first_then_files_then_findings():
    text = render_markdown(review_of(finding(line=2, count=805, fixable=True)), head="abcdef123456")
    order = [
        "### ❌",
        "push to this branch",
        "`hubbot fix` repairs it",
        "| ❌ 1 error |",
        "#### ❌ invalid-id",
        "> Mend it.",
    ]
    places = [text.index(part) for part in order]
    assert places == sorted(places)
    assert "Line 2 and 804 more rows" in text


def test_hubbot_fix_is_offered_only_where_it_works():
    assert "hubbot fix" not in render_markdown(review_of(finding()))
    assert "repairs 1 of them" in render_markdown(review_of(finding(fixable=True), finding("Another.")))


def test_a_late_team_is_not_told_to_push_a_fix():
    assert "push" not in render_markdown(review_of(finding(code=Code.LATE)), head="abcdef1")


def test_a_local_report_speaks_of_no_branch():
    assert "branch" not in render_markdown(review_of(finding()))


def test_one_cause_in_many_files_is_told_once():
    text = render_markdown(review_of(*[finding(path=f"model-output/m/{n}.csv") for n in range(60)]))
    assert (text.count("A cell is wrong."), text.count("Mend it.")) == (1, 1)
    assert "and 55 more files" in text


def test_messages_that_share_a_hint_share_one_copy_of_it():
    text = render_markdown(review_of(finding("One."), finding("Two.", hint="Other."), finding("Three.")))
    assert text.count("Mend it.") == 1
    assert text.index("Three.") < text.index("Mend it.") < text.index("Two.")


def test_failing_files_head_the_table():
    warned = [finding(severity=Severity.WARNING, path=f"a/{n}.csv") for n in range(100)]
    assert "|---|\n| `z.csv`" in render_markdown(review_of(*warned, finding(path="a/z.csv")))


def test_files_of_one_name_are_told_apart():
    assert "`b/x.csv`" in render_markdown(review_of(finding(path="a/x.csv"), finding(path="b/x.csv")))


def test_an_update_is_told_in_a_few_lines():
    diff = Diff(0, 24, 96, 0, ("inc death",), ("US", "06"), (Move("horizon 1", 1200, 1500.25), Move("b", 1, 1 + 1e-9)))
    text = Rendered(render_markdown(review_of(diff=diff))).text
    assert "96 values changed, 24 rows removed" in text
    assert 'Locations: "US" and "06"' in text
    assert "1,200 → 1,500.25 at horizon 1" in text
    assert "1 → 1.000000001" in text


def test_the_comment_lists_who_allowed_what_and_why():
    grant = Grant(GrantKind.ALLOW_LATE, "hub-maintainer", "the hub was down", frozenset([PATH]))
    text = Rendered(render_markdown(review_of(grants=(grant,)))).text
    assert "hub-maintainer waived the deadline: the hub was down" in text


def review_full_of(text):
    diff = Diff(1, 1, 1, 1, (text,), (text,), (Move(text, 1, 2),))
    grants = (Grant(GrantKind.BUGFIX, "acme-team", text, frozenset([PATH])),)
    findings = finding(f"{text} m", hint=f"{text} h", path=f"a/{text}", line=2), finding(f"{text} m", hint=f"{text} h")
    return review_of(*findings, diff=diff, grants=grants)


@settings(derandomize=True, max_examples=150, deadline=None)
@given(hostile_text)
def test_a_submitters_text_cannot_change_the_page(text):
    page, harmless = (Rendered(render_markdown(review_full_of(t), notes=[f"{t} n"])) for t in (text, "x"))
    assert (page.structure, page.acted_on) == (harmless.structure, [])


@pytest.mark.parametrize("filler", ["x", "|", "\U000e0001", "😀"])
def test_a_long_report_is_cut_cleanly_below_the_limit(filler):
    findings = [
        finding(f"{n} " + filler * 3000, code=code, hint=f"{n} " + filler * 3000, path=f"{n}{filler * 3000}")
        for code in list(Code)[:8]
        for n in range(12)
    ]
    text = render_markdown(review_of(*findings), head="abcdef1", summary_url="https://github.invalid/run")
    assert len(text.encode()) <= COMMENT_BYTES
    assert "[the run's summary](https://github.invalid/run)" in text
    assert "#### ❌" in text
    assert text.rstrip().endswith("</sub>")


def test_the_picture_is_the_first_to_go_when_space_is_short():
    estimates = tuple(Estimate(day=date(2025, 1, day), low=1, median=2, high=3) for day in (11, 18))
    preview = Preview(target="inc hosp", location="US", coverage=95, observed=(), new=estimates, old=())
    whole = render_markdown(review_of(finding(), preview=preview))
    assert "```mermaid" in whole
    short = render_markdown(review_of(finding(), preview=preview), limit=len(whole.encode()) - 1)
    assert short == render_markdown(review_of(finding()))


def test_the_summary_has_what_the_comment_leaves_out():
    review = review_of(*[finding(f"Cell {n} is wrong.", path=f"a/{n}.csv") for n in range(200)])
    assert "Cell 199 is" not in render_markdown(review)
    summary = render_markdown(review, limit=SUMMARY_BYTES, room=SUMMARY_ROOM)
    assert "Cell 199 is" in summary
    assert "shortened" not in summary


def test_a_failure_names_its_cause_and_blames_no_file():
    text = render_markdown_failure(HubbotError("GitHub failed."))
    assert "does not mean that your files are wrong" in text
    assert "> GitHub failed." in text
    assert "Once a maintainer has fixed" in render_markdown_failure(ConfigError("hubbot.yml", "bad", 3))
