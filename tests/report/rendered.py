"""Markdown as GitHub's own parser renders it."""

import re
from html.parser import HTMLParser

import cmarkgfm
from cmarkgfm.cmark import Options

ACTED_ON = re.compile(r"@\w|#\d|://|www\.|:[a-z_]+:|\$|GH-\d", re.IGNORECASE)
"""What GitHub turns into a mention, a reference, a link, an emoji or mathematics afterwards, anywhere but in code."""


class Rendered(HTMLParser):
    def __init__(self, markdown):
        super().__init__()
        self.tags, self.text, self.outside_code, self._depth = [], "", "", 0
        self.feed(cmarkgfm.github_flavored_markdown_to_html(markdown, Options.CMARK_OPT_UNSAFE))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self._depth += tag == "code"
        self.outside_code += " "

    def handle_endtag(self, tag):
        self._depth -= tag == "code"

    def handle_data(self, data):
        self.text += data
        self.outside_code += "" if self._depth else data

    @property
    def structure(self):
        return [tag for tag in self.tags if tag != "code"]

    @property
    def acted_on(self):
        return ACTED_ON.findall(self.outside_code)
