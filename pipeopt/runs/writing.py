"""Writing files so that a crash or a full disk never spoils what was there."""

import errno
import math
import os
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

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


def plain_data(value: Any) -> Any:
    """`value` in JSON's own types, with None for a number that is missing or infinite."""
    if hasattr(value, "dtype"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_data(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if value is None or isinstance(value, str | int | float):
        return value
    return getattr(value, "__qualname__", None) or str(value)
