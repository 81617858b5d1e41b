"""The command line. A command's module imports what it needs inside its function, so `--help` stays quick."""

import gc
import os
import sys


def main() -> None:
    # hubbot does no linear algebra, and OpenBLAS takes time and address space to start a thread for each core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    # Imports make many objects and no garbage, and the usual threshold would walk them all again and again.
    gc.set_threshold(200_000)
    # A thread needs the interpreter for a moment between two calls to Arrow, and would usually wait 5 ms for it.
    sys.setswitchinterval(0.0002)
    from hubbot.base.errors import HubbotError
    from hubbot.cli.app import app

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="hubbot")
    except HubbotError as error:
        _stop(str(error))
    except Exception as error:
        if os.environ.get("HUBBOT_DEBUG"):
            raise
        _stop(f"hubbot itself failed, and no file is to blame: {error!r}. Set HUBBOT_DEBUG=1 for details to report.")
    finally:
        gc.freeze()  # Nor need the interpreter walk them on its way out.


def _stop(message: str) -> None:
    from hubbot.base.wording import safe_for_logs

    print(f"error: {safe_for_logs(message)}", file=sys.stderr)
    sys.exit(2)
