"""Saving and loading a search's state, as a NumPy archive of plain arrays."""

import io
import time
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from pipeopt.arrays import State
from pipeopt.errors import InputError
from pipeopt.runs.manifest import FORMAT, FORMATS
from pipeopt.runs.state import FROM_FRONT, STARTS, SearchState, Track
from pipeopt.runs.writing import explained, write_atomically

CHECKPOINT = "checkpoint.npz"
PREVIOUS = "checkpoint.previous.npz"

INTERVAL_SECONDS = 3.0
_LARGEST_SHARE_OF_CLOCK = 0.02
_MOST_KEPT = 16_000_000  # bytes of the optimizers' states
_TRACKS = ("starts", "trials", "refinement")
_DAMAGE = (OSError, ValueError, LookupError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)


class Checkpoints:
    """A run folder's latest checkpoint, and the one before it in case that is damaged."""

    def __init__(self, folder: Path, version: int = FORMAT) -> None:
        self._version = version
        self._latest, self._previous = folder / CHECKPOINT, folder / PREVIOUS
        self._due = time.monotonic() + INTERVAL_SECONDS

    def exist(self) -> bool:
        return self._latest.exists() or self._previous.exists()

    def save_if_due(self, search: SearchState) -> None:
        if time.monotonic() >= self._due:
            self.save(search)

    def save(self, search: SearchState, for_keeping: bool = False) -> None:
        """One that is kept is compressed, loses any large populations, and stands alone."""
        started = time.monotonic()
        arrays = _to_arrays(_without_populations(search) if for_keeping else search)
        archive = io.BytesIO()
        packing = zipfile.ZIP_DEFLATED if for_keeping else zipfile.ZIP_STORED
        with zipfile.ZipFile(archive, "w", packing, compresslevel=1) as members:
            for name, array in ({"format": self._version} | arrays).items():
                with members.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)
        write_atomically(self._latest, archive.getbuffer(), keep_as=self._previous)
        if for_keeping:
            with explained(self._previous):
                self._previous.unlink(missing_ok=True)
        spent = time.monotonic() - started
        self._due = started + max(INTERVAL_SECONDS, spent / _LARGEST_SHARE_OF_CLOCK)

    def load(self, note: Callable[[str], None]) -> SearchState | None:
        """The newest state that can be read, or None where none was ever saved."""
        present = [path for path in (self._latest, self._previous) if path.exists()]
        for path in present:
            try:
                search = _read(path)
            except InputError:
                raise
            except _DAMAGE:
                continue
            if path != present[0]:
                note(f"{self._latest} is damaged or cut short. Going on from the one before it.")
                with explained(self._latest):
                    self._latest.unlink()
            return search
        if present:
            raise InputError(
                f"The checkpoint {present[0]} is damaged or cut short, and there is no good one "
                "before it. The folder's results are untouched. To search again from the start, "
                f"delete {' and '.join(path.name for path in present)}, then resume."
            )
        return None


def _without_populations(search: SearchState) -> SearchState:
    """An optimizer that has lost its state goes on from its front, if the run is extended."""
    if sum(array.nbytes for trial in search.trials for array in trial.state.values()) < _MOST_KEPT:
        return search
    state = {FROM_FRONT: np.array(True)}
    return replace(search, trials=[replace(trial, state=state) for trial in search.trials])


def _read(path: Path) -> SearchState:
    with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
        version = archive["format"].item()
        if version not in FORMATS:
            raise InputError(
                f"{path} has format {version}, and this pipeopt reads formats up to {FORMAT}. "
                "Resume with the version of pipeopt that wrote it."
            )
        arrays = dict(archive)
    *trials, refinement = (_track(_under(f"{n}/", arrays)) for n in range(arrays["tracks"].item()))
    if own := _under(f"{STARTS}/", arrays):
        starts = _track(own)
    else:
        shape = refinement.designs.shape[1], refinement.objectives.shape[1]
        starts = Track.unstarted(STARTS, 0, *shape)
    return SearchState(starts, trials, refinement, **_values(SearchState, arrays, *_TRACKS))


def _to_arrays(search: SearchState) -> dict[str, Any]:
    numbered = dict(enumerate([*search.trials, search.refinement]))
    arrays: dict[str, Any] = {"tracks": len(numbered)}
    arrays |= {name: getattr(search, name) for name in _names(search, *_TRACKS)}
    for key, track in [*numbered.items(), *[(STARTS, search.starts)] * bool(search.starts.state)]:
        arrays |= {f"{key}/{name}": getattr(track, name) for name in _names(track, "state")}
        arrays |= {f"{key}/state/{name}": value for name, value in track.state.items()}
    return arrays


def _track(arrays: State) -> Track:
    return Track(state=_under("state/", arrays), **_values(Track, arrays, "state"))


def _names(record: Any, *left_out: str) -> list[str]:
    return [item.name for item in fields(record) if item.name not in left_out]


def _values(record: type, arrays: State, *left_out: str) -> dict[str, Any]:
    """The fields of the dataclass `record`, with single values as plain numbers or text."""
    found = {name: arrays[name] for name in _names(record, *left_out)}
    return {name: array if array.ndim else array.item() for name, array in found.items()}


def _under(prefix: str, arrays: State) -> State:
    return {key[len(prefix) :]: value for key, value in arrays.items() if key.startswith(prefix)}
