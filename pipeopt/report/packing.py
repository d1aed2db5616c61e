"""The page's data, made small enough to mail. `assets/scripts/data.js` undoes all of it."""

import base64
import json
import math
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeopt.arrays import Floats
from pipeopt.runs.writing import plain_data

_CUT_OFF_BELOW = -1000.0  # EPANET gives a junction behind closed pipes a huge negative pressure
_HALF = 32767
_FINE_VALUES = 200_000  # up to this many pressures keep two decimals


def pack_json(data: Any) -> str:
    """`data` as base64 text, in which nothing that a user wrote can be read as markup."""
    return _deflated(json.dumps(plain_data(data), separators=(",", ":"), allow_nan=False).encode())


def pack_rows(rows: NDArray[np.uint8] | NDArray[np.uint16]) -> dict[str, Any]:
    """A matrix as each row's difference from the one before, the low bytes first.

    Neighbours on a front are alike, so the differences are small. Their sign goes into the lowest
    bit, which leaves the high bytes zero.
    """
    width = rows.dtype.itemsize
    steps = np.diff(rows, axis=0, prepend=np.zeros((1, rows.shape[1]), rows.dtype))
    signed = np.ascontiguousarray(steps).view(f"i{width}")
    folded = ((signed << 1) ^ (signed >> (8 * width - 1))).astype(f"<u{width}")
    planes = folded.reshape(-1, 1).view(np.uint8).T
    return {"columns": rows.shape[1], "width": width, "bytes": _deflated(planes.tobytes())}


def pack_pressures(pressures: Floats) -> dict[str, Any]:
    """Pressures as whole steps above a base; step 0 is a junction that is cut off."""
    supplied = pressures > _CUT_OFF_BELOW
    base = math.floor(pressures.min(where=supplied, initial=0.0)) - 1
    span = pressures.max(where=supplied, initial=0.0) - base
    finest = 2 if pressures.size <= _FINE_VALUES else 1
    decimals = min(finest, math.floor(math.log10(np.iinfo(np.uint16).max / span)))
    steps = np.where(supplied, np.rint((pressures - base) * 10.0**decimals), 0)
    return {"base": base, "decimals": decimals, **pack_rows(steps.astype(np.uint16))}


def pack_magnitudes(values: Floats) -> dict[str, Any]:
    """Signed values by their cube roots, so that small ones keep their digits beside large ones."""
    largest = float(np.abs(values).max(initial=0)) or 1.0
    steps = np.rint(np.cbrt(values / largest) * _HALF) + _HALF
    return {"largest": largest, **pack_rows(steps.astype(np.uint16))}


def _deflated(raw: bytes) -> str:
    return base64.b64encode(zlib.compress(raw, level=4)).decode("ascii")
