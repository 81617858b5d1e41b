"""What a run leaves with the runner: its log, the step summary, the JSON report and the outputs."""

from collections.abc import Mapping
from pathlib import Path

from hubbot.base.errors import HubbotError
from hubbot.base.files import write_atomically
from hubbot.base.wording import printable, safe_for_logs
from hubbot.report.text import annotation

REPORT_FILE = "hubbot-report.json"
CONTAINER_WORKSPACE = Path("/github/workspace")


class Job:
    def __init__(self, environment: Mapping[str, str], trial: bool) -> None:
        self._environment, self.trial = dict(environment), trial

    def skip(self, reason: str) -> None:
        self.log(reason)
        self._append("GITHUB_OUTPUT", "verdict=skipped\nreport=\n")

    def add_summary(self, markdown: str) -> None:
        self._append("GITHUB_STEP_SUMMARY", markdown)

    def set_outputs(self, verdict: str, report: str) -> None:
        self._append("GITHUB_OUTPUT", f"verdict={verdict}\nreport={self._write_report(report)}\n")

    def log(self, line: str) -> None:
        print(f"hubbot: {safe_for_logs(printable(line))}")

    def complain(self, error: HubbotError) -> None:
        # An annotation shows on the pull request, which a trial leaves alone.
        if self.trial:
            self.log(str(error))
        else:
            print(annotation("error", str(error), title="hubbot could not run"))

    def _write_report(self, report: str) -> Path:
        workspace = Path(self._environment.get("GITHUB_WORKSPACE") or Path.cwd())
        write_atomically(workspace / REPORT_FILE, report + "\n")
        # Later steps start in the same folder, but know it by another name than the container does.
        return Path(REPORT_FILE) if workspace == CONTAINER_WORKSPACE else workspace / REPORT_FILE

    def _append(self, variable: str, text: str) -> None:
        if path := self._environment.get(variable):
            try:
                with Path(path).open("a", encoding="utf-8", errors="backslashreplace") as file:
                    file.write(text)
            except OSError as error:
                raise HubbotError(f"Cannot write {variable} at {path}: {error.strerror}.") from error
