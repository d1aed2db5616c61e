"""EPANET's complaints about a file, traced to the user's own lines and put in plain words."""

import re
from collections.abc import Iterator
from difflib import get_close_matches
from typing import NamedTuple

from pipeopt.errors import InputError, suggestion
from pipeopt.network.text.document import LINK_SECTIONS, NODE_SECTIONS, Document, Row
from pipeopt.network.toolkit import ToolkitError
from pipeopt.network.units import FLOW_PER_CFS, ROUGHNESS

_FAULTS_SHOWN = 5
_COMPLAINT = re.compile(r"^\s*(?:Input )?Error (\d+): *(.*)\n?(?=(.*))", re.MULTILINE)
_UNDEFINED = {203: NODE_SECTIONS, 204: LINK_SECTIONS, 205: ("PATTERNS",), 206: ("CURVES",)}
_NAMED_LAST = {225: NODE_SECTIONS, 233: NODE_SECTIONS, 226: ("PUMPS",), 227: ("PUMPS",)}
_DUPLICATE = 215
_ADVICE = {
    223: "A network needs at least one junction.",
    224: "Add a source under [RESERVOIRS] or [TANKS].",
    225: "The initial level must lie between the minimum and the maximum, within any volume curve.",
    226: "Give it HEAD and a curve, or POWER.",
    227: "The head must fall as the flow rises.",
    233: "Join it to the network with a link, or remove it.",
}
_ROW_FORMATS = {
    "JUNCTIONS": "ID elevation [demand] [pattern]",
    "RESERVOIRS": "ID head [pattern]",
    "TANKS": "ID elevation level minimum maximum diameter [volume] [curve] [overflow]",
    "PIPES": "ID node node length diameter roughness [loss] [Open|Closed|CV], with sizes above 0",
    "PUMPS": "ID node node HEAD curve | POWER value [SPEED value] [PATTERN pattern]",
    "VALVES": "ID node node diameter PRV|PSV|PBV|FCV|TCV|GPV setting [loss]",
    "DEMANDS": "junction demand [pattern]",
    "STATUS": "link Open|Closed|setting",
    "CURVES": "ID x y",
    "CONTROLS": "LINK ID status, then IF NODE ID ABOVE|BELOW value or AT TIME|CLOCKTIME time",
}
_OPTIONS = (
    "UNITS", "PRESSURE", "HEADLOSS", "HYDRAULICS", "QUALITY", "VISCOSITY", "DIFFUSIVITY",
    "SPECIFIC", "TRIALS", "ACCURACY", "HEADERROR", "FLOWCHANGE", "UNBALANCED", "PATTERN", "DEMAND",
    "MINIMUM", "REQUIRED", "EMITTER", "TOLERANCE", "MAP", "CHECKFREQ", "MAXCHECK", "DAMPLIMIT",
)  # fmt: skip
#: Later words of EPANET's own options, which give one away whatever it begins with.
_TELLING = (*FLOW_PER_CFS, "CMS", *ROUGHNESS, "PDA", "DDA", "MULTIPLIER", "GRAVITY", "EXPONENT")
_OPTION_VALUES = {
    "UNIT": "CFS, GPM, MGD, IMGD, AFD, LPS, LPM, MLD, CMH, CMD or CMS",
    "HEADL": "H-W, D-W or C-M, the same for every pipe",
}


class Fault(NamedTuple):
    """One complaint. `row` is None where it is about the network as a whole."""

    row: Row | None
    message: str


def find_faults(document: Document, error: ToolkitError) -> list[Fault]:
    """The complaints in EPANET's report, in its order."""
    rows = {row.index + 1: row for row in document.rows(*document.sections)}
    faults = list(_complaints(document, rows, error.report))
    return faults or [
        Fault(None, f"{str(error).rpartition(': ')[2]}. {_ADVICE.get(error.code, '')}")
    ]


def is_foreign_option(row: Row) -> bool:
    """Whether a row that EPANET refuses is nothing like any of its options, even misspelt."""
    if row.section != "OPTIONS" or row.keyword()[:4] in {name[:4] for name in _OPTIONS}:
        return False
    words = [word.upper() for word in row.words]
    return not any(get_close_matches(word, (*_OPTIONS, *_TELLING), cutoff=0.75) for word in words)


def refusal(document: Document, faults: list[Fault]) -> InputError:
    """The error that lists these faults."""
    lines = [
        str(document.refusal(row.index, message)) if row else f"{document.name}: {message}"
        for row, message in faults[:_FAULTS_SHOWN]
    ]
    return InputError("\n".join(map(str.strip, lines)))


def _complaints(document: Document, rows: dict[int, Row], report: str) -> Iterator[Fault]:
    for number, words, echo in _COMPLAINT.findall(report):
        code = int(number)
        said = " ".join(re.sub(r"in (\[\w+\] section|following line of).*", "", words).split())
        if marker := re.search(r";(\d+)\s*$", echo):
            row = rows.get(int(marker[1]))
        elif "Rule" in words or "RULES" in words:
            row = _rule_row(document, words, echo)
        elif code in _NAMED_LAST:
            owners = document.rows(*_NAMED_LAST[code])
            row = next((row for row in owners if row.words[0] == said.split()[-1]), None)
        else:
            row = None
        if code != 200:  # which only says that there were others
            quoted = f' in "{" ".join(row.words)[:120]}"' if row and code not in _NAMED_LAST else ""
            said = f"unconnected node {said.split()[-1]}" if code == 233 else said
            yield Fault(row, f"{said}{quoted}. {_advice(document, code, said, row)}")


def _rule_row(document: Document, words: str, echo: str) -> Row | None:
    """EPANET names the rule and echoes the clause, without its comment."""
    label = words.rstrip(": ").split()[-1]
    rows = list(document.rows("RULES"))
    start = next((at for at, row in enumerate(rows) if row.words[1:] == [label]), 0)
    return next((row for row in rows[start:] + rows if row.words == echo.split()), None)


def _advice(document: Document, code: int, said: str, row: Row | None) -> str:
    name = said.split()[-1] if said else ""
    if row is None or code in _ADVICE:
        return _ADVICE.get(code, "")
    if code in _UNDEFINED and name in row.words:
        defined = {other.words[0] for other in document.rows(*_UNDEFINED[code])}
        return suggestion(name, sorted(defined)).strip() if name not in defined else ""
    if code == _DUPLICATE:
        peers = document.rows(*(NODE_SECTIONS if row.section in NODE_SECTIONS else LINK_SECTIONS))
        first = min(other.index for other in peers if other.words[0] == row.words[0])
        return f"Line {first + 1} has the same ID; rename one of them."
    if row.section == "OPTIONS":
        values = [text for key, text in _OPTION_VALUES.items() if row.keyword().startswith(key)]
        if row.keyword()[:4] not in {name[:4] for name in _OPTIONS}:
            return f"EPANET 2.2 has no option {row.words[0]}.{suggestion(row.words[0], _OPTIONS)}"
        return f"Use {values[0]}." if values else ""
    if row.section in _ROW_FORMATS and code in (201, 202, 211, 213):
        return f"A row of [{row.section}] is: {_ROW_FORMATS[row.section]}."
    return ""
