"""One forecast file as a page that holds all it needs."""

from typing import Any

from hubbot.base.errors import HubbotError
from hubbot.base.findings import Severity
from hubbot.base.progress import note
from hubbot.base.wording import plural, printable, sentences
from hubbot.local.hub import LocalHub
from hubbot.review.content import check_forecast, conclude, open_forecast
from hubbot.rules.hub_rules import LOCATION
from hubbot.weekly.outcomes import Outcomes
from hubbot.weekly.scoring.scores import score_record
from hubbot.weekly.site.charts import Charts
from hubbot.weekly.site.files import assets, render_page
from hubbot.weekly.site.models import about_model
from hubbot.weekly.site.names import Names


def preview_page(hub: LocalHub, path: str, outcomes: Outcomes) -> str:
    """A file with errors is drawn as far as it can be read, since the picture may show what went wrong."""
    file, names = open_forecast(path, hub.rules, hub.tree), Names(hub)
    findings = conclude([check_forecast(file)], (), hub.rules.settings).findings
    errors = [finding for finding in findings if finding.severity is Severity.ERROR]
    charts, parts = Charts(outcomes, names), dict[str, Any]()
    scores = score_record([file.name], hub, outcomes, lambda target_id: None, watch=charts.watch)
    if not (subjects := charts.subjects(scores, parts.__setitem__)):
        causes = [error.message for error in errors] + [f"{each.cause.capitalize()}." for each in scores.left_out]
        raise HubbotError(
            sentences(
                f"{printable(path)} has no forecast to draw.", *causes[:1] or ["hubbot does not draw cdf forecasts."]
            )
        )
    if errors:
        note(f"{printable(path)} has {plural(len(errors), 'error')}. `hubbot check` explains.")
    if not any(subject["truth"] for subject in subjects):
        note(f"The forecast is drawn without observations. {outcomes.truth.describe()}")
    model = scores.forecasts["model_id"].iloc[0]
    index = {
        "subjects": subjects,
        "places": [(code, names.place(code)) for code in scores.tasks.about[LOCATION].unique()],
        "models": [about_model(hub, model)[0]],
        "shown": [model],
        "parts": {},
        "held": parts,
    }
    return render_page(title=printable(path.rpartition("/")[2]), inline=assets(), index=index, errors=errors)
