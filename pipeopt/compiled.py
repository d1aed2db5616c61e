"""The one way in which pipeopt compiles a function."""

from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

import numba

F = TypeVar("F", bound=Callable[..., Any])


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
            return cast(F, numba.njit(cache=True, **settings)(target))
        except RuntimeError:
            return cast(F, numba.njit(**settings)(target))

    return compile_lazily if function is None else compile_lazily(function)
