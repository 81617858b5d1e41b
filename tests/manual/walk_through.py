"""Following a page of the manual step by step, and comparing what it shows with what happens.

A step is a numbered section. In it:
- A `console` block holds `hubbot` and `git` commands, each with the output that the reader should see. A command
  succeeds unless it ends in `# exits with N`. git's output is not shown.
- An `r` block is run by Rscript. Its `#>` lines are the output.
- A `python` block is run here. Its comments are the output.
- A `yaml` block that starts with `# FILE` is saved as that file.
- A `csv` block is a file of the reader's, which the test saves.
- A quotation is the start of something that hubbot writes on GitHub.

One line `...` stands for lines that are left out. `make docs` sets UPDATE_MANUAL, which corrects what a page shows.
"""

import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import warnings
from contextlib import chdir, redirect_stdout
from pathlib import Path

from tests.reviews import git, hubbot

DOCS = Path(__file__).parents[2] / "docs"
RSCRIPT = shutil.which("Rscript")
STEP = re.compile(r"^## (\d+\. .*?)(?=^## |\Z)", re.MULTILINE | re.DOTALL)
PROGRESS = re.compile(r"\w+ing: [\d,]+ of [\d,]+")


def has_r():
    probe = [RSCRIPT, "-e", "library(jsonlite)"]
    return bool(RSCRIPT) and subprocess.run(probe, capture_output=True).returncode == 0


class WalkThrough:
    def __init__(self, name, clone, with_r=False):
        self.page, self.clone, self.with_r = DOCS / name, clone, with_r
        self._steps = STEP.findall(self.page.read_text())
        self._step, self._quotations = "", []
        self.python_names = {}

    def step(self, title):
        """Do all that the next step says to do in the clone."""
        assert not self._quotations, "The last step quotes something that was not compared."
        self._step = self._steps.pop(0)
        assert self._step.partition("\n")[0] == title
        self._quotations = re.findall(r"(?:^>.*\n)+", self._step, re.MULTILINE)
        runners = {"console": self._run_commands, "r": self._run_r, "python": self._run_python, "yaml": self._save}
        for language, block in re.findall(r"^```(\w+)\n(.*?)^```", self._step, re.MULTILINE | re.DOTALL):
            if language != "csv":
                runners[language](block)

    def sheet(self, name):
        """The CSV that the step tells the reader to save under this name."""
        assert f"`{name}`" in self._step
        return re.search(r"^```csv\n(.*?)^```", self._step, re.MULTILINE | re.DOTALL)[1]

    def quotes(self, markdown):
        """The step's next quotation is how this text starts."""
        shown = self._quotations.pop(0)
        lines = re.sub(r"<!--.*?-->\n?", "", markdown, flags=re.DOTALL).splitlines()
        self._compare("", shown, lines if "> ...\n" in shown else lines[: shown.count("\n")], "> ")

    def says(self, text):
        """A comment command that the step tells the reader to write."""
        assert f"`{text}`" in self._step
        return text

    def finish(self):
        assert (self._steps, self._quotations) == ([], [])

    def _run_commands(self, block):
        for line, shown in re.findall(r"^(\$ .*\n)((?:(?!\$ ).*\n)*)", block, re.MULTILINE):
            program, *words = shlex.split(line, comments=True)[1:]
            if program == "git":
                assert not shown
                git(self.clone, *words)
                continue
            assert program == "hubbot"
            code, out, err = hubbot(self.clone, *words)
            promised = re.search(r"# exits with (\d)$", line)
            assert code == (int(promised[1]) if promised else 0), line + err + out
            self._compare(line, shown, [text for text in (err + out).splitlines() if not PROGRESS.fullmatch(text)])

    def _run_r(self, block):
        if not self.with_r:
            return
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        options = {"cwd": self.clone, "env": os.environ | {"PATH": path}, "capture_output": True, "text": True}
        done = subprocess.run([RSCRIPT, "--vanilla", "-"], input=block, **options)
        assert (done.returncode, done.stderr) == (0, "")
        shown = "".join(re.findall(r"^#>.*\n", block, re.MULTILINE))
        self._compare("", shown, done.stdout.splitlines(), "#> ")

    def _run_python(self, block):
        """A warning would be output that the page does not show."""
        with chdir(self.clone), redirect_stdout(io.StringIO()) as out, warnings.catch_warnings(action="error"):
            exec(block, self.python_names)
        shown = "".join(re.findall(r"^#.*\n", block, re.MULTILINE))
        self._compare("", shown, out.getvalue().splitlines(), "# ")

    def _save(self, block):
        name, _, text = block.partition("\n")
        (self.clone / name.removeprefix("# ")).write_text(text)

    def _compare(self, command, shown, lines, margin=""):
        wanted = [line.removeprefix(margin) for line in shown.splitlines()]
        if "..." in wanted:
            head = wanted.index("...")
            lines = [*lines[:head], "...", *lines[len(lines) - (len(wanted) - head - 1) :]]
        real = "".join((margin + line).rstrip() + "\n" for line in lines)
        if os.environ.get("UPDATE_MANUAL") and command + shown:
            corrected = self._step.replace(command + shown, command + real, 1)
            self.page.write_text(self.page.read_text().replace(self._step, corrected))
            self._step = corrected
        else:
            assert shown == real, f"{self.page.name} shows something else. If the new text is right, run `make docs`."
