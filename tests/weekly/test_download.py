import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import pytest

from hubbot.weekly import download
from tests import hubs

ROWS = [f'"{day}T00:00:00.000","AL","{n}"' for n, day in enumerate(hubs.saturdays("2024-12-07", 5))]


DELPHI = "signal,report_time,geo_type,geo_value,fill_method,reference_time,value"
KEY = "a-made-up-key"


class Portal(BaseHTTPRequestHandler):
    """Gives two rows a page, however many are asked for. `server.faults` say how the next requests go wrong."""

    def do_GET(self):
        query = dict(parse_qsl(urlsplit(self.path).query))
        self.server.asked.append(query or self.path)
        self.server.keys.append(self.headers["X-App-Token"] or self.headers["token"])
        fault = self.server.faults.pop(0) if self.server.faults else None
        if fault == "silence":
            self.server.over.wait(5)
            return
        if str(fault).startswith("http"):
            self.send_response(302)
            self.send_header("Location", fault + self.path)
            self.end_headers()
            return
        page = self.page(query, {"again": 0, "empty": 99}.get(fault, int(query.get("$offset", 0))))
        wrong = {
            "html": "<html>\n<p>Closed for maintenance\n</html>",
            "dropped": page[:-3],
            "echo": f"bad,{KEY}\n1,2\n",
            "late echo": f"{page}{ROWS[0] * 40},{KEY}\n",
            "excuse": "Please try again later\n",
        }
        body = wrong.get(fault, page).encode()
        self.send_response(fault if isinstance(fault, int) else 200)
        if fault != "dropped":
            self.send_header("Content-Length", str(len(body) + 50 * (fault == "cut")))
        self.end_headers()
        self.wfile.write(body)

    def page(self, query, start):
        if "time_series" in self.path:
            return f"FIPS,Province_State,1/23/21\n1001,Alabama,{3 if 'deaths' in self.path else 80}\n"
        if "/snapshot/" in self.path:
            place, value = {"state": "al", "nation": "us"}[query["geo_type"]], {"nhsn": 7, "nssp": 0.4799999892711639}
            row = f"{query['signal']},2025-01-08T00:00:00Z,{query['geo_type']},{place},source,2025-01-04"
            return f"{DELPHI}\n" + f"{row},{value[query['source']]}\n" * (start == 0)
        rows = self.server.rows[start : start + 2]
        if ".json" in self.path:
            cells = (zip(query["$select"].split(","), json.loads(f"[{row}]"), strict=True) for row in rows)
            return json.dumps([{name: cell for name, cell in each if cell} for each in cells], indent=2)
        return "\n".join([query["$select"], *rows]) + "\n"

    def log_message(self, *_):
        pass


@contextmanager
def serving():
    with ThreadingHTTPServer(("127.0.0.1", 0), Portal) as server:
        server.asked, server.keys, server.faults, server.over = [], [], [], threading.Event()
        server.rows, server.url = ROWS, f"http://127.0.0.1:{server.server_port}"
        server.command = f"truth --url {server.url}/data --out out.csv --source"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.over.set()
            server.shutdown()


@pytest.fixture
def portal(hub, monkeypatch):
    monkeypatch.setattr(download, "PAUSES", (0, 0, 0))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    for key in (download.SOCRATA_KEY, download.DELPHI_KEY):
        monkeypatch.setenv(key.variable, KEY)
    hub.lay(hubs.flu_hub(), {"out.csv": "old"})
    with serving() as server:
        yield server


def with_visits():
    targets = ("wk inc flu hosp", "wk inc flu prop ed visits")
    return hubs.flu_hub(hubs.tasks_json([hubs.model_task(t, {"quantile": hubs.output(hubs.LEVELS)}) for t in targets]))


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
    portal.faults += [503, None, "cut", 429, "dropped"]
    hub.run(f"{portal.command} nhsn")
    assert hub.values() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(
    ("faults", "requests", "cause"),
    [
        ([None, *[500] * 9], 5, "answered 500"),
        ([404], 1, "answered 404"),
        (["cut"] * 9, 4, "cut off"),
        (["dropped"] * 9, 4, "cut off"),
        (["empty"], 1, "no row for a state"),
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


def test_nssp_is_asked_for_states_only_and_may_answer_in_json(hub, portal):
    hub.lay(with_visits())
    cells = zip(hubs.saturdays("2024-12-21", 3), ("1.5", "2.5", ""), strict=True)
    portal.rows = [f'"{day}T00:00:00.000","Alabama","{share}","All"' for day, share in cells]
    hub.run(f"truth --source nssp --url {portal.url}/data.json --out out.csv")
    assert [row["value"] for row in hub.rows()] == ["0.015", "0.025", "NA"]
    assert {query["$where"] for query in portal.asked} == {"county='All'"}


def test_delphi_fills_in_the_version_of_a_past_day(hub, portal):
    hub.lay(with_visits())
    portal.faults += [None, 503]
    hub.run(f"truth --update --source delphi --url {portal.url}/epidata/v5 --as-of 2025-01-09")
    rows = hub.rows("target-data/time-series.csv", as_of="2025-01-09", target_end_date="2025-01-04")
    found = [(row["location"], row["observation"]) for row in rows]
    assert found == [("01", "7"), ("US", "7"), ("01", "0.0048"), ("US", "0.0048")]
    assert {(query["snapshot_date"], query["format"]) for query in portal.asked} == {("2025-01-09", "csv")}
    assert set(portal.keys) == {KEY}


def test_delphi_with_nothing_for_that_day_is_an_error(hub, portal):
    portal.faults += ["empty"] * 2
    assert "no confirmed_admissions_flu_ew by 2020-01-01" in hub.refusal(f"{portal.command} delphi --as-of 2020-01-01")


def test_a_download_that_lacks_much_of_the_last_version_is_not_kept(hub, portal):
    update = f"truth --update --source nhsn --url {portal.url}/data --as-of"
    hub.run(f"{update} 2025-01-08")
    before = Path("target-data/time-series.csv").read_text()
    portal.rows = ROWS[::-1]
    portal.faults += [None, "empty"]
    assert "lacks 3 of the 5 observations" in hub.refusal(f"{update} 2025-01-15")
    assert Path("target-data/time-series.csv").read_text() == before


@pytest.mark.parametrize("source", ["nhsn", "delphi"])
def test_a_key_follows_a_redirect_only_within_its_server(hub, portal, source):
    with serving() as other:
        portal.faults += [portal.url, other.url]
        hub.run(f"{portal.command} {source}")
        assert (set(portal.keys), other.keys) == ({KEY}, [None])


@pytest.mark.parametrize(
    ("key", "fault", "cause"),
    [
        (KEY, 403, "valid key in SOCRATA_APP_TOKEN"),
        (KEY, "echo", "repeats the key"),
        (f"{KEY}\nx", None, "Copy the key"),
    ],
)
def test_a_key_is_never_printed(hub, portal, monkeypatch, key, fault, cause):
    monkeypatch.setenv("SOCRATA_APP_TOKEN", key)
    portal.faults += [fault]
    said = hub.refusal(f"{portal.command} nhsn")
    assert cause in said
    assert KEY not in said


def test_a_line_of_text_in_place_of_a_page_is_not_the_end(hub, portal):
    portal.faults = [None, "excuse"]
    assert "no table after row 2" in hub.refusal(f"{portal.command} nhsn")
    assert Path("out.csv").read_text() == "old"


@pytest.mark.parametrize(
    ("fault", "cause"), [(403, "403"), ("excuse", "Cannot read"), ("late echo", "repeats the key")]
)
def test_a_key_in_the_address_or_the_answer_is_not_shown(hub, portal, fault, cause):
    portal.faults = [fault]
    url = portal.url.replace("//", f"//me:{KEY}@") + f"/data?token={KEY}"
    said = hub.refusal(f"truth --url {url} --out out.csv --source nhsn")
    assert cause in said
    assert KEY not in said
