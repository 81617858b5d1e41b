"""What the demo shows: a new hub, two teams' pull requests, and its weeks."""

from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from rich.console import Console

from demo.hub import MODELS, NEW_HUB, WEEKS, admissions, afternoon, faulty_submission, files_in, make_hub, submission
from demo.stage import Stage
from fakegithub import Repository, Server
from fakegithub.records import WORKFLOW_BOT
from hubbot.local.local_hub import LocalHub
from hubbot.weekly.week_summary import WeekSummary
from hubbot.weekly.weekly_build import WeeklyOptions, run_week


def play(console: Console, site: Path) -> None:
    """Play the whole story, and write the hub's site in the folder `site`."""
    with TemporaryDirectory() as folder:
        console.rule("1. A new hub")
        root, printed = make_hub(Path(folder))
        console.print(f"\n$ {NEW_HUB}\n{printed.partition('Left to do')[0].strip()}")
        with Server(Repository(files_in(root), afternoon(WEEKS[0], 4))) as server:
            stage = Stage(server, console)
            _faulty_file(stage)
            _late_file(stage)
            _first_week(stage, root)

        stage.announce("5. The season goes on")
        for week in WEEKS[1:]:
            _bring_up_to_date(root, week)
            summary = _run_week(root, week, site if week == WEEKS[-1] else None)
        console.print(f"\n▶ {len(WEEKS) - 1} weeks later, there are scores and a site.", style="bold")
        console.print(f"$ hubbot weekly --site {site}\n{summary.text()}")


def _faulty_file(stage: Stage) -> None:
    stage.announce("2. A forecast with a mistake in it")
    pull, opened = stage.repo.open_pull(faulty_submission())
    stage.play("Tuesday. A team submits a forecast that it last saved in a spreadsheet.", pull, opened, "failure")
    stage.repo.wait_until(afternoon(WEEKS[0], 3))
    pushed = stage.repo.push(pull, submission(MODELS[0]))
    stage.play("The team pushes the corrected file.", pull, pushed, "success")
    stage.repo.merge(pull)


def _late_file(stage: Stage) -> None:
    stage.announce("3. A forecast after the deadline")
    stage.repo.wait_until(afternoon(WEEKS[0], 2))
    pull, opened = stage.repo.open_pull(submission(MODELS[1]), "boreal-team")
    stage.play("Thursday. A second team submits, a day late.", pull, opened, "failure")
    waiver = stage.repo.comment(pull, "hub-maintainer", "/hubbot allow-late The data came out a day late.")
    stage.play("A maintainer accepts the delay.", pull, waiver, "success")
    stage.repo.merge(pull)


def _first_week(stage: Stage, root: Path) -> None:
    stage.announce("4. The hub's week")
    stage.repo.commit(_bring_up_to_date(root, WEEKS[0]))
    merged = files_in(root)
    summary = _run_week(root, WEEKS[0])
    written = {path: text for path, text in files_in(root).items() if merged.get(path) != text}
    pull, _ = stage.repo.open_pull(written, WORKFLOW_BOT, branch="hubbot-weekly/1")
    stage.show("The weekly workflow runs `hubbot weekly`, and opens a pull request", summary.markdown())
    stage.play("The next sweep reviews it like any other.", pull, stage.repo.schedule(), "success")


def _bring_up_to_date(root: Path, week: int) -> dict[str, str]:
    """Give the hub's folder a week's observations and forecasts, and return those files."""
    files = {path: text for model in MODELS for path, text in submission(model, week).items()}
    files["auxiliary-data/observations.csv"] = admissions(week)
    for path, text in files.items():
        (root / path).parent.mkdir(exist_ok=True)
        (root / path).write_text(text)
    return files


def _run_week(root: Path, week: int, site: Path | None = None) -> WeekSummary:
    """Do what is due on the day after a week's deadline."""
    summary = run_week(LocalHub(root), WeeklyOptions(site=site), datetime.fromisoformat(afternoon(week, 2)))
    if summary.missing:
        raise SystemExit(summary.text())
    return summary
