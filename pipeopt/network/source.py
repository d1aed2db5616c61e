"""A network file: the user's own bytes, and the text made from them for EPANET to read."""

from dataclasses import dataclass


@dataclass(frozen=True, eq=False)
class Source:
    """`text` holds the tidied rows that EPANET computes with, and no [END].

    Each row of `text` ends in a comment that gives its line number in the user's file.
    """

    name: str
    original: bytes
    toolkit_encoding: str  # the file's own unless that is UTF-16 or -32: IDs are limited in bytes
    text: str
    notes: tuple[str, ...] = ()  # what was tidied or assumed, a sentence each


def verbatim(name: str, data: bytes, encoding: str) -> Source:
    """A source that gives EPANET exactly these bytes."""
    return Source(name, data, encoding, data.decode(encoding, "surrogateescape"))
