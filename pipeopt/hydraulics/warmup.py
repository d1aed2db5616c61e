"""Whether calling a compiled function would have to compile it first."""

from typing import Any


def needs_compiling(function: Any) -> bool:
    """True unless the function is loaded, or numba's cache holds it for this processor."""
    if function.signatures:
        return False
    cache_file = getattr(function._cache, "_cache_file", None)  # None where nothing is writable
    if cache_file is None:
        return True
    processor = function.targetctx.codegen().magic_tuple()
    return not any(key[1] == processor for key in cache_file._load_index())
