"""The command line. A command's module imports what it needs inside its function, so `--help` stays quick."""

import gc
import os
import signal
import sys

from hubbot.base.errors import HubbotError, naming_shortages
from hubbot.base.wording import safe_for_logs


def main() -> None:
    # hubbot does no linear algebra, and OpenBLAS takes time and address space to start a thread for each core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    # pydantic would search every installed package for plugins, of which hubbot needs none.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    # Imports make many objects and no garbage, and the usual threshold would walk them all again and again.
    gc.set_threshold(200_000)
    # A thread needs the interpreter for a moment between two calls to Arrow, and would usually wait 5 ms for it.
    sys.setswitchinterval(0.0002)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # By default SIGTERM would leave no time to end the workers and remove the drafts of outputs.
    usual = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        with naming_shortages():
            _run_command()
    except HubbotError as error:
        _stop(str(error))
    except Exception as error:
        if os.environ.get("HUBBOT_DEBUG"):
            raise
        _stop(f"hubbot itself failed, and no file is to blame: {error!r}. Set HUBBOT_DEBUG=1 for details to report.")
    finally:
        signal.signal(signal.SIGTERM, usual)
        gc.freeze()  # Nor need the interpreter walk the imports' objects on its way out.


def _run_command() -> None:
    from hubbot.cli.app import app_for

    try:
        app_for(*sys.argv[1:2])(prog_name="hubbot")
    finally:
        _flush_output()


def _flush_output() -> None:
    """Write the rest of the output now, while a full disk can still be reported."""
    try:
        if sys.stdout:
            sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python would try again as it exits.
        if not isinstance(error, BrokenPipeError):
            raise


def _stop(message: str) -> None:
    print(f"error: {safe_for_logs(message)}", file=sys.stderr)
    sys.exit(2)
