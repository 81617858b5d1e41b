"""Reviews submissions to epidemic forecast hubs. The names in `__all__` are the whole public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hubbot.base.errors import HubbotError
    from hubbot.base.findings import Code, Finding, Label, Severity, Verdict
    from hubbot.forecasts.forecast import Forecast
    from hubbot.hub import Hub
    from hubbot.local.frames import check_dataframe
    from hubbot.local.local_hub import check
    from hubbot.review.result import Diff, FileReview, Review

__version__ = "0.3.0"
__all__ = [
    "Code",
    "Diff",
    "FileReview",
    "Finding",
    "Forecast",
    "Hub",
    "HubbotError",
    "Label",
    "Review",
    "Severity",
    "Verdict",
    "check",
    "check_dataframe",
]
_HOMES = {
    "hubbot.base.errors": ("HubbotError",),
    "hubbot.base.findings": ("Code", "Finding", "Label", "Severity", "Verdict"),
    "hubbot.forecasts.forecast": ("Forecast",),
    "hubbot.hub": ("Hub",),
    "hubbot.local.frames": ("check_dataframe",),
    "hubbot.local.local_hub": ("check",),
    "hubbot.review.result": ("Diff", "FileReview", "Review"),
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `hubbot --help` and a comment that is no command load nothing heavy."""
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'hubbot' has no attribute {name!r}")


def __dir__() -> list[str]:
    """List the public names before they are imported, so that a notebook can complete them."""
    return sorted({*globals(), *__all__})
