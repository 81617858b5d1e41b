"""The comment and the step summary, with a folded Mermaid chart of each forecast.

Each value that a template shows is escaped, unless it is `Markdown`. A chart holds only dates and numbers, so a
submitter's words never reach Mermaid.
"""

import html
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cache
from itertools import islice
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from hubbot.base import wording
from hubbot.base.errors import ConfigError, HubbotError
from hubbot.base.findings import Code, Finding, Severity, Verdict
from hubbot.base.wording import figure, printable, safe_for_logs
from hubbot.report.escaping import Markdown, code, prose
from hubbot.report.text import tally, target_data_counts, target_data_details, unchecked
from hubbot.review.result import Estimate, FileReview, Preview, Review

COMMENT_BYTES = 65_536
SUMMARY_BYTES = 1_000_000
COMMENT_ROOM = 10
"""How many messages of one code a comment shows. The lengths of its other lists follow from this."""
SUMMARY_ROOM = 1_000
MOST_PREVIEWS = 20
ICONS = {"pass": "✅", "review": "👀", "fail": "❌", "error": "❌", "warning": "⚠️"}
POLICY_CODES = {Code.EARLY, Code.LATE, Code.UPDATE, Code.FILE_DELETED, Code.NO_CHANGE}


def render_markdown(
    review: Review,
    *,
    head: str | None = None,
    notes: Sequence[str] = (),
    summary_url: str | None = None,
    limit: int = COMMENT_BYTES,
    room: int = COMMENT_ROOM,
) -> str:
    """Write a review in at most `limit` bytes, shortening its lists to fit. `head` is a pull request's commit."""
    by_path: defaultdict[str, list[Finding]] = defaultdict(list)
    for finding in review.findings:
        by_path[finding.path].append(finding)
    errors = [finding for finding in review.findings if finding.severity is Severity.ERROR]
    facts = {
        "review": review,
        "files": sorted(review.files, key=lambda file: -list(Verdict).index(file.verdict)),
        "updates": [file for file in review.files if file.diff],
        "groups": group_findings(review.findings),
        "by_path": by_path,
        "errors": errors,
        "fixable": [finding for finding in errors if finding.fixable],
        "only_policy_errors": all(finding.code in POLICY_CODES for finding in errors),
        "name": _namer(review),
        "several": len({file.path for file in review.files} | {finding.path for finding in review.findings}) > 1,
        "head": head and Markdown(head[:7]),
        "notes": list(dict.fromkeys((*notes, *review.notes))),
        "unchecked": {file.path for file in unchecked(review)},
        "datasets": [
            (each.dataset, target_data_counts(each), [*target_data_details(each)]) for each in review.target_data
        ],
        "summary_url": summary_url and Markdown(summary_url),
    }
    for layout in _layouts(review, room):
        text = render_template("review", **facts, **layout)
        if len(text.encode()) <= limit:
            break
    return text


def render_markdown_failure(error: HubbotError) -> str:
    """The comment of a run that reached no verdict."""
    return render_template("failure", error=error, in_config=isinstance(error, ConfigError))


def render_template(template: str, /, **facts: object) -> str:
    return _environment().get_template(f"{template}.md.j2").render(facts).strip() + "\n"


def _layouts(review: Review, room: int) -> Iterator[dict[str, object]]:
    """Offer layouts from the fullest to the barest. The charts are the first thing to be left out."""
    if previews := list(islice(filter(None, map(render_preview, review.files)), min(room // 2, MOST_PREVIEWS))):
        yield {"room": room, "previews": previews}
    while room:
        yield {"room": room, "previews": []}
        room //= 2
    yield {"room": 0, "previews": []}


def _namer(review: Review) -> Callable[[str], Markdown]:
    """Files go by their bare names, which fit a phone, unless two share one or the folder is the point."""
    paths = {file.path for file in review.files} | {finding.path for finding in review.findings}
    names = Counter(path.rpartition("/")[2] for path in paths)
    in_full = {f.path for f in review.findings if f.code in (Code.FILE_LOCATION, Code.OTHER_FILES)}

    def name(path: str) -> Markdown:
        bare = path.rpartition("/")[2]
        return code(path if names[bare] > 1 or path in in_full else bare)

    return name


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("hubbot.report"),
        undefined=StrictUndefined,
        finalize=lambda value: value if isinstance(value, Markdown) else prose(value),
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"code": code, "plural": wording.plural, "tally": tally, "markdown": Markdown}
    environment.filters |= {"quoted": wording.quoted, "listing": wording.listing, "rounded": _rounded}
    environment.globals["icons"] = ICONS
    return environment


def _rounded(value: float, beside: float) -> str:
    """Six figures, unless those would hide the difference from the value beside it."""
    return f"{value:,.6g}" if f"{value:.6g}" != f"{beside:.6g}" and abs(value) < 999_999 else wording.number(value)


@dataclass(slots=True)
class MessageGroup:
    """One message, with every finding that has it."""

    message: str
    hint: str
    places: list[Finding] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class CodeGroup:
    severity: Severity
    code: Code
    messages: list[MessageGroup]
    """Those that share a hint are next to each other."""


def group_findings(findings: Iterable[Finding]) -> list[CodeGroup]:
    grouped: dict[tuple[Severity, Code], dict[str, dict[str, MessageGroup]]] = {}
    for finding in sorted(findings, key=lambda finding: list(Severity).index(finding.severity)):
        messages = grouped.setdefault((finding.severity, finding.code), {}).setdefault(finding.hint, {})
        messages.setdefault(finding.message, MessageGroup(finding.message, finding.hint)).places.append(finding)
    return [
        CodeGroup(severity, code, [group for messages in by_hint.values() for group in messages.values()])
        for (severity, code), by_hint in grouped.items()
    ]


class Style(NamedTuple):
    """How a line is drawn. Its colour alone tells it from the others, in case GitHub ignores the CSS."""

    colour: str
    css: str
    mark: str
    """The nearest emoji, for the key above the chart."""


# Each colour has a contrast of at least 3 to 1 on GitHub's light page and on its dark ones.
OBSERVED = Style("#db6d28", "stroke-width:4px", "🟧")
MEDIAN = Style("#2f81f7", "stroke-width:4px", "🟦")
INTERVAL = Style("#bf5fd6", "stroke-dasharray:7 5", "🟪")
EARLIER = Style("#848d97", "stroke-width:2px", "⬜")
EARLIER_INTERVAL = EARLIER._replace(css="stroke-width:1px;stroke-dasharray:2 4")


class Plot(NamedTuple):
    style: Style
    values: Sequence[float]
    name: str = ""
    """For the key. Empty for a line that shares another's entry."""
    kind: str = "line"


def render_preview(file: FileReview) -> str:
    """Draw a file's preview as a folded chart and table. Returns "" if it has none."""
    preview = file.preview
    if preview is None:
        return ""
    name = html.escape(safe_for_logs(printable(file.path.rpartition("/")[2][:100])))
    return f"<details><summary>Preview of <code>{name}</code></summary>\n\n{render_chart(preview)}\n\n</details>"


def render_chart(preview: Preview) -> str:
    """Draw a preview as a caption, a chart and a table."""
    labels, plots = _over_time(preview) if len(preview.new) > 1 or _history(preview) else _one_date(preview)
    return "\n\n".join((_caption(preview, plots), _chart(labels, plots), _table(preview)))


def _caption(preview: Preview, plots: Sequence[Plot]) -> str:
    what = " in ".join(code(text, 80) for text in (preview.target, preview.location) if text) or "The forecast"
    key = " · ".join(f"{plot.style.mark} {plot.name}" for plot in reversed(plots) if plot.name)
    return f"{what}: {key}" + "\n\nThe update leaves this forecast as it was." * (preview.old == preview.new)


def _chart(labels: Sequence[str], plots: Sequence[Plot]) -> str:
    values = [value for plot in plots for value in plot.values]
    bottom, top = round_axis(min(values), max(values), from_zero=plots[0].kind == "bar")
    palette = ", ".join(plot.style.colour for plot in plots)
    css = " ".join(f".line-plot-{number} path{{{plot.style.css}}}" for number, plot in enumerate(plots))
    lines = [
        "```mermaid",
        "---",
        "config:",
        "  xyChart: {width: 700, height: 320}",
        f'  themeVariables: {{xyChart: {{backgroundColor: transparent, plotColorPalette: "{palette}"}}}}',
        f'  themeCSS: "{css}"',
        "---",
        "xychart-beta",
        f"""  x-axis [{", ".join(f'"{label}"' for label in labels)}]""",
        f"  y-axis {_plain(bottom)} --> {_plain(top)}",
        *(f"  {plot.kind} [{', '.join(map(_plain, plot.values))}]" for plot in plots),
        "```",
    ]
    return "\n".join(lines)


def round_axis(low: float, high: float, from_zero: bool = False) -> tuple[float, float]:
    """The ends of an axis that holds the values, as multiples of 1, 2 or 5 times a power of ten."""
    # A total that hardly moves would be a flat line on an axis from zero.
    if low >= 0 and (from_zero or low < high / 2):
        low = 0
    span = max(high - low or abs(high) or 1, abs(high) / 1e5, 1e-9)
    power = 10.0 ** math.floor(math.log10(span / 8))
    step = next(size * power for size in (1, 2, 5, 10) if span <= 8 * size * power)
    bottom = math.ceil(low / step - 1.1) * step
    return max(bottom, 0) if low >= 0 else bottom, math.floor(high / step + 1.1) * step


def _history(preview: Preview) -> list[tuple[date, float]]:
    return [(day, value) for day, value in preview.observed if day < (preview.new[0].day or date.min)]


def _over_time(preview: Preview) -> tuple[list[str], list[Plot]]:
    """Mermaid starts every line at the left edge. So each forecast follows the truth until it begins, beneath it."""
    history, new = _history(preview), preview.new
    past = [value for _, value in history]
    earlier = {estimate.day: estimate for estimate in preview.old}
    plots: list[Plot] = []
    if any(earlier.get(estimate.day, estimate) != estimate for estimate in new):
        # A line cannot have a gap, so on a date that the earlier version lacks it hides beneath another.
        earlier = {day: Estimate(day, value, value, value) for day, value in preview.observed} | earlier
        old = [earlier.get(estimate.day, estimate) for estimate in new]
        bounds = Plot(EARLIER_INTERVAL, ()) if preview.coverage else None
        plots += _band(past, old, Plot(EARLIER, (), "earlier version"), bounds)
    bounds = Plot(INTERVAL, (), f"{preview.coverage}% interval") if preview.coverage else None
    plots += _band(past, new, Plot(MEDIAN, (), "median" if bounds else "point forecast"), bounds)
    observed, truth = dict(preview.observed), list(past)
    for estimate in new:
        if estimate.day not in observed:
            break
        truth.append(observed[estimate.day])
    if len(truth) > 1:
        plots.append(Plot(OBSERVED, truth, "observed"))
    days = [*(day for day, _ in history), *(estimate.day for estimate in new)]
    labels = [f"{day:%b} {day.day}" if day else "no date" for day in days]
    # Mermaid draws two equal labels at one place.
    return labels if len(set(labels)) == len(labels) else list(map(str, days)), plots


def _band(past: list[float], estimates: Sequence[Estimate], median: Plot, interval: Plot | None) -> list[Plot]:
    """The lines of an interval and a median, in the styles and under the names that are given."""
    middle = median._replace(values=past + [estimate.median for estimate in estimates])
    if interval is None:
        return [middle]
    low = Plot(interval.style, past + [estimate.low for estimate in estimates])
    return [low, interval._replace(values=past + [estimate.high for estimate in estimates]), middle]


def _one_date(preview: Preview) -> tuple[list[str], list[Plot]]:
    """A line of one point draws nothing, so a lone forecast is three bars."""
    new, tail = preview.new[0], (100 - preview.coverage) / 200
    shown = slice(0, 3) if preview.coverage else slice(1, 2)
    name = f"median and {preview.coverage}% interval" if preview.coverage else "point forecast"
    plots = [Plot(MEDIAN, [new.low, new.median, new.high][shown], name, "bar")]
    for old in preview.old:
        if old.day == new.day and old != new and preview.coverage:
            plots.append(Plot(EARLIER, (old.low, old.median, old.high), "earlier version"))
    return [f"{tail:g} quantile", "median" if preview.coverage else "point", f"{1 - tail:g} quantile"][shown], plots


def _table(preview: Preview) -> str:
    """Give the chart's numbers as a table, since no chart is drawn in an email."""
    earlier = {estimate.day: estimate for estimate in preview.old} if preview.old != preview.new else {}
    rows = [["Date", "Before", "Now"] if earlier else ["Date", "Forecast"]]
    rows.append(["---", *["---:"] * (len(rows[0]) - 1)])
    for day, value in preview.observed[-1:]:
        rows.append([f"{day}, observed", *[figure(value)] * (len(rows[0]) - 1)])
    for estimate in preview.new:
        versions = [earlier.get(estimate.day), estimate] if earlier else [estimate]
        rows.append([str(estimate.day or ""), *(_cell(each, preview.coverage) for each in versions)])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _cell(estimate: Estimate | None, coverage: int) -> str:
    if estimate is None:
        return "none"
    return figure(estimate.median) + f" ({figure(estimate.low)} to {figure(estimate.high)})" * bool(coverage)


def _plain(value: float) -> str:
    """Write a number without an exponent, which Mermaid cannot read."""
    return f"{Decimal(f'{round(value, 12):.7g}'):f}"
