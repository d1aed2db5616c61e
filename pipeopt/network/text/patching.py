"""Changing pipes in the user's own file, so that every other byte stays as it was."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Literal, NamedTuple

from pipeopt.network.model import Source, verbatim
from pipeopt.network.text.document import Document, Row, reading_order, rule_clauses
from pipeopt.network.text.fields import PIPE_STATUSES
from pipeopt.network.text.tidying import tidy
from pipeopt.network.toolkit import Project, ToolkitError

Status = Literal["Open", "Closed"]

_DIAMETER, _ROUGHNESS, _MINOR_LOSS, _STATUS = 4, 5, 6, 7


class PipeChange(NamedTuple):
    """None leaves a value as drawn. A closed pipe stays closed, whatever controls it."""

    diameter: float | None = None
    roughness: float | None = None
    status: Status | None = None
    mark: str = ""  # what was done to it, for its comment


class NewPipe(NamedTuple):
    """An open pipe with the nodes and the length of the pipe `beside` it."""

    name: str
    beside: str
    diameter: float
    roughness: float
    mark: str = ""


class Patched(NamedTuple):
    """The new file, and each change to it other than those to the pipes' own rows."""

    data: bytes
    notes: list[str]


def patch(source: Source, edits: Iterable[Callable[[Document], list[str]]]) -> Patched:
    """The user's file after these edits, and with only such tidying as EPANET 2.2 needs."""
    document, _, project, _ = tidy(source.original, source.name)
    project.close()
    notes = [note for edit in edits for note in edit(document)]
    document.insert_added()
    if not _opens(document):
        _put_in_order(document)
    tidied = [f"Tidied for EPANET 2.2: {repair}" for repair in document.repairs]
    return Patched(document.to_bytes(), tidied + notes)


def change_pipes(
    document: Document, changes: Mapping[str, PipeChange], new_pipes: Sequence[NewPipe] = ()
) -> list[str]:
    pipes = {row.words[0]: row for row in document.rows("PIPES")}
    for name, change in changes.items():
        _change_pipe(document, pipes[name], change)
    for pipe in new_pipes:
        document.lines[pipes[pipe.beside].index] += "\n" + _new_row(
            document, pipes[pipe.beside], pipe
        )
    statuses: dict[str, Status] = {name: c.status for name, c in changes.items() if c.status}
    _agree_statuses(document, statuses | {pipe.name: "Open" for pipe in new_pipes}, pipes)
    return [
        f"Pipe {name} is not built, so the controls and rules that opened it no longer do."
        for name in keep_closed(document, {name for name in statuses if statuses[name] == "Closed"})
    ]


def _change_pipe(document: Document, row: Row, change: PipeChange) -> None:
    for position, value in ((_DIAMETER, change.diameter), (_ROUGHNESS, change.roughness)):
        if value is not None and float(row.words[position]) != float(written(value)):
            document.set_word(row, position, written(value))
    document.set_mark(row, change.mark)
    position = _MINOR_LOSS if row.keyword(_MINOR_LOSS).startswith(PIPE_STATUSES) else _STATUS
    if change.status is None or row.keyword(position).startswith("CLOSED") == (
        change.status == "Closed"
    ):
        return
    if len(row.words) < position:
        document.set_word(row, _MINOR_LOSS, "0")
    document.set_word(row, position, change.status)


def written(value: float) -> str:
    return f"{value:.12g}"


def _new_row(document: Document, beside: Row, pipe: NewPipe) -> str:
    line = document.lines[beside.index]
    indent = line[: len(line) - len(line.lstrip(" \t"))]
    sizes = (written(pipe.diameter), written(pipe.roughness))
    words = (pipe.name, *beside.words[1:4], *sizes, "0", "Open", f";beside {pipe.beside}")
    return indent + ("\t" if "\t" in line else " ").join(words) + document.marked(pipe.mark)


def _agree_statuses(
    document: Document, statuses: Mapping[str, Status], pipes: Mapping[str, Row]
) -> None:
    """[STATUS] overrides a pipe's own row, by its ID or by a range of IDs."""
    rows = list(document.rows("STATUS"))
    for row in rows:
        status = statuses.get(row.words[0])
        if status and len(row.words) == 2 and row.keyword(1) != status.upper():
            document.set_word(row, 1, status)
    if any(len(row.words) > 2 for row in rows):
        for name, status in statuses.items():
            if name not in pipes or pipes[name].words[-1].upper() != "CV":
                document.lines[rows[-1].index] += f"\n{name} {status}"


def keep_closed(document: Document, unbuilt: Collection[str]) -> list[str]:
    """Let nothing open these links. Gives those that something did."""
    opened = []
    for row in document.rows("CONTROLS"):
        if row.words[1] in unbuilt and row.keyword(2) != "CLOSED":
            opened.append(row.words[1])
            document.drop(row)
    for row, acts in rule_clauses(document):
        if acts and row.words[2] in unbuilt and row.keyword(5) != "CLOSED":
            opened.append(row.words[2])
            document.set_word(row, 3, "STATUS")
            document.set_word(row, 5, "CLOSED")
    return list(dict.fromkeys(opened))


def _opens(document: Document) -> bool:
    try:
        Project(verbatim(document.name, document.to_bytes(), document.encoding)).close()
    except ToolkitError:
        return False
    return True


def _put_in_order(document: Document) -> None:
    """Move whole sections, so that nodes and links come before what refers to them."""
    starts = [index for index, _ in document.headings]
    blocks = zip(document.headings, [*starts[1:], len(document.lines)], strict=True)
    ordered = sorted(blocks, key=lambda block: reading_order(block[0][1]))
    moved = [line for (start, _), end in ordered for line in document.lines[start:end]]
    document.lines[starts[0] :] = moved
    document.repaired("Sections were put in the order in which EPANET must meet them")
