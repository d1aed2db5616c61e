"""The ways in which pipeopt compiles a function, keeps the result fresh, and calls it."""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast, overload

import numba

F = TypeVar("F", bound=Callable[..., Any])
_ROOT = Path(__file__).parent.parent


@overload
def compiled(function: F, /) -> F: ...
@overload
def compiled(**options: Any) -> Callable[[F], F]: ...
def compiled(function: Any = None, /, **options: Any) -> Any:
    """`numba.njit`, cached, without the GIL, and with NumPy's rules for division by zero.

    numba caches beside the source, or else in the user's cache folder. Where neither can be
    written, the function is compiled again in each process.
    """
    settings = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}

    def compile_lazily(target: F) -> F:
        try:
            dispatcher = numba.njit(cache=True, **settings)(target)
        except RuntimeError:
            return cast(F, numba.njit(**settings)(target))
        # numba watches only the function's own file, and would keep stale callees and constants.
        if index := getattr(getattr(dispatcher, "_cache", None), "_cache_file", None):
            index._source_stamp = _stamp(target.__module__)
        return cast(F, dispatcher)

    return compile_lazily if function is None else compile_lazily(function)


#: For compiled functions that allocate nothing, which spares them all reference counting.
entry_point = compiled(_nrt=False)
#: The same, for those that only compiled code calls.
routine = compiled(_nrt=False, no_cpython_wrapper=True, forceinline=True)
#: For short ones, which numba copies into their callers. Deep nests of these compile slowly.
inlined = compiled(_nrt=False, inline="always")


@cache
def _stamp(module: str) -> str:
    """A digest of a module and of all that it imports from the package, at any remove."""
    sources, waiting = {}, [module]
    for name in waiting:
        if name not in sources:
            sources[name], imported = _read(name)
            waiting += imported
    return hashlib.sha256(b"".join(sources.values())).hexdigest()


@cache
def _read(module: str) -> tuple[bytes, list[str]]:
    """Its source, and the names that it imports, of which some are modules."""
    path = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_bytes() if path.is_file() else b""
    found = re.findall(r"from (pipeopt[\w.]*) import ([\w, ]*)", source.decode())
    inner = [f"{outer}.{name}" for outer, names in found for name in re.findall(r"\w+", names)]
    return source, [outer for outer, _ in found] + inner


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
