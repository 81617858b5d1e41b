"""Text in a CSV that someone will open in a spreadsheet."""

from hubbot.wording import printable


def spreadsheet_text(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets the apostrophe that keeps it text."""
    return printable(f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text)
