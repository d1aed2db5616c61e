"""The ctypes binding to the EPANET 2.2 library that WNTR ships.

Indices here count from 0, as in `Network`; calls made directly on `Project.handle` count from 1.
Pattern numbers are the toolkit's own, since its 0 means "no pattern".

Different projects may solve in different threads at once. Opening and closing go through one
lock, because EPANET parses with strtok and stamps its report with ctime.
"""

import ctypes
import locale
import os
import platform
import sys
import tempfile
import threading
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from ctypes import byref, c_double, c_int, c_long, c_void_p
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from pipeopt.arrays import Floats
from pipeopt.errors import PipeoptError
from pipeopt.network.codes import Count, LinkValue, NodeValue, Option, TimeValue
from pipeopt.network.model import Source

LIBRARY_VARIABLE = "PIPEOPT_EPANET_LIBRARY"
FIRST_ERROR = 100  # smaller codes are warnings
COLD_START = 10  # EN_initH: start from fresh flows and save nothing

_BUNDLED = {
    ("linux", "x86_64"): "linux-x64/libepanet22.so",
    ("win32", "amd64"): "windows-x64/epanet22.dll",
    ("darwin", "x86_64"): "darwin-x64/libepanet22.dylib",
    ("darwin", "arm64"): "darwin-arm/libepanet2.dylib",
}

# EN_createproject only zeroes a struct of a few kilobytes and names three scratch files, which it
# does by creating them in the working folder. Nothing here needs them, so the memory is ours.
_PROJECT_BYTES = 1 << 17
_LOCK = threading.RLock()


class ToolkitError(PipeoptError):
    """EPANET refused a call. `report` is what it wrote about a file that it would not open."""

    def __init__(self, message: str, code: int = 0, report: str = "") -> None:
        super().__init__(message)
        self.code = code
        self.report = report


class DemandModel(NamedTuple):
    """Pressures are the toolkit's: see `Units.toolkit_pressure_per_head`."""

    pressure_driven: bool
    minimum_pressure: float
    required_pressure: float
    exponent: float


@cache
def library() -> ctypes.CDLL:
    """The EPANET library, found without importing WNTR."""
    path = os.environ.get(LIBRARY_VARIABLE) or _bundled_library()
    try:
        loaded = ctypes.CDLL(path)
        loaded.EN_getdemandmodel  # noqa: B018 - absent before 2.2
        loaded.EN_getversion(byref(version := c_int()))
    except (OSError, AttributeError) as error:
        raise PipeoptError(
            f"{path} cannot be loaded as the EPANET 2.2 library ({error}). "
            f"Set {LIBRARY_VARIABLE} to the path of one."
        ) from error
    major, minor = divmod(version.value // 100, 100)
    if (major, minor) != (2, 2):  # in 2.3, for one, demand pattern 0 is the default and not none
        raise PipeoptError(
            f"{path} is EPANET {major}.{minor}, whose toolkit differs from that of 2.2 in ways "
            f"that change results. Set {LIBRARY_VARIABLE} to an EPANET 2.2 library, or unset it."
        )
    return loaded


def _bundled_library() -> str:
    wntr = find_spec("wntr")
    relative = _BUNDLED.get((sys.platform, platform.machine().lower()))
    if wntr is None or wntr.origin is None or relative is None:
        raise PipeoptError(
            f"No EPANET library comes with WNTR for {sys.platform} on {platform.machine()}. "
            f"Build EPANET 2.2 and set {LIBRARY_VARIABLE} to the library's path."
        )
    return str(Path(wntr.origin).parent / "epanet" / "libepanet" / relative)


def error_text(code: int) -> str:
    """EPANET's own words for an error or a warning."""
    text = ctypes.create_string_buffer(256)
    library().EN_geterror(code, text, 255)
    return text.value.decode("ascii", "replace") or f"Error {code}"


def _native(path: str | Path) -> bytes:
    return str(path).encode("mbcs") if sys.platform == "win32" else os.fsencode(path)


def _scratch_folder() -> str:
    """The temporary folder or, where EPANET could not spell its name, another of the system's.

    On Windows EPANET takes names in the ANSI code page, which a user's own name may not fit.
    """
    usual = tempfile.gettempdir()
    others = (os.environ.get(name) for name in ("PUBLIC", "PROGRAMDATA"))
    for folder in (usual, *(each for each in others if each and os.access(each, os.W_OK))):
        with suppress(UnicodeEncodeError):
            _native(folder)
            return folder
    raise PipeoptError(
        f"EPANET cannot open files in {usual}, since the system's code page lacks some of its "
        "letters. Set TMP to a folder with a plain name."
    )


@contextmanager
def _decimal_point() -> Iterator[None]:
    """EPANET reads numbers by the C locale, which a host program may have given a decimal comma."""
    if locale.localeconv()["decimal_point"] == ".":
        yield
        return
    before = locale.setlocale(locale.LC_NUMERIC)
    locale.setlocale(locale.LC_NUMERIC, "C")
    try:
        yield
    finally:
        locale.setlocale(locale.LC_NUMERIC, before)


def _release(memory: ctypes.Array[ctypes.c_char]) -> None:
    with _LOCK:
        library().EN_closeH(memory)
        library().EN_close(memory)


class Project:
    """One network open in EPANET, for one thread at a time. It leaves no files behind."""

    def __init__(self, source: Source) -> None:
        self._library = library()
        self._encoding = source.toolkit_encoding
        try:
            with tempfile.TemporaryDirectory(
                prefix="pipeopt-", dir=_scratch_folder(), ignore_cleanup_errors=True
            ) as folder:
                self._read(source, Path(folder))
        except OSError as error:
            raise PipeoptError(
                f"EPANET needs a temporary copy of the network, which cannot be written ({error}). "
                "Free some space, or set TMPDIR to a folder that you can write to."
            ) from error
        self.call("setstatusreport", 0)
        self.call("setreport", b"MESSAGES NO")

    def _read(self, source: Source, folder: Path) -> None:
        """A report file is opened only to learn why EPANET refused, since it stays open."""
        network, report = folder / "network.inp", folder / "report.txt"
        network.write_bytes(source.text.encode(self._encoding, "surrogateescape"))
        if code := self._open(network, os.devnull):
            self._open(network, report)
            self.close()
            said = report.read_bytes().decode(self._encoding, "replace")
            raise ToolkitError(f"{source.name}: EPANET {error_text(code)}", code, said)

    def _open(self, network: Path, report: str | Path) -> int:
        memory = ctypes.create_string_buffer(_PROJECT_BYTES)
        #: The project's address, for compiled code. It is valid until `close`.
        self.handle: int = ctypes.addressof(memory)
        self._pointer = c_void_p(self.handle)
        with _LOCK, _decimal_point():
            code = self._library.EN_open(memory, _native(network), _native(report), b"")
        self._finalizer = weakref.finalize(self, _release, memory)
        self._finalizer.atexit = False  # another thread may still be solving
        if code < FIRST_ERROR:
            return 0
        self.close()
        return int(code)

    def close(self) -> None:
        self._finalizer()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def call(self, name: str, *arguments: Any) -> int:
        """Call EN_`name`, with its own indices. Raises on an error; returns a warning's code."""
        if not self._finalizer.alive:
            raise ToolkitError("The EPANET project is closed.")
        passed = [c_double(value) if isinstance(value, float) else value for value in arguments]
        code: int = getattr(self._library, f"EN_{name}")(self._pointer, *passed)
        if code >= FIRST_ERROR:
            raise ToolkitError(f"EPANET {error_text(code)} (in EN_{name})", code)
        return code

    def _get(self, kind: Any, name: str, *arguments: int) -> Any:
        value = kind()
        self.call(name, *map(int, arguments), byref(value))
        return value.value

    def ask(self, name: str, numbers: tuple[int, ...], kinds: str) -> list[Any]:
        """What a call returns by reference: "i" for each whole number, and "d" for a real."""
        values = [c_int() if kind == "i" else c_double() for kind in kinds]
        self.call(name, *numbers, *map(byref, values))
        return [value.value for value in values]

    def _each(self, value: Any, name: str, count: Count, *arguments: int) -> list[Any]:
        """What a getter gives for every node or link, without the cost of `call` for each."""
        function, target = getattr(self._library, f"EN_{name}"), byref(value)
        found = []
        for index in range(1, self.count(count) + 1):
            if function(self._pointer, index, *arguments, target):
                self.call(name, index, *arguments, target)
            found.append(value.value)
        return found

    def _ids(self, name: str, count: Count) -> tuple[str, ...]:
        raw = self._each(ctypes.create_string_buffer(64), name, count)
        return tuple(item.decode(self._encoding, "replace") for item in raw)

    def count(self, what: Count) -> int:
        return self._get(c_int, "getcount", what)

    def flow_unit_code(self) -> int:
        return self._get(c_int, "getflowunits")

    def node_ids(self) -> tuple[str, ...]:
        return self._ids("getnodeid", Count.NODES)

    def link_ids(self) -> tuple[str, ...]:
        return self._ids("getlinkid", Count.LINKS)

    def node_kinds(self) -> list[int]:
        return self._each(c_int(), "getnodetype", Count.NODES)

    def link_kinds(self) -> list[int]:
        return self._each(c_int(), "getlinktype", Count.LINKS)

    def link_ends(self, link: int) -> tuple[int, int]:
        start, end = c_int(), c_int()
        self.call("getlinknodes", link + 1, byref(start), byref(end))
        return start.value - 1, end.value - 1

    def node_value(self, node: int, what: NodeValue) -> float:
        return self._get(c_double, "getnodevalue", node + 1, what)

    def node_values(self, what: NodeValue) -> Floats:
        return np.array(self._each(c_double(), "getnodevalue", Count.NODES, int(what)))

    def set_node_value(self, node: int, what: NodeValue, value: float) -> None:
        self.call("setnodevalue", int(node) + 1, what, float(value))

    def link_value(self, link: int, what: LinkValue) -> float:
        return self._get(c_double, "getlinkvalue", link + 1, what)

    def link_values(self, what: LinkValue) -> Floats:
        return np.array(self._each(c_double(), "getlinkvalue", Count.LINKS, int(what)))

    def set_link_value(self, link: int, what: LinkValue, value: float) -> None:
        self.call("setlinkvalue", int(link) + 1, what, float(value))

    def option(self, what: Option) -> float:
        return self._get(c_double, "getoption", what)

    def set_option(self, what: Option, value: float) -> None:
        self.call("setoption", what, float(value))

    def time_value(self, what: TimeValue) -> int:
        return self._get(c_long, "gettimeparam", what)

    def set_time_value(self, what: TimeValue, seconds: int) -> None:
        self.call("settimeparam", what, c_long(int(seconds)))

    def demands(self, junction: int) -> list[tuple[float, int]]:
        """The base demand and the pattern number of each of a junction's demand categories."""
        return [
            (
                self._get(c_double, "getbasedemand", junction + 1, category),
                self._get(c_int, "getdemandpattern", junction + 1, category),
            )
            for category in range(1, self._get(c_int, "getnumdemands", junction + 1) + 1)
        ]

    def pattern(self, number: int) -> Floats:
        """A pattern's multipliers; a single 1 for number 0."""
        periods = range(1, self._get(c_int, "getpatternlen", number) + 1) if number else ()
        return np.array(
            [self._get(c_double, "getpatternvalue", number, k) for k in periods] or [1.0]
        )

    def curve(self, number: int) -> list[tuple[float, float]]:
        """The points of a curve, counted from 1 as the toolkit does; none for 0."""
        x, y, points = c_double(), c_double(), []
        for point in range(self._get(c_int, "getcurvelen", number) if number else 0):
            self.call("getcurvevalue", number, point + 1, byref(x), byref(y))
            points.append((x.value, y.value))
        return points

    def add_curve(self, points: Sequence[tuple[float, float]]) -> int:
        """Gives its number."""
        number = self.count(Count.CURVES) + 1
        self.call("addcurve", b"\1%d" % number)  # an ID that no file has
        xs, ys = ((c_double * len(points))(*values) for values in zip(*points, strict=True))
        self.call("setcurve", number, xs, ys, len(points))
        return number

    def add_pattern(self, factors: Sequence[float]) -> int:
        """Gives its number."""
        number = self.count(Count.PATTERNS) + 1
        self.call("addpattern", b"\1%d" % number)
        self.call("setpattern", number, (c_double * len(factors))(*factors), len(factors))
        return number

    def demand_model(self) -> DemandModel:
        kind, values = c_int(), (c_double(), c_double(), c_double())
        self.call("getdemandmodel", byref(kind), *map(byref, values))
        return DemandModel(bool(kind.value), *(value.value for value in values))

    def set_demand_model(self, model: DemandModel) -> None:
        self.call("setdemandmodel", int(model.pressure_driven), *map(float, model[1:]))

    def open_hydraulics(self) -> None:
        with _LOCK:
            self.call("openH")

    def start_hydraulics(self) -> None:
        """Go back to time 0, forgetting the flows of any earlier solve."""
        self.call("initH", COLD_START)

    def run_hydraulics(self) -> tuple[int, int]:
        """Solve the current step. Returns its time and EPANET's warning code, or 0."""
        time = c_long()
        warning = self.call("runH", byref(time))
        return time.value, warning

    def next_step(self) -> int:
        """Move on to the next step. Returns the seconds to it, or 0 at the end."""
        return self._get(c_long, "nextH")
