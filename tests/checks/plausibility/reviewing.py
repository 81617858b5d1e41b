"""Small hubs with truth, and their reviews."""

from datetime import datetime

from hubbot.base.findings import Code
from hubbot.base.trees import MemoryTree
from hubbot.review.change import review_change
from hubbot.review.result import Submission
from tests.hubs import FLU_IN_TIME, FLU_PATH, flu_hub, saturdays

TRUTH = "target-data/target-hospital-admissions.csv"


class CountingTree(MemoryTree):
    def __init__(self, files):
        super().__init__(files)
        self.reads, self.listings = [], []

    def read(self, path):
        self.reads.append(path)
        return super().read(path)

    def children(self, folder):
        self.listings.append(folder)
        return super().children(folder)


def truth(levels=None, first="2024-11-30", weeks=6):
    """Each location stays at its level. The last week by default ends on 2025-01-04."""
    levels = levels or {"US": 200, "06": 200}
    rows = (f"{day},{place},{level}\n" for day in saturdays(first, weeks) for place, level in levels.items())
    return "date,location,value\n" + "".join(rows)


def with_values(forecast, change):
    """`change` is given each row's cells by name, with `value` as a number."""
    header, *lines = forecast.splitlines()
    rows = [dict(zip(header.split(","), line.split(","), strict=True)) for line in lines]
    for row in rows:
        row["value"] = str(change(row | {"value": float(row["value"])}))
    return "\n".join([header, *(",".join(row.values()) for row in rows)]) + "\n"


def review(changes, base=None, at=FLU_IN_TIME, preset=None):
    base = flu_hub() | {TRUTH: truth()} if base is None else base
    changes = {FLU_PATH: changes} if isinstance(changes, str) else changes
    submission = Submission(dict.fromkeys(changes, datetime.fromisoformat(at)))
    tree = MemoryTree(base) if isinstance(base, dict) else base
    return review_change(tree, MemoryTree(changes), submission, preset)


def warnings(*arguments, **options):
    return [finding for finding in review(*arguments, **options).findings if finding.code is Code.IMPLAUSIBLE]
