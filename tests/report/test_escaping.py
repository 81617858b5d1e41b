import pytest
from hypothesis import given, settings

from hubbot.report.escaping import code, prose
from tests.report.rendered import Rendered
from tests.report.reviews import hostile_text


@settings(derandomize=True, max_examples=600, deadline=None)
@given(hostile_text)
def test_any_text_stays_one_paragraph_of_text(text):
    for escape in (prose, code):
        page = Rendered(f"{escape(text)} end")
        assert (page.structure, page.acted_on) == (["p"], [])
        assert "##[" not in escape(text)
        assert not escape(text).startswith("::")


@pytest.mark.parametrize("text", ["a_b *c* _d_ [e](f) <g> 1 & 2 | 3 ~x~ \\n", "- 5 is @low, see #3.", "1. first", "-3"])
def test_escaping_changes_no_visible_character(text):
    assert Rendered(prose(text)).text.strip() == text


def test_commands_and_quoted_cells_are_code_so_that_spaces_show():
    assert prose('Run `hubbot fix` on "a  b ".') == 'Run `hubbot fix` on `"a  b "`.'


def test_invisible_characters_are_spelt_out():
    assert code("a\u202e\n") == "`a\\u202e\\n`"
