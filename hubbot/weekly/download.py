"""Downloads with time-outs, a bounded number of tries, and an API key that goes to one host and into no message."""

import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import requests
from urllib3.exceptions import ReadTimeoutError

from hubbot import __version__
from hubbot.base import limits
from hubbot.base.errors import HubbotError
from hubbot.base.progress import note
from hubbot.base.retry import TemporaryError, with_retries
from hubbot.base.wording import printable
from hubbot.report.escaping import csv_text

TIMEOUT_SECONDS = 60.0
PAUSES = (1.0, 4.0, 15.0)
PAGE_ROWS = 50_000
MOST_PAGES = 200
_PASSING = (408, 429, 500, 502, 503, 504)


class ApiKey(NamedTuple):
    """The environment variable that may hold a service's key, and the header in which the service takes it."""

    variable: str
    header: str


SOCRATA_KEY = ApiKey("SOCRATA_APP_TOKEN", "X-App-Token")
DELPHI_KEY = ApiKey("DELPHI_EPIDATA_KEY", "token")


class _Session(requests.Session):
    def rebuild_auth(self, prepared_request: requests.PreparedRequest, response: requests.Response) -> None:
        """Keep a key from the host that a redirect names. requests does so only for the header Authorization."""
        super().rebuild_auth(prepared_request, response)  # type: ignore[no-untyped-call]
        if self.should_strip_auth(response.url, prepared_request.url):  # type: ignore[no-untyped-call]
            for key in (SOCRATA_KEY, DELPHI_KEY):
                prepared_request.headers.pop(key.header, None)


def shown(url: str) -> str:
    """Give an address for a message, without its password or its query, where a mirror may take a key."""
    return printable(re.sub(r"(?<=//)[^/]*@|\?.*", "", url))


def download(url: str, query: Mapping[str, str | int] | None = None, key: ApiKey | None = None) -> bytes:
    def attempt() -> bytes:
        try:
            return _once(url, query, key)
        except requests.RequestException as error:
            answer = error.response if isinstance(error, requests.HTTPError) else None
            cause = _cause(error) if answer is None else f"the server answered {answer.status_code}"
            if key and answer is not None and answer.status_code in (401, 403, 429):
                cause += f", so it may want a valid key in {key.variable}"
            if isinstance(error, ValueError) or (answer is not None and answer.status_code not in _PASSING):
                raise failure(cause) from error
            raise TemporaryError(cause) from error

    def failure(cause: object) -> HubbotError:
        return HubbotError(f"Cannot download {shown(url)}: {cause}. Nothing was written.")

    def announce(cause: TemporaryError, seconds: float) -> None:
        note(f"Downloading {shown(url)} again in {seconds:g} s: {cause}.")

    try:
        return with_retries(attempt, announce, PAUSES)
    except TemporaryError as error:
        raise failure(error) from error


def socrata_pages(url: str, columns: Sequence[str], where: str | None = None) -> Iterator[tuple[str, bytes]]:
    """Each page of a Socrata data set as CSV, with a name for messages. The columns must hold no line breaks."""
    # Without an order, Socrata does not promise that pages neither overlap nor skip rows.
    query: dict[str, str | int] = {"$select": ",".join(columns), "$order": ":id", "$limit": PAGE_ROWS}
    query |= {"$where": where} if where else {}
    offset = 0
    for _ in range(MOST_PAGES):
        page = without_json(shown(url), download(url, query | {"$offset": offset}, SOCRATA_KEY), columns)
        rows = len(page.strip().splitlines()) - 1
        # A server may give fewer rows than were asked for, so only an empty page is the end.
        if rows > 0 or not offset:
            yield (f"{shown(url)} from row {offset + 1:,}" if offset else shown(url)), page
        if rows <= 0:
            if offset and page.strip() and columns[0].encode() not in page:
                raise HubbotError(f"{shown(url)} answered with no table after row {offset:,}. Nothing was written.")
            return
        offset += rows
        note(f"Downloaded {offset:,} rows.")
    raise HubbotError(f"{shown(url)} has not ended after {MOST_PAGES} pages. Nothing was written.")


def without_json(name: str, data: bytes, columns: Sequence[str] = ()) -> bytes:
    """Turn a service's JSON, a list of records, into CSV. A table in any other format stays as it is.

    A record leaves out its missing cells, so `columns` names those that the result must have in any case.
    """
    if not data[:1000].removeprefix(b"\xef\xbb\xbf").lstrip().startswith((b"[", b"{")):
        return data
    try:
        records = json.loads(data, parse_float=str, parse_int=str)
    except (ValueError, RecursionError) as error:
        raise HubbotError(f"Cannot read {printable(name)}. Its JSON is damaged or cut off.") from error
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise HubbotError(f"Cannot read {printable(name)}. Its JSON is no list of records, and may be an error report.")
    header = list(dict.fromkeys([*columns, *(column for record in records for column in record)]))
    rows = (["NA" if record.get(column) is None else record[column] for column in header] for record in records)
    return csv_text([header, *rows]).encode(errors="replace")


def _once(url: str, query: Mapping[str, str | int] | None, key: ApiKey | None) -> bytes:
    headers, body = {"User-Agent": f"hubbot/{__version__}"}, bytearray()
    secret = os.environ.get(key.variable, "").strip() if key else ""
    if key and secret:
        if not (secret.isascii() and secret.isprintable()):
            raise HubbotError(f"{key.variable} has a character that no key has. Copy the key again.")
        headers[key.header] = secret
    with (
        _Session() as session,
        session.get(url, params=query, headers=headers, timeout=TIMEOUT_SECONDS, stream=True) as response,
    ):
        response.raise_for_status()
        for chunk in response.iter_content(1 << 20):
            body += chunk
            if len(body) > limits.FILE_BYTES:
                raise HubbotError(f"{shown(url)} is larger than the {limits.FILE_BYTES:,} bytes that hubbot reads.")
    if body[:1000].lstrip().startswith(b"<"):
        raise HubbotError(f"The answer from {shown(url)} is a web page, and not data. Nothing was written.")
    if secret and secret.encode() in body:
        raise HubbotError(f"The answer from {shown(url)} repeats the key, and is not data. Nothing was written.")
    # Where the server does not say how long its answer is, a lost connection shows only as an unfinished line.
    is_measured = "Content-Length" in response.headers or "Transfer-Encoding" in response.headers
    if not is_measured and not body.endswith((b"\n", b"]")):
        raise TemporaryError("the answer was cut off")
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
