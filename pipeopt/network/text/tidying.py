"""From the user's bytes to a document that EPANET 2.2 reads as the user meant it."""

from statistics import median
from typing import NamedTuple

from pipeopt.errors import InputError
from pipeopt.network.model import Source
from pipeopt.network.text.dialects import translate
from pipeopt.network.text.document import LINK_SECTIONS, NODE_SECTIONS, Document, reading_order
from pipeopt.network.text.faults import find_faults, is_foreign_option, refusal
from pipeopt.network.text.fields import MAP_SECTIONS, is_passive, mend_fields, set_aside
from pipeopt.network.text.sections import FREE_TEXT, fold_long_lines, pattern_lines, read_layout
from pipeopt.network.toolkit import Project, ToolkitError
from pipeopt.network.units import ROUGHNESS

#: The most IDs of each kind.
LIMITS = {
    "nodes": (NODE_SECTIONS, 250_000),
    "links": (LINK_SECTIONS, 250_000),
    "patterns": (("PATTERNS",), 50_000),
    "curves": (("CURVES",), 50_000),
}

_PATIENT_ROUNDS = 10  # EPANET reports ten faults at a time


class Tidied(NamedTuple):
    """A file that EPANET has accepted. The caller closes `project`."""

    document: Document
    source: Source
    project: Project
    written_in_cms: bool


def tidy(data: bytes, name: str) -> Tidied:
    """Mend what has only one meaning, set aside faults that move no water, and refuse the rest."""
    document = read_layout(data, name)
    _check_counts(document)
    mend_fields(document)
    written_in_cms = translate(document)
    project, text = _open_in_epanet(document, data)
    _doubt_roughness(document)
    fold_long_lines(document)
    notes = tuple(f"{name}: {note}" for note in (*document.repairs, *document.remarks))
    source = Source(name, data, document.encoding, text, notes, tuple(document.energy_faults))
    return Tidied(document, source, project, written_in_cms)


def _check_counts(document: Document) -> None:
    for kind, (sections, limit) in LIMITS.items():
        count = len({row.words[0] for row in document.rows(*sections)})
        if count > limit:
            raise InputError(f"{document.name} has {count:,} {kind}; the limit is {limit:,}.")


def _open_in_epanet(document: Document, data: bytes) -> tuple[Project, str]:
    rounds = 0
    while True:
        text = _text_for_epanet(document)
        try:
            return Project(Source(document.name, data, document.encoding, text)), text
        except ToolkitError as error:
            faults = find_faults(document, error)
        if foreign := [fault.row for fault in faults if fault.row and is_foreign_option(fault.row)]:
            for row in foreign:
                what = f'"{row.words[0]}" is another program\'s option, and is ignored'
                document.drop(row)
                document.repaired(what, row.index)
            continue
        rows = [fault.row for fault in faults if fault.row and is_passive(fault.row)]
        if len(rows) < len(faults):
            raise refusal(document, [fault for fault in faults if fault.row not in rows])
        rounds += 1
        if rounds > _PATIENT_ROUNDS:
            rows = list(filter(is_passive, document.rows(*{row.section for row in rows})))
        for row in rows:
            set_aside(document, row)


def _doubt_roughness(document: Document) -> None:
    """Say so where the typical roughness belongs to another head-loss formula than the file's."""
    option = document.option("HEADL")
    formula = option.keyword(1)[:3] if option else "H-W"
    values = [float(row.words[5]) for row in document.rows("PIPES") if len(row.words) > 5]
    if not values or formula not in ROUGHNESS:
        return
    typical = median(values)
    fitting = [name for name, (low, high, _) in ROUGHNESS.items() if low <= typical <= high]
    if fitting and formula not in fitting:
        document.remark(
            f"The head-loss formula is {formula}, which needs {ROUGHNESS[formula][2]}, but the "
            f"typical roughness of {typical:g} looks like {ROUGHNESS[fitting[0]][2].split(',')[0]}"
            ". Check Headloss under [OPTIONS]"
        )


def _text_for_epanet(document: Document) -> str:
    """The rows that EPANET computes with, each marked with its line number."""
    lines = []
    for section in sorted(document.sections, key=reading_order):
        rows = [] if section in FREE_TEXT + MAP_SECTIONS else list(document.rows(section))
        lines += [f"[{section}]"] if rows else []
        for row in rows:
            parts = pattern_lines(row.words) if section == "PATTERNS" else [" ".join(row.words)]
            lines += [f"{part} ;{row.index + 1}" for part in parts]
    return "\n".join(lines) + "\n"
