"""Compiled functions that span several files: keeping their cache fresh, and calling them."""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba

from pipeopt.compiled import compiled

F = TypeVar("F", bound=Callable[..., Any])

_COMPILED_CODE = re.compile(rb"^@(entry_point|routine|inlined|intrinsic|toolkit_step)\b", re.M)


def compiled_with_folder(**options: Any) -> Callable[[F], F]:
    """`compiled`, with a cache that goes stale when any compiled code beside it changes.

    numba watches only the function's own file, and would keep old copies of its callees.
    """

    def decorate(function: F) -> F:
        dispatcher = compiled(**options)(function)
        if (cache_file := _cache_file(dispatcher)) is not None:
            folder = Path(function.__code__.co_filename).parent
            cache_file._source_stamp = (cache_file._source_stamp, _stamp(folder))
        return dispatcher

    return decorate


@cache
def _stamp(folder: Path) -> str:
    sources = (path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(b"".join(filter(_COMPILED_CODE.search, sources))).hexdigest()


def _cache_file(dispatcher: Any) -> Any:
    """None where no folder can be written, or where numba has moved it."""
    return getattr(getattr(dispatcher, "_cache", None), "_cache_file", None)


def needs_compiling(function: Any) -> bool:
    """True unless the function is loaded, or numba's cache holds it for this processor."""
    if function.signatures:
        return False
    cache_file = _cache_file(function)
    if cache_file is None:
        return True
    processor = function.targetctx.codegen().magic_tuple()
    return not any(key[1] == processor for key in cache_file._load_index())


class DirectCall:
    """Calls a compiled function whose arguments always have the types of the first call.

    numba would otherwise work out the types of some eighty arrays at each call, which takes as
    long as solving two hundred small designs.
    """

    def __init__(self, function: Any) -> None:
        self._function = function
        self._machine_code: Any = None

    def __call__(self, *arguments: Any) -> Any:
        if self._machine_code is None:
            self._machine_code = self._function.compile(tuple(map(numba.typeof, arguments)))
        return self._machine_code(*arguments)
