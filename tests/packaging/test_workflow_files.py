import subprocess
from pathlib import Path

from tests.linters import upstream_actionlint

ROOT = Path(__file__).parents[2]


def test_the_projects_workflows_and_the_examples_pass_actionlint():
    files = [*ROOT.glob(".github/workflows/*.yml"), *ROOT.glob("examples/workflows/*.yml")]
    done = subprocess.run([upstream_actionlint(), *files], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
