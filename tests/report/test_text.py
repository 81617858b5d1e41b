import re

from hypothesis import given, settings

from hubbot.base.findings import Severity
from hubbot.report.text import render_annotations
from tests.report.reviews import PATH, finding, hostile_text, review_of


def commands(review, **options):
    return [line for line in render_annotations(review, **options).splitlines() if line.startswith("::")]


def test_an_annotation_has_the_place_the_code_and_the_hint():
    assert commands(review_of(finding("5% is wrong.", line=2, count=3))) == [
        f"::error file={PATH},line=2,title=invalid-id::5%25 is wrong. (and 2 more rows)%0AMend it."
    ]


def test_paths_start_at_the_repositorys_root():
    review = review_of(finding(path="a,b:c.csv"), finding(severity=Severity.REVIEW, path="../README.md"))
    places = [line.partition(",")[0] for line in commands(review, hub_path="hub")]
    assert places == ["::error file=hub/a%2Cb%3Ac.csv", "::notice file=README.md"]


def test_the_tenth_annotation_of_a_level_counts_the_rest():
    lines = commands(review_of(*[finding(str(n)) for n in range(30)], finding(severity=Severity.WARNING)))
    assert [line.split()[0] for line in lines] == ["::error"] * 10 + ["::warning"]
    assert "21 more findings" in lines[9]


@settings(derandomize=True, max_examples=200, deadline=None)
@given(hostile_text)
def test_a_submitters_text_starts_no_command_and_sets_no_property(text):
    output = render_annotations(review_of(finding(text, hint=text, path=f"a{text}")))
    command, _ = output.splitlines()
    assert re.match(r"::error file=[^,:]+,title=invalid-id::", command)
    assert "##[" not in output
    assert command.isprintable()
