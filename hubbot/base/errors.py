"""The failures that hubbot expects, and reports without a traceback."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

from hubbot.base.findings import Code, Finding


class HubbotError(Exception):
    """hubbot could not do its job. The message names the cause, and no submission is to blame."""


class NoRulesError(HubbotError):
    """A folder has no configuration, and no preset is named."""


class ConfigError(HubbotError):
    """The hub's own configuration is broken."""

    def __init__(self, path: str, problem: str, line: int | None = None) -> None:
        super().__init__(path, problem, line)
        self.path, self.problem, self.line = path, problem, line

    def __str__(self) -> str:
        place = f"{self.path}:{self.line}" if self.line else self.path
        return f"The hub's configuration is broken, and its maintainers need to fix it. {place}: {self.problem}"

    @property
    def finding(self) -> Finding:
        hint = "This is a fault in the hub's configuration. No submission can be checked until the maintainers fix it."
        return Finding(Code.CONFIG, self.problem, hint, path=self.path, line=self.line)


class UnreadableError(Exception):
    """A file cannot be read, and not for lack of memory. The caller turns this into a finding or a `HubbotError`."""

    def __init__(self, message: str, hint: str, line: int | None = None, code: Code = Code.UNREADABLE) -> None:
        super().__init__(message)
        self.finding = Finding(code, message, hint, line=line)


_NO_MEMORY = "The computer ran out of memory, and no file is to blame. Free some memory, or use a larger machine."
_NO_DISK = "The disk is full, and no file is to blame. Free some space, and try again."
# Native libraries say this in words alone: the loader, zstd, Thrift, Arrow's threads and Python's.
_NO_MEMORY_WORDS = (
    "failed to map segment",
    "cannot allocate memory",
    "not enough memory",
    "bad_alloc",
    "failed to launch worker thread",
    "can't start new thread",
)


def is_lack_of_memory(error: BaseException) -> bool:
    """Tell whether this is a `MemoryError`, or what a native library raises in its place."""
    if isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno == errno.ENOMEM):
        return True
    is_native = isinstance(error, ImportError | OSError | RuntimeError) or type(error).__module__ == "pyarrow.lib"
    return is_native and any(words in str(error).lower() for words in _NO_MEMORY_WORDS)


def shortage_behind(error: BaseException | None) -> str | None:
    """Say that memory or disk ran out, if that caused the error. Otherwise return None."""
    if error is None:
        return None
    if is_lack_of_memory(error):
        return _NO_MEMORY
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return _NO_DISK
    return shortage_behind(error.__cause__)


@contextmanager
def naming_shortages() -> Iterator[None]:
    """Turn a lack of memory or disk into a `HubbotError` that says so. One that names what it could not write stays."""
    try:
        yield
    except Exception as error:
        shortage = shortage_behind(error)
        if shortage is None or (shortage is _NO_DISK and isinstance(error, HubbotError)):
            raise
        raise HubbotError(shortage) from error
