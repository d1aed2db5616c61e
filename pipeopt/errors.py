"""Failures that a user can act on. Each carries the exit status of the command that meets it."""

import re
from collections.abc import Iterable
from difflib import SequenceMatcher, get_close_matches

_OPPOSITES = (
    ({"min", "floor", "low", "lowest", "least"}, {"max", "ceiling", "high", "highest", "most"}),
    ({"open", "opened"}, {"closed"}),
)


class PipeoptError(Exception):
    """A failure whose message names the cause and the fix, shown without a traceback."""

    exit_status = 1


class InputError(PipeoptError, ValueError):
    """A file, a key or a flag is wrong."""

    exit_status = 2


class NoFeasibleDesignError(PipeoptError):
    """No design that meets every limit was found, or none can exist."""

    exit_status = 3


def suggestion(word: str, valid: Iterable[str], strict: bool = False) -> str:
    """A sentence, with a leading space, that offers the valid word nearest to `word`, or "".

    A word of the opposite meaning is never offered. If `strict`, as for keys, only a likely
    misspelling gets an answer: one in which each part is nearly right.
    """
    parts = _parts(word)
    by_folded = {name.casefold(): name for name in valid}
    for near in get_close_matches(word.casefold(), by_folded, n=5, cutoff=0.4):
        theirs = _parts(by_folded[near])
        is_opposite = any(
            ours & set(parts) and other & set(theirs) and not other & set(parts)
            for pair in _OPPOSITES
            for ours, other in (pair, pair[::-1])
        )
        if not is_opposite and (not strict or _is_misspelling(parts, theirs)):
            return f' Did you mean "{by_folded[near]}"?'
    return ""


def _parts(word: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", word).casefold()
    spaced = re.sub(r"(?<![a-z])(min|max)(?:imum|imal|imise|imize)?(?!or)", r"\1 ", spaced)
    return re.findall(r"[^\W_]+", spaced)


def _is_misspelling(parts: list[str], theirs: list[str]) -> bool:
    def is_near(one: str, other: str) -> bool:
        is_short = len(one) > 2 and other.startswith(one)
        alike = SequenceMatcher(None, one, other).ratio() >= (0.75 if len(other) > 5 else 0.66)
        return is_short or alike or sorted(one) == sorted(other)

    if len(parts) != len(theirs):
        return SequenceMatcher(None, "".join(parts), "".join(theirs)).ratio() >= 0.92
    return all(any(is_near(part, other) for part in parts) for other in theirs)
