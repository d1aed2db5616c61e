"""A network file: the user's own bytes, and the text made from them for EPANET to read."""

from dataclasses import dataclass


@dataclass(frozen=True, eq=False)
class Source:
    """`text` holds the tidied rows that bear on the hydraulics, with no [END].

    Each row of `text` ends in a comment that gives its line number in the user's file.
    """

    name: str
    original: bytes
    encoding: str
    text: str
    notes: tuple[str, ...] = ()  # what was tidied or assumed, a sentence each

    @property
    def toolkit_encoding(self) -> str:
        """The file's own where EPANET can read it, since it limits an ID's length in bytes."""
        return "utf-8" if self.encoding.startswith("utf") else self.encoding
