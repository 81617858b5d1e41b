import fcntl
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from hubbot.base.errors import HubbotError
from hubbot.base.workers import in_processes, in_threads
from tests.hubs import lay


def test_results_come_in_order_and_only_a_few_items_are_taken_early():
    numbers = iter(range(10))
    results = in_threads(str, numbers, ahead=2)
    assert next(results) == "0"
    assert next(numbers) == 3
    assert list(results) == list("12456789")


def test_an_error_in_a_thread_comes_after_the_results_before_it():
    results = in_threads(int, ["0", "1", "x"])
    assert [next(results), next(results)] == [0, 1]
    with pytest.raises(ValueError, match="'x'"):
        next(results)


def dying_on_5(number):
    if number == 5:
        os._exit(1)
    return str(number)


@pytest.mark.slow
def test_a_workers_death_costs_only_its_own_item_and_none_imports_from_the_hub(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONSAFEPATH", raising=False)
    monkeypatch.chdir(lay(tmp_path, {"pickle.py": "raise SystemExit(1)"}))
    results = list(in_processes(dying_on_5, range(100), 2, most_together=4))
    assert sorted(results) == [(number, None if number == 5 else str(number)) for number in range(100)]


class TooLargeToLoad:
    def __reduce__(self):
        return os._exit, (1,)


@pytest.mark.slow
def test_no_item_is_blamed_if_no_worker_can_start():
    with pytest.raises(HubbotError, match="No worker process can start"):
        list(in_processes(TooLargeToLoad(), "ab", 2))


LONG_RUN = """
import fcntl, sys, time
from hubbot import cli
from hubbot.base.workers import in_processes

def hold(path):
    with open(path, "w") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        print("held", file=file, flush=True)
        time.sleep(120)

if __name__ == "__main__":
    cli._run_command = lambda: list(in_processes(hold, sys.argv[1:], 1))
    cli.main()
"""


def is_held(path: Path):
    with path.open() as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False


def wait_for(condition):
    end = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.02)


@pytest.mark.parametrize(("sent", "code"), [(signal.SIGTERM, 143), (signal.SIGKILL, -9)])
def test_a_signal_to_the_command_ends_its_workers(tmp_path, sent, code):
    lock = lay(tmp_path, {"run.py": LONG_RUN, "lock": ""}) / "lock"
    with subprocess.Popen([sys.executable, tmp_path / "run.py", lock], stderr=subprocess.DEVNULL) as command:
        wait_for(lock.read_text)
        assert is_held(lock)
        command.send_signal(sent)
        assert command.wait(60) == code
    wait_for(lambda: not is_held(lock))
