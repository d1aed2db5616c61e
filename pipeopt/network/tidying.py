"""From the user's bytes to a document that EPANET 2.2 reads as the user meant it."""

from pipeopt.network.decoding import decode
from pipeopt.network.document import WORD, Document, Row
from pipeopt.network.source import Source

DRAWING = ("TITLE", "TAGS", "COORDINATES", "VERTICES", "LABELS", "BACKDROP")


def tidy(data: bytes, name: str) -> Document:
    text, encoding = decode(data)
    document = Document(name, text.lstrip("\ufeff"), encoding)
    section = "TITLE"
    for index, line in enumerate(document.lines):
        words = WORD.findall(line.partition(";")[0])
        if words and words[0].startswith("["):
            section = words[0].strip("[]").upper()
            if section == "END":
                break
        elif words:
            document.sections[section].append(Row(index, section, words))
    return document


def source_of(document: Document, data: bytes) -> Source:
    lines = []
    for section in document.sections:
        if section not in DRAWING:
            lines.append(f"[{section}]")
            lines += [f"{' '.join(row.words)} ;{row.index + 1}" for row in document.rows(section)]
    notes = (*document.repairs, *document.remarks)
    return Source(document.name, data, document.encoding, "\n".join(lines) + "\n", notes)
