"""The hub of the walk-throughs: a hubverse flu hub with two rounds behind it, on a test server and in a clone."""

import json
import os
from unittest import mock

from demo.flu_season import TRUTH, season_files
from demo.workflows import Workflows
from hubbot.maintainer.init.workflows import Setup, workflows
from tests.hubs import LEVELS, flu_hub, ids, lay, model_task, output, tasks_json
from tests.reviews import git

ROUND = "2025-01-11"
SEASON = {
    path: "".join(line for line in text.splitlines(keepends=True) if ",pmf," not in line)
    for path, text in season_files(("boreal-trees", "cedar-ets", "delta-renewal"), (16, 17, 18), states=3).items()
}
VALIDATOR = """\
on: pull_request
jobs:
  validate:
    runs-on: ubuntu-latest
    steps:
      - shell: Rscript {0}
        run: hubValidations::validate_pr(gh_repo = Sys.getenv("GITHUB_REPOSITORY"), pr_number = Sys.getenv("PR"))
"""


def forecast(model, round_id=ROUND):
    path = f"model-output/{model}/{round_id}-{model}.csv"
    return {path: SEASON[path]}


def observations():
    """The rows of the time series that are known in the week of ROUND, with their header."""
    header, *rows = SEASON[TRUTH].splitlines(keepends=True)
    return [header, *(row for row in rows if row < ROUND)]


def _first_files():
    places = {"location": ids(["US", "01", "02", "04"]), "horizon": ids([0, 1, 2, 3])}
    task = model_task("wk inc flu hosp", {"quantile": output(LEVELS, minimum=0)}, **places)
    files = flu_hub(tasks_json([task]))
    del files["model-metadata/acme-arima.yml"]
    schema = json.loads(files["hub-config/model-metadata-schema.json"])
    schema["properties"] |= {"team_name": {"type": "string"}, "model_name": {"type": "string"}}
    return (
        files
        | {path: text for path, text in SEASON.items() if path.startswith(("model-metadata/", "auxiliary-data/"))}
        | {"hub-config/model-metadata-schema.json": json.dumps(schema), TRUTH: "".join(observations())}
    )


def _history():
    """Each merge's day and files. One file repeats a row with another value, and one has a summary beside it."""
    ((path, text),) = forecast("cedar-ets", "2025-01-04").items()
    return [
        ("2024-12-20", _first_files()),
        *(("2024-12-24", forecast(model, "2024-12-28")) for model in ("boreal-trees", "cedar-ets", "delta-renewal")),
        ("2024-12-31", forecast("boreal-trees", "2025-01-04") | {"weekly-summaries/2025-01-04.md": "Flu is rising.\n"}),
        ("2024-12-31", {path: text + text.splitlines()[-1] + "1\n"}),
        ("2024-12-31", forecast("delta-renewal", "2025-01-04")),
    ]


def hub_files(live):
    """With hubbot's workflows if it is `live`, and else with hubValidations'."""
    files = {path: text for _, merged in _history() for path, text in merged.items()}
    return files | (workflows(Setup()) if live else {".github/workflows/validate-submission.yaml": VALIDATOR})


class ExampleHub:
    """`origin` is the git side of the test server's repository, so that the reader's `git push` and `git pull` work."""

    def __init__(self, folder, server, files):
        self.server, self.repo = server, server.repo
        self.repo.push_event = "pull_request"
        self.origin, self.clone = folder / "origin", folder / "hub"
        git(folder, "init", "-qb", "main", "origin")
        git(self.origin, "config", "receive.denyCurrentBranch", "updateInstead")
        (day, first), *merges = _history()
        self._commit(first | {path: text for path, text in files.items() if path.startswith(".github/")}, day)
        for day, merged in merges:
            self._commit(merged, day)
        git(folder, "clone", "-q", "origin", "hub")

    def pushed(self, branch):
        """What the reader has pushed to a branch, against the test server's main branch. None is a deletion."""
        names = git(self.origin, "ls-tree", "-r", "--name-only", branch).splitlines()
        theirs, ours = self._files("main"), {name: git(self.origin, "show", f"{branch}:{name}") for name in names}
        return {name: ours.get(name) for name in ours | theirs if ours.get(name) != theirs.get(name)}

    def play(self, event):
        """Give an event to hubbot's workflows as they stand on the main branch, and return the last job."""
        texts = [text for path, text in self._files("main").items() if path.startswith(".github/workflows/hubbot")]
        *_, last = Workflows(self.server, texts).deliver(event)
        return last.job

    def open(self, files, author):
        pull, event = self.repo.open_pull(files, author, branch=f"forecast-{len(self.repo.pulls)}")
        return pull, self.play(event)

    def merge(self, pull):
        """As a protected branch allows it."""
        assert self.repo.status(pull.head).state == "success"
        self.repo.merge(pull)
        self._commit(self._files("main"), str(self.repo.now.date()))

    def _files(self, branch):
        leaves = self.repo.git.leaves(self.repo.branches[branch])
        return {path: self.repo.git.blob(leaf.sha).decode() for path, leaf in leaves.items()}

    def _commit(self, files, day):
        with mock.patch.dict(os.environ, GIT_AUTHOR_DATE=f"{day}T18:00:00Z", GIT_COMMITTER_DATE=f"{day}T18:00:00Z"):
            git(lay(self.origin, files), "add", "-A")
            git(self.origin, "commit", "-qm", "Merge a pull request")
