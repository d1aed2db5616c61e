"""Choosing a run's folder, and holding it against other runs."""

import itertools
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

from filelock import FileLock, Timeout

from pipeopt.errors import InputError
from pipeopt.runs.checkpoint import Checkpoints
from pipeopt.runs.folder import INPUTS, RECORD, open_run
from pipeopt.runs.writing import PARTIAL_SUFFIX, explained

RESULTS = Path("results")
LOCK = ".lock"
_CLUTTER = (LOCK, ".DS_Store", "Thumbs.db", "desktop.ini")


def latest_run(network_name: str) -> Path | None:
    """The run of this network under results/ that was started last."""
    runs = []
    for file in RESULTS.glob(f"*/{RECORD}"):
        with suppress(InputError):
            manifest = open_run(file.parent).manifest
            if manifest.network == network_name:
                runs.append((datetime.fromisoformat(manifest.created), file.parent))
    return max(runs)[1] if runs else None


@contextmanager
def claimed(folder: Path | None, network_name: str, resume: bool) -> Iterator[Path]:
    """Make `folder`, or a new one under results/, and lock it. The lock dies with the process.

    A new run that fails before its first checkpoint takes its files away again, so that the same
    command can be given once the cause is mended.
    """
    made = folder is None or not folder.exists()
    folder = folder or new_folder(Path(network_name).stem)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. --out needs a folder, new or empty.")
    if not (folder / RECORD).exists():
        _require_empty(folder)
    with _locked(folder):
        is_new = not (folder / RECORD).exists()
        if not (is_new or resume):
            raise InputError(
                f"{folder} holds an earlier run, which is never overwritten. "
                "Give another --out, or add --resume to go on with that run."
            )
        for leftover in folder.rglob(f".*{PARTIAL_SUFFIX}"):
            leftover.unlink()
        try:
            yield folder
        except Exception:
            if is_new and not Checkpoints(folder).exist():
                _clear(folder, made)
            raise


def new_folder(stem: str) -> Path:
    name = f"{stem}-{datetime.now():%Y%m%d-%H%M%S}"
    with explained(RESULTS):
        RESULTS.mkdir(exist_ok=True)
        for number in itertools.count(1):
            folder = RESULTS / (name if number == 1 else f"{name}-{number}")
            with suppress(FileExistsError):
                folder.mkdir()
                break
    return folder


def _require_empty(folder: Path) -> None:
    for entry in sorted(folder.glob("*")):
        if entry.name not in _CLUTTER and entry.suffix != PARTIAL_SUFFIX:
            raise InputError(
                f"{folder} is not empty (it holds {entry.name}), and is not a run. "
                "Give --out a new or empty folder, so that nothing is overwritten."
            )


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    lock = FileLock(folder / LOCK)
    with explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            raise InputError(
                f"Another run is writing to {folder}. Wait for it to end, or give another --out."
            ) from None
    try:
        yield
    finally:
        with suppress(OSError):  # Windows refuses while it is held; releasing removes it there
            (folder / LOCK).unlink()
        lock.release()


def _clear(folder: Path, made: bool) -> None:
    shutil.rmtree(folder if made else folder / INPUTS, ignore_errors=True)
    with suppress(OSError):
        (folder / RECORD).unlink()
