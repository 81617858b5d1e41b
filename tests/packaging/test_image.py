"""The action as GitHub runs it: built from the Dockerfile, and started in a container."""

import io
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from subprocess import PIPE, STDOUT
from uuid import uuid4

import pandas as pd
import pytest

from tests.github.story import BAD_FLU, FLU, codes, told
from tests.hubs import FLU_IN_TIME, FLU_PATH, flu_hub, flu_metadata, lay
from tests.packaging.stand_in import fetch_wheels, lay_out_base

ROOT = Path(__file__).parents[2]
ENGINE = os.environ.get("HUBBOT_ENGINE")
WORKSPACE = "/github/workspace"

pytestmark = [
    pytest.mark.skipif(ENGINE is None, reason="The action's image is built and run apart, by `make test-image`."),
    pytest.mark.skipif(ENGINE == "", reason="There is no container engine. Install podman or Docker."),
    pytest.mark.skipif(sys.platform != "linux", reason="A container reaches the test server only on Linux."),
]


def engine(*words):
    command = [ENGINE, *map(str, words)]
    environment = os.environ | {"BUILDAH_LAYERS": "false"}  # So that podman leaves no image of a step behind.
    return subprocess.run(command, cwd=ROOT, env=environment, stdout=PIPE, stderr=STDOUT, text=True, timeout=900)


def skip_unless_engine_can(*words):
    try:
        done = engine(*words)
    except (OSError, subprocess.TimeoutExpired) as error:
        pytest.skip(f"The container engine cannot run here: {error}")
    if done.returncode:
        pytest.skip(f"The container engine cannot run here: {done.stdout.strip()[-300:]}")


@pytest.fixture(scope="module")
def new_tag():
    """Names images, and removes them afterwards."""
    tags = []

    def new_tag():
        tags.append(f"localhost/hubbot-test:{uuid4().hex}")
        return tags[-1]

    yield new_tag
    for tag in reversed(tags):
        engine("rmi", "--force", tag)


@pytest.fixture(scope="module")
def build_options(new_tag, tmp_path_factory):
    """What a build needs here, once the engine has shown that it can run the base image."""
    skip_unless_engine_can("info")
    if not os.environ.get("STAND_IN"):
        base = re.search(r"(?m)^FROM (\S+)", (ROOT / "Dockerfile").read_text())[1]
        skip_unless_engine_can("run", "--rm", "--network", "host", base, "python", "--version")
        return []
    base, offline = new_tag(), ["--network", "none", "--pull=never"]
    skip_unless_engine_can("build", *offline, "--tag", base, lay_out_base(tmp_path_factory.mktemp("base")))
    skip_unless_engine_can("run", "--rm", "--network", "host", base, "python", "--version")
    wheels = fetch_wheels(ROOT / "locks", tmp_path_factory.mktemp("wheels"))
    return [*offline, "--from", base, "--volume", f"{wheels}:/wheels:ro"]


@pytest.fixture(scope="module")
def image(build_options, new_tag):
    tag = new_tag()
    done = engine("build", *build_options, "--tag", tag, ROOT)
    assert done.returncode == 0, done.stdout
    return tag


@pytest.fixture
def story(image, monkeypatch):
    """A hub whose runner starts the image, in a workspace that holds modules which must not be imported."""

    def start(environment, workspace):
        lay(workspace, dict.fromkeys(("pandas.py", "sitecustomize.py", "hubbot/__init__.py"), "raise SystemExit(9)"))
        variables = [f"--env={name}={value}" for name, value in (environment | {"GITHUB_WORKSPACE": WORKSPACE}).items()]
        mounts = [f"--volume={workspace.parent}:{workspace.parent}", f"--volume={workspace}:{WORKSPACE}"]
        done = engine("run", "--rm", "--network", "host", "--workdir", WORKSPACE, *variables, *mounts, image)
        monkeypatch.chdir(workspace)  # A later step opens the report from there.
        return done.returncode, done.stdout, []

    with told(flu_hub(), FLU_IN_TIME) as story:
        monkeypatch.setattr(story.runner, "_start", start)
        yield story


def test_in_the_image_a_faulty_file_fails_and_its_fix_passes(story):
    job = story.open(BAD_FLU)
    assert (job.exit_code, codes(job), story.verdict) == (1, {"invalid-id"}, "fail"), job.log
    job = story.push(FLU)
    assert (job.exit_code, job.verdict, story.verdict) == (0, "pass", "pass"), job.log


def test_what_the_image_leaves_out_is_not_needed_for_parquet_or_metadata(story):
    rows = pd.read_csv(io.StringIO(FLU[FLU_PATH]), dtype={"location": str, "output_type_id": str})
    rows.loc[0, "value"] = -1
    files = {FLU_PATH.replace(".csv", ".parquet"): rows.to_parquet()}
    job = story.open(files | {"model-metadata/acme-arima.yml": flu_metadata() + "colour: red\n"})
    assert (job.exit_code, codes(job, "error")) == (1, {"column-type", "invalid-value", "metadata-invalid"}), job.log


def test_a_releases_image_has_bytecode_and_tells_its_version(build_options, new_tag):
    image = new_tag()
    done = engine("build", *build_options, "--build-arg", "BYTECODE=yes", "--tag", image, ROOT)
    assert done.returncode == 0, done.stdout
    listed = engine("run", "--rm", "--network", "none", "--entrypoint", "find", image, "/opt/action", "-name", "*.pyc")
    assert "hubbot/github/__pycache__/" in listed.stdout
    done = engine(
        "run", "--rm", "--network", "none", "--entrypoint", "python", image, "-I", "-m", "hubbot", "--version"
    )
    assert re.search(r"(?m)^hubbot \d+\.\d+", done.stdout), done.stdout


@pytest.mark.parametrize(("lock", "package"), [("installer.txt", "uv"), ("action.txt", "epiweeks")])
def test_a_wheel_with_another_hash_stops_the_build(build_options, tmp_path, lock, package):
    shutil.copy(ROOT / "Dockerfile", tmp_path)
    spoilt = shutil.copytree(ROOT / "locks", tmp_path / "locks") / lock
    wrong_hash = rf"\1 --hash=sha256:{'0' * 64}"
    spoilt.write_text(re.sub(rf"(?m)^({package}==\S+)( \\\n +--hash=\S+)+", wrong_hash, spoilt.read_text()))
    done = engine("build", *build_options, "--force-rm", tmp_path)
    assert done.returncode != 0
    assert re.search("(?i)hash mismatch|do not match the hashes", done.stdout), done.stdout
