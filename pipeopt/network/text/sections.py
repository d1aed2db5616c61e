"""From the user's bytes to rows in sections: encodings, line ends, odd characters and headings."""

import re
import textwrap
from difflib import get_close_matches

from pipeopt.errors import InputError, suggestion
from pipeopt.network.input_files import MAX_FILE_BYTES, binary_kind, check_size
from pipeopt.network.text.decoding import BYTE_ORDER_MARK, decode
from pipeopt.network.text.document import LINK_SECTIONS, NODE_SECTIONS, WORD, Document, Row

MAX_LINES = 2_000_000
MAX_WORDS = 40  # EPANET ignores the rest of a row

#: EPANET reads nothing from these, so their text may be anything.
FREE_TEXT = ("TITLE", "TAGS", "LABELS", "BACKDROP", "ROUGHNESS")

_SECTIONS = (
    *NODE_SECTIONS, *LINK_SECTIONS, *FREE_TEXT, "DEMANDS", "STATUS", "PATTERNS", "CURVES",
    "CONTROLS", "RULES", "EMITTERS", "LEAKAGE", "TIMES", "OPTIONS", "ENERGY", "QUALITY", "SOURCES",
    "REACTIONS", "MIXING", "REPORT", "COORDINATES", "VERTICES", "END",
)  # fmt: skip
_DESCRIPTIVE_SECTION = re.compile(
    "NOTE|COMMENT|DESCRIPTION|META|INFO|AUTHOR|PROJECT|VERSION|HISTORY|MAP|GIS|CRS|POLYGON|SYMBOL"
    "|LAYER|LEGEND|PROFILE|ANNOTATION|GRAPHIC|DISPLAY"
)
_SEWER_SECTIONS = ("CONDUITS", "SUBCATCHMENTS", "OUTFALLS", "XSECTIONS")
_BRACKETS = "[［【"
_MAX_LINE_BYTES = 1020  # EPANET takes what follows for a new line
_ODD_SPACES = "\v\f\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000\x85"
_INVISIBLE = re.compile("[\x1a\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_ODD_SPACE = re.compile(f"[{_ODD_SPACES}]")
_HEADING = re.compile(r"\s*[\[［【]\s*([^\]］】]*?)\s*(?:[\]］】](.*))?")
_FOREIGN_COMMENT = re.compile(r"#+|//+|[-=*_]{3,}")


def read_layout(data: bytes, name: str) -> Document:
    """The rows of a file, each in its section."""
    document = _open_document(data, name)
    codes = _mend_characters(document)
    section = None
    for index, code in enumerate(codes):
        words = WORD.findall(code)
        if not words:
            continue
        if words[0][0] in _BRACKETS and (heading := _heading(document, index, code, section)):
            section = heading
            document.headings.append((index, section))
            if section == "END":
                _remark_on_the_rest(document, index)
                break
        elif section is None:
            document.drop(Row(index, "", words))
            document.repaired("Text before the first section is ignored", index)
        else:
            document.sections[section].append(Row(index, section, words))
    _check_sections(document)
    _drop_foreign_comments(document)
    return document


def _open_document(data: bytes, name: str) -> Document:
    check_size(data, name, MAX_FILE_BYTES)
    if b"<EPANET2>" in data[:32]:
        raise InputError(
            f"{name} is an EPANET project (.net), which only EPANET's own window can read. "
            "Open it there and use File > Export > Network to save an .inp file."
        )
    if kind := binary_kind(data):
        raise InputError(f"{name} is {kind}, not an EPANET input file (.inp).")
    if max(data.count(b"\n"), data.count(b"\r")) > MAX_LINES:
        raise InputError(f"{name} has more than the limit of {MAX_LINES:,} lines.")
    decoded = decode(data)
    if not re.search(
        rf"(?<!\[)[{re.escape(_BRACKETS)}]\s*(JUNC|PIPE)", decoded.text, re.IGNORECASE
    ):
        raise InputError(f"{name} is not an EPANET input file: it has no [JUNCTIONS] section.")
    is_wide = decoded.encoding.startswith(("utf-16", "utf-32"))
    document = Document(
        name, decoded.text.lstrip(BYTE_ORDER_MARK), "utf-8" if is_wide else decoded.encoding
    )
    if is_wide:
        document.repaired(f"The text was converted from {decoded.encoding[:6].upper()} to UTF-8")
    elif decoded.text.startswith(BYTE_ORDER_MARK):
        document.repaired("The byte-order mark was removed")
    elif decoded.guess:
        document.remark(decoded.guess)
    if "\r" in document.ends:
        document.ends = ["\r\n" if end == "\r" else end for end in document.ends]
        document.repaired("Lone carriage returns were taken as line ends")
    if "\0" in decoded.text:
        document.remark("NUL bytes are ignored")
    return document


def _mend_characters(document: Document) -> list[str]:
    """Each line up to its comment, with ordinary spaces and nothing invisible."""
    codes = [line.partition(";")[0] for line in document.lines]
    odd = [
        index
        for index, code in enumerate(codes)
        if not code.replace("\t", "").isprintable() or "；" in code
    ]
    if not odd:
        return codes
    names, free_text = _survey(codes)

    def mended(found: re.Match[str]) -> str:
        word = _STRAY_BYTE.sub(_as_western, _INVISIBLE.sub("", found[0]))
        return word if word in names else _ODD_SPACE.sub(" ", word)

    for index in odd:
        code = codes[index].rstrip("\0 \t")
        code = code.replace("\0", " ") + codes[index][len(code) :]  # EPANET stops at a NUL
        code = WORD.sub(mended, re.sub(r"(?<![^\s\d\]])；", ";", code))
        is_heading = code.lstrip().startswith("[")
        if code != codes[index] and (is_heading or index not in free_text):
            document.lines[index] = code + document.lines[index][len(codes[index]) :]
            document.repaired("Odd spaces and stray or invisible characters were replaced", index)
        codes[index] = code.partition(";")[0]
    return codes


def _as_western(stray: re.Match[str]) -> str:
    """A byte that is not UTF-8 in a file that otherwise is: a letter typed in an older editor."""
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _survey(codes: list[str]) -> tuple[set[str], set[int]]:
    """The IDs that hold an odd space on purpose, and the lines that EPANET does not interpret.

    A no-break space is how some people get a space into an ID. It is part of a node's name when
    a link uses that name, and of a link's name when two such nodes follow it.
    """
    section, nodes, links, free_text = "", set(), [], set()
    for index, code in enumerate(codes):
        if section != "END" and code.strip().startswith("["):
            section = code.strip().strip("[]").upper()
        elif section in (*FREE_TEXT, "END"):
            free_text.add(index)
        elif section in NODE_SECTIONS:
            nodes.update(WORD.findall(code)[:1])
        elif section in LINK_SECTIONS:
            links.append(WORD.findall(code)[:3])
    joined = [words for words in links if len(words) == 3 and nodes.issuperset(words[1:])]
    return {word for words in joined for word in words if word == word.strip()}, free_text


def _heading(document: Document, index: int, code: str, current: str | None) -> str | None:
    """The section that a line opens, or None where it is a title that begins with a bracket."""
    found = _HEADING.fullmatch(" ".join(code.split()))
    written = found[1].upper() if found else ""
    if written in _SECTIONS and code.lstrip(" \t").upper().startswith(f"[{written}]"):
        return written
    is_alone = found is not None and not (found[2] or "").strip()
    is_closed = found is not None and found[2] is not None
    for section in _SECTIONS if is_alone and len(written) > 3 else ():
        if f"{section}S".startswith(written):
            document.lines[index] = f"[{section}]" + document.lines[index][len(code) :]
            document.repaired("Section headings were spelled out", index)
            return section
    is_misspelt = is_alone and get_close_matches(written, _SECTIONS, cutoff=0.72)
    if current in (None, "TITLE") and not (
        is_alone and (is_misspelt or _has_data(document, index))
    ):
        if current:
            document.drop(Row(index, "TITLE", []))
            document.repaired("A title in brackets was made a comment", index)
        return None
    if is_alone and is_closed:
        return written or "?"
    raise document.refusal(
        index, f'"{code.strip()[:60]}" is not a section heading, and no ID may begin with "[".'
    )


def _has_data(document: Document, heading: int) -> bool:
    """Whether the next line that is not a comment ends in a number, as rows of data do."""
    codes = (line.partition(";")[0].strip() for line in document.lines[heading + 1 : heading + 30])
    return next(filter(None, codes), "")[-1:].isdigit()


def _remark_on_the_rest(document: Document, end: int) -> None:
    for index in range(end + 1, len(document.lines)):
        if re.match(r"\s*\[(?!END)", document.lines[index], re.IGNORECASE):
            document.remark("Sections after [END] are ignored, as in EPANET", index)


def _check_sections(document: Document) -> None:
    """Refuse other programs' files and unknown data; set aside unknown sections that hold none."""
    if any(section in _SEWER_SECTIONS for _, section in document.headings):
        raise InputError(f"{document.name} is a SWMM drainage model, not an EPANET network.")
    for index, section in document.headings:
        if section in _SECTIONS:
            continue
        rows = list(document.rows(section))
        if rows and not _DESCRIPTIVE_SECTION.match(section):
            raise document.refusal(
                index,
                f"EPANET has no section [{section}].{suggestion(section, _SECTIONS)} Correct the "
                "heading, or remove the section if it has no bearing on the hydraulics.",
            )
        for row in (Row(index, section, []), *rows):
            document.drop(row)
        document.repaired(f"The section [{section}], unknown to EPANET, is ignored", index)


def _drop_foreign_comments(document: Document) -> None:
    for row in document.rows(*(name for name in document.sections if name not in FREE_TEXT)):
        if row.words[0][0] in "#/-=*_" and _FOREIGN_COMMENT.fullmatch(row.words[0]):
            document.drop(row)
            document.repaired("Comments that lacked their semicolon were given one", row.index)


def pattern_lines(words: list[str]) -> list[str]:
    """A row of [PATTERNS] as lines that are short enough for EPANET."""
    return [" ".join([words[0], *words[at : at + 12]]) for at in range(1, max(len(words), 2), 12)]


def fold_long_lines(document: Document) -> None:
    """Spread lines that EPANET would cut short over several. Their words cannot be set after."""
    patterns = {row.index: row for row in document.rows("PATTERNS")}
    titles = {row.index for row in document.rows("TITLE")}
    end = next((at for at, section in document.headings if section == "END"), len(document.lines))
    for index, line in enumerate(document.lines[:end]):
        row = patterns.get(index)
        size = len(line) if line.isascii() else len(line.encode(document.encoding, "replace"))
        too_long = size > _MAX_LINE_BYTES and len(line.rstrip("\0 \t")) > _MAX_LINE_BYTES // 4
        if not too_long and not (row and len(row.words) > MAX_WORDS):
            continue
        code, _, comment = line.partition(";")
        if index in titles:
            code, comment = line[:200], line[200:]
        rows = pattern_lines(row.words) if row else [" ".join(WORD.findall(code))]
        comments = [f";{part}" for part in textwrap.wrap(comment, 200)]
        document.lines[index] = "\n".join(filter(None, rows + comments))
        document.repaired("Lines too long for EPANET to read in full were split", index)
