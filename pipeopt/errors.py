"""Failures that a user can act on. Each carries the exit status of the command that meets it."""

from collections.abc import Iterable
from difflib import get_close_matches


class PipeoptError(Exception):
    """A failure whose message names the cause and the fix, shown without a traceback."""

    exit_status = 1


class InputError(PipeoptError, ValueError):
    """A file, a key or a flag is wrong."""

    exit_status = 2


class NoFeasibleDesignError(PipeoptError):
    """No design that meets every limit was found, or none can exist."""

    exit_status = 3


def suggestion(word: str, valid: Iterable[str]) -> str:
    """A sentence, with a leading space, that offers the valid word nearest to `word`, or ""."""
    by_folded = {name.casefold(): name for name in valid}
    nearest = get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.4)
    return f' Did you mean "{by_folded[nearest[0]]}"?' if nearest else ""
