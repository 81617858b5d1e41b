import pytest

from hubbot.github.comments import Command, commands_in


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("/hubbot check", [Command("check")]),
        ("Thanks!\r\n/hubbot approve\r\n", [Command("approve")]),
        (
            "  /Hubbot  Allow-Late  the *server* & `disk` failed ",
            [Command("allow-late", "the *server* & `disk` failed")],
        ),
        ("/hubbot", [Command("help")]),
        ("/hubbot allow-late why\n/hubbot approve", [Command("allow-late", "why"), Command("approve")]),
        ("/hubbot check\n/hubbot check", [Command("check")]),
        ("> /hubbot approve\n\n/hubbot diff", [Command("diff")]),
        ("```\n/hubbot approve\n```\n/hubbot diff", [Command("diff")]),
        ("<!-- <pre> -->\n\n/hubbot diff", [Command("diff")]),
        ("<pre>x</pre>\n\n/hubbot diff", [Command("diff")]),
    ],
)
def test_a_command_starts_a_line(body, expected):
    assert commands_in(body) == expected


@pytest.mark.parametrize(
    "body",
    [
        "",
        "Try /hubbot approve",
        "/hubbots approve",
        "\\/hubbot approve",
        "> /hubbot approve",
        "> You wrote:\n/hubbot approve",
        "- /hubbot approve",
        "`/hubbot approve`",
        "Write `this:\n/hubbot approve\n` to approve",
        "```\n/hubbot approve\n```",
        "````\n```\n/hubbot approve\n````",
        "~~~ text\n/hubbot approve",
        "    /hubbot approve",
        "\t/hubbot approve",
        "<!--\n\n/hubbot approve\n\n-->",
        "Hidden <!--\n/hubbot approve\n-->",
        "<pre>\n/hubbot approve\n</pre>",
        "<blockquote>\n\n/hubbot approve\n\n</blockquote>",
        "See <code>\n/hubbot approve\n</code>",
        "```\n/hubbot approve\n```\n&#xe000;4&#xe000; \ue0004\ue000",
        "<!-- hubbot:answer v1 7 -->\n/hubbot approve",
    ],
)
def test_a_quoted_or_hidden_command_is_none(body):
    assert commands_in(body) == []


def test_one_comment_holds_at_most_five_commands():
    assert len(commands_in("\n".join(f"/hubbot explain {n}" for n in range(500)))) == 5
