import pytest

from pipeopt.network.text.patching import NewPipe, PipeChange, change_pipes, patch
from tests.network.samples import BASE, EVERYTHING, INPUTS, edited, parse, plain_heads, with_section

CLOSE = PipeChange(status="Closed")


def patched(content, changes, new_pipes=()):
    return patch(parse(content).source, [lambda text: change_pipes(text, changes, new_pipes)])


@pytest.mark.parametrize(
    "name", ["cp1252", "nul_padded", "resave_loss", "utf8_labels", "lowercase"]
)
def test_only_the_value_changes_in_a_file_that_epanet_opens(name):
    original = (INPUTS / f"{name}.inp").read_bytes()
    result = patched(original, {"1": PipeChange(508.0), "2": PipeChange(254.0)})
    assert result == (edited(original, (b"457.2", b"508")), [])


@pytest.mark.parametrize(
    ("before", "change", "after"),
    [
        ("4\t4  5\t1000  101.60\t130 ;old", PipeChange(50, 140.5), "4\t4  5\t1000  50\t140.5 ;old"),
        ("4 4 5 1000 101.60 130.0", PipeChange(101.6, 130, "Open"), "4 4 5 1000 101.60 130.0"),
        ("4 4 5 1000 101.6 130;old", CLOSE, "4 4 5 1000 101.6 130 0 Closed;old"),
        ("4 4 5 1000 101.6 130 2.5", CLOSE, "4 4 5 1000 101.6 130 2.5 Closed"),
        ("4 4 5 1000 101.6 130 open", CLOSE, "4 4 5 1000 101.6 130 Closed"),
        ("4 4 5 1000 101.6 130 0 CV", CLOSE, "4 4 5 1000 101.6 130 0 Closed"),
        ("4 4 5 1000 101.6 130 0 CV", PipeChange(50, None, "Open"), "4 4 5 1000 50 130 0 CV"),
        ("4 4 5 1000 1e-4 130 CLOSED", PipeChange(50, None, "Open"), "4 4 5 1000 50 130 Open"),
    ],
)
def test_every_form_of_row(before, change, after):
    row = "4 4 5 1000 101.6 130 0 Open"
    result = patched(edited(BASE, (row, before)), {"4": change})
    assert result.data.decode() == edited(BASE, (row, after))


def test_a_new_pipe_follows_its_neighbour_in_the_files_own_encoding_and_line_ends():
    original = (INPUTS / "cp1252.inp").read_bytes()
    row = "4 4 Dépôt 1000 101.6 130 0 Open\r\n"
    added = row + "4_dup 4 Dépôt 1000 200 140 0 Open ;beside 4\r\n"
    result = patched(original, {}, [NewPipe("4_dup", "4", 200, 140)])
    assert result.data == edited(original, (row.encode("cp1252"), added.encode("cp1252")))


@pytest.mark.parametrize("status", ["4 Open\n8 Closed", "1 7 Open\n8 8 Closed"])
def test_the_status_section_cannot_undo_a_change(status):
    changes = {"4": CLOSE, "8": PipeChange(status="Open")}
    result = patched(
        with_section(BASE, f"[STATUS]\n{status}"), changes, [NewPipe("8_dup", "8", 100, 130)]
    )
    expected = edited(
        BASE, ("101.6 130 0 Open", "101.6 130 0 Closed"), ("[TIMES]", "n 5 7 1000 100 130\n[TIMES]")
    )
    assert plain_heads(result.data) == plain_heads(expected)


def test_nothing_opens_an_unbuilt_pipe():
    result = patched(EVERYTHING, {"P8": CLOSE})
    expected = edited(
        EVERYTHING, ("LINK P8 OPEN", ";LINK P8 OPEN"), ("P8 STATUS IS OPEN", "P8 STATUS IS CLOSED")
    )
    assert result.data.decode() == expected
    assert "Pipe P8 is not built" in result.notes[0]


def test_a_file_that_epanet_refuses_gets_the_least_tidying_and_a_word_about_it():
    original = (INPUTS / "v23_backflow.inp").read_bytes()
    result = patched(b"\xef\xbb\xbf" + original, {})
    assert result.data == edited(original, (b"Backflow", b";Backflow"))
    assert "byte-order mark" in result.notes[0]
    assert "BACKFLOW" in result.notes[1]
