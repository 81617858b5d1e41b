"""The command line, in this process."""

from contextlib import chdir

from typer.testing import CliRunner

from hubbot.cli.app import app


def run(folder, *words):
    """What the command printed. A `HubbotError` is raised."""
    with chdir(folder):
        result = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
