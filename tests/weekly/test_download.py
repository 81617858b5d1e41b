import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import pytest

from hubbot.weekly import download
from tests import hubs

ROWS = [f'"{day}T00:00:00.000","AL","{n}"' for n, day in enumerate(hubs.saturdays("2024-12-07", 5))]


class Portal(BaseHTTPRequestHandler):
    """Gives two rows a page, however many are asked for. `server.faults` say how the next requests go wrong."""

    def do_GET(self):
        query = dict(parse_qsl(urlsplit(self.path).query))
        self.server.asked.append(query or self.path)
        fault = self.server.faults.pop(0) if self.server.faults else None
        if fault == "silence":
            self.server.over.wait(5)
            return
        start = 0 if fault == "again" else int(query.get("$offset", 0))
        page = "\n".join([query.get("$select", ""), *ROWS[start : start + 2]]) + "\n"
        if "time_series" in self.path:
            page = f"FIPS,Province_State,1/23/21\n1001,Alabama,{3 if 'deaths' in self.path else 80}\n"
        body = b"<html>\n<p>Closed for maintenance\n</html>" if fault == "html" else page.encode()
        self.send_response(fault if isinstance(fault, int) else 200)
        self.send_header("Content-Length", str(len(body) + 50 * (fault == "cut")))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def portal(hub, monkeypatch):
    monkeypatch.setattr(download, "PAUSES", (0, 0, 0))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    hub.lay(hubs.flu_hub(), {"out.csv": "old"})
    with ThreadingHTTPServer(("127.0.0.1", 0), Portal) as server:
        server.asked, server.faults, server.over = [], [], threading.Event()
        server.command = f"truth --url http://127.0.0.1:{server.server_port}/data --out out.csv --source"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.over.set()
        server.shutdown()


def test_pages_are_read_in_a_fixed_order_until_one_is_empty(hub, portal):
    hub.run(f"{portal.command} nhsn")
    assert hub.values() == [0, 1, 2, 3, 4]
    assert [query["$offset"] for query in portal.asked] == ["0", "2", "4", "5"]
    assert {query["$order"] for query in portal.asked} == {":id"}


def test_jhu_is_two_files(hub, portal):
    hub.run(f"{portal.command} jhu")
    assert portal.asked == [f"/data/time_series_covid19_{kind}_US.csv" for kind in ("deaths", "confirmed")]
    assert hub.values(location="01") == [3, 80]


def test_passing_faults_are_tried_again(hub, portal):
    portal.faults += [503, None, "cut", 429]
    hub.run(f"{portal.command} nhsn")
    assert hub.values() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(
    ("faults", "requests", "cause"),
    [
        ([None, *[500] * 9], 5, "answered 500"),
        ([404], 1, "answered 404"),
        (["cut"] * 9, 4, "cut off"),
        (["silence"] * 9, 4, "no answer came"),
        ([None, "html"], 2, "is a web page"),
        (["again"] * 9, 6, "has not ended"),
    ],
)
def test_a_failed_download_ends_and_leaves_the_old_file_whole(hub, portal, monkeypatch, faults, requests, cause):
    monkeypatch.setattr(download, "MOST_PAGES", 6)
    if "silence" in faults:
        monkeypatch.setattr(download, "TIMEOUT_SECONDS", 0.2)
    portal.faults += faults
    assert cause in hub.refusal(f"{portal.command} nhsn")
    assert len(portal.asked) == requests
    assert Path("out.csv").read_text() == "old"
