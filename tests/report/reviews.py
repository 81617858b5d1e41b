"""Reviews made by hand, for the renderers."""

from hypothesis import strategies

from hubbot.base.findings import Code, Finding, Severity, verdict_of
from hubbot.review.result import FileReview, Review, Role, Status

PATH = "model-output/acme-arima/2025-01-11-acme-arima.csv"
PIECES = [
    *"`|\\*_~[]()<>!&#@$:\"'-+=.,% \n\r\t\x00\x1b\u202e\u2028\ud800a1",
    *["```", "@hub-maintainer", "#12", "GH-12", "https://example.org", "www.example.org", "a@example.org", ":tada:"],
    *["<img src=x>", "</sub>", "<!--", "-->", "[a](b)", "![a](b)", "&#64;a", "[^1]", "1. ", "::error::", "##[error]"],
]
hostile_text = strategies.lists(strategies.sampled_from(PIECES), min_size=1, max_size=8).map("".join)


def finding(message="A cell is wrong.", severity=Severity.ERROR, code=Code.INVALID_ID, hint="Mend it.", **more):
    return Finding(code, message, hint, severity, **{"path": PATH} | more)


def review_of(*findings, diff=None, grants=(), **about_files):
    paths = dict.fromkeys(finding.path for finding in findings) or [PATH]
    verdicts = {path: verdict_of(f for f in findings if f.path == path) for path in paths}
    files = [FileReview(path, verdicts[path], Role.FORECAST, Status.ADDED, diff, 92, **about_files) for path in paths]
    return Review(verdict_of(findings), (), tuple(files), findings, grants)
