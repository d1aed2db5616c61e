"""The two output streams. Neither reads markup, so users' text stays text."""

import re

from rich.console import Console

results = Console(markup=False, emoji=False, highlight=False)
messages = Console(stderr=True, markup=False, emoji=False, highlight=False)

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """`text` with the control characters that could drive a terminal replaced."""
    return _CONTROL.sub("\ufffd", text)


def say(text: str, style: str | None = None) -> None:
    """Write a message to standard error, unwrapped so that paths can be copied."""
    messages.print(printable(text), style=style, soft_wrap=True)


def show(text: str, style: str | None = None) -> None:
    """Write a result to standard output."""
    results.print(printable(text), style=style, soft_wrap=True)
