"""What every command does when the computer, or one odd file, is against it."""

import errno
import json
import os
import re
import subprocess
import sys
from unittest import mock

import pyarrow as pa
import pytest

from hubbot import HubbotError, check
from tests.commands import contents
from tests.hubs import FLU_IN_TIME, FLU_PATH, flu_forecast, flu_hub, lay
from tests.reviews import commit, hubbot
from tests.weekly.models import FLU_ROUND, flu_model, truth

OTHER_PATH = FLU_PATH.replace("acme-arima", "zeta-b")
ENSEMBLE = f"ensemble --round {FLU_ROUND}"
WRITERS = [
    f"{ENSEMBLE} --out out/a.csv",
    f"baseline --round {FLU_ROUND} --truth truth.csv --out out/a.csv",
    "score --truth truth.csv --out out/a.csv",
    "evaluate --truth truth.csv --out out",
    "site --truth truth.csv --out out",
    f"preview {FLU_PATH} --truth truth.csv --out out/a.html",
]


@pytest.fixture
def hub(tmp_path):
    observed = truth("2025-01-18", target="wk inc flu hosp", US=range(200, 212), _06=range(100, 112))
    return lay(tmp_path / "hub", flu_hub() | flu_model("acme-arima") | flu_model("zeta-b", shift=3) | observed)


def fill_the_disk(monkeypatch, files_that_fit):
    full = OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    monkeypatch.setattr("os.fsync", mock.Mock(side_effect=[*[None] * files_that_fit, *[full] * 99]))


@pytest.mark.parametrize("command", [WRITERS[0], *WRITERS[3:5]])
def test_a_command_that_fails_leaves_all_its_old_outputs(hub, monkeypatch, command):
    assert hubbot(hub, *command.split())[0] == 0
    before = contents(lay(hub, {FLU_PATH: flu_forecast(shift=40)}))
    fill_the_disk(monkeypatch, files_that_fit=1)
    code, _, err = hubbot(hub, *command.split())
    assert (code, "No space left" in err) == (2, True)
    assert contents(hub) == before


def test_a_fix_that_fails_repairs_no_file(hub, monkeypatch):
    before = contents(commit(lay(hub, dict.fromkeys([FLU_PATH, OTHER_PATH], flu_forecast().replace(",06,", ",6,")))))
    fill_the_disk(monkeypatch, files_that_fit=1)
    assert hubbot(hub, "fix", FLU_PATH, OTHER_PATH)[0] == 2
    assert contents(hub) == before


def test_out_is_written_through_a_link_and_into_a_pipe(hub):
    (hub / "link.csv").symlink_to("published.csv")
    os.mkfifo(hub / "pipe")
    with os.fdopen(os.open(hub / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as pipe:
        assert [hubbot(hub, *ENSEMBLE.split(), "--out", out)[0] for out in ("link.csv", "pipe")] == [0, 0]
        assert pipe.read() == (hub / "published.csv").read_bytes()
    assert (hub / "link.csv").is_symlink()
    assert (hub / "pipe").is_fifo()
    assert not (hub / "pipe-members.csv").exists()


@pytest.mark.parametrize("command", WRITERS[:3])
def test_standard_output_holds_the_result_alone(hub, capfd, command):
    hubbot(hub, *command.split())
    code, said, _ = hubbot(hub, *command.replace("out/a.csv", "/dev/stdout").split())
    assert (code, said, capfd.readouterr().out) == (0, "", (hub / "out/a.csv").read_text())


@pytest.mark.parametrize("command", [f"check {FLU_PATH}", f"fix {FLU_PATH}", f"diff {FLU_PATH} {OTHER_PATH}", *WRITERS])
def test_a_lack_of_memory_is_called_that(hub, monkeypatch, command):
    monkeypatch.setattr("pyarrow.csv.read_csv", mock.Mock(side_effect=pa.ArrowMemoryError("malloc failed")))
    code, _, err = hubbot(hub, *command.split())
    assert (code, "ran out of memory" in err) == (2, True), err


@pytest.mark.parametrize(
    "error",
    [
        pa.ArrowMemoryError("malloc failed"),
        OSError("ZSTD decompression failed: Allocation error : not enough memory"),
        pa.ArrowException("Unknown error: Failed to launch worker thread: Resource temporarily unavailable"),
        ImportError("libparquet.so: failed to map segment from shared object"),
    ],
)
def test_a_good_parquet_file_is_not_called_damaged_when_memory_is_short(hub, monkeypatch, error):
    monkeypatch.setattr("pyarrow.parquet.ParquetFile", mock.Mock(side_effect=error))
    lay(hub, {FLU_PATH: b"PAR1 and the rest PAR1"})
    with pytest.raises(HubbotError, match="ran out of memory"):
        check(hub / FLU_PATH)
    assert "ran out of memory" in json.dumps(json.loads(hubbot(hub, "check", FLU_PATH, "--format", "json")[1]))


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="Only Linux has /dev/full.")  # noqa: PTH110
def test_a_full_disk_behind_standard_output_is_called_that():
    with open("/dev/full", "w") as full:  # noqa: PTH123
        done = subprocess.run([sys.executable, "-m", "hubbot", "--version"], stdout=full, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr.startswith(b"error: The disk is full")) == (2, True)


ODD = os.fsdecode(b"r\xe9sum\xe9")
ODD_FILES = {
    f"model-output/acme-arima/{ODD}.csv": "x\n",
    f"model-metadata/{ODD}-a.yml": "x: 1\n",
    f"target-data/{ODD}.csv": "x\n",
}
ODD_MODEL = {f"model-output/{ODD}-a/{FLU_ROUND}-{ODD}-a.csv": flu_forecast()}


@pytest.mark.parametrize("command", WRITERS)
def test_a_name_that_is_not_utf_8_changes_no_result(hub, command):
    def results():
        code, _, err = hubbot(hub, *command.split())
        assert code == 0, err
        return {name: data for name, data in contents(hub / "out").items() if "members" not in name}

    clean = results()
    lay(hub, ODD_FILES)
    assert results() == clean
    lay(hub, ODD_MODEL)
    assert results()


@pytest.mark.parametrize(
    "command",
    [
        *(f"check . --format {format}" for format in ("text", "json", "markdown", "github")),
        f"check --base main^ --at {FLU_IN_TIME} --format json",
        "fix model-output",
        *(f"{command} --format {format}" for command in ("audit", "replay") for format in ("json", "csv")),
    ],
)
def test_a_name_that_is_not_utf_8_hides_no_other_files_fault(hub, monkeypatch, command):
    for module in ("audit", "replay"):
        monkeypatch.setattr(
            f"hubbot.maintainer.{module}.in_processes", lambda job, items, *_, **__: ((i, job(i)) for i in items)
        )
    commit(lay(commit(hub), ODD_FILES | ODD_MODEL | {FLU_PATH: flu_forecast(shift=-200)}))
    code, out, err = hubbot(hub, *command.split())
    assert (code, "invalid-value" in out) == (1, True), err
    assert not re.search("[\ud800-\udfff]", out)
