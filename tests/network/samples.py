"""Small networks, and a plain EPANET 2.2 that shares no code with the reader under test."""

import ctypes
import tempfile
from pathlib import Path

import numpy as np

from pipeopt.network.codes import NodeValue
from pipeopt.network.reading import parse_network
from pipeopt.network.toolkit import Project, library
from tests.support import DATA

INPUTS = DATA / "inputs"
BASE = (INPUTS / "base.inp").read_text()
EVERYTHING = (INPUTS / "everything.inp").read_text()


def edited(text, *replacements):
    """`text` with each (old, new) pair applied; an absent `old` is a mistake in the test."""
    for old, new in replacements:
        assert old in text, old
        text = text.replace(old, new)
    return text


def with_section(text, section):
    return edited(text, ("[END]", f"{section}\n[END]"))


def parse(content):
    return parse_network(content.encode() if isinstance(content, str) else content, "net.inp")


def heads(network):
    """Heads by step and node over the whole duration, through the package's own binding."""
    with Project(network.source) as project:
        project.open_hydraulics()
        project.start_hydraulics()
        steps = []
        while not steps or project.next_step():
            project.run_hydraulics()
            steps.append(project.node_values(NodeValue.HEAD))
    return np.array(steps)


def plain_heads(content, pattern_start=None, accuracy=None):
    """The same from the file as it stands, by node ID in bytes; None if EPANET refuses it.

    With `pattern_start`, only the steady state that many seconds into the patterns.
    """
    en, project = library(), ctypes.c_void_p()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "plain.inp")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        en.EN_createproject(ctypes.byref(project))
        try:
            if en.EN_open(project, bytes(path), bytes(path.with_suffix(".rpt")), b"") > 100:
                return None
            if accuracy:
                en.EN_setoption(project, 1, ctypes.c_double(accuracy))
            if pattern_start is not None:
                en.EN_settimeparam(project, 0, ctypes.c_long(0))
                en.EN_settimeparam(project, 4, ctypes.c_long(pattern_start))
            return _solve(en, project)
        finally:
            en.EN_closeH(project)
            en.EN_close(project)
            en.EN_deleteproject(project)


def _solve(en, project):
    count, seconds, value = ctypes.c_int(), ctypes.c_long(1), ctypes.c_double()
    name, found = ctypes.create_string_buffer(64), {}
    en.EN_getcount(project, 0, ctypes.byref(count))
    assert en.EN_openH(project) == en.EN_initH(project, 10) == 0
    while seconds.value:
        assert en.EN_runH(project, ctypes.byref(seconds)) < 100
        for node in range(1, count.value + 1):
            en.EN_getnodeid(project, node, name)
            en.EN_getnodevalue(project, node, 10, ctypes.byref(value))
            found.setdefault(name.value, []).append(value.value)
        en.EN_nextH(project, ctypes.byref(seconds))
    return found


def assert_behaves_like(network, clean, tolerance=1e-6):
    """The network has the heads that plain EPANET gives the `clean` text, in the same order."""
    expected = np.array(list(plain_heads(clean).values())).T
    np.testing.assert_allclose(heads(network), expected, rtol=0, atol=tolerance)
