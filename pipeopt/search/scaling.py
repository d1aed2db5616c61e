"""Objectives on one scale, so that a cost in millions does not drown an index below one."""

import numpy as np

from pipeopt.arrays import Floats


def spans(ideal: Floats, nadir: Floats) -> Floats:
    """Each objective's range, safe to divide by.

    Where an objective does not vary, its magnitude stands in, so the units still cancel.
    """
    magnitude = np.maximum(np.abs(ideal), np.abs(nadir))
    span = nadir - ideal
    return np.where(span > 1e-12 * magnitude, span, np.where(magnitude > 0, magnitude, 1.0))


def normalise(
    objectives: Floats, ideal: Floats | None = None, nadir: Floats | None = None
) -> Floats:
    """Objectives with `ideal` at 0 and `nadir` at 1; by default, their own least and greatest."""
    ideal = objectives.min(axis=0) if ideal is None else ideal
    nadir = objectives.max(axis=0) if nadir is None else nadir
    return (objectives - ideal) / spans(ideal, nadir)


def follow_nadir(ideal: Floats, nadir: Floats, worst: Floats) -> Floats:
    """`nadir` moved towards `worst`, so that the objectives' ranges change their ratios slowly.

    Selection favours small values of an objective whose range looks small, which narrows that
    range further. Followed at once, this collapses a front of many objectives. So the common
    factor is followed in full, and of the rest a twentieth, in logarithms, up to 3.5% a call.
    """
    span = spans(ideal, nadir)
    growth = spans(ideal, worst) / span
    common = np.sort(growth)[len(growth) // 2]
    return ideal + span * common * np.clip(growth / common, 0.5, 2) ** 0.05


def widen_nadir(ideal: Floats, nadir: Floats, known: Floats, new: Floats) -> Floats:
    """`nadir` moved out to any of the `new` points that opens a corner of the front.

    Objective i's corner is where the worst of the other objectives is least. A point opens it by
    beating all `known` points there by a twentieth of the range, so that one which gives up much
    in objective i for next to nothing in the others does not stretch the scale.
    """
    if not len(new):
        return nadir
    so_far = _worst_of_the_others(normalise(known, ideal, nadir)).min(axis=0)
    offered = _worst_of_the_others(normalise(new, ideal, nadir))
    corners = new[offered.argmin(axis=0)].diagonal()
    return np.where(offered.min(axis=0) < so_far - 0.05, np.maximum(nadir, corners), nadir)


def _worst_of_the_others(points: Floats) -> Floats:
    second, first = np.sort(points, axis=1)[:, -2:].T[:, :, None]
    return np.where(points == first, second, first)


def unit_rows(vectors: Floats) -> Floats:
    """Each row at length one; a row of zeros stays as it is."""
    lengths = np.sqrt(np.einsum("ij,ij->i", vectors, vectors))
    return vectors / np.maximum(lengths, np.finfo(float).tiny)[:, None]
