"""A digest of the code that decides how a strategy performs."""

import hashlib
import inspect
import sys
from pathlib import Path

import pipeopt.search
from pipeopt.search.strategy import Strategy


def fingerprint(strategy_class: type[Strategy]) -> str | None:
    """A digest of the strategy's source and of the whole search package, which it builds on.

    None where the source cannot be read, as for a class typed into a notebook, or does not settle
    what the class does, as for one made inside a function.
    """
    if "<locals>" in strategy_class.__qualname__:
        return None
    files = set(Path(pipeopt.search.__file__).parent.rglob("*.py"))
    for ancestor in strategy_class.__mro__:
        if ancestor.__module__.partition(".")[0] not in sys.stdlib_module_names:
            own = _source_files(ancestor)
            if not own:
                return None
            files |= own
    digest = hashlib.sha256(f"{strategy_class.__module__}:{strategy_class.__qualname__}".encode())
    try:
        for content in sorted(path.read_bytes() for path in files):
            digest.update(content)
    except OSError:
        return None
    return digest.hexdigest()[:16]


def _source_files(ancestor: type) -> set[Path]:
    """The file that defines a class and, for a plug-in, the code that it may lean on.

    That is the rest of its package or, for a lone script, the imported modules beside it.
    """
    try:
        own = Path(inspect.getfile(ancestor))
    except (TypeError, OSError):
        return set()
    top = ancestor.__module__.partition(".")[0]
    if top == "pipeopt":
        return {own}
    if folders := getattr(sys.modules.get(top), "__path__", None):
        return {own}.union(*(Path(folder).rglob("*.py") for folder in folders))
    return {own, *(path for path in own.parent.glob("*.py") if path.stem in sys.modules)}
