"""The site of a larger made-up flu hub, with categories too, for the README's picture."""

import io
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

from demo.flu_season import lay_season, saturday
from hubbot.cli.weekly_commands import baseline, ensemble, site

MODELS = ("acme-arima", "acme-seir", "boreal-trees", "cedar-ets", "delta-renewal", "ember-spline")
ROUNDS = range(14, 22)


def build_site(out: Path) -> Path:
    """Write the site in the folder `out`, and give its first page."""
    with TemporaryDirectory() as folder, redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        hub = Path(folder) / "Demo flu hub"
        lay_season(hub, MODELS, ROUNDS, states=12)
        for round_id in (str(saturday(week)) for week in ROUNDS):
            ensemble(round_id, hub / f"model-output/hub-ensemble/{round_id}-hub-ensemble.csv", hub=hub)
            baseline(round_id, hub / f"model-output/hub-baseline/{round_id}-hub-baseline.csv", hub=hub)
        site(out, hub=hub)
    return out / "index.html"
