"""Writing files so that a crash or a full disk never spoils what was there."""

import errno
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pipeopt.errors import InputError, PipeoptError

PARTIAL_SUFFIX = ".partial"
_REPLACE_PAUSES = (0.05, 0.2)  # on Windows, a virus scanner holds a new file for a moment


def write_atomically(path: Path, data: bytes | memoryview, keep_as: Path | None = None) -> None:
    """Give `path` all of `data`, or leave it as it was. `keep_as` receives the replaced file."""
    partial = path.with_name(f".{path.name}{PARTIAL_SUFFIX}")
    try:
        with explained(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            with partial.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if keep_as is not None and path.exists():
                _replace(path, keep_as)
            _replace(partial, path)
    finally:
        with suppress(OSError):
            partial.unlink()


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn the system's refusal to write `path` into a message with the cause and the fix."""
    try:
        yield
    except OSError as error:
        start = f"Cannot write {path}"
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            cause = "the disk is full" if error.errno == errno.ENOSPC else error.strerror
            raise PipeoptError(f"{start}: {cause}. Free some space.") from None
        if isinstance(error, PermissionError) and path.is_file():
            raise InputError(
                f"{start}: it is open in another program, or read-only. Close it there."
            ) from None
        raise InputError(
            f"{start}: {error.strerror or error}. Use a folder that you can write to."
        ) from None


def _replace(source: Path, target: Path) -> None:
    for pause in _REPLACE_PAUSES:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)
