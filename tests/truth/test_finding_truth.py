from datetime import date

from hubbot.base.trees import MemoryTree
from hubbot.rules.load_rules import load_rules
from hubbot.truth.search import Search
from hubbot.truth.truth_files import read_tables
from tests import hubs
from tests.truth.reading import history

DAY = "2025-01-04"


class Watched(MemoryTree):
    def __init__(self, files):
        super().__init__(files)
        self.asked = []

    def children(self, folder):
        self.asked.append(folder)
        return super().children(folder)

    def read(self, path):
        self.asked.append(path)
        return super().read(path)


def table(value, day=DAY):
    return f"date,location,value\n{day},06,{value}\n"


def search(files, hub=None, **options):
    files = (hub or hubs.flu_hub()) | files
    rules, found = load_rules(MemoryTree(files)), Search(Watched(files), **options)
    return read_tables(list(found.tables(rules)), found, rules), found.tree.asked


def test_only_the_files_that_can_hold_a_target_are_read():
    names = ["truth-Incident Deaths", "truth-Incident ICU", "truth-Incident Deaths_2023-03-14", "zoltar-truth"]
    files = {f"data-truth/{name}.csv": table(n) for n, name in enumerate(names, 5)}
    truth, asked = search(files, hubs.covid_hub())
    assert asked == ["data-truth", "data-truth/truth-Incident Deaths.csv"]
    assert history(truth, "1 wk ahead inc death")[DAY] == 5


def test_a_hub_without_truth_costs_one_listing():
    truth, asked = search({})
    assert (list(truth.series), list(truth.skipped), asked) == ([], [], ["target-data"])


def test_of_two_files_the_more_recent_counts():
    files = {
        "target-data/time-series.csv": table(1, "2024-12-28") + "2024-12-21,06,7\n",
        "target-data/target-hospital-admissions.csv": table(2) + "2024-12-28,06,3\n",
    }
    assert history(search(files)[0]) == {"2024-12-21": 7, "2024-12-28": 3, DAY: 2}


def test_the_settings_replace_the_usual_places():
    files = {"hubbot.yml": "truth: [data/seen.csv, gone.csv]", "data/seen.csv": table(3)}
    truth, asked = search(files | {"target-data/time-series.csv": table(4)})
    assert history(truth)[DAY] == 3
    assert asked == ["data/seen.csv"]
    assert "gone.csv" in truth.skipped[0]


def test_a_large_file_is_named_and_never_fetched():
    truth, asked = search({"target-data/time-series.csv": table(4)}, size=10)
    assert asked == ["target-data"]
    assert "time-series.csv is too large" in truth.skipped[0]


def test_a_broken_file_is_named_and_the_others_are_used():
    truth, _ = search({"target-data/time-series.csv": table("many"), "target-data/truth.csv": table(4)})
    assert history(truth)[DAY] == 4
    assert '"many" is not a number' in truth.skipped[0]


def test_a_contradiction_in_one_target_leaves_the_others_usable():
    rows = [f"{DAY},06,{cells}" for cells in ("4,wk inc flu hosp", "1,visits", "2,visits")]
    truth, _ = search({"target-data/time-series.csv": "\n".join(["date,location,value,target", *rows])})
    assert (history(truth), history(truth, "visits")) == ({DAY: 4}, {})
    assert 'time-series.csv:3: "06" on 2025-01-04 (it has 2 values, 1 and 2)' in truth.of("visits").notes("it")[0]


def test_what_was_passed_over_is_named_when_no_truth_is_found():
    truth, _ = search({"target-data/season_2025/beds.csv": table(4), "target-data/README.md": ""})
    assert "It did not open target-data/season_2025." in truth.describe()


def test_partitions_are_one_table_with_versions():
    folder = "target-data/time-series/target=wk%20inc%20flu%20hosp"
    files = {
        f"{folder}/as_of=2025-01-08/part-0.csv": table(10) + "2024-12-28,06,8\n",
        f"{folder}/as_of=2025-01-15/part-0.csv": table(12),
    }
    assert list(history(search(files)[0]).values()) == [8, 12]
    assert list(history(search(files, as_of=date(2025, 1, 10))[0]).values()) == [8, 10]


def test_requests_are_bounded_and_go_to_the_newest_versions():
    files = {f"target-data/time-series/as_of=2025-01-{n}/part.csv": table(n) for n in range(10, 30)}
    truth, asked = search(files, requests=5)
    assert len(asked) == 6
    assert history(truth)[DAY] == 29
    assert "too many" in truth.skipped[0]
