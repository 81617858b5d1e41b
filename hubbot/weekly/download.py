"""Downloads with time-outs and a bounded number of tries."""

from collections.abc import Iterator, Mapping, Sequence

import requests
from urllib3.exceptions import ReadTimeoutError

from hubbot import __version__
from hubbot.base import limits
from hubbot.base.errors import HubbotError
from hubbot.base.progress import note
from hubbot.base.retry import TemporaryError, with_retries
from hubbot.base.wording import printable

TIMEOUT_SECONDS = 60.0
PAUSES = (1.0, 4.0, 15.0)
PAGE_ROWS = 50_000
MOST_PAGES = 200
_PASSING = (408, 429, 500, 502, 503, 504)


def download(url: str, query: Mapping[str, str | int] | None = None) -> bytes:
    def attempt() -> bytes:
        try:
            return _once(url, query)
        except requests.RequestException as error:
            answer = error.response if isinstance(error, requests.HTTPError) else None
            cause = _cause(error) if answer is None else f"the server answered {answer.status_code}"
            if isinstance(error, ValueError) or (answer is not None and answer.status_code not in _PASSING):
                raise failure(cause) from error
            raise TemporaryError(cause) from error

    def failure(cause: object) -> HubbotError:
        return HubbotError(f"Cannot download {printable(url)}: {cause}. Nothing was written.")

    def announce(cause: TemporaryError, seconds: float) -> None:
        note(f"Downloading {printable(url)} again in {seconds:g} s: {cause}.")

    try:
        return with_retries(attempt, announce, PAUSES)
    except TemporaryError as error:
        raise failure(error) from error


def socrata_pages(url: str, columns: Sequence[str]) -> Iterator[tuple[str, bytes]]:
    """Each page of a Socrata data set as CSV, with a name for messages. The columns must hold no line breaks."""
    offset = 0
    for _ in range(MOST_PAGES):
        # Without an order, Socrata does not promise that pages neither overlap nor skip rows.
        page = download(url, {"$select": ",".join(columns), "$order": ":id", "$limit": PAGE_ROWS, "$offset": offset})
        rows = len(page.strip().splitlines()) - 1
        # A server may give fewer rows than were asked for, so only an empty page is the end.
        if rows <= 0 and offset:
            return
        yield (f"{url} from row {offset + 1:,}" if offset else url), page
        offset += rows
        note(f"Downloaded {offset:,} rows.")
    raise HubbotError(f"{printable(url)} has not ended after {MOST_PAGES} pages. Nothing was written.")


def _once(url: str, query: Mapping[str, str | int] | None) -> bytes:
    headers, body = {"User-Agent": f"hubbot/{__version__}"}, bytearray()
    with requests.get(url, params=query, headers=headers, timeout=TIMEOUT_SECONDS, stream=True) as response:
        response.raise_for_status()
        for chunk in response.iter_content(1 << 20):
            body += chunk
            if len(body) > limits.FILE_BYTES:
                raise HubbotError(f"{printable(url)} is larger than the {limits.FILE_BYTES:,} bytes that hubbot reads.")
    if body[:1000].lstrip().startswith(b"<"):
        raise HubbotError(f"The answer from {printable(url)} is a web page, and not data. Nothing was written.")
    return bytes(body)


def _cause(error: requests.RequestException) -> str:
    if isinstance(error, ValueError):
        return "that is not an address such as https://example.org/data.csv"
    if isinstance(error, requests.Timeout) or isinstance(error.__context__, ReadTimeoutError):
        return f"no answer came in {TIMEOUT_SECONDS:g} s"
    if isinstance(error, requests.exceptions.SSLError):
        return "no secure connection could be made"
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return "the answer was cut off"
    return "the connection failed" if isinstance(error, requests.ConnectionError) else printable(str(error))
