"""Which preset a hub with no configuration follows, judged by the forecasts that it holds."""

from hubbot.base.errors import HubbotError
from hubbot.base.findings import Severity
from hubbot.base.trees import Tree
from hubbot.base.wording import listing
from hubbot.forecasts.end_dates import recent_forecasts
from hubbot.review.content import check_forecast, open_forecast
from hubbot.rules.load import load_rules
from hubbot.rules.preset import preset_names, read_preset


def likely_preset(tree: Tree) -> str:
    names = [name for name in preset_names() if tree.entry(read_preset(name).tracks[0].folder)]
    if not names:
        raise HubbotError(
            "This folder is not a hub yet. To make one, name the guide that it follows: "
            f"--preset {listing(preset_names(), 10, 'or')}."
        )
    errors = {name: _errors_under(name, tree) for name in names}
    best = [name for name in names if errors[name] == min(errors.values())]
    if len(best) > 1:
        raise HubbotError(f"This hub has no configuration, and fits {listing(best)} alike. Choose one with --preset.")
    return best[0]


def _errors_under(preset: str, tree: Tree) -> int:
    rules = load_rules(tree, preset)
    files = (check_forecast(open_forecast(path, rules, tree)) for path in recent_forecasts(tree, rules.tracks[0]))
    return sum(finding.severity is Severity.ERROR for file in files for finding in file.findings)
