"""What a preset says of the weekly build, under its `weekly` key."""

from datetime import date

from hubbot.rules.hub_rules import Rules
from hubbot.rules.preset import read_preset
from hubbot.rules.settings import Strict


class Thresholds(Strict):
    """Rates are per 100,000 people."""

    weeks: int
    """From the base week to the week that is compared with it."""
    stable_rate: float
    stable_count: float
    large_rate: float
    large_count: float = 0


class Trends(Strict):
    target: str
    of: str
    """The target whose change is put in categories."""
    categories: tuple[str, str, str, str, str]
    """From a large decrease to a large increase."""
    since: date | None = None
    """Rounds before this day are not scored by these thresholds."""
    base_days: int
    """From the round's date to the end of the base week."""
    unjudged: tuple[str, ...] = ()
    horizons: dict[int, Thresholds]


class Peak(Strict):
    size_target: str
    week_target: str
    """Its categories are the season's weeks."""
    of: str


class Guide(Strict):
    lookback_days: int | None = None
    """How much older than the round a member's forecast may be."""
    daily_deaths: bool = False
    log_score_of_counts: bool = False
    trends: Trends | None = None
    peak: Peak | None = None


def guide_of(rules: Rules) -> Guide:
    return Guide.model_validate(read_preset(rules.preset).weekly if rules.preset else {})
