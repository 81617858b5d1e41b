"""The hour before a deadline, on the test server: 60 teams push three times, under the workflow token's limits.

`python -m benchmarks.deadline` exits 1 on a miss. Time is simulated, so the figures are counts, and the same each run.
The files have few rows, since rows cost no request. What does cost one is as in FluSight: the hub has 100 models, its
truth is too long for GraphQL, and so are a quarter of the forecasts, for which parquet files stand in.
"""

import argparse
import io
import random
import sys
from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import pyarrow as pa
from pyarrow import csv, parquet

from fakegithub import Job, Pull, Repository, Runner, Server
from tests import hubs

TEAMS, PUSHES, MODELS = 60, 3, 100
LEAST_ANSWERED = 70
BAD_SHARE = 0.25
DEADLINE = datetime.fromisoformat("2025-01-09T05:00:00Z")
HOUR = timedelta(hours=1)
ROUND, LAST_ROUND = "2025-01-11", "2025-01-04"
SHOWN = {"pass": ("success", "passed-validation"), "fail": ("failure", "failed-validation")}


@dataclass
class Team:
    number: int
    pull: Pull | None = None
    expected: str = "pass"

    @property
    def model(self) -> str:
        return f"team{self.number}-m"

    def forecast(self, round_id: str, shift: int) -> dict[str, bytes]:
        data = hubs.flu_forecast(round_id, shift=shift).encode()
        path = f"model-output/{self.model}/{round_id}-{self.model}"
        if self.number % 4:
            return {f"{path}.csv": data}
        types = {"horizon": pa.int32(), "location": pa.string(), "output_type_id": pa.string(), "value": pa.float64()}
        table, file = (
            csv.read_csv(io.BytesIO(data), convert_options=csv.ConvertOptions(column_types=types)),
            io.BytesIO(),
        )
        parquet.write_table(table, file)
        return {f"{path}.parquet": file.getvalue()}


@dataclass
class Result:
    answered: int = 0
    with_preview: int = 0
    wrong_answers: int = 0
    false_passes: int = 0
    most_requests: int = 0
    used: Counter[str] = field(default_factory=Counter)
    right_after_sweep: int = 0
    late: int = 0
    idle_requests: int = 0
    idle_writes: int = 0


def hub_files() -> dict[str, str | bytes]:
    files: dict[str, str | bytes] = dict(hubs.flu_hub())
    for team in map(Team, range(MODELS)):
        files[f"model-metadata/{team.model}.yml"] = hubs.flu_metadata(team.model)
        files |= team.forecast(LAST_ROUND, 1_000 + team.number) if team.number < TEAMS else {}
    days, filler = hubs.saturdays("2019-04-06", 300), "x" * 920
    rows = [f"{day},{place},{filler},200" for day in days for place in ("US", "06")]
    files["target-data/target-hospital-admissions.csv"] = "\n".join(["date,location,location_name,value", *rows])
    return files


def play_hour(
    teams: list[Team], graphql: bool = True, requests_left: int | None = None, activity: bool = True
) -> Result:
    chance, result = random.Random(1), Result()
    repo = Repository(hub_files(), (DEADLINE - HOUR).isoformat())
    repo.push_event, repo.has_graphql, repo.has_activity = "pull_request", graphql, activity
    if requests_left is not None:
        # The reset is too late for any job to wait for. One that did would bring it forward for all the others.
        repo.limits.rest.leave(requests_left, repo.now + timedelta(minutes=10))
    # Pushes grow denser toward the deadline. The sweep keeps its schedule through the hour.
    turns: list[tuple[float, Team | None]] = [(58 * chance.random() ** 0.7, team) for team in teams * PUSHES]
    turns += [(minute, None) for minute in (7, 22, 37, 52)]
    with Server(repo) as server:
        runner, judged = Runner(server), set[str]()
        for number, (minute, team) in enumerate(sorted(turns, key=lambda turn: turn[0])):
            start = repo.now = DEADLINE - HOUR + timedelta(seconds=round(60 * minute))
            if team:
                _push(runner, team, -200 - number if chance.random() < BAD_SHARE else number, result)
            else:
                runner.play(repo.schedule())
            repo.now = start  # Real jobs run side by side, so one that waits delays no other.
            judged |= {each.pull.head for each in teams if each.pull and _is_right(repo, each)}
            result.false_passes += sum(
                _shows_pass(repo, pull) for pull in repo.pulls.values() if pull.head not in judged
            )
        carried_out = (each for each in server.log if each.reply and each.reply.status != 403)
        result.used.update("graphql" if each.is_graphql else each.method for each in carried_out)
        result.used["points"] = repo.limits.graphql.used

        repo.now = DEADLINE + timedelta(minutes=22)
        runner.play(repo.schedule())
        result.right_after_sweep = sum(_is_right(repo, team) for team in teams)
        result.late = sum(
            "late-submission" in pull.labels or "needs-review" in pull.labels for pull in repo.pulls.values()
        )
        repo.now += timedelta(minutes=15)
        idle = runner.play(repo.schedule())
        result.idle_requests, result.idle_writes = len(idle.requests), len(idle.writes)
    return result


def _push(runner: Runner, team: Team, shift: int, result: Result) -> None:
    repo, changes = runner.server.repo, team.forecast(ROUND, shift)
    team.expected = "fail" if shift < 0 else "pass"
    if team.pull:
        event = repo.push(team.pull, changes)
    else:
        team.pull, event = repo.open_pull(changes, f"team{team.number}")
    job: Job | None = runner.deliver(event)
    assert job
    if job.verdict != "error" and not job.waits:
        result.answered += _is_right(repo, team)
        result.wrong_answers += not _is_right(repo, team)
        result.with_preview += "notes" not in job.report
    result.most_requests = max(result.most_requests, len(job.rest_requests))


def _is_right(repo: Repository, team: Team) -> bool:
    """Whether the status, the verdict's label and the one comment all give this head the verdict that it deserves."""
    pull = team.pull
    status = pull and repo.status(pull.head)
    if not pull or not status or len(pull.comments) != 1:
        return False
    labels = [label for _, label in SHOWN.values() if label in pull.labels]
    return (status.state, *labels) == SHOWN[team.expected] and f"Checked {pull.head[:7]}" in pull.comments[0].body


def _shows_pass(repo: Repository, pull: Pull) -> bool:
    status = repo.status(pull.head)
    return "passed-validation" in pull.labels or (status is not None and status.state == "success")


def rows_of(result: Result, teams: int) -> list[tuple[str, int, str, bool]]:
    """Each figure with its limit, and whether it keeps it."""
    used = result.used
    return [
        (
            f"Pushes answered at once, of {teams * PUSHES}",
            result.answered,
            f"at least {LEAST_ANSWERED}",
            result.answered >= LEAST_ANSWERED,
        ),
        ("Of those, with the preview and plausibility", result.with_preview, "", True),
        ("Wrong answers", result.wrong_answers, "0", not result.wrong_answers),
        ("Times that an unjudged head showed a pass", result.false_passes, "0", not result.false_passes),
        ("Most REST requests for a push", result.most_requests, "at most 12", result.most_requests <= 12),
        ("REST requests in the hour, of 1,000", used.total() - used["graphql"] - used["points"], "", True),
        ("GraphQL points in the hour, of 1,000", used["points"], "", True),
        ("Writes that may count as content, of 500", used["POST"] + used["PATCH"] + used["PUT"], "", True),
        (
            "Right after the reset and one sweep",
            result.right_after_sweep,
            str(teams),
            result.right_after_sweep == teams,
        ),
        ("Called late, or possibly late", result.late, "0", not result.late),
        ("Requests of the next sweep", result.idle_requests, f"at most {3 + teams}", result.idle_requests <= 3 + teams),
        ("Writes of the next sweep", result.idle_writes, "0", not result.idle_writes),
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-graphql", action="store_true", help="GitHub refuses GraphQL, which misses the limits")
    parser.add_argument("--requests-left", type=int, metavar="N", help="other workflows have spent all but N requests")
    parser.add_argument("--no-activity", action="store_true", help="GitHub refuses to list a branch's activity")
    args = parser.parse_args()
    teams = [Team(number) for number in range(TEAMS)]
    rows = rows_of(play_hour(teams, not args.no_graphql, args.requests_left, not args.no_activity), TEAMS)
    print("| Figure | Found | Limit |\n|---|---:|---|")
    for name, found, limit, holds in rows:
        print(f"| {name} | {found:,} | {limit}{'' if holds else ': MISSED'} |")
    return 0 if all(holds for *_, holds in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
